"""The plots of the proof-of-work study."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ..report import charts
from .points import Point
from .rows import Row


def over_time(point: Point) -> charts.Chart:
    minutes, rules = point.model.minutes, point.model.rules
    figure = Figure(figsize=(charts.WIDTH, 6.6))
    difficulty, success, delay = figure.subplots(3, sharex=True)
    colours = charts.palette(rules)
    for rule, rows in point.tables["timeline"].groupby("mechanism", sort=False):
        means = rows.groupby("minute")[["requests", "served", "delay", "difficulty"]].mean()
        middles, name = means.index + 0.5, str(rule)
        look = {"color": colours[name], "linestyle": "--" if "bluffed" in name else "-"}
        difficulty.plot(middles, means["difficulty"], label=name, **look)
        success.plot(middles, means["served"] / means["requests"], **look)
        delay.plot(middles, means["delay"] / means["served"], **look)
    for axes in (difficulty, delay):
        axes.set_yscale("symlog", linthresh=1)
        axes.set_ylim(-0.1, max(2, 2 * axes.dataLim.ymax))
    for axes in (difficulty, success, delay):
        axes.axvspan(minutes.before, minutes.end, color=charts.LOST, alpha=0.6, zorder=0)
    difficulty.set(ylabel="Difficulty (solutions)")
    success.set(ylabel="Honest success", ylim=(-0.03, 1.03))
    success.yaxis.set_major_formatter(PercentFormatter(1))
    delay.set(ylabel="Mean delay (s)", xlabel="Minute of arrival", xlim=(0, minutes.total))
    figure.legend(loc="outside upper center", ncols=4)
    return charts.chart(
        figure,
        "Difficulty, success and delay over time",
        "The attack is shaded. Difficulty is the mean effort first asked of an honest request; "
        "where bids come first, only winners are asked. Lines are means of the replications.",
    )


def floods(rows: Sequence[Row], money: str) -> charts.Chart:
    table = pd.DataFrame(rows)
    figure = Figure(figsize=(charts.WIDTH, 3.1))
    panels = {
        "success": "Honest success",
        "attacker_share": "Attacker's share of slots",
        "break_even_price": f"Break-even price ({money})",
    }
    grid = figure.subplots(1, 3)
    colours = charts.palette(list(table["mechanism"].unique()))
    for axes, (field, heading) in zip(grid, panels.items(), strict=True):
        for rule, colour in colours.items():
            part = table[table["mechanism"] == rule]
            axes.plot(part["identities"], part[field].astype(float), "o-", color=colour, label=rule)
        axes.set(xscale="log", xlabel="Identities", ylabel=heading)
    for axes in grid[:2]:
        axes.set_ylim(-0.03, 1.03)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    if (table["break_even_price"] > 0).all():
        grid[2].set_yscale("log")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return charts.chart(
        figure,
        "What more identities buy",
        "A flood loses money if an identity costs more than its break-even price.",
    )
