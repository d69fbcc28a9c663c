"""An audit as sections: each violation, and what was searched."""

from dataclasses import replace
from functools import partial

from ..report.numbers import number
from ..report.page import presentation_report
from ..report.sections import Listing, Plot, Presentation, Section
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
    sections.append(Section("What was searched", gains, bullets=result.account, brief=True))
    return Presentation(result.headline, sections)


def audit_report(result: Audit, replay: str | None = None) -> str:
    """The audit as one page of HTML."""
    from .plots import utility_line  # Matplotlib is slow to import

    deviation = None if result.ordinal else result.deviation  # no line leads between two rankings
    plots = [partial(utility_line, *deviation)] if deviation else []
    return presentation_report(f"audit of {result.mechanism}", "", present(result, replay, *plots))
