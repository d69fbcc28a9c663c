"""What a page says when the correlations of need, cost and income are not all as stated."""

from collections.abc import Sequence
from typing import Any

from ..report import numbers
from ..report.numbers import number
from .points import Point


def spanned(correlations: Sequence[float]) -> str:
    return numbers.span(correlations, lambda each: number(round(each, 2)))


def _gave_way(populations: Sequence[Any]) -> str:
    """A caution, if `cost_income` could not hold beside the other two correlations."""
    pairs = ((people.cost_income, people.overall_cost_income) for people in populations)
    if not (held := [actual for stated, actual in pairs if abs(actual - stated) > 1e-9]):
        return ""
    where = "At some settings no" if len(held) < len(populations) else "No"
    return (
        f"{where} population can have all three of the stated correlations. So that of the cost of "
        f"time with income gives way, to the nearest that is possible: {spanned(held)}."
    )


def moved_note(points: Sequence[Point]) -> str:
    """A caution, if the sweep moves a correlation that it does not name."""
    if points[0].model.population.pairwise:
        return _gave_way([point.model.population for point in points])
    overall: dict[float, list[float]] = {}
    for people in (point.model.population for point in points):
        overall.setdefault(people.cost_income, []).append(people.overall_cost_income)
    if not (moved := [span for span in map(spanned, overall.values()) if " to " in span]):
        return ""
    return (
        f"This sweep also moves the correlation of the cost of time with income, from {moved[0]}, "
        'since cost_income holds only at equal need. Set population.correlations = "pairwise" to '
        "hold it still."
    )
