"""The ordeal's results, as a benefit's administrator would ask for them."""

from collections.abc import Iterator, Sequence
from functools import partial

from ...analysis.report.numbers import percent, short
from ...analysis.report.sections import Presentation, Section
from ...analysis.report.words import counted
from . import people_plots
from . import people_report as shared
from .network_report import glossary
from .people_verdict import Point, finding, results

_RULES = {
    "lottery": "A free draw among all who want the benefit. Nobody waits.",
    "fixed-wait": "One announced wait. If too many accept, a draw picks who waits and is served.",
    "queue": "First come, first served. Each arrives as early as is best for her, given what the "
    "others do. Those turned away have waited too.",
    **shared.AUCTIONS,
}
_HINTS = {
    "units": "units is how many people can be served: the fewer, the scarcer the benefit.",
    "correlation": "correlation is that of need with the cost of time. Below 0, those in most need "
    "have time to spare. Above 0, they are the ones who can least afford to wait.",
}
_TARGETING = {
    "Exclusion error": "exclusion_error",
    "Inclusion error": "inclusion_error",
    "Goods unused": "unused_share",
}
_HOURS = {
    "Hours per recipient": "hours_per_recipient",
    "Hours, all recipients": "burned_recipients",
    "Hours, all turned away": "burned_turned_away",
    "Cost in money": "burned_money",
}
_FIFTHS = ("Poorest fifth", "Second", "Middle", "Fourth", "Richest fifth")


def present(points: Sequence[Point]) -> Presentation:
    point = shared.focus(points)
    panels = {
        "Hours waited in all": "burned",
        "Eligible people who go without": "exclusion_error",
        "Goods unused": "unused_share",
    }
    sections = [
        shared.opening(points, panels, "goods"),
        glossary(points, _RULES),
        *shared.winners_section(points, _HINTS),
        _gains(point),
        _targeting(point),
        _waiting(point),
        shared.groups_section(point, {"Served": "served_share"}),
        *shared.sweep_section(points),
    ]
    notes = [*shared.notes(points, "queue"), *_notes(points)]
    return Presentation(finding(points, "people"), sections, notes)


def _gains(point: Point) -> Section:
    model, rules = point.model, results(point)
    text = f"{counted(model.units, 'unit')} for {model.people:,} people."
    if "fixed-wait" in rules:
        text += f" The fixed wait is {short(rules['fixed-wait']['wait'])} hours."
    if "copies" in rules:
        text += f" copies multiplies the stock by up to {2 ** rules['copies']['r']:,}."
    title = shared.titled("What people gain", point)
    return Section(title, [text], [shared.surplus_sheet(point)])


def _targeting(point: Point) -> Section:
    rounds = point.tables["rounds"]
    least = max(0.0, 1 - point.model.units / (rounds["eligible"].mean() or 1))
    caption = (
        "Exclusion error is the share of the eligible who go without. Inclusion error is the share "
        "of recipients who are not eligible. No rule checks eligibility."
    )
    if least:
        caption += f" With this stock, even a perfect check would exclude about {least:.0%}."
    sheets, plots = [shared.sheet(point, _TARGETING, caption)], []
    if any(rounds[f"people_q{fifth}"].any() for fifth in range(1, 6)):
        fifths = {name: f"receipt_q{i}" for i, name in enumerate(_FIFTHS, start=1)}
        sheets.append(
            shared.sheet(point, fifths, "The share of each income quintile that is served.")
        )
        plots.append(partial(people_plots.receipt, point))
    return Section(shared.titled("Who is served", point), (), sheets, plots, brief=True)


def _waiting(point: Point) -> Section:
    table = shared.sheet(point, _HOURS, "Hours spent waiting, which nobody receives.")
    return Section(shared.titled("Who waits", point), sheets=[table])


def _notes(points: Sequence[Point]) -> Iterator[str]:
    limited = [point.tables["setting"]["limited"].iloc[0] for point in points]
    pairs = zip(points, limited, strict=True)
    if any(not share and {"queue", "vcg"} <= set(results(point)) for point, share in pairs):
        yield (
            "Without limits on hours, the queue and vcg give each person the same chance and the "
            "same hours on average, so they count as one contender. They differ in who waits on "
            "the day: under vcg, nobody waits in vain."
        )
    if max(limited):
        yield (
            f"Up to {percent(max(limited))} of people would wait longer than their limit allows. "
            "Under vcg, copies and subset-vcg they do best to state the limit, so these rules "
            "cannot see need beyond it. In the queue, people bunch at their limits and ties are "
            "drawn by lot, so it no longer matches vcg."
        )
    yield "vcg, copies and subset-vcg must take statements first, and ask for the wait afterwards."
