"""The plots of bars that the studies share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ...analysis.report import charts, numbers
from .network_report import Column, Point, setting
from .network_users import group_names


def compared(points: Sequence[Point], columns: Sequence[Column], title: str) -> charts.Chart:
    """A panel for each column, a row for each rule, and a bar in it for each sweep point."""
    rules = list(dict.fromkeys(row["mechanism"] for point in points for row in point.results))
    grid = _panels(len(columns), (0.25 + 0.07 * len(points)) * len(rules))
    height = 0.8 / len(points)
    for axes, (heading, field, form) in zip(grid, columns, strict=True):
        for index, point in enumerate(points):
            ends = [numbers.ends(row, field) for row in point.results]
            value, low, high = np.array(ends, np.float64).T
            rows = np.array([rules.index(row["mechanism"]) for row in point.results])
            rows = rows - 0.4 + (index + 0.5) * height
            name, shade = setting(point), (index + 1) / len(points)
            axes.barh(rows, value, height, color=charts.SURPLUS, alpha=shade, label=name)
            axes.hlines(rows, low, high, color=charts.INK, lw=1)
        axes.set(xlabel=charts.label(heading), xlim=(min(0, axes.get_xlim()[0]), None))
        if form is numbers.percent:
            axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    grid[0].set_yticks(range(len(rules)), rules)
    return _finished(grid[0], title, "Black lines are 95% intervals.")


def stacked_bars(
    point: Point, panels: Mapping[str, Callable[[Mapping[str, Any], str], float]], *words: str
) -> charts.Chart:
    """A panel for each measure, a bar for each rule, and a part of it for each group."""
    rules = [row["mechanism"] for row in point.results]
    grid = _panels(len(panels), 0.33 * len(rules))
    for axes, (heading, measure) in zip(grid, panels.items(), strict=True):
        left = np.zeros(len(rules))
        for group, colour in charts.palette(group_names(point.tables)).items():
            widths = [measure(row, group) for row in point.results]
            axes.barh(rules, widths, left=left, color=colour, label=charts.label(group))
            left = left + widths
        axes.set_xlabel(heading)
    return _finished(grid[0], *words)


def _panels(count: int, height: float) -> list[Axes]:
    figure = Figure(figsize=(charts.WIDTH, 1.1 + height))
    grid = list(figure.subplots(1, count, sharey=True, squeeze=False)[0])
    for axes in grid:
        axes.grid(axis="y", visible=False)
    return grid


def _finished(first: Axes, *words: str) -> charts.Chart:
    figure, (handles, names) = cast("Figure", first.figure), first.get_legend_handles_labels()
    first.invert_yaxis()
    if any(names):
        columns = max(1, 90 // (6 + max(map(len, names))))
        figure.legend(handles, names, loc="outside upper center", ncols=columns)
    return charts.chart(figure, *words)
