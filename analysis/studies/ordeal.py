"""The ordeal's measures, and its results as a benefit's administrator would ask for them."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...mechanisms import Copies, Menu
from ...mechanisms.arrays import Bools, Floats
from ...mechanisms.baselines.application import Application
from ...mechanisms.baselines.identical_units import Rationed, UnitSubsetVCG
from ...sim.accounts import Accounts, Tables
from ..estimates import fields as estimate_fields
from ..report.numbers import percent, short
from ..report.sections import Presentation, Section
from ..report.words import counted, listed
from . import figures, ordeal_applications, ordeal_menu, waiting
from .points import Point, focus, policy_of
from .rows import Row, RuleTables, standard_tables, unused
from .sections import glossary, page, sheet
from .waiting_finding import finding
from .waiting_leaders import MEASURES, has_twins, limited, result_of

_RULES = {
    "lottery": "A free draw among all who want the benefit. Nobody waits.",
    "fixed-wait": "One announced wait. If too many accept, a draw picks who waits and is served.",
    "queue": "First come, first served. Each arrives as early as is best for her, given what the "
    "others do. Those turned away have waited too.",
    **waiting.AUCTIONS,
    "best-menu": "Each states the longest wait that she would accept, and gets the wait and the "
    "chance that go with it. These are fitted to the population. Only those who are served wait.",
    "application": "Each applies if her chance is worth her hours and fare, and is tested "
    "afterwards. Those refused have paid too. If too many pass, a draw picks among them.",
}
_HINTS = {
    "units": "units is how many people can be served: the fewer, the scarcer the benefit.",
    "need_spread": "need_spread is how much people differ in need. At 0.4, the neediest tenth "
    "begins at 1.7 times the median value; at 0.8, 2.8 times; and at 1.6, 7.8 times.",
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
    "Hours, all recipients": "hours_served",
    "Hours, all turned away": "hours_refused",
    "Cost in money": "money_burned",
}
#: A stored result may lack these fields. No fare was paid then, so all that was burned was hours.
_AS_BURNED = {
    "hours_spent": "burned",
    "hours_served": "burned_recipients",
    "hours_refused": "burned_turned_away",
}
_SPENDING = {
    "Spent": "spending",
    "Saved on unused units": "saving",
    "Surplus less spending": "net_surplus",
    "Surplus for 1 spent": "surplus_per_money",
    "Need-weighted, for 1 spent": "weighted_surplus_per_money",
}
#: A leader that gives out this many times as much as `application` does is no like-for-like rival.
_UNLIKE = 1.1
_ONLY_WINNERS_PAY = (Rationed, Copies, UnitSubsetVCG, Menu)
_FIFTHS = ("Poorest fifth", "Second", "Middle", "Fourth", "Richest fifth")


def measure(accounts: Accounts, seed: int, outlay: float = 0.0) -> Tables:
    """The standard tables, with who took part and who was served, and the hours of the others.

    The provider spends the `outlay` on each unit that is given out.
    """
    census, rows = accounts.population.census, accounts.people.rows
    served, burned = accounts.expected.received, accounts.expected.payments
    assert census is not None
    assert census.eligible is not None
    applied = _taking_part(accounts)
    totals = {"eligible": census.eligible[rows].sum(axis=1, dtype=np.float64)}
    totals["served_eligible"] = (census.eligible[rows] * served).sum(axis=1)
    for fifth, part in enumerate(census.quintiles.T, start=1):
        totals[f"people_q{fifth}"] = (own := part[rows]).sum(axis=1)
        totals[f"served_q{fifth}"] = (own * served).sum(axis=1)
        totals[f"applied_q{fifth}"] = (own * applied).sum(axis=1)
    totals["unused"] = unused(accounts.population.market.stock[0], served.sum(axis=1))
    hours, fares = burned, np.zeros(burned.shape)
    if isinstance(rule := accounts.mechanism, Application):
        hours, fares = applied * rule.hours[rows], applied * rule.fare[rows]
        in_vain, hours_in_vain = burned * (1 - served), hours * (1 - served)
        waits = hours
    else:
        in_vain, waits = _split_waits(accounts, seed)
        hours_in_vain = in_vain
    totals |= {
        "burned_turned_away": in_vain.sum(axis=1),
        "hours_refused": hours_in_vain.sum(axis=1),
        "longest_wait": waits.max(axis=1),
    }
    totals["fares"] = (fares * accounts.people.costs).sum(axis=1)
    kept = accounts.people.costs * (accounts.expected.values - burned)
    totals["net_surplus"] = (kept - outlay * served).sum(axis=1)
    amounts = {"applied": applied.astype(np.float64), "hours_spent": hours}
    return standard_tables(accounts, amounts, **totals)


def _taking_part(accounts: Accounts) -> Bools:
    rule, bids = accounts.mechanism, accounts.reports[..., 0]
    if isinstance(rule, Application):
        return rule.for_rows(accounts.people.rows).applicants(bids)
    if isinstance(rule, Rationed):
        return (bids > 0) & (bids >= rule.price)
    return bids > (rule.reserve if isinstance(rule, Menu) else 0)


def _split_waits(accounts: Accounts, seed: int) -> tuple[Floats, Floats]:
    """What each burns in vain, and her mean wait when she is served."""
    served, paid = accounts.expected.received, accounts.expected.payments
    when_served = paid
    if type(accounts.mechanism) not in _ONLY_WINNERS_PAY:
        held, paid, paid_for = accounts.joint(seed)
        served, when_served = held[..., 0], paid_for[..., 0]
    waits = np.divide(when_served, served, out=np.zeros(paid.shape), where=served > 0)
    return paid - when_served, waits


def longest(row: Row) -> float:
    """The longest wait of a typical round, or that of the menu's top tier if it is longer."""
    return float(max([row["longest_wait"], *(tier["wait"] for tier in row.get("menu") or ())]))


def fields(rule: RuleTables) -> Row:
    """Who applies and is served, both errors of targeting, and who spends the hours."""
    rounds, row = rule.rounds, waiting.fields(rule, "queue")
    served, eligible, both = rounds["received"], rounds["eligible"], rounds["served_eligible"]
    row |= figures.share("inclusion_error", served - both, served)
    row |= figures.share("exclusion_error", eligible - both, eligible)
    row |= figures.share("apply_share", rounds["applied"], rounds["people"])
    for k in range(1, 6):
        row |= figures.share(f"receipt_q{k}", rounds[f"served_q{k}"], rounds[f"people_q{k}"])
        row |= figures.share(f"apply_q{k}", rounds[f"applied_q{k}"], rounds[f"people_q{k}"])
    for group, rows in rule.groups.items():
        row |= figures.share(f"group.{group}.apply_share", rows["applied"], rows["people"])
        row |= figures.ratio(f"group.{group}.hours_spent", rows["hours_spent"], rows["people"])
    row |= figures.mean("burned_recipients", rounds["burned"] - rounds["burned_turned_away"])
    for name in ("burned_turned_away", "hours_spent", "hours_refused", "fares"):
        row |= figures.mean(name, rounds[name])
    own = rounds["hours_spent"] - rounds["hours_refused"]
    row |= figures.mean("hours_served", own) | figures.ratio("hours_per_recipient", own, served)
    row |= figures.share("refused_hours_share", rounds["hours_refused"], rounds["hours_spent"])
    row["longest_wait"] = float(rounds["longest_wait"].mean())
    wait = float(rule.tables["setting"]["wait"].iloc[0])
    return row | {"wait": wait if rule.name == "fixed-wait" else None}


def money_fields(rule: RuleTables, outlay: float | None, price: float | None) -> Row:
    """What the provider takes in, and spends at this `outlay` a unit, where those are known."""
    rounds = rule.rounds
    row: Row = {} if price is None else figures.mean("revenue", price * rounds["received"])
    if outlay is None:
        return row
    spent = outlay * rounds["received"]
    row |= figures.mean("spending", spent) | figures.mean("saving", outlay * rounds["unused"])
    row |= figures.mean("net_surplus", rounds["net_surplus"])
    if (lottery := rule.rivals.get("lottery")) is not None:
        pair = rounds["net_surplus"], lottery["net_surplus"]
        row |= figures.difference("net_surplus_over_lottery", *pair)
    for name, surplus in (("surplus", "money_surplus"), ("weighted_surplus", "weighted_surplus")):
        row |= figures.ratio(f"{name}_per_money", rounds[surplus], spent.clip(lower=0))
    return row


def share_of_menu(rule: RuleTables, menu: str | None, objective: str) -> Row:
    """The rule's surplus over that of the best menu, if that was played under the label `menu`."""
    if menu is None:
        return {}
    own, best = (rows[MEASURES[objective]] for rows in (rule.rounds, rule.rivals[menu]))
    if best.mean() <= 0:
        return estimate_fields("best_menu_share", None)
    return figures.ratio("best_menu_share", own, best)


def present(points: Sequence[Point]) -> Presentation:
    point = focus(points)
    panels = {
        "Hours waited in all": _stored(point, "hours_spent"),
        "Eligible people who go without": "exclusion_error",
        "Goods unused": "unused_share",
    }
    remarks = [*_unlike(point), *_unpriced(point), *ordeal_menu.summary(point)]
    remarks += ordeal_applications.summary(points, point)
    sections = [
        waiting.opening(points, panels, "goods", *remarks),
        glossary(points, _RULES),
        *waiting.winners_section(points, _HINTS),
        *ordeal_menu.sections(points, point),
        *ordeal_applications.sections(points, point),
        _gains(point),
        _targeting(point),
        *_spending(point),
        _waiting(point),
        waiting.groups_section(point, {"Served": "served_share"}, _stored(point, "hours_spent")),
        *waiting.sweep_section(points),
    ]
    notes = [*waiting.notes(points), *_notes(points)]
    return page(points, finding(points, "people"), sections, notes)


def _stored(point: Point, field: str) -> str:
    return field if field in point.results[0] else _AS_BURNED[field]


def _unlike(point: Point) -> Iterator[str]:
    """A caution where the rules give out unequal amounts, and the objective ignores the cost."""
    model, applying = point.model, result_of(point, "application")
    most = max(point.results, key=lambda row: row["served_share"])
    if model.objective == "net" or not applying:
        return
    if most["served_share"] <= _UNLIKE * applying["served_share"]:
        return
    pair, fix = (applying, most), 'objective = "net"'
    served = listed([f"{row['mechanism']} serves {percent(row['served_share'])}" for row in pair])
    text = f"The rules do not spend alike: {served} of people."
    if all(row.get("surplus_per_money") is not None for row in pair):
        each = listed([short(row["surplus_per_money"]) for row in pair])
        text += f" For each 1 spent, people keep {each}."
    yield (
        f"{text} This ranking counts nothing for a unit that is left over. To count it as a "
        f"saving, set {'unit_cost and ' * (model.outlay is None)}{fix}."
    )


def _unpriced(point: Point) -> Iterator[str]:
    """A caution where the best setting is best partly because its cost is not counted."""
    policy = policy_of(point)
    if "price" in policy and point.model.objective != "net":
        yield (
            "This ranking counts nothing for what a price brings in, and so favours a low one. To "
            'count it, set unit_cost and objective = "net".'
        )
    if any(key.startswith("application.") and key != "application.line" for key in policy):
        yield "What it would cost the provider to make applying easier is not counted."


def _gains(point: Point) -> Section:
    model = point.model
    text = f"{counted(model.stock, 'unit')} for {model.people:,} people."
    if fixed := result_of(point, "fixed-wait"):
        kind = "best fixed" if model.wait == "best" else "fixed"
        text += f" The {kind} wait is {waiting.in_hours(fixed['wait'])}."
    if model.price:
        text += f" A recipient pays {short(model.price)}, which is taken from her surplus."
    text += waiting.copied(point, "stock")
    return Section(point.titled("What people gain"), [text], [waiting.surplus_sheet(point)])


def _spending(point: Point) -> Iterator[Section]:
    if (model := point.model).outlay is None:
        return
    text = f"A unit costs the provider {short(model.unit_cost)}"
    text += f", less the price of {short(model.price)}." if model.price else "."
    if model.budget:
        text += f" The budget of {short(model.budget)} pays for {counted(model.stock, 'unit')}."
    caption = "In money, for one round. A unit that nobody gets is not paid for."
    sheets = [sheet(point, _SPENDING, caption)]
    yield Section(point.titled("What the provider spends"), [text], sheets, brief=True)


def _waiting(point: Point) -> Section:
    columns = {heading: _stored(point, field) for heading, field in _HOURS.items()}
    caption = "Hours spent waiting, which nobody receives."
    if any(row.get("fares") for row in point.results):
        columns["Of which fares"] = "fares"
        caption += " Surplus in hours counts a fare as the hours that it takes her to earn it."
    return Section(point.titled("Who waits"), sheets=[sheet(point, columns, caption)])


def _targeting(point: Point) -> Section:
    from . import plots  # Matplotlib takes a second to import

    quintiles = [f"people_q{fifth}" for fifth in range(1, 6)]
    rounds = point.columns("rounds", ["eligible", *quintiles])
    least = max(0.0, 1 - point.model.stock / (rounds["eligible"].mean() or 1))
    caption = (
        "Exclusion error is the share of the eligible who go without. Inclusion error is the share "
        "of recipients who are not eligible."
    )
    tested = result_of(point, "application")
    caption += f" {'Only ' + tested['mechanism'] if tested else 'No rule'} checks eligibility."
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
    model, rows = points[0].model, [row for point in points for row in point.results]
    idle = [key for key in ("calibrate", "application") if getattr(model, key)]
    idle += [c for c in rows[0].get("skipped_columns", ()) if c in ("pass_chance", "applied")]
    if not any(result_of(point, "application") for point in points):
        if idle:
            yield f"Only the rule application uses {listed(idle)}, and it is not among the rules."
    elif len(points[0].rules) > 1:
        yield (
            "Only application charges for taking part. The other rules assume that entering a draw "
            "or stating a wait takes no hours and no fare, which favours them."
        )
    if any(map(has_twins, points)):
        yield (
            "Without limits on hours, the queue and vcg give each person the same chance and the "
            "same hours on average, so they count as one contender. They differ in who waits on "
            "the day: under vcg, nobody waits in vain."
        )
    if most := max(map(limited, points)):
        yield (
            f"Up to {percent(most)} of people would wait longer than their limit allows. "
            "Under vcg, copies and subset-vcg they do best to state the limit, so these rules "
            "cannot see need beyond it. In the queue, people bunch at their limits and ties are "
            "drawn by lot, so it no longer matches vcg."
        )
    names = {point.name_of(rule) for point in points for rule in point.rules}
    if stating := [name for name in (*waiting.AUCTIONS, "best-menu") if name in names]:
        yield (
            f"Under {listed(stating)}, people first say how long they would wait, and are told "
            "only afterwards how long they must."
        )
