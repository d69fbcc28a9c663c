"""The appointments study's measures, and its results as a clinic's manager would ask for them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...sim.accounts import Accounts, Tables
from ..report.numbers import percent
from ..report.sections import Presentation, Section, Sheet
from . import figures, waiting
from .points import Point, focus
from .rows import Row, RuleTables, standard_tables, unused
from .sections import cell, glossary, page, sheet
from .waiting_finding import finding
from .waiting_leaders import limited

_RULES = {
    "lottery": "In random order, each patient books the best site that has a slot left. "
    "Nobody waits.",
    "favourites": "Each patient applies to one site, and each site holds a free draw. Patients "
    "know the odds, so some pass over a crowded first choice.",
    "fixed-wait": "Each site announces a wait. In random order, each patient books the best slot "
    "left that is worth its wait to her, if any.",
    **waiting.AUCTIONS,
    "vcg": "Each patient states the longest wait that she would accept at each site. Slots go "
    "where they are worth the most hours, and each site's wait is just long enough that nobody "
    "would rather be there than where she is.",
}
_HINTS = {
    "c": "c is the pull of site 1: it is the first choice of c times as many patients as the "
    "average site. At 1 the sites are equally popular."
}
_SHARES = {"Served": "served_share", "Get first choice": "first_choice_rate"}
_BY_SITE = {
    "hours_per_recipient": ("Hours per visit", "The mean wait of those served."),
    "unused": ("Slots unused", "The mean number left empty."),
}
_SERVICE = {**_SHARES, "Slots unused": "unused_share", "Hours per visit": "hours_per_recipient"}


def measure(accounts: Accounts, seed: int) -> Tables:
    """The standard tables with first choices, and a table of what each site gave and asked."""
    values, mean = accounts.people.values, accounts.expected
    slots = accounts.population.market.stock
    first = (np.arange(len(slots)) == values.argmax(axis=2, keepdims=True)) & (values > 0)
    held, _, hours = (each.sum(axis=1) for each in accounts.joint(seed))
    columns = {"wanted": first.sum(axis=1), "served": held, "unused": unused(slots, held)}
    sites = accounts.keys(site=len(slots)) | {k: x.ravel() for k, x in columns.items()}
    sites |= {"site": sites["site"] + 1, "burned": hours.ravel()}
    amounts = {"first_choice": (mean.allocation * first).sum(axis=2)}
    left = unused(slots.sum(), mean.received.sum(axis=1))
    return standard_tables(accounts, amounts, unused=left) | {"sites": pd.DataFrame(sites)}


def fields(rule: RuleTables) -> Row:
    rounds, sites, row = rule.rounds, rule.tables["sites"], waiting.fields(rule, "favourites")
    row |= figures.ratio("hours_per_recipient", rounds["burned"], rounds["received"])
    for scope, rows in rule.scopes.items():
        name = f"{scope and 'group.'}{scope}first_choice_rate"
        row |= figures.share(name, rows["first_choice"], rows["people"])
    for site, days in sites.groupby("site"):
        row |= figures.mean(f"site.{site}.unused", days["unused"])
        row |= figures.mean(f"site.{site}.burned", days["burned"])
        row |= figures.ratio(f"site.{site}.hours_per_recipient", days["burned"], days["served"])
    # From the first site, which is known to be the most popular, so there is no upward bias.
    wanted = sites.pivot(columns="site", index="round", values="wanted").to_numpy()
    return row | figures.ratio("measured_c", wanted[:, 0], wanted.mean(axis=1))


def present(points: Sequence[Point]) -> Presentation:
    point = focus(points)
    panels = {
        "Patients who get their first choice": "first_choice_rate",
        "Patients served": "served_share",
        "Hours waited per visit": "hours_per_recipient",
    }
    sections = [
        waiting.opening(points, panels, "slots"),
        glossary(points, _RULES),
        *waiting.winners_section(points, _HINTS),
        _service(point),
        _sites(point),
        waiting.groups_section(point, _SHARES),
        *waiting.sweep_section(points),
    ]
    notes = [
        *waiting.notes(points),
        "A wait here is time that the patient loses, as in a waiting room, not days on a list.",
    ]
    if most := max(map(limited, points)):
        notes.append(
            f"Up to {percent(most)} of patients would wait longer than their limit allows, and "
            "scale all their bids down to it. Where waits differ, another bid may be better."
        )
    return page(points, finding(points, "patients"), sections, notes)


def _service(point: Point) -> Section:
    model = point.model
    text = (
        f"{model.patients:,} patients seek {model.supply.sum():,} slots at {model.sites} sites. "
        f"Site 1 is the first choice of {model.c / model.sites:.0%} of them."
    ) + waiting.copied(point, "slots")
    caption = "The first two columns are shares of all patients, served or not."
    sheets = [sheet(point, _SERVICE, caption), waiting.surplus_sheet(point)]
    return Section(point.titled("What patients get"), [text], sheets)


def _sites(point: Point) -> Section:
    sheets, sites = [], range(1, point.model.sites + 1)
    for name, (heading, caption) in _BY_SITE.items():
        rows = [[f"Site {k}", *(cell(r, f"site.{k}.{name}") for r in point.results)] for k in sites]
        sheets.append(Sheet([heading, *point.rules], rows, caption))
    return Section(point.titled("By site"), sheets=sheets)
