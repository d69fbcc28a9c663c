"""What the studies about waiting share: their people, from a model or a table, and keys."""

import math
from functools import lru_cache
from typing import ClassVar, Literal

import numpy as np
import scipy
from pydantic import Field

from ...agents import Population
from ...agents.census import Census, rank_bands
from ...analysis.studies.points import Criterion, Point
from ...analysis.studies.rows import Row
from ...analysis.studies.waiting_finding import over_draws
from ...analysis.studies.waiting_leaders import JUDGED, MEASURES, contest
from ...analysis.uncertainty import Contest
from ...mechanisms import Copies, InputError, UnitDemand
from ...mechanisms.arrays import MAX_VALUE, Bools, Floats
from ..config.inputs import Inputs
from ..tables.people import PopulationTable
from .preset import CopiesKeys, Preset
from .users import Reading

#: The model's population has 2 to this power kinds of people, spread evenly by a Sobol sequence.
_KINDS_LOG2 = 13
_SAMPLED = ("need", "need_spread", "cost", "cost_spread", "income_spread")
_CORRELATIONS = ("correlation", "need_income", "cost_income", "correlations")
#: A working week. It is illustrative.
_PLAUSIBLE_HOURS = 40.0


class Households(Reading):
    """Need and cost are medians, and a spread is the standard deviation of a logarithm."""

    file: str | None = None

    need: float = Field(default=100.0, ge=1e-30, le=1e30)
    need_spread: float = Field(default=0.8, ge=0, le=3)
    cost: float = Field(default=10.0, ge=1e-30, le=1e30)
    cost_spread: float = Field(default=0.6, ge=0, le=3)
    income_spread: float = Field(default=0.7, gt=0, le=3)
    #: Of need with cost, of need with income, and of cost with income.
    correlation: float = Field(default=0.0, ge=-1, le=1)
    need_income: float = Field(default=-0.6, ge=-1, le=1)
    cost_income: float = Field(default=0.5, ge=-1, le=1)
    #: With "pairwise" all three hold, and with "nearest" as far as `cost_income` can. Otherwise
    #: that holds at equal need, and overall moves with the other two.
    correlations: Literal["pairwise", "nearest", "partial"] | None = None

    limit: float | None = Field(default=None, ge=0, le=MAX_VALUE)
    #: The share of the population, poorest first, that the benefit is meant for.
    eligible: float = Field(default=0.4, gt=0, le=1)
    #: A person's money is weighted by her income to the power of minus this.
    aversion: float = Field(default=1.0, ge=0, le=4)

    @property
    def pairwise(self) -> bool:
        return self.correlations in ("pairwise", "nearest")

    @property
    def overall_cost_income(self) -> float:
        """The correlation of cost with income in the whole population."""
        centre, reach = self._cost_income_range
        return centre + reach * self.partial_cost_income

    @property
    def partial_cost_income(self) -> float:
        """The same among people of equal need. Raises `InputError` if no population has it."""
        if not self.pairwise:
            return self.cost_income
        centre, reach = self._cost_income_range
        if self.correlations == "pairwise" and abs(self.cost_income - centre) > reach + 1e-12:
            centre, reach = _third_correlation(self.need_income, self.cost_income)
            low, high = math.ceil(100 * (centre - reach)), math.floor(100 * (centre + reach))
            raise InputError(
                f"population: no people have these three correlations. With need_income = "
                f"{self.need_income:g} and cost_income = {self.cost_income:g}, correlation must be "
                f"from {low / 100:g} to {max(low, high) / 100:g}, not {self.correlation:g}. Change "
                'one, or set population.correlations = "nearest" to let cost_income give way.'
            )
        return min(1.0, max(-1.0, (self.cost_income - centre) / reach)) if reach else 0.0

    @property
    def _cost_income_range(self) -> tuple[float, float]:
        return _third_correlation(self.correlation, self.need_income)

    def census(self, inputs: Inputs, *, applications: bool = False) -> Census:
        return _census(self, self.table(inputs, applications=applications))

    def table(self, inputs: Inputs, *, applications: bool = False) -> PopulationTable | None:
        """The `file`, if there is one, and with `applications` also its columns about those."""
        if self.file is None:
            return None
        changed = self.model_dump(exclude_defaults=True)
        if idle := [key for key in (*_SAMPLED, *_CORRELATIONS) if key in changed]:
            raise InputError(
                f"population.file replaces {', '.join(idle)}. "
                "Remove those from [population] and from [sweep]."
            )
        return self.load(inputs, self.file, applications=applications)


def _third_correlation(first: float, second: float) -> tuple[float, float]:
    """The middle of what two correlations of a triple leave to the third, and half its range."""
    return first * second, math.sqrt((1 - first**2) * (1 - second**2))


@lru_cache(maxsize=64)
def _census(keys: Households, table: PopulationTable | None) -> Census:
    people = table or _sampled(keys)
    if (people.value / people.cost).max() > MAX_VALUE:
        raise InputError(f"{keys.file}: a value is over {MAX_VALUE:g} times its cost. Check both.")
    limit = people.limit if keys.limit is None else np.minimum(people.limit, keys.limit)
    (eligible, who), (weight, how) = _eligible(people, keys.eligible), _weight(people, keys)
    columns = people.value, people.cost, limit, weight / (weight @ people.share), people.share
    words = f"{people.description}. {who}. {how}."
    about = people.group, people.groups, people.income, eligible, words
    return Census(*columns, *about, skipped=people.skipped)


def _sampled(keys: Households) -> PopulationTable:
    points = scipy.stats.qmc.Sobol(3, scramble=False).random_base2(_KINDS_LOG2)
    count = len(points)
    need, second, third = scipy.special.ndtri(points + 0.5 / count).T
    shared = _blend(keys.partial_cost_income, second, third)
    # A cost that rests on one axis alone stays the same while the correlations with income change.
    of_cost, of_income = (second, shared) if keys.pairwise else (shared, second)
    income = np.exp(keys.income_spread * _blend(keys.need_income, need, of_income))
    cost = _blend(keys.correlation, need, of_cost)
    share = np.full(count, 1 / count)
    return PopulationTable(
        keys.need * np.exp(keys.need_spread * need),
        keys.cost * np.exp(keys.cost_spread * cost),
        np.where(_lowest(income, share, keys.eligible), 0, 1),
        (f"poorest {100 * keys.eligible:g}%", "others"),
        np.full(count, np.inf),
        share,
        income=income,
        description="People are drawn from a log-normal model, not from data",
    )


def _blend(correlation: float, first: Floats, second: Floats) -> Floats:
    """A standard normal with this correlation to `first`, from two independent ones."""
    blend: Floats = correlation * first + np.sqrt(1 - correlation**2) * second
    return blend


def _lowest(amounts: Floats, share: Floats, part: float) -> Bools:
    """Who is in the lowest `part`. Equals stay together, on the side where most of them fall."""
    below, width = rank_bands(amounts, share)
    return below + width / 2 <= part * (1 + 1e-9)


def _eligible(people: PopulationTable, part: float) -> tuple[Bools, str]:
    if people.eligible is not None:
        return people.eligible, "The table says who is eligible"
    means = -people.value if people.income is None else people.income
    eligible = _lowest(means, people.share, part)
    who = "highest values" if people.income is None else "lowest incomes"
    return eligible, f"The {people.share[eligible].sum():.0%} with the {who} count as eligible"


def _weight(people: PopulationTable, keys: Households) -> tuple[Floats, str]:
    if people.weight is not None:
        return people.weight, "Need-weighting multiplies each person's money by the column weight"
    if people.income is None or not keys.aversion:
        return np.ones(len(people.share)), "Nothing sets need weights, so all count alike"
    if not people.income.all():
        raise InputError(
            f"{keys.file}: an income of 0 would get an infinite need weight. Give it a small "
            "income, add a column headed weight, or set population.aversion = 0."
        )
    weight = (people.income.min() / people.income) ** keys.aversion
    times = "twice" if keys.aversion == 1 else f"{2**keys.aversion:.3g} times"
    return weight, (
        f"Need-weighting counts a person's money {times} as much as that of "
        "someone with twice her income"
    )


class Waiting(Preset):
    """A study in which people with different costs of time pay by waiting."""

    policy_keys: ClassVar[tuple[str, ...]] = ("rules.*", "copies.*", "wait", "wait.*")
    replaced_by_table = (*_SAMPLED, *_CORRELATIONS)
    wait_unit: ClassVar[str] = "hours"
    limit_key: ClassVar[str] = "population.limit"

    objective: Literal["money", "hours", "need-weighted"] = "money"
    population: Households = Households()
    copies: CopiesKeys = CopiesKeys()
    #: A wait of more hours than this is flagged. Unlike a limit, it changes nobody's choice.
    plausible_wait: float | None = Field(None, gt=0, le=MAX_VALUE)

    @property
    def longest_plausible(self) -> float:
        return self.plausible_wait or _PLAUSIBLE_HOURS

    @property
    def criteria(self) -> list[Criterion]:
        return [Criterion(MEASURES[self.objective], JUDGED[self.objective])]

    @property
    def draws_caution(self) -> str:
        return over_draws(self.names, fitted_wait=getattr(self, "wait", 0) in (None, "best"))

    def contest(self, point: Point) -> Contest:
        return contest(point)

    def build_copies(self, population: Population, c: float = 1.0) -> Copies:
        """Theorem 9 counts items, and here each seat is one."""
        seats = UnitDemand(int(population.market.supply.sum()))
        r = Copies(seats, c=min(max(c, 1), seats.items)).top_level(population.size)
        r = r if self.copies.r is None else self.copies.r
        return Copies(population.market, r=r, rounding=self.copies.rounding)

    def setting(self, population: Population) -> Row:
        census, own = population.census, {rule.label: rule for rule in self.own_rules(population)}
        assert census is not None
        played = (rule for name, rule in own.items() if name in self.names)
        return {
            "population": census.description,
            "r": own["copies"].mechanism.top_level(population.size) or 0,
            "limited": float(census.share[census.limit < census.worth].sum()),
            "equilibrium_gain": float(sum(rule.equilibrium_gain(population) for rule in played)),
        }
