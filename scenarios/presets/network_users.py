"""Who uses a service, a chain or a link, and the accounts that all three studies keep of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field

from ...analysis import estimates
from ...analysis.studies import figures
from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.errors import InputError
from ..config.inputs import Inputs
from ..tables.people import MAX_GROUPS, PopulationTable
from .base import Keys, Tables
from .population_file import PeopleFile

MAX_USERS = 10_000
#: Bids are value/cost, and some formulas square them.
LEAST, MOST = 1e-30, 1e30
_MAX_HOURS = 2
_TOTALS = ("welfare", "burned", "surplus", "money_burned", "money_surplus", "need_surplus")

Row = dict[str, Any]


class Kind(Keys):
    """Values and costs are lognormal: these medians, and a spread that is the logarithm's sigma."""

    name: str = Field(min_length=1)
    value: float = Field(default=1.0, ge=LEAST, le=MOST)
    cost: float = Field(default=1.0, ge=LEAST, le=MOST)
    value_spread: float = Field(default=0.0, ge=0, le=4)
    cost_spread: float = Field(default=0.0, ge=0, le=4)
    #: How much a unit of their money counts in need-weighted totals.
    weight: float = Field(default=1.0, ge=0, le=MOST)


class Group(Kind):
    count: int = Field(default=1, ge=1, le=MAX_USERS)


class Roster(PeopleFile):
    """Each row is one user, unless `count` asks for so many to be drawn from the rows."""

    count: int | None = Field(default=None, ge=1, le=MAX_USERS)


@dataclass(frozen=True, eq=False)
class Users:
    """`value` is in money, and `cost` is what one burned unit costs her."""

    value: Floats
    cost: Floats
    weight: Floats
    group: Ints
    groups: tuple[str, ...]

    @classmethod
    def sampled(cls, kinds: Sequence[Kind], group: Ints, rng: np.random.Generator) -> Self:
        def each(key: str) -> Floats:
            return np.array([getattr(kind, key) for kind in kinds], np.float64)[group]

        value, cost = (
            each(key) * np.exp(each(f"{key}_spread") * rng.standard_normal(len(group)))
            for key in ("value", "cost")
        )
        return cls(value, cost, each("weight"), group, tuple(kind.name for kind in kinds))

    @classmethod
    def listed(cls, people: PopulationTable, rows: Ints) -> Self:
        weight = np.ones(len(rows)) if people.weight is None else people.weight[rows]
        return cls(people.value[rows], people.cost[rows], weight, people.group[rows], people.groups)

    @property
    def bids(self) -> Floats:
        """Values in the burned unit."""
        return self.value / self.cost

    def accounts(self, worth: Floats, burned: Floats, **more: Floats) -> list[Row]:
        """Each group's totals, from what each user got and burned, both in the burned unit."""
        surplus = worth - burned
        money = self.cost * surplus
        totals = (worth, burned, surplus, self.cost * burned, money, self.weight * money)
        columns = {"users": np.ones(len(worth)), **dict(zip(_TOTALS, totals, strict=True)), **more}
        sums = {k: np.bincount(self.group, x, len(self.groups)) for k, x in columns.items()}
        return [
            {"group": name} | {key: float(total[index]) for key, total in sums.items()}
            for index, name in enumerate(self.groups)
        ]


def check_names(key: str, names: Sequence[str]) -> None:
    if not 1 <= len(names) <= MAX_GROUPS:
        raise InputError(f"{key} needs from 1 to {MAX_GROUPS} entries, not {len(names)}.")
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{key} has {name!r} twice. Keep one, or rename it.")


def check_time(seconds: float, fix: str) -> None:
    """Refuse a sweep point whose estimated running time is absurd."""
    if seconds > _MAX_HOURS * 3600:
        raise InputError(
            f"this would take about {seconds / 3600:,.0f} hours; the limit is {_MAX_HOURS}. {fix}"
        )


def read_table(table: PeopleFile, inputs: Inputs) -> PopulationTable:
    people = table.read(inputs)
    if np.isfinite(people.limit).any():
        raise InputError(f"{table.file}: this study has no limits on burning. Delete that column.")
    values = people.value[people.value > 0]
    if not len(values):
        raise InputError(f"{table.file}: every value is 0. Make at least one positive.")
    amounts = np.concatenate([values, people.cost])
    if amounts.min() < LEAST or amounts.max() > MOST:
        raise InputError(f"{table.file}: keep values and costs from {LEAST:g} to {MOST:g}.")
    return people


def headcount(key: str, groups: Sequence[Group], table: Roster | None, inputs: Inputs) -> int:
    """How many users a round has, once the keys that say so are checked."""
    if table is None:
        check_names(key, [group.name for group in groups])
        count = sum(group.count for group in groups)
    elif groups:
        raise InputError(
            f"population.file replaces {key}. Remove each [[{key}]], and its keys in [sweep]."
        )
    else:
        shares = read_table(table, inputs).share
        if table.count is None and np.ptp(shares) > 0:
            raise InputError(
                f"{table.file} has a count column, so set population.count to how many to draw."
            )
        count = table.count or len(shares)
    if not 2 <= count <= MAX_USERS:
        raise InputError(f"the study needs from 2 to {MAX_USERS:,} {key}, not {count:,}.")
    return count


def draw_users(
    groups: Sequence[Group], table: Roster | None, inputs: Inputs, rng: np.random.Generator
) -> Users:
    if table is None:
        members = np.repeat(np.arange(len(groups)), [group.count for group in groups])
        return Users.sampled(groups, members, rng)
    people = table.read(inputs)
    everyone = np.arange(len(people.share))
    return Users.listed(people, people.pick(table.count, rng) if table.count else everyone)


class Ledger:
    """Collects the tables "rounds" and "groups", of which the first sums the second."""

    def __init__(self) -> None:
        self._rounds: list[Row] = []
        self._groups: list[Row] = []

    def add(self, repeat: int, rule: str, accounts: Sequence[Row], **overall: float) -> None:
        """`overall` adds figures that are not sums, or replaces such sums."""
        label = {"round": repeat, "mechanism": rule}
        sums = {key: sum(row[key] for row in accounts) for key in accounts[0] if key != "group"}
        self._rounds.append(label | sums | {key: float(x) for key, x in overall.items()})
        self._groups += [label | row for row in accounts]

    def tables(self) -> Tables:
        return {"rounds": pd.DataFrame(self._rounds), "groups": pd.DataFrame(self._groups)}


def group_names(tables: Tables) -> list[str]:
    return [str(name) for name in tables["groups"]["group"].unique()]


def scopes(tables: Tables, rule: str) -> Mapping[str, pd.DataFrame]:
    """One rule's repeats by the prefix of their fields: "" for everyone, "NAME." for a group."""
    rounds, groups = (tables[k][tables[k]["mechanism"] == rule] for k in ("rounds", "groups"))
    return {"": rounds} | {f"{name}.": rows for name, rows in groups.groupby("group", sort=False)}


def totals(tables: Tables, rule: str) -> Row:
    """The standard fields, then burn and surplus in every unit, overall and by group."""
    found: Row = {}
    for prefix, rows in scopes(tables, rule).items():
        for name in _TOTALS:
            found |= figures.mean(prefix + name, rows[name])
    return figures.standard(rule, scopes(tables, rule)[""]) | found


def known_mean(name: str, draws: "pd.Series[float]") -> estimates.Fields:
    """The mean of a figure that is never negative, over the repeats in which it exists."""
    known = draws.dropna()
    found = figures.mean(name, known) if len(known) else estimates.fields(name, None)
    return {key: x if x is None else max(0.0, x) for key, x in found.items()}
