"""The plots of the proof-of-work study."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from ..report import charts
from ..report.charts import Chart
from ..report.numbers import ends, number, percent
from .points import Columns, Point, form
from .rows import Row


def over_time(point: Point) -> Chart:
    """An attack on a service, minute by minute."""
    minutes, rules = point.model.minutes, [*point.rules]
    figure, (difficulty, success, delay) = charts.canvas(6.6, 3, sharex=True)
    # A bluffed sale has the colour of the plain one, and dashes.
    colours = charts.palette([*dict.fromkeys(rule.removesuffix("-bluffed") for rule in rules)])
    for rule, rows in point.tables["timeline"].groupby("mechanism", sort=False):
        means = rows.groupby("minute")[["requests", "served", "delay", "difficulty"]].mean()
        middles, name = means.index + 0.5, str(rule)
        plain = name.removesuffix("-bluffed")
        look = {"color": colours[plain], "linestyle": "-" if name == plain else "--"}
        difficulty.plot(middles, means["difficulty"], label=charts.label(name), **look)
        success.plot(middles, means["served"] / means["requests"], **look)
        delay.plot(middles, means["delay"] / means["served"], **look)
    for axes in (difficulty, delay):
        axes.set_yscale("symlog", linthresh=1)
        # Where nobody is served, there are no delays, and the data have no limits.
        top = axes.dataLim.ymax
        axes.set_ylim(-0.1, max(2, 2 * top) if np.isfinite(top) else 2)
    for axes in (difficulty, success, delay):
        axes.axvspan(minutes.before, minutes.end, color=charts.LOST, alpha=0.6, zorder=0)
    difficulty.set(ylabel="Difficulty")
    success.set(ylabel="Honest success", ylim=(-0.03, 1.03))
    success.yaxis.set_major_formatter(PercentFormatter(1))
    delay.set(ylabel="Mean delay (s)", xlabel="Minute of arrival", xlim=(0, minutes.total))
    caption = (
        "The attack is shaded. Difficulty is the mean effort first asked of an honest request, in "
        "the puzzle's own unit; where bids come first, only winners are asked. Lines are means of "
        "the replications."
    )
    figure.legend(loc="outside upper center", ncols=4)
    return charts.chart(figure, "Difficulty, success and delay over time", caption)


def floods(rows: Sequence[Row], panels: Columns) -> Chart:
    """Two shares and then a price, against the attacker's identities."""
    table, (figure, grid) = pd.DataFrame(rows), charts.canvas(3.1, 1, 3)
    for plot, (heading, field) in zip(grid, panels.items(), strict=True):
        for rule, colour in charts.palette(list(table["mechanism"].unique())).items():
            part = table[table["mechanism"] == rule]
            plot.plot(part["identities"], part[field].astype(float), "o-", color=colour, label=rule)
        plot.set(xscale="log", xlabel="Identities", ylabel=heading)
        if form(field) is percent:
            plot.set_ylim(-0.03, 1.03)
            plot.yaxis.set_major_formatter(PercentFormatter(1))
        elif (table[field] > 0).all():
            plot.set_yscale("log")
    caption = "A flood loses money if an identity costs more than its break-even price."
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return charts.chart(figure, "What more identities buy", caption)


def trade_off(rows: Sequence[Row], panels: Columns, best: int) -> Chart:
    """A panel for each field, against the difficulties tried."""
    figure, grid = charts.canvas(3.1, 1, len(panels))
    difficulties = [row["difficulty"] for row in rows]
    # The axis is logarithmic, except from 0 to the power of ten below the least other difficulty.
    linear = 10 ** np.floor(np.log10(min(filter(None, difficulties), default=1)))
    ticks = [0, *10 ** np.arange(np.log10(linear), np.log10(max(1, *difficulties)) + 1e-9)]
    for plot, (heading, field) in zip(grid, panels.items(), strict=True):
        middle, low, high = np.array([ends(row, field) for row in rows], np.float64).T
        plot.plot(difficulties, middle, "o-", ms=3, color=charts.SURPLUS)
        plot.fill_between(difficulties, low, high, color=charts.SURPLUS, alpha=0.18, lw=0)
        plot.axvline(best, color=charts.BURN, lw=1, linestyle="--")
        plot.set_xscale("symlog", linthresh=linear)
        plot.set_xticks(ticks, map(number, ticks), rotation=90)
        plot.set(xlabel="Difficulty", ylabel=charts.label(heading))
        plot.set_xlim(left=0)
        if form(field) is percent:
            plot.set_ylim(-0.03, 1.03)
            plot.yaxis.set_major_formatter(PercentFormatter(1))
    caption = "The dashed line marks the best difficulty found. Bands are 95% intervals."
    return charts.chart(figure, "What a fixed difficulty trades", caption)
