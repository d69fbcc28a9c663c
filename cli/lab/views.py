"""The page's figures as HTML, in the words of `burnlab run`. Users' text is escaped."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.colors import to_hex

from ...analysis.landscape_result import Landscape, ReportOutcome
from ...analysis.report import charts
from ...analysis.report.numbers import number, percent, short
from ...analysis.summary import Summary
from .model import Standing

TEMPLATES = Path(__file__).parent / "templates"
#: Less than this of an item is a solver's rounding error.
_TRACE = 1e-9
_ERRORS_IN_95 = 1.96


def headline(standing: Standing) -> str:
    """The finding, and a card for each mechanism with its row of the report's main table."""
    section = standing.presentation.sections[0]
    sheet, colours = section.sheets[0], charts.palette([r.mechanism for r in standing.results])
    cards = [
        {"cells": dict(zip(sheet.headings, row, strict=True)), "ranked": result.ranked}
        | {"colour": to_hex(colours[result.mechanism]), "bar": _bar(result)}
        for result, row in zip(standing.results, sheet.rows, strict=True)
    ]
    lying = any(result.lies for result in standing.results)
    return str(_macros().headline(standing.presentation.finding, section.text, cards, lying))


def remarks(standing: Standing) -> str:
    """What the marks mean, and how far the figures can be trusted."""
    shown = standing.presentation
    return str(_macros().remarks([*shown.sections[0].sheets[0].footnotes, *shown.notes]))


def tables(standing: Standing) -> str:
    """All the tables of the report."""
    shown = standing.presentation
    return str(_macros().tables(shown.sections[0], [*shown.notes, *shown.glossary]))


def outcome(landscape: Landscape, got: ReportOutcome) -> str:
    """What a report wins, burns and keeps, beside what the truth does."""

    def figures(each: ReportOutcome) -> dict[str, str]:
        won = zip(landscape.goods, each.allocation.tolist(), strict=True)
        margin = f" ± {number(_ERRORS_IN_95 * each.error, 2)}" if each.error else ""
        return {
            "wins": ", ".join(f"{short(x)} of {item}" for item, x in won if x > _TRACE)
            or "nothing",
            "worth": number(each.worth),
            "burned": number(each.burned),
            "utility": number(each.utility) + margin,
        }

    truth = landscape.truth
    gain = 0.0 if abs(got.gain) <= _TRACE * max(got.worth, truth.worth) else got.gain
    told = f"{short(abs(gain))} {'more' if gain > 0 else 'less'} than" if gain else "the same as"
    told = f"{told} by the truth" + ("" if landscape.exact else ", in these draws")
    sign = (gain > 0) - (gain < 0) if landscape.exact else 0
    return str(_macros().outcome(figures(got), figures(truth), told, sign))


def _bar(result: Summary) -> list[str]:
    """The widths of surplus and burn, where the whole bar is optimal welfare."""
    optimal = result.optimal_welfare or 1.0
    kept = min(max(result.surplus / optimal, 0.0), 1.0)
    return [percent(round(x, 3)) for x in (kept, min(result.burned / optimal, 1 - kept))]


@cache
def _macros() -> Any:
    loader = jinja2.FileSystemLoader(TEMPLATES)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template("views.html").module
