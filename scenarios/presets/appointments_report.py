"""The results of the appointments study, as a clinic's manager would ask for them."""

from collections.abc import Sequence

from ...analysis.report.sections import Presentation, Section, Sheet
from . import people_report as shared
from .network_report import glossary
from .people_verdict import Point, finding, results

_RULES = {
    "lottery": "In random order, each patient books the best site that has a slot left. "
    "Nobody waits.",
    "favourites": "Each patient applies to one site, and each site holds a free draw. Patients "
    "know the odds, so some pass over a crowded first choice.",
    "fixed-wait": "Each site announces a wait. In random order, each patient books the best slot "
    "left that is worth its wait to her, if any.",
    **shared.AUCTIONS,
    "vcg": "Each patient states the longest wait that she would accept at each site. Slots go "
    "where they are worth the most hours, and each site's wait is just long enough that nobody "
    "would rather be there than where she is.",
}
_HINTS = {
    "c": "c is the pull of site 1: it is the first choice of c times as many patients as the "
    "average site. At 1 the sites are equally popular."
}
_SHARES = {"Served": "served_share", "Get first choice": "first_choice_rate"}
_SERVICE = {**_SHARES, "Slots unused": "unused_share", "Hours per visit": "hours_per_recipient"}


def present(points: Sequence[Point]) -> Presentation:
    point = shared.focus(points)
    panels = {
        "Patients who get their first choice": "first_choice_rate",
        "Patients served": "served_share",
        "Hours waited per visit": "hours_per_recipient",
    }
    sections = [
        shared.opening(points, panels, "slots"),
        glossary(points, _RULES),
        *shared.winners_section(points, _HINTS),
        _service(point),
        _sites(point),
        shared.groups_section(point, _SHARES),
        *shared.sweep_section(points),
    ]
    notes = [
        *shared.notes(points, "favourites"),
        "A wait here is time that the patient loses, as in a waiting room, not days on a list.",
    ]
    return Presentation(finding(points, "patients"), sections, notes)


def _service(point: Point) -> Section:
    model, rules = point.model, results(point)
    text = (
        f"{model.patients:,} patients seek {model.supply.sum():,} slots at {model.sites} sites. "
        f"Site 1 is the first choice of {model.c / model.sites:.0%} of them."
    )
    if "copies" in rules:
        text += f" copies multiplies the slots by up to {2 ** rules['copies']['r']:,}."
    caption = "The first two columns are shares of all patients, served or not."
    sheets = [shared.sheet(point, _SERVICE, caption), shared.surplus_sheet(point)]
    return Section(shared.titled("What patients get", point), [text], sheets)


def _sites(point: Point) -> Section:
    sheets = [
        _by_site(point, "hours_per_recipient", "Hours per visit", "The mean wait of those served."),
        _by_site(point, "unused", "Slots unused", "The mean number left empty."),
    ]
    return Section(shared.titled("By site", point), sheets=sheets)


def _by_site(point: Point, name: str, heading: str, caption: str) -> Sheet:
    rules = results(point)
    rows = [
        [f"Site {site}", *(shared.cell(row, f"site.{site}.{name}") for row in rules.values())]
        for site in range(1, point.model.sites + 1)
    ]
    return Sheet([heading, *rules], rows, caption)
