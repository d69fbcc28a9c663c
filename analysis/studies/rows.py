"""A study's standard tables, and each rule's part of them as independent observations."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from ...mechanisms.arrays import Floats
from ...sim.accounts import Accounts, Amounts, Tables
from ...sim.records import reviews_table

Row = dict[str, Any]
#: Columns that say what a row is about. The others are figures.
_KEYS = ("mechanism", "replication", "group", "site")


def standard_tables(
    accounts: Accounts, amounts: Amounts | None = None, **overall: Floats
) -> Tables:
    """The tables rounds and groups, and reviews where people learn.

    `amounts` are more figures for each person, summed in both. `overall` are more for each round.
    """
    each = accounts.amounts() | dict(amounts or {})
    tables = {"rounds": accounts.totals(each, **overall), "groups": accounts.by_group(each)}
    return tables | ({"reviews": reviews_table(accounts)} if accounts.reviews else {})


def observations(tables: Tables) -> Tables:
    """The tables with a `round` for each independent observation.

    Where people adapt, that is a replication, with its means over the second half of the rounds.
    """
    rounds = tables["rounds"]
    if "whole_runs" not in rounds or not rounds["whole_runs"].any():
        return tables
    first, means = (rounds["round"].max() + 1) // 2, {}
    for name in tables.keys() - {"setting", "reviews"}:
        keys = [key for key in _KEYS if key in tables[name]]
        late = tables[name][tables[name]["round"] >= first]
        mean = late.groupby(keys, sort=False, observed=True).mean(numeric_only=True).reset_index()
        means[name] = mean.assign(round=mean["replication"], whole_runs=False)
    return tables | means


class RuleTables(NamedTuple):
    """One rule's observations in each table, and every rule's rounds to compare them with."""

    label: str
    tables: Tables
    rivals: Tables

    @property
    def rounds(self) -> pd.DataFrame:
        return self.tables["rounds"]

    def groups(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each group's name and rows."""
        parts = self.tables["groups"].groupby("group", sort=False, observed=True)
        return ((str(name), rows) for name, rows in parts)


def of_rule(tables: Tables) -> Iterator[RuleTables]:
    """Each rule's `observations`, in the order of the rules."""
    split = {
        name: {str(k): rows for k, rows in table.groupby("mechanism", sort=False, observed=True)}
        for name, table in observations(tables).items()
    }
    for label in split["rounds"]:
        own = {name: parts[label] for name, parts in split.items() if label in parts}
        yield RuleTables(label, own, split["rounds"])
