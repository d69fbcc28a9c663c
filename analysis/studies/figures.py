"""From a column with an entry for each repeat to JSON fields with 95% intervals."""

import numpy as np
from numpy.typing import ArrayLike

from ..estimates import Fields, fields, mean_estimate, ratio_estimate

#: A ratio that rests on fewer repeats than this, as for a group that seldom wins, gets no interval.
_FEWEST_CASES = 5


def mean(name: str, draws: ArrayLike) -> Fields:
    """The fields `name`, `name_low` and `name_high`."""
    return fields(name, mean_estimate(draws))


def known_mean(name: str, draws: ArrayLike) -> Fields:
    """The `mean` of a figure that is never negative, over the repeats in which it is not NaN."""
    sample = np.asarray(draws, np.float64)
    known = sample[~np.isnan(sample)]
    return _clipped(mean(name, known) if len(known) else fields(name, None), np.inf)


def ratio(name: str, above: ArrayLike, below: ArrayLike) -> Fields:
    """The ratio of two means, such as hours for each recipient."""
    found, bottom = ratio_estimate(above, below), np.asarray(below)
    if found and np.count_nonzero(bottom) < min(_FEWEST_CASES, len(bottom)):
        found = found._replace(low=None, high=None)
    return fields(name, found)


def share(name: str, part: ArrayLike, whole: ArrayLike) -> Fields:
    """A `ratio` that cannot leave 0 to 1, so neither does its interval."""
    return _clipped(ratio(name, part, whole), 1.0)


def difference(name: str, first: ArrayLike, second: ArrayLike) -> Fields:
    """The mean of `first` minus `second`, paired repeat by repeat."""
    return mean(name, np.asarray(first, np.float64) - np.asarray(second, np.float64))


def _clipped(found: Fields, most: float) -> Fields:
    return {key: x if x is None else min(most, max(0.0, x)) for key, x in found.items()}
