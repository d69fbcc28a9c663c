"""A population's profiles: some to fit on, and fresh ones to report on."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import starmap
from typing import NamedTuple

import numpy as np

from ...agents import Group, Resampled
from ...agents.distributions import Distribution
from ...agents.population import Population, shared_distribution
from ...agents.streams import Purpose, stream
from ...mechanisms import InputError, Market, arrays
from ...mechanisms.arrays import Floats, Ints
from ..estimates import Estimate, around, standard_error
from ..reliability import Doubt, Reliability
from ..tails import known_tails
from ..trust import judge_rounds

MIN_ROWS = 4
_BATCH_CELLS = 100_000


class Fold(IntEnum):
    """Prices come from the pilot, weights from the fit, and every reported figure from the test."""

    PILOT = 0
    FIT = 1
    TEST = 2


class Batch(NamedTuple):
    market: Market
    values: Floats  # (profiles, n, width)


@dataclass(frozen=True)
class Crowd:
    """A population in its market."""

    name: str
    market: Market
    groups: Sequence[Group]

    @cached_property
    def population(self) -> Population:
        return Population(self.market, self.groups)

    @property
    def size(self) -> int:
        return sum(group.count for group in self.groups)

    @property
    def tables(self) -> dict[Resampled, int]:
        """Each table, and how many bidders come from it."""
        draws = self.population.draws
        return {prior: len(who) for prior, who in draws if isinstance(prior, Resampled)}

    @property
    def distribution(self) -> Distribution | None:
        """That of a bid, if each is a single number and all are i.i.d."""
        return shared_distribution(self.groups) if self.market.width == 1 else None

    @property
    def has_row_quotas(self) -> bool:
        return any(table.quotas is not None for table in self.tables)

    def sample(self, fold: Fold, count: int, seed: int) -> "Sample":
        """`count` profiles. Those of a table come from the half that `fold` may see."""
        rng = stream(seed, Purpose.VALUES, fold, 0)
        half = self._half(fold, seed, resample=False)
        batches = list(half._batches(count, rng))
        shares = [who / len(_half_of(table, fold, seed)) for table, who in self.tables.items()]
        if shares and fold != Fold.PILOT:
            resampled = self._half(fold, seed, resample=True)
            batches += resampled._batches(min(count, max(40, count // 4)), rng)
        leverage = max(shares, default=0.0)
        return Sample(half.population, batches, count, leverage, int(rng.integers(2**62)))

    def _half(self, fold: Fold, seed: int, *, resample: bool) -> "Crowd":
        groups = self.groups
        for table in self.tables:
            rows = _half_of(table, fold, seed)
            quotas = None if table.quotas is None else table.quotas[rows]
            half = Resampled(table.take(rows), resample or table.replace or None, quotas=quotas)
            groups = [replace(g, prior=half) if g.prior is table else g for g in groups]
        return replace(self, groups=groups)

    def _batches(self, count: int, rng: np.random.Generator) -> Iterator[Batch]:
        most = 0 if self.has_row_quotas else _BATCH_CELLS  # row quotas change the market
        for some in arrays.batches(count, self.size * self.market.width, most):
            drawn = [self.population.draw(rng) for _ in range(count)[some]]
            values, rows = zip(*drawn, strict=True)
            market = self.population.market_of(rows[0])
            yield Batch(market, market.check(values, "the sampled values", stack=True))


@dataclass(frozen=True)
class Sample:
    """`count` profiles, and then, for a table, some whose rows are drawn with replacement.

    More draws from the same rows say nothing of the luck in which rows the table has. By
    Hoeffding's bound, that adds at most the `leverage`, bidders over rows, times the variance of
    one profile of independent bidders. The extra profiles estimate that variance.
    """

    population: Population
    batches: Sequence[Batch]
    count: int
    leverage: float
    seed: int

    def each(self, measure: Callable[[Market, Floats], Floats]) -> Floats:
        """`measure(market, values)` for all the profiles, which run along its first axis."""
        return np.concatenate(list(starmap(measure, self.batches)))

    def mean(self, figures: Floats) -> float:
        return float(figures[: self.count].mean())

    def error(self, figures: Floats) -> float:
        """The standard error of `mean`."""
        drawn, resampled = np.split(figures, [self.count])
        rows = math.sqrt(self.leverage * len(resampled)) * standard_error(resampled)
        return math.hypot(standard_error(drawn), rows)

    def estimate(self, figures: Floats, over: Floats | None = None) -> Estimate:
        """The mean, or by the delta method its ratio to the mean of `over`."""
        value = self.mean(figures)
        if over is not None:
            value /= self.mean(over)
            figures = (figures - value * over) / self.mean(over)
        return around(value, self.error(figures), len(figures) - self.count or self.count)

    def judge(self, surplus: Floats, optimum: Floats) -> Reliability:
        """Whether the intervals of a surplus and its share can be trusted, given the priors."""
        drawn = surplus[: self.count], optimum[: self.count]
        judged = judge_rounds(*drawn, known_tails(self.population))
        # That doubt comes last, once the priors are met. A theorem or a lottery can fix the share.
        return Reliability() if judged.doubt is Doubt.NO_WIDTH else judged


def _half_of(table: Resampled, fold: Fold, seed: int) -> Ints:
    """A random half of a table's rows for the test, or else the other half."""
    count = len(np.asarray(table.rows))
    if count < MIN_ROWS:
        raise InputError(
            f"a table needs at least {MIN_ROWS} rows, so that half can be held out, but this one "
            f"has {count}. Give more rows of past values, or a scenario with a prior."
        )
    order = stream(seed, Purpose.VALUES, len(Fold), count).permutation(count)
    return order[: count // 2] if fold == Fold.TEST else order[count // 2 :]
