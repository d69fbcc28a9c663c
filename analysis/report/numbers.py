"""How numbers are written, in the terminal and on every page.

A `result` is a mapping in which the figure `name` has its interval in `name_low` and `name_high`.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ...mechanisms.display.text import number as number
from ..estimates import ENDS

Format = Callable[[float], str]
#: A share below this is what rounding leaves of zero in a sum of many floats.
_ROUNDING_NOISE = 1e-9


def short(value: float) -> str:
    """Three significant digits."""
    return number(value, 3)


def percent(share: float | None) -> str:
    """A share to a tenth of a percent, or to two digits if it is smaller than that.

    >>> percent(0.476), percent(0.00034), percent(-4e-11), percent(None)
    ('47.6%', '0.034%', '0.0%', '-')
    """
    if share is None:
        return "-"
    if _ROUNDING_NOISE <= abs(share) < 0.001:
        return f"{number(100 * share, 2)}%"
    return f"{share:z.1%}"


def at_least(share: float | None) -> str:
    """A floor, rounded down so that it stays true."""
    if not share:
        return percent(share)
    step = 10.0 ** (math.floor(math.log10(share)) - 1) if share < 1e-3 else 1e-3
    return percent(math.floor(share / step + 1e-9) * step)


def span(values: Sequence[float], form: Format = percent) -> str:
    """From the least to the greatest, or one figure if they read the same."""
    return " to ".join(dict.fromkeys(form(end(values)) for end in (min, max))) if values else "-"


def ends(result: Mapping[str, Any], name: str) -> list[Any]:
    """A figure, then the ends of its interval. What is not known is None."""
    return [result[name + end] for end in ENDS]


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
    unit = "%" if texts[0].endswith("%") else ""
    if "e" in "".join(texts):
        rough = number(100 * margin if unit else margin, 1)
        return f"{texts[0]} ± {rough}{unit}" if len(set(texts)) > 1 else texts[0]
    decimals = max(len(text.rstrip("%").partition(".")[2]) for text in texts)
    spec = f"z,.{decimals}{unit or 'f'}"
    return f"{value:{spec}} ± {margin:{spec}}" if f"{margin:{spec}}".strip("0.%") else texts[0]
