"""The plots of a market scenario's report."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ....mechanisms.arrays import Floats, Ints
from ...coverage import Columns
from ...estimates import ENDS
from ...summary import Rounds, Summary
from ...trust import SETTLED
from ..charts import BURN, INK, LOST, SURPLUS, Chart, canvas, chart, label, palette
from ..numbers import ends, percent
from ..words import setting, settings
from .marks import UNRANKED, UNRANKED_MEANS, is_unreliable, marked, marked_gain, meanings

#: More marks than this for one mechanism would only make the page heavy.
_MARKS = 400
#: More rows than this would make the sweep's plot taller than a screen or two.
_FACETS = 6
_SWEPT = {"share": "surplus, share of optimal welfare", "mean_gain": "mean gain from lying"}
_NOT_RANKED = f"{UNRANKED} not ranked: these bids are no equilibrium"
#: The height of a bar, where rows are 1 apart.
_BAR = 0.62

Colour = tuple[float, float, float]


def welfare_split(results: Sequence[Summary]) -> Chart:
    figure, axes = _row_for_each(results)
    rows, optimal = range(len(results)), results[0].optimal_welfare or 1.0
    burned, surplus = np.array([(result.burned, result.surplus) for result in results]).T / optimal
    axes.barh(rows, 1, _BAR, color=LOST, label="not realised")
    # Burn runs from the surplus up to the welfare, also when overbidding takes surplus below zero.
    axes.barh(rows, burned, _BAR, left=surplus, color=BURN, label="burned")
    axes.barh(rows, np.maximum(surplus, 0), _BAR, color=SURPLUS, label="surplus")
    for row, result in enumerate(results):
        _interval(axes, result, row, "share")
        share = marked(result, percent(result.share))
        axes.text(1.01, row, share, va="center", color=SURPLUS, weight="bold")
        if not result.ranked:
            axes.barh(row, 1, _BAR, color="white", alpha=0.55, linewidth=0)
            axes.text(0.5, row - 0.17, _NOT_RANKED, ha="center", va="center", color=INK, size=9)
    if any(floors := [max(r.floor or 0, r.average_floor or 0) for r in results]):
        axes.plot(np.ma.masked_equal(floors, 0), rows, "wD", mec=INK, label="proved floor")
    figure.legend(loc="outside upper center", ncols=4, reverse=True)
    axes.set(xlim=(min(0, 1.1 * surplus.min()), 1.13), xlabel="share of optimal welfare")
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    caption = (
        "Surplus and burn add up to the welfare of the allocation. "
        "The figure is the surplus, and the black line its 95% interval."
    )
    if proved := [result.mechanism for result in results if result.by_theorem]:
        caption += f" A theorem gives the surplus of {', '.join(proved)}, and a sample the burn."
    numbers = _numbers(results, "share").assign(
        burned_share=burned, floor=[x or np.nan for x in floors]
    )
    caption = " ".join([caption, *meanings(results)])
    return chart(figure, "Where the welfare goes", caption, numbers.copy)


def gains(results: Sequence[Summary], rounds: Rounds) -> Chart:
    figure, axes = _row_for_each(results)
    colours, spread = palette([result.mechanism for result in results]), np.random.default_rng(0)
    for row, result in enumerate(results):
        if not result.lies:
            text = f"none found in {result.searches:,} searches" if result.searches else "no search"
            axes.annotate(text, (0, row), (8, 0), textcoords="offset points", va="center")
            continue
        own = result.coverage.rows(rounds(result)(["round", "max_gain"]))
        best = np.sort(own["max_gain"].dropna())[_thinned(own["max_gain"].count())]
        heights, colour = row + spread.uniform(-0.28, 0.28, len(best)), colours[result.mechanism]
        axes.scatter(best, heights, color=colour, alpha=0.55, s=18, linewidth=0, label="max_gain")
        axes.plot(
            [result.mean_gain or 0] * 2, [row - 0.38, row + 0.38], color=INK, label="mean_gain"
        )
        _interval(axes, result, row, "mean_gain", "95% interval")
    lied = [result for result in results if result.lies]
    most = max((end or 0 for r in lied for end in (r.max_gain, r.mean_gain_high)), default=0) or 1
    axes.set(xlim=(-0.01 * most, 1.03 * most), xlabel="expected gain over telling the truth")
    caption = (
        "A dot is the largest gain in one round, and the black cross the mean of all searches "
        "with its 95% interval."
    )
    for result in lied:
        caption += f" Under {result.mechanism}, {result.lies:,} of {result.searches:,} searches "
        caption += f"found a lie, and the mean gain is {marked_gain(result, 3)}."
    return chart(figure, "Gain from lying", caption if lied else "")


def running_means(results: Sequence[Summary], rounds: Rounds) -> Chart:
    figure, axes = canvas(3.4)
    colours = _legend(figure, results)
    for result in results:
        read, colour, shown = rounds(result), colours[result.mechanism], _thinned(result.rounds)
        # Learners' early rounds would hide where they end, so their means forget.
        window = max(1, result.rounds // 10) if result.learners else result.rounds
        optimal = _running_sums(read, "optimal_welfare", shown, window)
        for column, look in (("surplus", "-"), ("drawn_surplus", ":")):
            share = _running_sums(read, column, shown, window) / np.where(optimal, optimal, np.nan)
            name = f"{result.mechanism}: {column}"
            mark = "o" if result.rounds == 1 else None
            axes.plot(shown + 1, share, color=colour, linestyle=look, marker=mark, label=name)
    _over_rounds(axes, "surplus, share of optimal welfare")
    caption = "Solid lines average each round's expected outcome, and dotted lines its real draw."
    if results[0].learners:
        caption += " Each point averages the latest tenth of the run."
    return chart(figure, "Running means", caption)


def regret(results: Sequence[Summary], rounds: Rounds) -> Chart:
    figure, (axes, final) = canvas(3.4, 1, 2, sharey=True, width_ratios=(4, 1))
    colours = _legend(figure, results)
    for place, result in enumerate(results):
        colour, whole = colours[result.mechanism], result.learners_welfare
        if not whole or result.remaining_gain is None:
            continue
        own = _by_round(rounds(result), "regret") / whole
        # Regret over the first few rounds is mostly luck, and would dwarf the rest.
        shown = _thinned(len(own))
        shown = shown[shown >= len(own) // 20]
        axes.plot(shown + 1, own[shown], color=colour)
        gain = np.array(ends(vars(result), "remaining_gain"), np.float64) / whole
        final.plot([place] * 3, gain, "o-", markevery=[0], color=colour)
    final.axhline(SETTLED, color=INK, linestyle=":")
    final.set(xticks=[], xlim=(-1, len(results)), xlabel="best response\nat the end")
    _over_rounds(axes, "regret, share of the value won")
    caption = (
        "Left: how much more a round the learners would have kept so far with the best rule in "
        "hindsight. Right: what best responses to the final strategies would gain, with 95% "
        "intervals. Below the dotted line, play counts as settled."
    )
    return chart(figure, "Regret, and what is left to gain", caption)


def sweep(results: Sequence[Summary]) -> Chart:
    """Surplus and any gain against the first swept key, in a row for each setting of the rest."""
    key, *rest = results[0].swept
    others = [other for other in rest if not _move_together(results, key, other)]
    facets: dict[str, list[Summary]] = {}
    for result in results:
        facets.setdefault(settings({k: result.swept[k] for k in others}), []).append(result)
    shown = list(facets.items())[:_FACETS]
    columns = list(_SWEPT)[: 2 if any(result.searches for result in results) else 1]
    layout = {"squeeze": False, "sharey": "col", "width_ratios": (3, 2)[: len(columns)]}
    figure, grid = canvas(0.4 + 2.7 * len(shown), len(shown), len(columns), **layout)
    colours = _legend(figure, results)
    for panels, (title, rows) in zip(grid, shown, strict=True):
        table = pd.DataFrame([result.to_dict() for result in rows])
        table["x"], ticks = pd.Index([setting(result.swept[key]) for result in rows]).factorize()
        places = range(0, len(ticks), len(ticks) // 9 + 1)
        for axes, column in zip(panels, columns, strict=True):
            for name, own in table.groupby("mechanism"):
                _sweep_line(axes, own, column, colours[str(name)])
            axes.set_xticks(places, [label(str(ticks[place])) for place in places])
            axes.set(xlabel=key, ylabel=_SWEPT[column])
        panels[0].set_title(label(title))
        panels[0].yaxis.set_major_formatter(PercentFormatter(1))
    caption = "Bands are 95% intervals. The swept values are spaced evenly, in the order given."
    if any(map(is_unreliable, results)):
        caption += " At a hollow point, the interval is unreliable."
    if not all(result.ranked for result in results):
        caption += f" {UNRANKED_MEANS} Such points are squares, on a dashed line."
    if len(facets) > _FACETS:
        caption += f" These are the first {_FACETS} of {len(facets)} settings of the other keys."
    plotted = [result for _, rows in shown for result in rows]
    return chart(figure, "Across the sweep", caption, partial(_numbers, plotted, *columns))


def _numbers(results: Sequence[Summary], *figures: str) -> pd.DataFrame:
    """These figures with their intervals, and what the plot marks about them."""
    names = ["mechanism", *(name + end for name in figures for end in ENDS)]
    names += ["ranked", "interval_reliable"]
    return pd.DataFrame([{**r.swept, **{name: vars(r)[name] for name in names}} for r in results])


def _sweep_line(axes: Axes, own: pd.DataFrame, column: str, colour: Colour) -> None:
    x, y, low, high = own[["x", column, f"{column}_low", f"{column}_high"]].astype(float).T.values
    # Where no lie was found, the band would show only what too few rounds cannot rule out.
    banded = (own["lies"] > 0) | (column == "share")
    axes.fill_between(x, low, np.where(banded, high, low), color=colour, alpha=0.2, linewidth=0)
    axes.plot(x, y, color=colour, linestyle="-" if own["ranked"].all() else "--")
    for (ranked, doubtful), rows in own.groupby(["ranked", own["interval_reliable"].eq(False)]):
        look, fill = "o" if ranked else "s", "white" if doubtful else colour
        axes.plot(rows["x"], rows[column].astype(float), look, color=colour, markerfacecolor=fill)


def _interval(axes: Axes, result: Summary, row: int, name: str, series: str = "") -> None:
    _, low, high = ends(vars(result), name)
    if low is not None:
        look = ":" if is_unreliable(result) else "-"
        axes.plot((low, high), (row, row), color=INK, marker="|", linestyle=look, label=series)


def _by_round(read: Columns, column: str) -> Floats:
    """A column, averaged over the replications."""
    table = read(["round", column])
    means: Floats = np.bincount(table["round"], table[column]) / (table["round"] == 0).sum()
    return means


def _running_sums(read: Columns, column: str, lasts: Ints, window: int) -> Floats:
    """The sum over the `window` rounds up to each of `lasts`."""
    totals = _by_round(read, column).cumsum()
    sums: Floats = totals[lasts] - np.where(lasts >= window, totals[lasts - window], 0)
    return sums


def _move_together(results: Sequence[Summary], first: str, second: str) -> bool:
    pairs = {(setting(r.swept[first]), setting(r.swept[second])) for r in results}
    return len(pairs) == len(dict(pairs))


def _row_for_each(results: Sequence[Summary]) -> tuple[Figure, Axes]:
    figure, axes = canvas(1.0 + 0.5 * len(results))
    axes.set_yticks(range(len(results)), [_name(r.mechanism, [r]) for r in results])
    axes.set_ylim(len(results) - 0.5, -0.5)
    axes.yaxis.grid(False)
    return figure, axes


def _name(mechanism: str, results: Sequence[Summary]) -> str:
    """The mark comes last, so that shortening a long label cannot lose it."""
    unranked = any(r.mechanism == mechanism and not r.ranked for r in results)
    return label(mechanism) + f" {UNRANKED}" * unranked


def _legend(figure: Figure, results: Sequence[Summary]) -> dict[str, Colour]:
    """Name the mechanisms above the plot, and return their colours."""
    colours = palette(list(dict.fromkeys(result.mechanism for result in results)))
    lines = [Line2D([], [], color=colour) for colour in colours.values()]
    names = [_name(name, results) for name in colours]
    figure.legend(lines, names, loc="outside upper center", ncols=4)
    return colours


def _over_rounds(axes: Axes, share: str) -> None:
    axes.set(xlabel="rounds played", ylabel=share)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _thinned(count: int) -> Ints:
    """Evenly spread indices, with the first and the last."""
    return np.linspace(0, count - 1, min(count, _MARKS)).round().astype(np.int64)
