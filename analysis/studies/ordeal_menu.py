"""The ordeal's section on the best menu: its terms, a clerk's steps, and others' shares."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...mechanisms.arrays import MAX_VALUE
from ..report.numbers import percent, short
from ..report.sections import Section, Sheet
from ..report.words import counted
from . import waiting
from .best_rule import NEGLIGIBLE
from .points import Point
from .sections import sheet

RULE = "best-menu"


def in_words(tiers: Sequence[Mapping[str, float]]) -> str:
    """As in "a free draw with a chance of 16.2%, or a sure unit for 54.2 hours for ..."."""
    if not tiers:
        return "no units, since none is worth its cost"
    return ", or ".join(map(_offer, tiers[::-1])) + " for those who lose the draw" * (
        len(tiers) > 1
    )


def summary(point: Point) -> Iterator[str]:
    """The sentence for the top of the page, if the menu was played."""
    if not (row := waiting.result_of(point, RULE)):
        return
    where = f"At {point.place}, the" if point.swept else "The"
    yield f"{where} best menu offers {in_words(row['menu'])}."


def section(points: Sequence[Point], point: Point) -> Iterator[Section]:
    """Nothing, unless the menu was played at `point`."""
    if not (row := waiting.result_of(point, RULE)):
        return
    judged = waiting.JUDGED[point.model.objective]
    text = [
        f"Counted {judged}, the best menu offers {in_words(row['menu'])}. Those are its terms in a "
        "typical crowd. The steps below fit them to the crowd of the day, so that units never run "
        "short, nobody gains by a false answer, and nobody waits longer than she said.",
        "It was fitted to the population, and never saw the crowds on which it is measured. It is "
        f"within {percent(NEGLIGIBLE)} of the best rule that sees only a stated wait and never "
        "asks for more. A rule that tests eligibility can do better, and so can a queue where "
        "people have limits.",
    ]
    if row["held_out_lead"] is not None:
        text.append(_held_out(row["menu_lead"], row["held_out_lead"]))
    rows = [
        [_name(tier), short(tier["wait"]), percent(tier["chance"]), percent(tier["share"])]
        for tier in row["menu"]
    ]
    headings = ["Tier", "Hours, if served by it", "Chance of a unit", "People who choose it"]
    shares = {"Surplus": waiting.MEASURES[point.model.objective]}
    shares["Share of the best menu's"] = "best_menu_share"
    sheets = [Sheet(headings, rows), sheet(point, shares, f"Counted {judged}.")]
    steps = [f"Step {k}. {step}" for k, step in enumerate(_steps(point, row), start=1)]
    yield Section(point.titled("The best menu"), text, sheets, bullets=steps, brief=True)
    if points[1:]:
        yield _every_setting(points)


def _offer(tier: Mapping[str, float]) -> str:
    hours = f"{short(tier['wait'])} hours"
    if tier["chance"] == 1:
        return f"a sure unit for {hours}" if _waits(tier) else "a free unit for all who want one"
    chance = f"with a chance of {percent(tier['chance'])}"
    return (
        f"a draw {chance}, whose winners wait {hours}" if _waits(tier) else f"a free draw {chance}"
    )


def _name(tier: Mapping[str, float]) -> str:
    return "Sure unit" if tier["chance"] == 1 else "Draw" if _waits(tier) else "Free draw"


def _waits(tier: Mapping[str, float]) -> bool:
    return tier["wait"] > 0


def _steps(point: Point, row: Mapping[str, Any]) -> Iterator[str]:
    """What a clerk does, which is `Menu` in words."""
    reserve, units = short(row["reserve"]), counted(point.model.stock, "unit")
    step = "Before anyone waits, ask each person for the longest wait that she would accept."
    yield step + f" Turn away those who say {reserve} hours or less." * bool(row["reserve"])
    yield "Give each person a ticket with a random number."
    step = "Order people by their answers, longest first, and equal answers by lowest ticket."
    if spans := [_span(*band) for band in row["bands"]]:
        bands = "these bands, in hours" if spans[1:] else "this band of hours"
        step += f" Answers count as equal within {bands}: {'; '.join(spans)}."
    yield step
    ample = f"all wait {reserve} hours" if row["reserve"] else "nobody waits"
    yield f"Give the {units} to the first in that order. If there is enough for all, {ample}."
    step = "Otherwise look at the first person who gets nothing."
    if spans:
        step += (
            " If her answer is in a band, those served with a lower ticket than hers wait for the "
            "band's lower end, and those served with a higher ticket for its upper end. If not,"
        )
    yield f"{step} {'all' if spans else 'All'} who are served wait as long as her answer."


def _span(low: float, high: float) -> str:
    return f"over {short(low)}" + f" and up to {short(high)}" * (high < MAX_VALUE)


def _held_out(own: float, held_out: float) -> str:
    text = (
        f"On the table's own rows it is {short(own)} ahead of a free lottery. A menu fitted "
        f"to half of the rows is {short(abs(held_out))} {'behind' if held_out < 0 else 'ahead'} on "
        "the other half."
    )
    doubt = " So much of its lead may be an accident of this sample."
    return text + doubt * (own > 0 and held_out < own / 2)


def _every_setting(points: Sequence[Point]) -> Section:
    played = [(point, row) for point in points if (row := waiting.result_of(point, RULE))]
    others = [*dict.fromkeys(r for p, _ in played for r in p.rules if p.name_of(r) != RULE)]
    menus = [[point.place, in_words(row["menu"])] for point, row in played]
    shares = [
        [point.place, *(percent(point.rules.get(r, {}).get("best_menu_share")) for r in others)]
        for point, _ in played
    ]
    caption = "Each rule's surplus, as a share of the best menu's."
    sheets = [Sheet(["Setting", "Menu"], menus, words=2)]
    sheets += [Sheet(["Setting", *others], shares, caption)] if others else []
    return Section("The best menu at every setting", sheets=sheets)
