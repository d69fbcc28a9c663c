"""What the studies about waiting share: their people, from a model or a table, and keys."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Literal

import numpy as np
import scipy
from pydantic import Field

from ...agents import Population
from ...agents.census import Census, rank_bands
from ...analysis.studies.rows import Row
from ...mechanisms import Copies, InputError, UnitDemand
from ...mechanisms.arrays import MAX_VALUE, Bools, Floats
from ...sim.accounts import Tables
from ..config.inputs import Inputs
from ..tables.people import PopulationTable
from .preset import CopiesKeys, Preset
from .users import Reading

#: The model's population has 2 to this power kinds of people, spread evenly by a Sobol sequence.
_KINDS_LOG2 = 13
_SAMPLED = ("need", "need_spread", "cost", "cost_spread", "income_spread")
_CORRELATIONS = ("correlation", "need_income", "cost_income")


class Households(Reading):
    """Need and cost are medians, and a spread is the standard deviation of a logarithm."""

    file: str | None = None

    need: float = Field(default=100.0, ge=1e-30, le=1e30)
    need_spread: float = Field(default=0.8, ge=0, le=3)
    cost: float = Field(default=10.0, ge=1e-30, le=1e30)
    cost_spread: float = Field(default=0.6, ge=0, le=3)
    income_spread: float = Field(default=0.7, gt=0, le=3)
    #: Of need with cost, of need with income, and of cost with income at equal need.
    correlation: float = Field(default=0.0, ge=-1, le=1)
    need_income: float = Field(default=-0.6, ge=-1, le=1)
    cost_income: float = Field(default=0.5, ge=-1, le=1)

    limit: float | None = Field(default=None, ge=0, le=MAX_VALUE)
    #: The share of the population, poorest first, that the benefit is meant for.
    eligible: float = Field(default=0.4, gt=0, le=1)
    #: A person's money is weighted by her income to the power of minus this.
    aversion: float = Field(default=1.0, ge=0, le=4)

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


@lru_cache(maxsize=64)
def _census(keys: Households, table: PopulationTable | None) -> Census:
    people = table or _sampled(keys)
    if (people.value / people.cost).max() > MAX_VALUE:
        raise InputError(f"{keys.file}: a value is over {MAX_VALUE:g} times its cost. Check both.")
    limit = people.limit if keys.limit is None else np.minimum(people.limit, keys.limit)
    (eligible, who), (weight, how) = _eligible(people, keys.eligible), _weight(people, keys)
    columns = people.value, people.cost, limit, weight / (weight @ people.share), people.share
    words = f"{people.description}. {who}. {how}."
    return Census(*columns, people.group, people.groups, people.income, eligible, words)


def _sampled(keys: Households) -> PopulationTable:
    points = scipy.stats.qmc.Sobol(3, scramble=False).random_base2(_KINDS_LOG2)
    count = len(points)
    need, means, other = scipy.special.ndtri(points + 0.5 / count).T
    # Built in this order, any three correlations are consistent.
    income = np.exp(keys.income_spread * _blend(keys.need_income, need, means))
    cost = _blend(keys.correlation, need, _blend(keys.cost_income, means, other))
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

    objective: Literal["money", "hours", "need-weighted"] = "money"
    population: Households = Households()
    copies: CopiesKeys = CopiesKeys()

    @property
    def reads_applications(self) -> bool:
        """Whether a table's columns about applying are read."""
        return False

    def results_by_rule(self, tables: Mapping[str, Tables], inputs: Inputs) -> list[Row]:
        table = self.population.table(inputs, applications=self.reads_applications)
        skipped = {"skipped_columns": list(table.skipped) if table else []}
        return [row | skipped for row in super().results_by_rule(tables, inputs)]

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
