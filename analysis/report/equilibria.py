"""The table and the plot of equilibria, for a market's page and a study's."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from .numbers import cell, interval, percent
from .sections import Chart, Sheet

_Row = Mapping[str, Any]
PLAY = {True: "settled", False: "not settled", None: "unclear"}
_STARTS = {True: "agree", False: "disagree", None: "one start"}


def computed(rows: Sequence[_Row]) -> list[_Row]:
    return [row for row in rows if row.get("equilibrium") == "computed"]


def sheet(rows: Sequence[_Row], noun: str) -> Sheet:
    """A line for each of these results, whose equilibria were computed."""
    headings = noun, "Play", "Starts", "Best responses gain", "95% interval", "Evaluations"
    title = "Computed equilibria, in shares of their bidders' utility"
    return Sheet(headings, [_line(row) for row in rows], words=3, title=title)


def _line(row: _Row) -> list[str]:
    utility, gain = row["equilibrium_utility"], ["-", "-"]

    def share(amount: float) -> str:
        return percent(amount / utility)

    if row["remaining_gain_high"] == 0 and not row["learners"]:
        gain[0] = "none found"
    elif utility > 0 and not row["learners"]:
        gain = [cell(row, "remaining_gain", share), interval(row, "remaining_gain", share)]
    states = PLAY[row["equilibrium_settled"]], _STARTS[row["starts_agree"]]
    return [row["mechanism"], *states, *gain, f"{row['equilibrium_evaluations']:,}"]


def played(curves: pd.DataFrame, rows: Sequence[_Row]) -> dict[str, pd.DataFrame]:
    """From one point's table bid_curves, the sample of what each result's bidders play."""
    samples = {}
    for row in rows:
        attempt = curves["attempt"] == (row.get("equilibrium_attempt") or 0)
        if len(own := curves[(curves["mechanism"] == row["mechanism"]) & attempt]):
            samples[row["mechanism"]] = own
    return samples


def bids_against_values(samples: Mapping[str, pd.DataFrame]) -> Chart:
    """A panel for each mechanism and column of a report."""
    from . import charts  # Matplotlib is slow to import

    columns = sorted({column for own in samples.values() for column in own["column"].tolist()})
    wide = len(columns) > 1
    across = len(columns) if wide else min(len(samples), 3)
    down = len(samples) if wide else -(-len(samples) // across)
    figure, grid = charts.canvas(0.5 + down * min(3.2, 9 / across), down, across, squeeze=False)
    colours = charts.palette(sorted({str(g) for own in samples.values() for g in own["group"]}))
    panels = [(name, column) for name in samples for column in columns]
    for axes in grid.flat[len(panels) :]:
        axes.set_visible(False)
    for axes, (name, column) in zip(grid.flat, panels, strict=False):
        own = samples[name][samples[name]["column"] == column]
        axes.axline((0, 0), slope=1, color=charts.INK, linewidth=0.7, linestyle="--")
        for (group, highest), part in own.groupby(["group", "highest"], observed=True):
            look = {"color": colours[str(group)], "alpha": 0.8 if highest else 0.15}
            axes.plot(part["value"], part["report"], ".", markersize=5, markeredgewidth=0, **look)
        if len(own):  # a few far values would squeeze all the others into a corner
            top = 1.05 * own[["value", "report"]].quantile(0.99).to_numpy()
            axes.set(xlim=(0, top[0] or 1), ylim=(0, top.max() or 1))
        what = f"value {column}" if wide else "value"
        axes.set(title=charts.label(name), xlabel=what, ylabel="bid" * (column == columns[0]))
    if len(colours) > 1:
        dots = [grid[0, 0].scatter([], [], color=colour) for colour in colours.values()]
        figure.legend(dots, [*map(charts.label, colours)], loc="outside upper center", ncols=4)
    caption = "A dot is one bidder, in the burned unit, and the dashed line is the truth."
    if wide:
        caption += " A panel shows one of the first numbers of her report, which is dark if it is"
        caption += " her highest."
    return charts.chart(figure, "Bids at equilibrium", f"{caption} There may be other equilibria.")
