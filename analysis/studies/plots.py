"""The studies' plots."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import PercentFormatter

from ..estimates import ENDS
from ..report import charts
from ..report.charts import Chart
from ..report.numbers import ends, percent
from ..report.words import setting
from .points import Axis, Columns, Point, all_rules, form

#: These keep their colours from one study to the next.
_USUAL = ("lottery", "fixed-wait", "vcg", "copies", "subset-vcg")
#: Rules played at an equilibrium are in ink. No study has both.
_IN_INK = ("queue", "favourites")
#: The palette's next colour is too like that of fixed-wait, which application often runs beside.
_VIOLET = "#7b52c4"
#: A lead of this share gets a map's deepest colour.
_WIDE_LEAD = 0.2


class Win(NamedTuple):
    """The leader and those close to it, and its lead in words and as a share."""

    ahead: Sequence[str]
    words: str
    margin: float


def compared(points: Sequence[Point], columns: Columns, title: str) -> Chart:
    """A panel for each column, a row for each rule, and a bar in it for each sweep point."""
    rules, height = all_rules(points), 0.8 / len(points)
    grid = _side_by_side(len(columns), (0.25 + 0.07 * len(points)) * len(rules))
    for plot, (heading, field) in zip(grid, columns.items(), strict=True):
        for index, point in enumerate(points):
            value, low, high = np.array([ends(row, field) for row in point.results], np.float64).T
            rows = np.array([*map(rules.index, point.rules)]) - 0.4 + (index + 0.5) * height
            shade = (index + 1) / len(points)
            plot.barh(rows, value, height, color=charts.SURPLUS, alpha=shade, label=point.place)
            plot.hlines(rows, low, high, color=charts.INK, lw=1)
        plot.set(xlabel=charts.label(heading), xlim=(min(0, plot.get_xlim()[0]), None))
        if form(field) is percent:
            plot.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    grid[0].set_yticks(range(len(rules)), _labels(points).values())
    return _with_legend(grid[0], title, "Black lines are 95% intervals.", _numbers(points, columns))


def stacked_bars(point: Point, panels: Columns, title: str, caption: str) -> Chart:
    """A panel for each field, a bar for each rule, and a part of it for each group."""
    grid, places = _side_by_side(len(panels), 0.33 * len(point.rules)), range(len(point.rules))
    for plot, (heading, field) in zip(grid, panels.items(), strict=True):
        left = np.zeros(len(places))
        for group, colour in charts.palette(point.groups).items():
            widths = [row[f"{group}.{field}"] or 0 for row in point.results]
            plot.barh(places, widths, left=left, color=colour, label=charts.label(group))
            left = left + widths
        plot.set_xlabel(heading)
    grid[0].set_yticks(places, _labels([point]).values())
    return _with_legend(grid[0], title, caption)


def winner_map(
    points: Sequence[Point], wins: Sequence[Win], down: Axis, across: Axis, title: str, caption: str
) -> Chart:
    """A cell for each point, with who wins there and by how much. "a or b" has b's colour."""
    rows, columns = (list(dict.fromkeys(axis.values)) for axis in (down, across))
    figure, plot = charts.canvas(min(0.7 + 0.62 * len(rows), 30))
    colours, size = _inks(points), min(9, 55 / len(columns))
    for win, row, column in zip(wins, down.values, across.values, strict=True):
        x, y, (best, *close) = columns.index(column), rows.index(row), win.ahead
        colour = colours.get(best) or colours.get(best.rpartition(" or ")[2])
        depth = 0.15 + 0.45 * min(1, win.margin / _WIDE_LEAD)
        fill = (*colour, depth) if colour and not close else charts.LOST
        plot.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, fc=fill, ec="white", lw=2))
        text = f"{charts.label(best)}\n{win.words}".rstrip()
        text += f"\n≈ {charts.label(close[0])}{' …' if close[1:] else ''}" if close else ""
        plot.text(x, y, text, ha="center", va="center", size=size, color=charts.INK)
    plot.set(xlim=(-0.5, len(columns) - 0.5), ylim=(len(rows) - 0.5, -0.5))
    plot.set(xlabel=across.name, ylabel=down.name)
    plot.set_xticks(range(len(columns)), map(charts.label, columns))
    plot.set_yticks(range(len(rows)), map(charts.label, rows))
    plot.grid(False)
    plot.spines[:].set_visible(False)
    cells = [
        {**point.swept, "leader": win.ahead[0], "close": ", ".join(win.ahead[1:])}
        | {"lead": win.margin, "text": win.words}
        for point, win in zip(points, wins, strict=True)
    ]
    return charts.chart(figure, title, caption, partial(pd.DataFrame, cells))


def trends(points: Sequence[Point], axis: Axis, panels: Columns, title: str) -> Chart:
    """A panel for each field, with a line for each rule along one axis."""
    count, numeric = -(-len(panels) // 2), axis.numeric
    figure = charts.PageFigure(0.5 + 2.6 * count)
    places = axis.values if numeric else [charts.label(setting(value)) for value in axis.values]
    order = np.argsort(axis.values) if numeric else np.arange(len(points))
    for index, (heading, field) in enumerate(panels.items()):
        plot = figure.add_subplot(count, 2, index + 1, xlabel=axis.name)
        plot.set_title(heading, size=10)
        marks = [(places[i], row, field) for i in order for row in points[i].results]
        _lines(plot, points, marks)
    return _with_legend(figure.axes[0], title, "Bands are 95% intervals.", _numbers(points, panels))


def profile(point: Point, fields: Columns, across: str, up: str, title: str) -> Chart:
    """A line for each rule through several of its `fields`."""
    plot = charts.PageFigure(3.6).add_subplot(xlabel=across, ylabel=up)
    _lines(plot, [point], [(x, row, field) for x, field in fields.items() for row in point.results])
    return _with_legend(plot, title, "Bands are 95% intervals.")


def _lines(plot: Axes, points: Sequence[Point], marks: Sequence[tuple[Any, Any, str]]) -> None:
    """A line for each rule through its `marks`, which are a place, a result and a field."""
    colours, labels = _inks(points), _labels(points)
    for rule in labels:
        line = (mark for mark in marks if mark[1]["mechanism"] == rule)
        places, results, fields = zip(*line, strict=True)
        middle, low, high = np.array([*map(ends, results, fields)], np.float64).T
        # The queue's line may lie right on that of vcg.
        dashes, layer = (":", 3) if rule == "queue" else ("-", 2)
        look = {"marker": "o", "ms": 3, "c": colours[rule], "zorder": layer}
        plot.plot(places, middle, dashes, label=labels[rule], **look)
        plot.fill_between(places, low, high, color=colours[rule], alpha=0.18, lw=0)
    plot.set_ylim(bottom=min(0, plot.get_ylim()[0]))
    if form(fields[0]) is percent:
        plot.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _inks(points: Sequence[Point]) -> dict[str, Any]:
    rules = [rule for rule in dict.fromkeys([*_USUAL, *all_rules(points)]) if rule not in _IN_INK]
    own = dict.fromkeys(_IN_INK, to_rgb(charts.INK)) | {"application": to_rgb(_VIOLET)}
    return charts.palette(rules) | own


def _labels(points: Sequence[Point]) -> dict[str, str]:
    """Each rule's label in a plot, which says if it is not ranked."""
    rows = (row for point in points for row in point.results)
    unranked = {row["mechanism"] for row in rows if not row.get("ranked", True)}
    return {r: charts.label(r) + " (not ranked)" * (r in unranked) for r in all_rules(points)}


def _side_by_side(count: int, height: float) -> list[Axes]:
    grid = list(charts.canvas(1.1 + height, 1, count, sharey=True, squeeze=False)[1][0])
    grid[0].invert_yaxis()
    for plot in grid:
        plot.grid(axis="y", visible=False)
    return grid


def _numbers(points: Sequence[Point], columns: Columns) -> Callable[[], pd.DataFrame]:
    """The plotted fields with their intervals, in a row for each rule at each point."""
    names = ["mechanism", *(field + end for field in columns.values() for end in ENDS)]
    rows = [{**p.swept, **{name: row[name] for name in names}} for p in points for row in p.results]
    return partial(pd.DataFrame, rows)


def _with_legend(
    first: Axes, title: str, caption: str, numbers: Callable[[], pd.DataFrame] | None = None
) -> Chart:
    figure, (handles, names) = cast("Figure", first.figure), first.get_legend_handles_labels()
    if any(names):
        columns = max(1, 96 // (6 + max(map(len, names))))
        figure.legend(handles, names, loc="outside upper center", ncols=columns)
    return charts.chart(figure, title, caption, numbers)
