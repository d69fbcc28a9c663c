"""The population of a study about waiting: log-normal incomes, needs and costs, or a table."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from pydantic import Field
from scipy import special

from ...mechanisms import InputError
from ...mechanisms.arrays import MAX_VALUE, Bools, Floats, Ints
from ..config.inputs import Inputs
from ..tables.people import PopulationTable
from .population_file import Reading

#: The model's population has 2 to this power kinds of people, spread evenly by a Sobol sequence.
_KINDS_LOG2 = 13
_SAMPLED = (
    *("need", "need_spread", "cost", "cost_spread", "income_spread"),
    *("correlation", "need_income", "cost_income"),
)


@dataclass(frozen=True, eq=False)
class Census:
    """A population with every column filled in, and words on how."""

    people: PopulationTable
    #: Each kind's value in hours.
    worth: Floats
    #: Its mean over the population is 1.
    weight: Floats
    eligible: Bools
    #: The start and the width of the ranks by income that each kind fills, if incomes are known.
    ranks: tuple[Floats, Floats] | None
    description: str

    def quintile(self, rows: Ints, luck: Floats) -> Ints:
        """From 0 for the poorest, or -1 if unknown. `luck` splits a kind that spans two."""
        if self.ranks is None:
            return np.full(rows.shape, -1)
        start, width = self.ranks
        return np.minimum(5 * (start[rows] + luck * width[rows]), 4).astype(np.int64)


class Population(Reading):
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

    def census(self, inputs: Inputs) -> Census:
        if self.file is None:
            return _census(self, None)
        usual = Population()
        if idle := [key for key in _SAMPLED if getattr(self, key) != getattr(usual, key)]:
            raise InputError(
                f"population.file replaces {', '.join(idle)}. "
                "Remove those from [population] and from [sweep]."
            )
        return _census(self, self.load(inputs, self.file))


@lru_cache(maxsize=8)
def _census(keys: Population, table: PopulationTable | None) -> Census:
    people = table or _sampled(keys)
    if keys.limit is not None:
        people = replace(people, limit=np.minimum(people.limit, keys.limit))
    worth = people.value / people.cost
    if worth.max() > MAX_VALUE:
        raise InputError(f"{keys.file}: a value is over {MAX_VALUE:g} times its cost. Check both.")
    eligible, who = _eligible(people, keys.eligible)
    weight, how = _weight(people, keys)
    ranks = None if people.income is None else _bands(people.income, people.share)
    words = f"{people.description}. {who}. {how}."
    return Census(people, worth, weight / (weight @ people.share), eligible, ranks, words)


def _sampled(keys: Population) -> PopulationTable:
    from scipy.stats import qmc  # slow to import

    points = qmc.Sobol(3, scramble=False).random_base2(_KINDS_LOG2)
    count = len(points)
    need, means, other = special.ndtri(points + 0.5 / count).T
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


def _bands(amounts: Floats, share: Floats) -> tuple[Floats, Floats]:
    """The shares of the population below each amount, and level with it."""
    level = np.unique(amounts, return_inverse=True)[1]
    width = np.bincount(level, share).astype(np.float64)
    return (np.cumsum(width) - width)[level], width[level]


def _lowest(amounts: Floats, share: Floats, part: float) -> Bools:
    """Who is in the lowest `part`. Equals stay together, on the side where most of them fall."""
    below, width = _bands(amounts, share)
    return below + width / 2 <= part * (1 + 1e-9)


def _eligible(people: PopulationTable, part: float) -> tuple[Bools, str]:
    if people.eligible is not None:
        return people.eligible, "The table says who is eligible"
    known = people.income is not None
    eligible = _lowest(
        -people.value if people.income is None else people.income, people.share, part
    )
    who = "lowest incomes" if known else "highest values"
    return eligible, f"The {people.share[eligible].sum():.0%} with the {who} count as eligible"


def _weight(people: PopulationTable, keys: Population) -> tuple[Floats, str]:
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
