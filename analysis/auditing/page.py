"""An audit as sections: each violation, and what was searched."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ..report.numbers import number
from ..report.page import ReadSummary, presentation_report
from ..report.sections import Listing, Plot, Presentation, Section, Sheet
from .result import Audit

#: With more bidders, a list of their gains is too long to read.
_LISTED_GAINS = 30


def present(result: Audit, replay: str | None = None, *plots: Plot) -> Presentation:
    """`replay` is the command that replays the counterexample, and `plots` show the deviation."""
    sections = [Section("Also", each.story.splitlines(), brief=True) for each in result.violations]
    if sections:
        listings = [Listing("To replay it:", replay)] if replay else []
        sections[0] = replace(sections[0], title="Counterexample", listings=listings)
    for place, found in enumerate(result.violations):
        if found.kind == result.against:
            sections[place] = replace(sections[place], plots=plots)
    gains = []
    if result.gains and any(result.gains) and len(result.gains) <= _LISTED_GAINS:
        gains = [f"Best gain found for each bidder: {', '.join(map(number, result.gains))}."]
    title = "What was proved" if result.verdict == "proved" else "What was searched"
    sections.append(Section(title, gains, bullets=result.account, brief=True))
    return Presentation(result.headline, sections)


def in_full(result: Audit) -> Presentation:
    """With its plot, and with the verdict as a table for a notebook or a paper."""
    shown, gain = present(result, None, *_plots(result)), number(result.max_gain)
    row = result.mechanism, result.against, result.verdict, gain, f"{result.evaluations:,}"
    sheet = Sheet(
        ("Mechanism", "Question", "Verdict", "Largest gain found", "Evaluations"), [row], words=3
    )
    return replace(shown, sections=[Section("", sheets=[sheet], brief=True), *shown.sections])


def audit_report(
    result: Audit, replay: str | None = None, readings: Sequence[ReadSummary] = ()
) -> str:
    """The audit as one page of HTML."""
    shown = present(result, replay, *_plots(result))
    return presentation_report(f"audit of {result.mechanism}", "", shown, readings=readings)


def _plots(result: Audit) -> list[Plot]:
    from .plots import utility_line  # Matplotlib is slow to import

    deviation = None if result.ordinal else result.deviation  # no line leads between two rankings
    return [partial(utility_line, *deviation)] if deviation else []
