"""A deviation experiment's table and plot."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...mechanisms.display.outcomes import holding
from ..landscape_result import ERRORS_IN_95, Landscape, ReportOutcome
from .numbers import number
from .sections import Chart, Presentation, Section, Sheet

#: A report of more numbers than this is told only by those that are plotted or false.
_SPELLED = 6


def present(found: Landscape) -> Presentation:
    section = Section("", sheets=[_sheet(found)], plots=[partial(_plot, found)], brief=True)
    return Presentation(found.finding, [section])


def _sheet(found: Landscape) -> Sheet:
    truth, marked, digits = found.truth.report, found.marked, 4 if found.exact else 3
    columns: Sequence[int] = range(len(truth))
    if len(truth) > _SPELLED:
        false = np.flatnonzero(np.any([each.report != truth for each in marked.values()], axis=0))
        columns = sorted({*found.items, *false.tolist()})

    def row(name: str, outcome: ReportOutcome) -> list[str]:
        report = ", ".join(f"{outcome.report[k]:.10g}" for k in columns)
        amounts = outcome.worth, outcome.burned, outcome.utility, outcome.gain
        worth, burned, kept, gain = (number(amount, digits) for amount in amounts)
        if outcome.error:
            kept += f" ± {number(ERRORS_IN_95 * outcome.error, 2)}"
        if outcome.interval:
            gain += " ({} to {})".format(*(number(end, digits) for end in outcome.interval))
        wins = holding(outcome.allocation, found.goods.__getitem__)
        return [name.capitalize(), report, wins, worth, burned, kept, gain]

    caption = f"The report lists her bids for {', '.join(found.labels[k] for k in columns)}."
    caption += " Figures are expectations, and worth is by her true values."
    if not found.exact:
        caption += f" They are means of {found.draws:,} draws, with 95% intervals."
        caption += " A lie's gain is measured again on fresh draws." * (len(marked) > 1)
    if len(marked) == 1:
        caption += " No profitable lie was found, which is no proof that none exists."
    headings = "", "Report", "Wins", "Worth", "Burns", "Keeps", "Gain"
    title = f"Reports of {found.bidder} under {found.mechanism}"
    return Sheet(headings, [row(*each) for each in marked.items()], caption, 3, title)


def _plot(found: Landscape) -> Chart:
    from . import charts, utility_plots  # Matplotlib is slow to import

    def place(outcome: ReportOutcome) -> list[float]:
        return [*outcome.report[list(found.items)], outcome.utility][:2]

    marks = place(found.truth), place(found.best_lie) if found.best_lie else None
    labels = [f"her report for {charts.label(found.labels[item])}" for item in found.items]
    caption, margins = "The others' bids stand still.", ERRORS_IN_95 * found.errors
    if len(found.labels) > len(found.items):
        caption += " The rest of her report is true."
    if len(found.items) == 1:
        band = None if found.exact else found.utilities + np.outer([-1, 1], margins)
        figure, axes = utility_plots.curve(found.axes[0], found.utilities, band, *marks)
        labels.append("expected utility at true values")
        caption += " The dotted line is what she keeps by the truth."
    else:
        across, up = found.axes
        figure, axes = utility_plots.heat_map(across, up, found.utilities, *marks)
        if not found.exact:
            margin = number(np.nanmax(margins), 2)
            axes.set_title(f"sampled: each cell ± {margin} at most", loc="right", size="small")
    axes.set(xlabel=labels[0], ylabel=labels[1])
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
    if np.isnan(found.utilities).any():
        caption += " Reports that the market does not take are left blank."
    if not found.exact:
        caption += f" Each figure is the mean of {found.draws:,} draws, so a peak may be luck."
    return charts.chart(figure, "Utility over her reports", caption, found.table)
