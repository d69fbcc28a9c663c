"""From a column with an entry for each repeat to JSON fields with 95% intervals."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..estimates import Estimate, Fields, fields, mean_estimate, ratio_estimate


def mean(name: str, draws: ArrayLike) -> Fields:
    return fields(name, mean_estimate(draws))


def ratio(name: str, above: ArrayLike, below: ArrayLike) -> Fields:
    """The ratio of two means, such as hours for each recipient."""
    return fields(name, ratio_estimate(above, below))


def share(name: str, part: ArrayLike, whole: ArrayLike) -> Fields:
    """A `ratio` that cannot leave 0 to 1, so neither does its interval."""
    found = ratio(name, part, whole)
    return {key: x if x is None else min(1.0, max(0.0, x)) for key, x in found.items()}


def difference(name: str, first: ArrayLike, second: ArrayLike) -> Fields:
    """The mean of `first` minus `second`, paired repeat by repeat."""
    return mean(name, np.asarray(first, np.float64) - np.asarray(second, np.float64))


def standard(mechanism: str, rounds: pd.DataFrame) -> dict[str, Any]:
    """The fields of every result, from one rule's optimal_welfare, welfare, burned and surplus."""
    return {
        "mechanism": mechanism,
        "rounds": len(rounds),
        **{name: float(rounds[name].mean()) for name in ("optimal_welfare", "welfare", "burned")},
        **mean("surplus", rounds["surplus"]),
        **dict.fromkeys(("mean_gain", "max_gain", "measured_c")),
    }


def by_rule(rounds: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each mechanism's rows, in the order of the repeats, so that they pair up."""
    groups = rounds.groupby("mechanism", sort=False, observed=True)
    return {str(name): rows.sort_values("round", kind="stable") for name, rows in groups}


class Lead(NamedTuple):
    """The rule with the best mean, and those that the paired repeats do not put behind it."""

    best: str
    close: tuple[str, ...]
    #: The second best, and how far behind it is. None if there is only one rule.
    second: str | None
    margin: Estimate | None

    @property
    def clear(self) -> bool:
        return not self.close


def lead(rounds: pd.DataFrame, column: str, *, lowest: bool = False) -> Lead:
    """Who leads on `column` of a table with a row for each round and mechanism."""
    sign = -1 if lowest else 1
    draws = {name: sign * rows[column].to_numpy(float) for name, rows in by_rule(rounds).items()}
    best, *others = sorted(draws, key=lambda name: -draws[name].mean())
    noise = 1e-12 * max(np.abs(each).max() for each in draws.values())
    gaps = {name: mean_estimate(draws[best] - draws[name]) for name in others}
    close = tuple(name for name, gap in gaps.items() if gap.low is None or gap.low <= noise)
    return Lead(best, close, *next(iter(gaps.items()), (None, None)))
