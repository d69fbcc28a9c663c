"""From the ordeal's keys and table to the terms of an application: its test, hours and fares."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import scipy
from pydantic import Field

from ...agents.census import Census
from ...agents.equilibria.application import Beliefs, chance_in_draw
from ...agents.equilibria.queue import exceeded_by
from ...analysis.report.numbers import short
from ...analysis.report.words import listed
from ...analysis.studies.best_rule import Goal, best_application_wait
from ...analysis.studies.take_up import Record
from ...analysis.studies.waiting import in_hours
from ...mechanisms import InputError, UnitDemand
from ...mechanisms.arrays import MAX_VALUE, Bools, Floats
from ...mechanisms.baselines.application import Application
from ...mechanisms.errors import unknown
from ...sim.keys import MOST, Keys
from ..tables.people import ApplicationColumns

#: The default error in the logarithm of a tested income. It is illustrative.
_NOISE = 0.5
_MOST_FACTOR = 1000


class ApplicationKeys(Keys):
    """The test, changes to the programme, and how people misjudge their chance."""

    #: She passes if her income, with this standard error in its logarithm, is at most the `line`.
    noise: float | None = Field(default=None, ge=0, le=10)
    line: float | None = Field(default=None, gt=0, le=MOST)

    #: Her hours are multiplied, and then added to. With `groups`, only theirs and their fares are.
    hours_factor: float = Field(default=1.0, ge=0, le=_MOST_FACTOR)
    extra_hours: float = Field(default=0.0, ge=-MOST, le=MOST)
    fare_factor: float = Field(default=1.0, ge=0, le=_MOST_FACTOR)
    groups: list[str] | None = Field(default=None, min_length=1)

    #: An earlier fit, as in `Beliefs`.
    bias: float = Field(default=0.0, ge=-1000, le=1000)
    spread: float = Field(default=0.0, ge=0, le=1000)

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    @property
    def sets_test(self) -> bool:
        return self.noise is not None or self.line is not None


@dataclass(frozen=True)
class Programme:
    """The application that a sweep point's keys make of a table's `columns`."""

    goal: Goal
    columns: ApplicationColumns
    keys: ApplicationKeys
    #: The ordeal's key: hours, "best" or None.
    given_wait: float | str | None
    beliefs: Beliefs

    @cached_property
    def rule(self) -> Application:
        return self._asking(self.wait)

    @cached_property
    def wait(self) -> float | None:
        """The hours asked of everyone before any change, or None if each has her own."""
        if self.given_wait == "best":
            return _best_wait(self)
        if self.given_wait is not None:
            return float(self.given_wait)
        if self.columns.hours is not None:
            return None
        # Just long enough that, on average, no more people pass than there are units.
        goal, chance = self.goal, self._test[0]
        census, supply = goal.census, goal.units / goal.people
        served = chance * chance_in_draw(supply, goal.people, goal.units)
        longest = np.minimum(served * census.worth - self._fares, census.limit).clip(0)
        return exceeded_by(longest, census.share * chance, supply)

    @property
    def description(self) -> str:
        """The test, the hours and the changes, in sentences."""
        keys, wait = self.keys, self.wait
        hours = "the hours in her row" if wait is None else in_hours(wait)
        fare = "" if self.columns.fare is None else " and pays her fare"
        text = f"{self._test[1]} An applicant spends {hours}{fare}, whether or not she passes."
        text += f" {self.extrapolation}" if self.extrapolation else ""
        changes = [f"hours are multiplied by {keys.hours_factor:g}"] * (keys.hours_factor != 1)
        changes += [f"hours change by {keys.extra_hours:+g}"] * bool(keys.extra_hours)
        changes += [f"fares are multiplied by {keys.fare_factor:g}"] * (keys.fare_factor != 1)
        whose = f", for {listed(keys.groups)} only" if keys.groups else ""
        return text + (f" In this run {listed(changes)}{whose}." if changes else "")

    @property
    def extrapolation(self) -> str | None:
        """A caution, if all the hours asked lie outside those at which take-up was recorded."""
        seen, asked = self.columns.hours, self.rule.hours
        if seen is None or self.columns.applied is None:
            return None
        if asked.min() <= seen.max() and asked.max() >= seen.min():
            return None
        return (
            f"The table has hours from {short(seen.min())} to {short(seen.max())}, so take-up at "
            "this wait is an extrapolation."
        )

    def _asking(self, wait: float | None) -> Application:
        hours = self.columns.hours if wait is None else np.full(len(self._fares), wait)
        assert hours is not None
        changed = (hours * self.keys.hours_factor + self.keys.extra_hours).clip(0)
        hours = np.where(self._changed, changed, hours)
        if (hours + self._fares).max() > MAX_VALUE:
            raise InputError(f"applying would cost over {MAX_VALUE:g} hours. Check hours and fare.")
        return Application(UnitDemand(1, self.goal.units), self._test[0], hours, self._fares)

    @cached_property
    def _fares(self) -> Floats:
        """In hours, at each one's own cost."""
        fare, cost = self.columns.fare, self.goal.census.cost
        if fare is None and self.keys.fare_factor != 1:
            raise InputError("application.fare_factor needs a population.file with a column fare.")
        factors = np.where(self._changed, self.keys.fare_factor, 1.0)
        return np.zeros(len(cost)) if fare is None else fare * factors / cost

    @cached_property
    def _changed(self) -> Bools:
        census = self.goal.census
        names = census.groups if self.keys.groups is None else self.keys.groups
        for name in set(names) - set(census.groups):
            raise unknown("group of application.groups", name, census.groups)
        return np.isin(census.group, [*map(census.groups.index, names)])

    @cached_property
    def _test(self) -> tuple[Floats, str]:
        """Each row's chance of passing, and a sentence on where it comes from."""
        census, keys = self.goal.census, self.keys
        if self.columns.pass_chance is not None and not keys.sets_test:
            return self.columns.pass_chance, "The column pass_chance gives the chance of passing."
        if census.income is None:
            if keys.sets_test:
                raise InputError("application.noise and application.line need a column income.")
            return np.ones(len(census.share)), "With no pass_chance and no income, everyone passes."
        assert census.eligible is not None
        noise, line = _NOISE if keys.noise is None else keys.noise, keys.line
        below = f"at most {short(line or 0)}"
        if line is None:
            # The income below which there are as many people as are eligible.
            others = float(census.share @ ~census.eligible)
            line = exceeded_by(census.income, census.share, others)
            below = f"among the lowest {1 - others:.0%}"
        with np.errstate(divide="ignore", invalid="ignore"):  # an income or a noise of 0
            chance = scipy.special.ndtr(np.log(line / census.income) / noise)
        chance = np.where(np.isnan(chance), 1.0, chance)
        usual = ", which is illustrative" if keys.noise is None else ""
        return chance, (
            f"She passes if her income seems to be {below}. The test sees its "
            f"logarithm with a standard error of {noise:g}{usual}."
        )


@lru_cache(maxsize=256)
def _best_wait(programme: Programme) -> float:
    return best_application_wait(programme.goal, programme._asking, programme.beliefs)


@lru_cache(maxsize=64)
def record_of(census: Census, columns: ApplicationColumns) -> Record | None:
    """The programme as the table has it, which no key changes; None unless it says who applied."""
    if columns.applied is None or columns.pass_chance is None:
        return None
    if columns.hours is None and columns.fare is None:
        return None
    zeros = np.zeros(len(census.share))
    hours, fare = (zeros if each is None else each for each in (columns.hours, columns.fare))
    rule = Application(UnitDemand(1), columns.pass_chance, hours, fare / census.cost)
    return Record(census, rule, columns.applied, columns.received)


def beliefs_of(keys: ApplicationKeys, record: Record | None, *, calibrate: bool) -> Beliefs:
    """Those that are fitted to the `record`, or else those that the keys give."""
    given = Beliefs(keys.bias, keys.spread)
    if not calibrate:
        return given
    if given != Beliefs():
        raise InputError("calibrate fits application.bias and application.spread. Give it or them.")
    if record is None:
        raise InputError(
            "calibrate needs a population.file that describes the programme as it was run, in the "
            "columns applied, pass_chance, and hours or fare."
        )
    return record.fit


@lru_cache(maxsize=64)
def at_price(census: Census, price: float) -> Census:
    """The people, with what a unit is worth to them once they have paid for it."""
    return replace(census, value=(census.value - price).clip(0)) if price else census
