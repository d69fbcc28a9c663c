"""One mechanism on one table of bids, as tables and a plot."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ...analysis.report.numbers import at_least, number, percent
from ...analysis.report.sections import Chart, Presentation, Section, Sheet
from ...mechanisms.baselines.identical_units import floor_is_exact
from .allocate import Allocation

#: With more bidders, only winners are listed, and only those who expect most are plotted.
_ROWS, _BARS = 30, 15


def present(result: Allocation, finding: str = "", *, everyone: bool = False) -> Presentation:
    """The `finding` is by default the result's own."""
    sheets = [_totals(result), _bidders(result, everyone)]
    section = Section("", sheets=sheets, plots=[partial(_plot, result)], brief=True)
    return Presentation(finding or result.finding, [section])


def _totals(result: Allocation) -> Sheet:
    expected, draw, optimal = result.expected, result.draw, result.optimal_welfare

    def row(name: str, digits: int, *totals: Any) -> tuple[str, ...]:
        cells = ("-" if total is None else number(float(total), digits) for total in totals)
        return name, *cells, percent(float(totals[-1]) / optimal if optimal else None)

    name, digits = ("Expected", 9) if expected.exact else ("Expected (sampled)", 4)
    rows = [
        row(name, digits, expected.welfare, expected.burned, expected.sampled_surplus),
        row(f"Draw (seed {result.seed})", 9, draw.welfare, draw.burned, draw.surplus),
    ]
    if expected.by_theorem:
        name, digits = "Expected (by theorem)", 9
        if expected.surplus_error:
            name, digits = "Expected (partly by theorem)", 4
        rows.insert(0, row(name, digits, None, None, expected.surplus))
    headings = "", "Welfare", "Burned", "Surplus", "Share of optimal"
    return Sheet(headings, rows, footnotes=list(_remarks(result)))


def _remarks(result: Allocation) -> Iterator[str]:
    if not (expected := result.expected).exact:
        errors = expected.welfare_error, expected.sampled_surplus_error
        welfare, surplus = (number(float(error), 2) for error in errors)
        because = f", because {expected.sampled_because}" if expected.sampled_because else ""
        yield (
            f"The expectation is estimated from a sample{because}. "
            f"The standard error of the welfare is {welfare}, and of the surplus {surplus}."
        )
    elif result.mechanism.only_draws:
        yield "The expectation is exact: it covers every way that the draws can fall."
    if expected.by_theorem:
        yield (
            "The first row takes the surplus of subset-vcg to be W/H_n, which the sample does not "
            "contradict. The bidders' expected utilities are the sample's."
        )
    if floor := result.mechanism.floor(len(result.bidders)):
        equal = floor_is_exact(result.mechanism)
        share = f"exactly {percent(floor)}" if equal else f"at least {at_least(floor)}"
        yield f"Floor: expected surplus is {share} of optimal welfare."
    yield "The bids are taken as true values."


def _bidders(result: Allocation, everyone: bool) -> Sheet:
    names, draw, utilities = result.bidders, result.draw, result.expected.utilities
    winners, listed = np.flatnonzero(draw.allocation.any(axis=1)).tolist(), range(len(names))
    rows = [
        (names[i], result.holding(i), number(draw.payments[i], 6), number(utilities[i], 6))
        for i in (listed if everyone or len(names) <= _ROWS else winners[:_ROWS])
    ]
    told = f"{len(winners):,} of {len(names):,} bidders win in this draw; --all lists everyone."
    caption = f"{told} In Python, table() does." if len(rows) < len(names) else ""
    return Sheet(("Bidder", "Gets", "Burns", "Expected utility"), rows, caption, words=2)


def _plot(result: Allocation) -> Chart:
    from ...analysis.report import charts  # Matplotlib is slow to import

    mean = result.expected
    shown = np.sort(np.argsort(-mean.values, kind="stable")[:_BARS])
    kept, rows = mean.utilities[shown], range(len(shown))
    figure, axes = charts.canvas(1.1 + 0.3 * len(shown))
    axes.barh(rows, mean.payments[shown], left=kept, color=charts.BURN, label="burned")
    axes.barh(rows, np.maximum(kept, 0), color=charts.SURPLUS, label="kept")
    caption = "A whole bar is what a bidder expects her winnings to be worth."
    if not mean.exact:
        axes.errorbar(kept, rows, xerr=mean.utility_errors[shown], fmt="none", color=charts.INK)
        caption += " A black line reaches one standard error each way."
    if len(shown) < len(result.bidders):
        caption += f" These are the {_BARS} of {len(result.bidders):,} bidders who expect most."
    axes.set_yticks(rows, [charts.label(result.bidders[i]) for i in shown])
    axes.set(ylim=(len(shown) - 0.5, -0.5), xlabel="expected value", ylabel="bidder")
    axes.yaxis.grid(False)
    figure.legend(loc="outside upper center", ncols=2, reverse=True)
    title = "What each bidder keeps and burns"
    return charts.chart(figure, title, caption, lambda: result.table().iloc[shown])
