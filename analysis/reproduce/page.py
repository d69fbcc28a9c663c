"""The checked claims as sections: a table for each part of the paper, and the misprints."""

from collections.abc import Sequence

from ..report.page import Recipe, presentation_report
from ..report.sections import Listing, Plot, Presentation, RowNote, Section, Sheet
from .check import FAMILY_ERROR, tidy_number
from .claims import PARTS
from .results import Claim, Reproduction

_DESCRIPTION = (
    "The paper is “Multi-Parameter Mechanisms for Consumer Surplus Maximization”, by Ezra, "
    "Schoepflin and Shaulker. There are n bidders and m items, and W is the optimal welfare."
)
_HEADINGS = ("Claim", "Check", "Bound", "Measured", "Slack", "Holds")
_NOTE = (
    "Figures are for the worst instance found. A search can refute a claim but never prove it. "
    "An estimate fails only if its interval excludes the bound, so its slack can be just below 0."
)
_GLOSSARY = (
    "“exact”: every condition was tested on small instances. Larger ones were not tried.",
    "“search”: the figure is exact on each instance, and the row has the worst that was found. "
    "For a bound that varies, that is the one with the least slack relative to its bound. "
    "A row about draws counts a gap only once fresh draws have confirmed it.",
    "“estimate”: the figure has an interval. If the paper and the code are right, sampling fails "
    f"some row of a run with a chance of about {FAMILY_ERROR:g} at most. "
    "Student's intervals make that approximate.",
    "“proof”: a solver decided the claim for all bids, at the sizes that the row names. It read a "
    "plain statement of the mechanism, which was then compared with the fast code.",
    "Open a row for what was tried, what that cannot show, and the instance. "
    "claims.json holds every figure.",
)


def report(result: Reproduction, recipe: Recipe) -> str:
    """The text of report.html."""
    return presentation_report("the paper's claims", _DESCRIPTION, in_full(result), recipe)


def in_full(result: Reproduction) -> Presentation:
    from .plots import plots_of  # Matplotlib is slow to import

    return present(result, plots_of(result.claims))


def present(result: Reproduction, plots: Sequence[Plot] = ()) -> Presentation:
    sections = [Section("", plots=plots)]
    for title, checks in PARTS.items():
        names = {check.name for check in checks}
        if claims := [claim for claim in result.claims if claim.name in names]:
            rows, notes = [claim.cells for claim in claims], [_note(claim) for claim in claims]
            sheet = Sheet(_HEADINGS, rows, words=2, row_notes=notes)
            sections.append(Section(title, sheets=[sheet], brief=True))
    if misprints := list(dict.fromkeys(c.misprint for c in result.claims if c.misprint)):
        text = "None changes a result. The checks follow the corrected reading."
        sections.append(Section("Misprints in the paper", [text], bullets=misprints))
    return Presentation(result.finding, sections, [_NOTE], _GLOSSARY)


def _note(claim: Claim) -> RowNote:
    measured = f"Measured: {claim.figure}"
    if claim.interval:
        measured += f", with the interval {' to '.join(map(tidy_number, claim.interval))}"
    instance = "\n".join(f"{key}: {value}" for key, value in claim.instance.items())
    listings = [Listing("The worst instance found:", instance)] if instance else []
    evidence = Section(f"{measured}.", [claim.evidence], listings=listings)
    return RowNote(claim.statement, evidence, failed=not claim.holds)
