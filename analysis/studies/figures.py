"""From a column with an entry for each repeat to JSON fields with 95% intervals, and to cells."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..estimates import Estimate, mean_estimate, ratio_estimate
from ..report.prose import number

Fields = dict[str, float | None]
Format = Callable[[float], str]
_ENDS = ("", "_low", "_high")


def fields(name: str, estimate: Estimate | None) -> Fields:
    """`name`, `name_low` and `name_high`. What is not known is None."""
    return {name + end: x for end, x in zip(_ENDS, estimate or (None,) * 3, strict=True)}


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


def ends(result: Mapping[str, Any], name: str) -> list[Any]:
    """A figure, then the ends of its interval. What is not known is None."""
    return [result[name + end] for end in _ENDS]


def short(value: float) -> str:
    return number(value, 3)


def percent(share: float) -> str:
    return f"{share:.1%}"


def span(values: Sequence[float], form: Format = percent) -> str:
    """From the least to the greatest, or one figure if they read the same."""
    return " to ".join(dict.fromkeys(form(end(values)) for end in (min, max))) if values else "-"


def cell(result: Mapping[str, Any], name: str, form: Format = number) -> str:
    """A figure alone."""
    return "-" if result[name] is None else form(result[name])


def interval(result: Mapping[str, Any], name: str, form: Format = number) -> str:
    """A figure's interval alone, as in "1.2 to 1.4"."""
    low, high = result[f"{name}_low"], result[f"{name}_high"]
    return "-" if low is None else f"{form(low)} to {form(high)}"


def with_interval(result: Mapping[str, Any], name: str, form: Format = number) -> str:
    """As in "1.3 (1.2 to 1.4)". An interval too narrow to show is left out."""
    low, high = result[f"{name}_low"], result[f"{name}_high"]
    if low is None or form(low) == form(high):
        return cell(result, name, form)
    return f"{cell(result, name, form)} ({interval(result, name, form)})"


def with_margin(result: Mapping[str, Any], name: str, form: Format = number) -> str:
    """As in "1.3 ± 0.1", for narrow columns.

    The margin is the interval's longer side, and is left out if it is below the last digit shown.
    """
    value, low, high = ends(result, name)
    if low is None:
        return cell(result, name, form)
    margin = max(high - value, value - low)
    # A round figure drops its last zeros, so the interval's far end may show more decimals.
    texts = form(value), form(abs(value) + margin)
    if "e" in "".join(texts):
        return f"{texts[0]} ± {number(margin, 1)}" if len(set(texts)) > 1 else texts[0]
    decimals = max(len(text.rstrip("%").partition(".")[2]) for text in texts)
    spec = f",.{decimals}{'%' if texts[0].endswith('%') else 'f'}"
    return f"{value:{spec}} ± {margin:{spec}}" if f"{margin:{spec}}".strip("0.%") else texts[0]
