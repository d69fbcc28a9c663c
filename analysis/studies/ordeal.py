"""The ordeal's measures, and its results as a benefit's administrator would ask for them."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...mechanisms import Copies
from ...mechanisms.baselines.identical_units import Rationed, UnitSubsetVCG
from ...sim.accounts import Accounts, Tables
from ..report.numbers import percent, short
from ..report.sections import Presentation, Section
from ..report.words import counted
from . import figures, waiting
from .points import Point, focus
from .rows import Row, RuleTables, standard_tables, unused
from .sections import glossary, page, sheet

_RULES = {
    "lottery": "A free draw among all who want the benefit. Nobody waits.",
    "fixed-wait": "One announced wait. If too many accept, a draw picks who waits and is served.",
    "queue": "First come, first served. Each arrives as early as is best for her, given what the "
    "others do. Those turned away have waited too.",
    **waiting.AUCTIONS,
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
    "Cost in money": "money_burned",
}
_WAITED = "Hours spent waiting, which nobody receives."
_FIFTHS = ("Poorest fifth", "Second", "Middle", "Fourth", "Richest fifth")


def measure(accounts: Accounts, seed: int) -> Tables:
    """The standard tables, with whom each round served, and the hours of those whom it did not."""
    census, rows = accounts.population.census, accounts.people.rows
    served = accounts.expected.received
    assert census is not None
    assert census.eligible is not None
    totals = {"eligible": census.eligible[rows].sum(axis=1, dtype=np.float64)}
    totals["served_eligible"] = (census.eligible[rows] * served).sum(axis=1)
    for fifth, part in enumerate(census.quintiles.T, start=1):
        totals[f"people_q{fifth}"] = part[rows].sum(axis=1)
        totals[f"served_q{fifth}"] = (part[rows] * served).sum(axis=1)
    totals["unused"] = unused(accounts.population.market.stock[0], served.sum(axis=1))
    totals["burned_turned_away"] = np.zeros(len(rows))
    if type(accounts.mechanism) not in (Rationed, Copies, UnitSubsetVCG):  # only winners pay there
        _, paid, paid_for = accounts.joint(seed)
        totals["burned_turned_away"] = (paid - paid_for[..., 0]).sum(axis=1)
    return standard_tables(accounts, **totals)


def fields(rule: RuleTables) -> Row:
    rounds, row = rule.rounds, waiting.fields(rule, "queue")
    served, eligible, both = rounds["received"], rounds["eligible"], rounds["served_eligible"]
    row |= figures.share("inclusion_error", served - both, served)
    row |= figures.share("exclusion_error", eligible - both, eligible)
    for k in range(1, 6):
        row |= figures.share(f"receipt_q{k}", rounds[f"served_q{k}"], rounds[f"people_q{k}"])
    own = rounds["burned"] - rounds["burned_turned_away"]
    row |= figures.mean("burned_recipients", own)
    row |= figures.ratio("hours_per_recipient", own, served)
    row |= figures.mean("burned_turned_away", rounds["burned_turned_away"])
    wait = float(rule.tables["setting"]["wait"].iloc[0])
    return row | {"wait": wait if rule.name == "fixed-wait" else None}


def present(points: Sequence[Point]) -> Presentation:
    point = focus(points)
    panels = {
        "Hours waited in all": "burned",
        "Eligible people who go without": "exclusion_error",
        "Goods unused": "unused_share",
    }
    sections = [
        waiting.opening(points, panels, "goods"),
        glossary(points, _RULES),
        *waiting.winners_section(points, _HINTS),
        _gains(point),
        _targeting(point),
        Section(point.titled("Who waits"), sheets=[sheet(point, _HOURS, _WAITED)]),
        waiting.groups_section(point, {"Served": "served_share"}),
        *waiting.sweep_section(points),
    ]
    notes = [*waiting.notes(points), *_notes(points)]
    return page(points, waiting.finding(points, "people"), sections, notes)


def _gains(point: Point) -> Section:
    text = f"{counted(point.model.units, 'unit')} for {point.model.people:,} people."
    if waits := [row["wait"] for row in point.results if row["wait"] is not None]:
        text += f" The fixed wait is {short(waits[0])} hours."
    text += waiting.copied(point, "stock")
    return Section(point.titled("What people gain"), [text], [waiting.surplus_sheet(point)])


def _targeting(point: Point) -> Section:
    from . import plots  # Matplotlib takes a second to import

    quintiles = [f"people_q{fifth}" for fifth in range(1, 6)]
    rounds = point.columns("rounds", ["eligible", *quintiles])
    least = max(0.0, 1 - point.model.units / (rounds["eligible"].mean() or 1))
    caption = (
        "Exclusion error is the share of the eligible who go without. Inclusion error is the share "
        "of recipients who are not eligible. No rule checks eligibility."
    )
    if least:
        caption += f" With this stock, even a perfect check would exclude about {least:.0%}."
    sheets, drawn = [sheet(point, _TARGETING, caption)], []
    if any(rounds[name].any() for name in quintiles):
        fifths = {name: f"receipt_q{i}" for i, name in enumerate(_FIFTHS, start=1)}
        sheets.append(sheet(point, fifths, "The share of each income quintile that is served."))
        axes = "Fifth of the population, by income", "Share served"
        drawn.append(partial(plots.profile, point, fifths, *axes, "Who gets the benefit"))
    return Section(point.titled("Who is served"), (), sheets, drawn, brief=True)


def _notes(points: Sequence[Point]) -> Iterator[str]:
    if any(map(waiting.has_twins, points)):
        yield (
            "Without limits on hours, the queue and vcg give each person the same chance and the "
            "same hours on average, so they count as one contender. They differ in who waits on "
            "the day: under vcg, nobody waits in vain."
        )
    if most := max(map(waiting.limited, points)):
        yield (
            f"Up to {percent(most)} of people would wait longer than their limit allows. "
            "Under vcg, copies and subset-vcg they do best to state the limit, so these rules "
            "cannot see need beyond it. In the queue, people bunch at their limits and ties are "
            "drawn by lot, so it no longer matches vcg."
        )
    yield "vcg, copies and subset-vcg must take statements first, and ask for the wait afterwards."
