"""95% confidence intervals."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..mechanisms.arrays import Floats

ALPHA = 0.05
#: Fewer gains than this say too little about how large a gain can be.
_FEW_GAINS = 5
#: What follows a figure's name in the names of its three fields.
ENDS = ("", "_low", "_high")

#: Flat fields of a result. Each is a float, or None where it is not known.
Fields = dict[str, Any]


class Estimate(NamedTuple):
    """A figure and its interval. One observation gives no interval."""

    value: float
    low: float | None
    high: float | None


def fields(name: str, estimate: Estimate | None) -> Fields:
    """An estimate as the fields `name`, `name_low` and `name_high`. What is not known is None."""
    return {name + end: x for end, x in zip(ENDS, estimate or (None,) * 3, strict=True)}


def mean_estimate(draws: ArrayLike) -> Estimate:
    """The mean of independent draws, with Student's interval."""
    sample = np.asarray(draws, np.float64)
    return _around(float(sample.mean()), sample)


def ratio_estimate(above: ArrayLike, below: ArrayLike) -> Estimate | None:
    """The ratio of two means of paired draws, by the delta method; None if it divides by zero."""
    top, bottom = np.asarray(above, np.float64), np.asarray(below, np.float64)
    if not bottom.any():
        return None
    ratio = float(top.mean() / bottom.mean())
    return _around(ratio, (top - ratio * bottom) / bottom.mean())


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
        error = largest * (sample / largest).std(ddof=1) / np.sqrt(len(sample))
        shape = ((mean + unseen) / np.hypot(error, unseen)) ** 2
        high = max(high, float((mean + unseen) / shape * special.gammaincinv(shape, 1 - ALPHA / 2)))
    return Estimate(mean, max(0.0, low), high)


def c_estimate(shares: Floats, observations: int) -> Estimate:
    """m times the largest of the items' shares of favourites.

    The largest of noisy shares is biased upward, so the interval comes from Clopper-Pearson bounds
    that hold for all m items at once.
    """
    m = len(shares)
    hits = min(float(shares.max()), 1.0) * observations
    misses = observations - hits
    low = special.betaincinv(hits, misses + 1, ALPHA / (2 * m))
    high = special.betaincinv(hits + 1, misses, 1 - ALPHA / 2) if misses > 1e-9 else 1.0
    return Estimate(max(1.0, m * hits / observations), max(1.0, m * float(low)), m * float(high))


def settled(draws: ArrayLike) -> bool:
    """Whether Student's interval can be trusted: 30 draws, and 25 times the squared skewness."""
    sample = np.asarray(draws, np.float64)
    spread = np.ptp(sample)
    if spread <= 1e-12 * np.abs(sample).max():
        return True
    centred = (sample - sample.mean()) / spread
    squared_skewness = np.mean(centred**3) ** 2 / np.mean(centred**2) ** 3
    return bool(len(sample) >= max(30, 25 * squared_skewness))


def _around(value: float, draws: Floats) -> Estimate:
    if len(draws) < 2:
        return Estimate(value, None, None)
    # Squares of very small or very large values would leave the range of floats.
    scale = np.abs(draws).max() or 1.0
    error = scale * (draws / scale).std(ddof=1) / np.sqrt(len(draws))
    margin = float(special.stdtrit(len(draws) - 1, 1 - ALPHA / 2) * error)
    return Estimate(value, value - margin, value + margin)
