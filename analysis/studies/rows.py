"""A study's standard tables, and each rule's part of them as independent observations."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ...mechanisms.arrays import Floats
from ...sim import equilibria
from ...sim.accounts import Accounts, Amounts, Tables
from ...sim.records import reviews_table
from . import figures

Row = dict[str, Any]
SURPLUSES = ("surplus", "money_surplus", "weighted_surplus")
TOTALS = ("welfare", "burned", "money_welfare", "money_burned", *SURPLUSES)
#: Columns that say what a row is about. The others are figures.
_KEYS = ("mechanism", "replication", "group", "site")

_Part = TypeVar("_Part")


class OnDemand(Mapping[str, _Part]):
    """Holds nothing: each part is read whenever it is asked for."""

    def __init__(self, names: Collection[str], read: Callable[[str], _Part]) -> None:
        self._names, self._read = names, read

    def __getitem__(self, name: str) -> _Part:
        if name not in self._names:
            raise KeyError(name)
        return self._read(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def standard_tables(
    accounts: Accounts, amounts: Amounts | None = None, **overall: Floats
) -> Tables:
    """The tables rounds and groups, and reviews where people learn.

    `amounts` are more figures for each person, summed in both. `overall` are more for each round.
    """
    each = accounts.amounts() | dict(amounts or {})
    tables = {"rounds": accounts.totals(each, **overall), "groups": accounts.by_group(each)}
    return tables | ({"reviews": reviews_table(accounts)} if accounts.reviews else {})


def gathered(pieces: Iterable[tuple[str | None, Tables]]) -> Tables:
    """Tables end to end. A piece's label, if it has one, becomes its column `mechanism`."""
    found: dict[str, list[pd.DataFrame]] = {}
    for label, tables in pieces:
        for name, rows in tables.items():
            found.setdefault(name, []).append(rows.assign(mechanism=label) if label else rows)
    return {name: pd.concat(each, ignore_index=True) for name, each in found.items()}


def observations(tables: Tables) -> Tables:
    """The tables with a `round` for each independent observation.

    Where people adapt, that is a replication, with its means over the second half of the rounds.
    """
    rounds = tables["rounds"]
    if "whole_runs" not in rounds or not rounds["whole_runs"].any():
        return tables
    first, means = (rounds["round"].max() + 1) // 2, {}
    for name in tables.keys() - {"setting", "reviews", *equilibria.TABLES}:
        keys = [key for key in _KEYS if key in tables[name]]
        late = tables[name][tables[name]["round"] >= first]
        mean = late.groupby(keys, sort=False, observed=True).mean(numeric_only=True).reset_index()
        means[name] = mean.assign(round=mean["replication"], whole_runs=False)
    return tables | means


@dataclass(frozen=True)
class RuleTables:
    """One rule's observations in each table, and every rule's rounds to compare them with."""

    label: str
    #: What the scenario calls the rule, whatever its label.
    name: str
    tables: Tables
    rivals: Mapping[str, pd.DataFrame]

    @property
    def rounds(self) -> pd.DataFrame:
        return self.tables["rounds"]

    @cached_property
    def groups(self) -> Tables:
        """Each group's rows, by its name."""
        return _split(self.tables["groups"], "group")

    @property
    def scopes(self) -> Tables:
        """Rows by the prefix of their fields: "" for everyone, and "NAME." for a group's totals."""
        return {"": self.rounds} | {f"{name}.": rows for name, rows in self.groups.items()}


def split_by_rule(tables: Tables) -> dict[str, Tables]:
    """Each rule's rows of the tables, by its label, with the tables that all share."""
    shared = {name: rows for name, rows in tables.items() if "mechanism" not in rows}
    split = {name: by_rule(rows) for name, rows in tables.items() if name not in shared}
    return {
        label: shared | {name: parts[label] for name, parts in split.items() if label in parts}
        for label in split.get("rounds", ())
    }


def by_rule(table: pd.DataFrame) -> Tables:
    """Each rule's rows, in the order of the repeats, so that they pair up."""
    return _split(table.sort_values("round", kind="stable"), "mechanism")


def standard_fields(rule: RuleTables) -> Row:
    """Totals, gains over a rule named lottery, and each group's means for one member."""
    rounds, lottery = rule.rounds, rule.rivals.get("lottery")
    row: Row = {"mechanism": rule.label, "rounds": len(rounds)}
    row["optimal_welfare"] = float(rounds["optimal_welfare"].mean())
    for name in filter(rounds.__contains__, TOTALS):
        row |= figures.mean(name, rounds[name])
    if lottery is not None:
        for name in SURPLUSES:
            row |= figures.difference(f"{name}_over_lottery", rounds[name], lottery[name])
    for group, rows in rule.groups.items():
        for name in filter(rows.__contains__, ("received", "burned", *SURPLUSES)):
            row |= figures.ratio(f"group.{group}.{name}", rows[name], rows["people"])
    return row | dict.fromkeys(("mean_gain", "max_gain", "measured_c"))


def group_totals(rule: RuleTables) -> Row:
    """The fields `NAME.FIELD`, for all of a group's members together."""
    row: Row = {}
    for group, rows in rule.groups.items():
        for name in filter(rows.__contains__, TOTALS):
            row |= figures.mean(f"{group}.{name}", rows[name])
    return row


def unused(stock: Floats | float, received: Floats) -> Floats:
    """What is left, without the rounding error of a sum of chances."""
    return np.where(stock - received > 1e-9 * stock, stock - received, 0.0)


def _split(table: pd.DataFrame, key: str) -> Tables:
    return {str(name): rows for name, rows in table.groupby(key, sort=False, observed=True)}
