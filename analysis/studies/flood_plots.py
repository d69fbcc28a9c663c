"""The plots of the proof-of-work study."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator, PercentFormatter

from ..report import charts
from ..report.charts import Chart
from ..report.numbers import ends, number, percent
from .points import Columns, Point, form
from .rows import Row

#: The most panels side by side.
_ACROSS = 5
#: The timeline of success ends so many lengths of the attack after it, to give the attack room.
_AFTERMATH = 0.5
_ALL = "each of them"
_SHADED = "The attack is shaded, and lines are means of the replications."
_Line = Callable[[pd.DataFrame], "pd.Series[float]"]


def success_over_time(attackers: Mapping[str, Point], rules: Sequence[str]) -> Chart:
    """A panel for each rule, and a colour for each attacker, by his name."""
    minutes = next(iter(attackers.values())).model.minutes
    lines: dict[str, _Line] = {
        "-": lambda means: means.get("obedient_served", means["served"]) / means["requests"],
        ":": lambda means: means["served"] / means["requests"],
    }
    figure, grid = _over_time(attackers, rules, lines, "Honest success")
    last = min(minutes.total, minutes.end + max(3, _AFTERMATH * minutes.attack))
    grid[0].set(ylim=(-0.04, 1.04), xlim=(max(0, minutes.before - minutes.attack), last))
    grid[0].yaxis.set_major_formatter(PercentFormatter(1))
    dotted = any(line.get_linestyle() == ":" for plot in grid for line in plot.lines)
    caption = _SHADED + " Dotted lines are for clients who all respond." * dotted
    return charts.chart(figure, "Honest success, minute by minute", caption)


def difficulty_over_time(attackers: Mapping[str, Point], rules: Sequence[str]) -> Chart:
    figure, grid = _over_time(attackers, rules, {"-": lambda x: x["difficulty"]}, "Difficulty")
    _from_zero(grid)
    caption = (
        f"{_SHADED} Difficulty is the mean effort first asked of an honest request, or chosen by "
        "it, in the puzzle's own unit. Where bids come first, only winners are asked."
    )
    return charts.chart(figure, "Difficulty, minute by minute", caption)


def delay_over_time(attackers: Mapping[str, Point], rules: Sequence[str]) -> Chart:
    lines: dict[str, _Line] = {"-": lambda means: means["delay"] / means["served"]}
    figure, grid = _over_time(attackers, rules, lines, "Mean delay (s)")
    _from_zero(grid)
    caption = f"{_SHADED} A line breaks where nobody was served."
    return charts.chart(figure, "Delay, minute by minute", caption)


def floods(rows: Sequence[Row], rule_of: Mapping[str, str]) -> Chart:
    """Success against the attacker's identities. `rule_of` names the panel of each label."""
    table, rules = pd.DataFrame(rows), [*dict.fromkeys(rule_of.values())]
    figure, grid = _panels(rules, "Identities at once", "Honest success")
    tactics = {label: label.removeprefix(rule)[1:] or "usual" for label, rule in rule_of.items()}
    colours = charts.palette([*dict.fromkeys(tactics.values())])
    for label, rule in rule_of.items():
        part, colour = table[table["mechanism"] == label], colours[tactics[label]]
        points = part["identities"], part["success"].astype(float)
        grid[rules.index(rule)].plot(*points, "o-", ms=3, color=colour)
    grid[0].set(xscale="log", ylim=(-0.04, 1.04))
    grid[0].xaxis.set_minor_locator(NullLocator())
    grid[0].yaxis.set_major_formatter(PercentFormatter(1))
    _legend(figure, colours)
    return charts.chart(figure, "What more identities buy", "A colour is a tactic of the attacker.")


def _over_time(
    attackers: Mapping[str, Point], rules: Sequence[str], lines: Mapping[str, _Line], up: str
) -> tuple[Figure, list[Axes]]:
    """Each of the `lines` in its style, unless it repeats the first. Attackers may share one."""
    figure, grid = _panels(rules, "Minute of arrival", up)
    colours, minutes = charts.palette([*attackers]), next(iter(attackers.values())).model.minutes
    tables = {
        name: point.tables["timeline"].groupby(["mechanism", "minute"]).mean(numeric_only=True)
        for name, point in attackers.items()
    }
    for rule, plot in zip(rules, grid, strict=True):
        own = {name: pd.DataFrame(table.loc[rule]) for name, table in tables.items()}
        first, *others = own.values()
        if others and all(map(first.equals, others)):
            own, colours = {_ALL: first}, colours | {_ALL: charts.INK}
        for name, means in own.items():
            each = {style: line(means) for style, line in lines.items()}
            for style, heights in each.items():
                if style == "-" or not heights.equals(each["-"]):
                    plot.plot(means.index + 0.5, heights, style, color=colours[name], lw=1.4)
        plot.axvspan(minutes.before, minutes.end, color=charts.LOST, alpha=0.6, zorder=0)
    grid[0].set_xlim(0, minutes.total)
    _legend(figure, colours)
    return figure, grid


def _panels(rules: Sequence[str], across: str, up: str) -> tuple[Figure, list[Axes]]:
    """One for each rule, all on the same scales."""
    down = -(-len(rules) // _ACROSS)
    shape, height = (down, -(-len(rules) // down)), 0.8 + 1.5 * max(down, 1.5)
    figure, grid = charts.canvas(height, *shape, sharex=True, sharey=True, squeeze=False)
    for plot, rule in zip(grid.flat, rules, strict=False):
        plot.set_title(charts.label(rule), size=9)
        plot.tick_params(labelsize=8)
    for plot in grid.flat[len(rules) :]:
        plot.set_visible(False)
    figure.supxlabel(across, size=10)
    figure.supylabel(up, size=10)
    return figure, list(grid.flat[: len(rules)])


def _legend(figure: Figure, colours: Mapping[str, Any]) -> None:
    if len(colours) > 1:
        handles = [Line2D([], [], color=colour) for colour in colours.values()]
        names = [*map(charts.label, colours)]
        figure.legend(handles, names, loc="outside upper center", ncols=_ACROSS, fontsize=9)


def _from_zero(grid: Sequence[Axes]) -> None:
    """A scale that is logarithmic from 1 up. Where nobody is served, the data have no limits."""
    top = max((plot.dataLim.ymax for plot in grid if np.isfinite(plot.dataLim.ymax)), default=1)
    powers = int(np.log10(max(1, 2 * top)))
    grid[0].set_yscale("symlog", linthresh=1)
    grid[0].set_ylim(-0.1, max(2, 2 * top))
    ticks = [0, *(10**power for power in range(powers, -1, -1 - powers // 4))]
    grid[0].set_yticks(ticks, map(number, ticks))
    grid[0].yaxis.set_minor_locator(NullLocator())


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
