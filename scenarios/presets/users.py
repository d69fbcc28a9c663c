"""The people of a study: the keys that read a table of them, and log-normal groups."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from ...agents import IID, Cost, Discrete, Distribution, Group, Lognormal, Population
from ...agents.census import Census
from ...mechanisms import InputError, Market
from ...sim.keys import LEAST, MOST, Keys
from ..config.inputs import Inputs
from ..tables.options import PopulationLayout, as_text
from ..tables.people import MAX_GROUPS, PopulationTable

MAX_USERS = 10_000
_MAX_HOURS = 2
_List = Annotated[str | None, BeforeValidator(as_text)]


class Reading(Keys):
    """The keys that say how to read a population or a log, each as in `Layout`."""

    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    hidden: Literal["keep", "skip"] | None = None
    columns: _List = None
    where: _List = None
    ignore: _List = None
    ignore_rows: _List = None
    missing: _List = None
    map: _List = None
    blank: Literal["zero", "skip"] | None = None
    transpose: bool | None = None
    warnings: Literal["off", "error"] | None = None

    def load(self, inputs: Inputs, file: str, *, applications: bool = False) -> PopulationTable:
        options = {key: getattr(self, key) for key in Reading.model_fields}
        return inputs.people(file, PopulationLayout(**options), applications)


class PeopleFile(Reading):
    file: str


class Kind(Keys):
    """Values and costs are lognormal: these medians, and a spread that is the logarithm's sigma."""

    name: str = Field(min_length=1)
    value: float = Field(default=1.0, ge=LEAST, le=MOST)
    cost: float = Field(default=1.0, ge=LEAST, le=MOST)
    value_spread: float = Field(default=0.0, ge=0, le=4)
    cost_spread: float = Field(default=0.0, ge=0, le=4)
    #: How much a unit of their money counts in need-weighted totals.
    weight: float = Field(default=1.0, ge=0, le=MOST)

    @property
    def values(self) -> Distribution:
        return _lognormal(self.value, self.value_spread)

    @property
    def costs(self) -> Distribution:
        return _lognormal(self.cost, self.cost_spread)


class Users(Kind):
    count: int = Field(default=1, ge=1, le=MAX_USERS)
    #: The most that one of them can burn.
    limit: float | None = Field(default=None, gt=0, le=MOST)

    def group(self) -> Group:
        people = Group(self.count, IID(self.values), name=self.name, cost=Cost(self.costs))
        return replace(people, limit=self.limit, need_weight=self.weight)


class Roster(PeopleFile):
    """Each row is one user, unless `count` asks for so many to be drawn from the rows."""

    count: int | None = Field(default=None, ge=1, le=MAX_USERS)


def population_of(
    market: Market, key: str, kinds: Sequence[Users], roster: Roster | None, inputs: Inputs
) -> Population:
    """The groups that a scenario lists under `key`, or else the users of its table."""
    if roster is None:
        check_names(key, [kind.name for kind in kinds])
        groups = [kind.group() for kind in kinds]
    elif kinds:
        raise InputError(
            f"population.file replaces {key}. Remove each [[{key}]], and its keys in [sweep]."
        )
    else:
        census = census_of(roster, inputs, drawn=roster.count is not None)
        if roster.count is None and np.ptp(census.share) > 0:
            raise InputError(
                f"{roster.file} has a count column, so set population.count to how many to draw."
            )
        groups = [Group(roster.count or len(census.share), census)]
    if not 2 <= (count := sum(group.count for group in groups)) <= MAX_USERS:
        raise InputError(f"the study needs from 2 to {MAX_USERS:,} {key}, not {count:,}.")
    return Population(market, groups)


def census_of(file: PeopleFile, inputs: Inputs, *, drawn: bool = True) -> Census:
    table = file.load(inputs, file.file)
    values = table.value[table.value > 0]
    if not len(values):
        raise InputError(f"{file.file}: every value is 0. Make at least one positive.")
    amounts = np.concatenate([values, table.cost])
    if amounts.min() < LEAST or amounts.max() > MOST:
        raise InputError(f"{file.file}: keep values and costs from {LEAST:g} to {MOST:g}.")
    weight = np.ones(len(table.share)) if table.weight is None else table.weight
    columns = table.value, table.cost, table.limit, weight, table.share, table.group
    unused = [name for name in ("income", "eligible") if getattr(table, name) is not None]
    return Census(*columns, table.groups, drawn=drawn, skipped=(*table.skipped, *unused))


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


def _lognormal(median: float, spread: float) -> Distribution:
    return Lognormal(spread, math.log(median)) if spread else Discrete((median,))
