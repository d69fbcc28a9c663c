"""What the studies about waiting share: their keys, and their accounts in hours and in money."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from ...analysis import estimates
from ...analysis.studies import figures
from ...mechanisms import Copies, InputError, UnitDemand
from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.errors import unknown
from ...mechanisms.paper.copies import MAX_R
from .base import Keys, Model, Tables
from .people_sampled import Census, Population

#: The column of surplus that each objective judges by.
MEASURES = {"money": "surplus_money", "hours": "surplus", "need-weighted": "surplus_weighted"}
#: An approximate equilibrium is unsettled if best responses would add this share to its surplus.
UNSETTLED = 0.01
#: How the names of fields that are shares end.
SHARES = ("_share", "_rate", "_error")
Row = dict[str, Any]


class CopiesKeys(Keys):
    """`r` defaults to Theorem 9's choice."""

    r: int | None = Field(default=None, ge=0, le=MAX_R)
    rounding: Literal["paper", "tight"] = "paper"

    def build(self, market: UnitDemand, people: int, c: float = 1.0) -> Copies:
        """Theorem 9 counts items, and here each seat is one."""
        seats = UnitDemand(int(market.supply.sum()))
        r = Copies(seats, c=min(max(c, 1), seats.items)).top_level(people)
        return Copies(market, r=r if self.r is None else self.r, rounding=self.rounding)


class Waiting(Model):
    """A study in which people with different costs of time pay by waiting."""

    rules: list[str]
    objective: Literal["money", "hours", "need-weighted"] = "money"
    population: Population = Population()
    copies: CopiesKeys = CopiesKeys()

    def check_rules(self, known: Sequence[str]) -> None:
        for rule in self.rules:
            if rule not in known:
                raise unknown("rule", rule, known)
        if not self.rules or len(set(self.rules)) < len(self.rules):
            raise InputError(f"rules should list one or more of {', '.join(known)}, each once.")


class Fate(NamedTuple):
    """For each person of a draw, as means over the rule's own chance."""

    served: Floats
    #: What she gets, in her own hours.
    worth: Floats
    hours: Floats


def accounts(census: Census, rows: Ints, fate: Fate) -> dict[str, Floats]:
    """Each person's part in every total that is kept overall and by group."""
    cost, surplus = census.people.cost[rows], fate.worth - fate.hours
    return {
        "people": np.ones(len(rows)),
        "served": fate.served,
        "welfare": fate.worth,
        "burned": fate.hours,
        "surplus": surplus,
        "welfare_money": fate.worth * cost,
        "burned_money": fate.hours * cost,
        "surplus_money": surplus * cost,
        "surplus_weighted": surplus * cost * census.weight[rows],
    }


def totals(columns: Mapping[str, Floats]) -> Row:
    return {name: float(column.sum()) for name, column in columns.items()}


def unused(stock: int, served: float) -> float:
    """What is left, without the rounding error of a sum of chances."""
    return float(stock - served) if stock - served > 1e-9 * stock else 0.0


def group_totals(census: Census, rows: Ints, columns: Mapping[str, Floats]) -> Iterator[Row]:
    names, group = census.people.groups, census.people.group[rows]
    sums = {key: np.bincount(group, column, len(names)) for key, column in columns.items()}
    for index, name in enumerate(names):
        yield {"group": name, **{key: column[index] for key, column in sums.items()}}


def setting(repeats: range, census: Census, **facts: float) -> pd.DataFrame:
    """What holds for all repeats, kept with the first."""
    table = pd.DataFrame([{"round": 0, "population": census.description, **facts}])
    return table if 0 in repeats else table.iloc[:0]


def summaries(tables: Tables) -> Iterator[tuple[Row, pd.DataFrame]]:
    """For each rule, the fields that both studies report, and its rounds."""
    rules, groups = figures.by_rule(tables["rounds"]), figures.by_rule(tables["groups"])
    for rule, rounds in rules.items():
        row = figures.standard(rule, rounds)
        for name in ("burned", "welfare_money", "burned_money", *MEASURES.values(), "unused"):
            row |= figures.mean(name, rounds[name])
        for name in MEASURES.values() if "lottery" in rules else ():
            row |= figures.difference(f"{name}_over_lottery", rounds[name], rules["lottery"][name])
        row |= figures.share("served_share", rounds["served"], rounds["people"])
        row |= figures.share("unused_share", rounds["unused"], rounds["unused"] + rounds["served"])
        for group, part in groups[rule].groupby("group", sort=False, observed=True):
            row |= _of_group(f"group.{group}", part)
        yield row, rounds


def _of_group(prefix: str, part: pd.DataFrame) -> estimates.Fields:
    """For each member, so that groups of different sizes compare."""
    row = figures.share(f"{prefix}.served_share", part["served"], part["people"])
    if "first_choice" in part:
        row |= figures.share(f"{prefix}.first_choice_rate", part["first_choice"], part["people"])
    for name in ("burned", *MEASURES.values()):
        row |= figures.ratio(f"{prefix}.{name}", part[name], part["people"])
    return row
