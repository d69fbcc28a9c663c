"""95% confidence intervals."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..mechanisms.arrays import Floats

ALPHA = 0.05
#: Fewer gains than this say too little about how large a gain can be.
_FEW_GAINS = 5
#: Means that differ by less than this share differ only by rounding.
_ROUNDING = 1e-12
#: What follows a figure's name in the names of its three fields.
ENDS = ("", "_low", "_high")

#: Flat fields of a result. Each is a float, or None where it is not known.
Fields = dict[str, Any]


class Estimate(NamedTuple):
    """A figure and its interval. One observation gives no interval."""

    value: float
    low: float | None
    high: float | None

    @property
    def ends(self) -> tuple[float, float]:
        """The interval, which is the whole line where none is known."""
        return (-np.inf, np.inf) if self.low is None or self.high is None else (self.low, self.high)

    def within(self, least: float, most: float = np.inf) -> "Estimate":
        """With its interval cut down to what the figure can be."""
        if self.low is None or self.high is None:
            return self
        low, high = max(self.low, min(least, self.value)), min(self.high, max(most, self.value))
        return Estimate(self.value, low, high)


def fields(name: str, estimate: Estimate | None) -> Fields:
    """An estimate as the fields `name`, `name_low` and `name_high`. What is not known is None."""
    return {name + end: x for end, x in zip(ENDS, estimate or (None,) * 3, strict=True)}


def mean_estimate(draws: ArrayLike, alpha: float = ALPHA) -> Estimate:
    """The mean of independent draws, with Student's interval, which misses with chance `alpha`."""
    sample = np.asarray(draws, np.float64)
    return around(float(sample.mean()), standard_error(sample), len(sample), alpha)


def ratio_estimate(above: ArrayLike, below: ArrayLike, alpha: float = ALPHA) -> Estimate | None:
    """The ratio of two means of paired draws, by the delta method; None if it divides by zero."""
    top, bottom = np.asarray(above, np.float64), np.asarray(below, np.float64)
    if not bottom.any():
        return None
    ratio = float(top.mean() / bottom.mean())
    return around(ratio, standard_error((top - ratio * bottom) / bottom.mean()), len(top), alpha)


def gain_estimate(draws: ArrayLike, stake: float) -> Estimate:
    """The mean of independent gains, which are never negative and may be rare.

    The upper bound allows for one more large gain than was seen, and takes the mean to have a gamma
    distribution. That gain is the largest seen, or the whole `stake` while few have been seen.
    """
    sample = np.asarray(draws, np.float64)
    mean, low, high = mean_estimate(sample)
    if low is None or high is None:
        return Estimate(mean, None, None)
    largest = max(float(sample.max()), stake if np.count_nonzero(sample) < _FEW_GAINS else 0.0)
    unseen = max(0.0, largest - mean) / len(sample)
    if unseen > 1e-9 * mean:
        shape = ((mean + unseen) / np.hypot(standard_error(sample), unseen)) ** 2
        high = max(
            high, float((mean + unseen) / shape * scipy.special.gammaincinv(shape, 1 - ALPHA / 2))
        )
    return Estimate(mean, max(0.0, low), high)


def c_estimate(shares: Floats, observations: int) -> Estimate:
    """m times the largest of the items' shares of favourites.

    The largest of noisy shares is biased upward, so the interval comes from Clopper-Pearson bounds
    that hold for all m items at once.
    """
    m = len(shares)
    hits = min(float(shares.max()), 1.0) * observations
    misses = observations - hits
    low = scipy.special.betaincinv(hits, misses + 1, ALPHA / (2 * m))
    high = scipy.special.betaincinv(hits + 1, misses, 1 - ALPHA / 2) if misses > 1e-9 else 1.0
    return Estimate(max(1.0, m * hits / observations), max(1.0, m * float(low)), m * float(high))


def standings(draws: Mapping[str, Floats], scale: float = 0.0) -> dict[str, bool]:
    """The names by falling mean, and whether paired draws put each clearly behind the first.

    `scale` is the size of the amounts that the draws were computed from, if larger than their own.
    """
    order = sorted(draws, key=lambda name: -draws[name].mean())
    best = draws[order[0]]
    noise = _ROUNDING * max(scale, float(np.abs(best).max()))
    return {name: mean_estimate(best - draws[name]).ends[0] > noise for name in order}


def standard_error(draws: Floats) -> float:
    """That of the mean of independent draws. Fewer than two show no error."""
    if len(draws) < 2:
        return 0.0
    # Squares of very small or very large values would leave the range of floats.
    scale = np.abs(draws).max() or 1.0
    return float(scale * (draws / scale).std(ddof=1) / np.sqrt(len(draws)))


def around(value: float, error: float, draws: int, alpha: float = ALPHA) -> Estimate:
    """Student's interval about `value`, whose standard `error` was found from so many `draws`."""
    if draws < 2:
        return Estimate(value, None, None)
    margin = float(-scipy.special.stdtrit(draws - 1, alpha / 2) * error)
    return Estimate(value, value - margin, value + margin)
