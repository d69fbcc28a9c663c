"""Plots for the studies about waiting."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import PercentFormatter

from ...analysis.report import charts
from ...analysis.report.charts import Chart
from ...analysis.report.numbers import ends
from ...analysis.report.words import setting
from .people_accounts import SHARES
from .people_verdict import JUDGED, TWINS, Axis, Point, leaders, results, spoken_key

_RULES = ("lottery", "fixed-wait", "vcg", "copies", "subset-vcg")
#: No study has both of the rules in ink.
_COLOURS = charts.palette(_RULES) | dict.fromkeys(("queue", "favourites"), to_rgb(charts.INK))


def _colour(rule: str) -> Any:
    return _COLOURS["vcg" if rule == TWINS else rule]


def layout(found: Sequence[Axis]) -> tuple[Axis, Axis]:
    """The rows and columns of a map: the last axis across, and all the others down."""
    *down, across = found
    rows = [", ".join(setting(axis.values[i]) for axis in down) for i in range(len(across.values))]
    return (
        Axis(", ".join(axis.name for axis in down), rows),
        Axis(across.name, [setting(value) for value in across.values]),
    )


def winner_map(points: Sequence[Point], found: Sequence[Axis], objective: str) -> Chart:
    down, across = layout(found)
    rows, columns = (list(dict.fromkeys(axis.values)) for axis in (down, across))
    figure = Figure(figsize=(charts.WIDTH, min(0.7 + 0.55 * len(rows), 30)))
    plot, size = figure.subplots(), min(9, 55 / len(columns))
    for point, row, column in zip(points, down.values, across.values, strict=True):
        (best, *close), x, y = leaders(point, objective), columns.index(column), rows.index(row)
        fill = charts.LOST if close else (*_colour(best), 0.4)
        plot.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, fc=fill, ec="white", lw=2))
        others = f"\n≈ {close[0]}{' …' if close[1:] else ''}" if close else ""
        plot.text(x, y, best + others, ha="center", va="center", size=size, color=charts.INK)
    plot.set(xlim=(-0.5, len(columns) - 0.5), ylim=(len(rows) - 0.5, -0.5))
    plot.set(xlabel=spoken_key(across.name), ylabel=spoken_key(down.name))
    plot.set_xticks(range(len(columns)), map(charts.label, columns))
    plot.set_yticks(range(len(rows)), map(charts.label, rows))
    plot.grid(False)
    plot.spines[:].set_visible(False)
    caption = "The rule with the most surplus. Grey cells, marked ≈, are too close to call."
    if "correlation" in (axis.name for axis in found):
        caption += " At a correlation below 0, those in most need have time to spare."
    return charts.chart(figure, f"The best rule, counted {JUDGED[objective]}", caption)


def trends(points: Sequence[Point], axis: Axis, panels: Mapping[str, str], title: str) -> Chart:
    """A panel for each field of `panels`, with a line for each rule along one axis."""
    count = -(-len(panels) // 2)
    figure = Figure(figsize=(charts.WIDTH, 0.5 + 2.6 * count))
    numeric = all(type(value) in (int, float) for value in axis.values)
    places = axis.values if numeric else [charts.label(setting(value)) for value in axis.values]
    order = np.argsort(axis.values) if numeric else np.arange(len(points))
    rules = [results(point) for point in points]
    for index, (name, heading) in enumerate(panels.items()):
        plot = figure.add_subplot(count, 2, index + 1, xlabel=spoken_key(axis.name))
        plot.set_title(heading, size=10)
        for rule in dict.fromkeys(rule for each in rules for rule in each):
            shown = [i for i in order if rule in rules[i]]
            _line(
                plot, [places[i] for i in shown], [ends(rules[i][rule], name) for i in shown], rule
            )
        _finish(plot, percent=name.endswith(SHARES))
    return _with_legend(figure, title)


def receipt(point: Point) -> Chart:
    figure = Figure(figsize=(charts.WIDTH, 3.6))
    plot = figure.add_subplot(xlabel="Fifth of the population, by income", ylabel="Share served")
    fifths = ("poorest", "second", "middle", "fourth", "richest")
    for rule, row in results(point).items():
        _line(plot, fifths, [ends(row, f"receipt_q{i}") for i in range(1, 6)], rule)
    _finish(plot, percent=True)
    return _with_legend(figure, "Who gets the benefit")


def _line(plot: Axes, places: Sequence[Any], ends: Sequence[Any], rule: str) -> None:
    middle, low, high = np.array(ends, np.float64).T
    # The queue's line may lie right on that of vcg.
    dashes = ":" if rule == "queue" else "-"
    layer = 3 if rule == "queue" else 2
    plot.plot(places, middle, dashes, marker="o", ms=3, c=_colour(rule), label=rule, zorder=layer)
    plot.fill_between(places, low, high, color=_colour(rule), alpha=0.18, lw=0)


def _finish(plot: Axes, *, percent: bool) -> None:
    plot.set_ylim(bottom=min(0, plot.get_ylim()[0]))
    if percent:
        plot.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _with_legend(figure: Figure, title: str) -> Chart:
    handles, names = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, names, loc="outside upper center", ncols=len(names))
    return charts.chart(figure, title, "Bands are 95% intervals.")
