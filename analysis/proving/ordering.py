"""Maxima and sorting of symbolic numbers, under the weakest conditions that give the same answer.

Sorting by pairwise comparisons would be right too, but each comparison that the answer does not
need splits a path in two.
"""

import math
from collections.abc import Sequence
from functools import cmp_to_key
from itertools import pairwise
from typing import Any

from .forms import rational
from .symbolic import NUMBERS, Symbolic


def place_of_best(numbers: Sequence[Any], sign: int, *, first: bool) -> int:
    """Where the largest is, or with `sign` -1 the least. Unless `first`, any of equals will do."""
    keys = _keys(numbers)
    best = keys.index(max(keys) if sign > 0 else min(keys))
    for place, number in enumerate(numbers):
        if place != best:
            low, high = (number, numbers[best])[::sign]
            _assume(low, high, strictly=first and place < best)
    return best


def largest(*numbers: Any) -> Any:
    return numbers[place_of_best(numbers, 1, first=False)]


def least(*numbers: Any) -> Any:
    return numbers[place_of_best(numbers, -1, first=False)]


def ascending(numbers: Sequence[Any], *, stable: bool) -> list[int]:
    """The places from the least up. Unless `stable`, equals may come in any order."""
    order = sorted(range(len(numbers)), key=_keys(numbers).__getitem__)
    for low, high in pairwise(order):
        _assume(numbers[low], numbers[high], strictly=stable and low > high)
    return order


def ranks(numbers: Sequence[Any]) -> list[float]:
    """Constants in the same order, with the same ties. Any sort takes the same steps on them."""
    result = [0.0] * len(numbers)
    for low, high in pairwise(ascending(numbers, stable=False)):
        result[high] = result[low] + bool(numbers[low] < numbers[high])
    return result


def _assume(low: Any, high: Any, *, strictly: bool) -> None:
    """Make the comparison, so that the run notes it."""
    if type(low) is Symbolic or type(high) is not Symbolic:
        held = low < high if strictly else low <= high
    else:
        held = high > low if strictly else high >= low
    assert held


def _keys(numbers: Sequence[Any]) -> list[Any]:
    """What each is at the run's point; or if some are of other kinds, how they compare."""
    if not all(isinstance(number, NUMBERS) for number in numbers):
        return list(map(cmp_to_key(_compare), numbers))
    return [_at_the_point(number) for number in numbers]


def _compare(a: Any, b: Any) -> int:
    return -1 if a < b else int(b < a)


def _at_the_point(number: Any) -> Any:
    if type(number) is Symbolic:
        return number.run.value(number.form)
    if math.isnan(number):
        raise ValueError("NaN has no place in an order")
    return rational(number) if math.isfinite(number) else float(number)
