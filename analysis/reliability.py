"""Whether a mean's 95% interval can be trusted, and how many draws would do.

Student's interval fails when much of the variance lies in events that the sample meets only a few
times, or never. A sample cannot show what it missed, so the population is consulted as well.

The measure is Lyapunov's ratio, truncated and taken on one side. For n draws of a standardised z it
is E[z^2 min(1, z / sqrt(n)); z > 0]. With a light tail that is about the skewness over sqrt(n), and
an event too rare to be met counts with its share of the variance.
"""

import math
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..mechanisms.arrays import Floats

#: With fewer draws, the sample says too little about its own shape.
FEWEST = 30
#: The largest ratio for a population. An exponential tail meets it from 85 draws on, and a rare
#: event once it is expected 17 times. Student's interval then covers about 93%.
POPULATION_RATIO = 0.24
#: The largest for a sample, whose ratio is noisy: it must have met a rare event 7 times.
SAMPLE_RATIO = 0.38
#: Advice has room to spare, since the longer run is judged afresh.
_SPARE = 2
#: Differences below this share of the values are rounding errors.
_ROUNDING = 1e-12


class Law(NamedTuple):
    """The known distribution of a quantity that moves the figure, in the figure's unit.

    The figure sums `copies` independent such quantities, and each comes with other, harmless
    variation whose standard deviation is `background`.
    """

    values: Floats
    chances: Floats
    copies: int = 1
    background: float = 0.0

    @property
    def mean(self) -> float:
        return float(self.chances @ self.values)

    @property
    def deviation(self) -> float:
        """The standard deviation. Squares of the values themselves could overflow."""
        spread = np.ptp(self.values) or 1.0
        return float(spread * np.sqrt(self.chances @ ((self.values - self.mean) / spread) ** 2))

    @classmethod
    def of(cls, sample: Floats) -> "Law":
        return cls(sample, np.full(len(sample), 1 / len(sample)))


class KnownTails(NamedTuple):
    """What is known of the population that a sample comes from."""

    laws: Sequence[Law] = ()
    infinite_variance: bool = False
    #: Whether a figure that did not vary in the sample is known to be constant.
    constant: bool = False


class Doubt(Enum):
    """Why an interval is unreliable."""

    INFINITE_VARIANCE = "a prior or a cost gives infinite variance"
    TAIL = "the draws are too few for the rare values that can occur"
    SKEW = "the draws are too few for their skew"
    FEW = "the draws are too few"
    NO_WIDTH = "a figure never varied, but is not known to be constant"


class Reliability(NamedTuple):
    """No `doubt` means reliable. `needed` is about how many draws would do, if any are known to."""

    doubt: Doubt | None = None
    needed: int | None = None


def judge(draws: ArrayLike, known: KnownTails, noise: float = 0.0) -> Reliability:
    """Judge Student's interval for the mean of independent `draws`.

    For a ratio of means, pass the residuals `above - ratio * below`. Draws that differ by no more
    than `noise` count as equal.

    >>> rare = Law(np.array([1, 1000]), np.array([0.99, 0.01]))
    >>> judge([1] * 100, KnownTails([rare])).needed
    3400
    """
    if known.infinite_variance:
        return Reliability(Doubt.INFINITE_VARIANCE)
    sample = Law.of(np.asarray(draws, np.float64))
    count = len(sample.values)
    varies = np.ptp(sample.values) > max(noise, _ROUNDING * np.abs(sample.values).max())
    if known.constant and not varies and count > 1:
        return Reliability()
    seen = _steady_deviation(sample.values) if varies else 0.0
    needs = {
        Doubt.TAIL: max((_needed(law, POPULATION_RATIO, seen) for law in known.laws), default=0),
        Doubt.SKEW: _needed(sample, SAMPLE_RATIO) if varies else 0,
        Doubt.FEW: FEWEST,
    }
    doubt = max(needs, key=needs.__getitem__)
    if count >= needs[doubt]:
        return Reliability(None if varies else Doubt.NO_WIDTH)
    # A sample understates its tail, so advice from it meets the population's standard.
    skewed = _needed(sample, POPULATION_RATIO) if count < needs[Doubt.SKEW] else 0
    return Reliability(doubt, rounded_up(_SPARE * max(needs[doubt], skewed)))


def worst(judgements: Sequence[Reliability]) -> Reliability:
    """The judgement on several intervals together: the one that asks for the most draws."""
    endless = [one for one in judgements if one.doubt is Doubt.INFINITE_VARIANCE]
    return max(endless or judgements, key=lambda one: (one.needed or 0, bool(one.doubt)))


def rounded_up(count: float) -> int:
    """To two significant digits."""
    step: int = 10 ** max(0, math.floor(math.log10(count)) - 1)
    return math.ceil(count / step) * step


def _steady_deviation(sample: Floats) -> float:
    """The standard deviation without the extremes, lest a lucky run of rare events hide them."""
    share = min(0.1, POPULATION_RATIO**-2 / len(sample))
    return Law.of(np.clip(sample, *np.quantile(sample, [share, 1 - share]))).deviation


def _needed(law: Law, ratio: float, seen: float = 0.0) -> float:
    """The fewest draws that bring both sides of a law down to `ratio`.

    The figure's standard deviation is at least what was `seen`, which makes small events harmless.
    """
    if np.ptp(law.values) <= _ROUNDING * np.abs(law.values).max():
        return 0.0
    deviation = max(seen, math.sqrt(law.copies) * math.hypot(law.deviation, law.background))
    if not deviation:
        return 0.0
    values, chances = _in_order(law)
    rising, chances, roots = (values - law.mean) / deviation, law.copies * chances, []
    for scores, weights in ((rising, chances), (-rising[::-1], chances[::-1])):
        z = np.maximum(scores, 0)
        squares = weights * z**2
        # The ratio is the least of beyond + within / sqrt(n) over all places to cut the tail.
        within, beyond = np.cumsum(squares * z), squares.sum() - np.cumsum(squares)
        room = ratio - beyond
        roots.append((within[room > 0] / room[room > 0]).min())
    return float(max(roots)) ** 2


def _in_order(law: Law) -> tuple[Floats, Floats]:
    """The rising values, and their chances. Equal chances need no order, which is slow to find."""
    if not np.ptp(law.chances):
        return np.sort(law.values), law.chances
    order = np.argsort(law.values)
    return law.values[order], law.chances[order]
