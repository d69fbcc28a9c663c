"""The ordeal's sections on the best menu: its terms, a clerk's steps, and others' shares."""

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
from .waiting_leaders import JUDGED, MEASURES, limited, result_of

RULE = "best-menu"
#: A wait below so many hours is only the token by which someone who cannot wait asks for a unit.
_TOKEN = 1e-7


def in_words(tiers: Sequence[Mapping[str, float]]) -> str:
    """As in "a free draw with a chance of 16.2%, or a sure unit for 54.2 hours for ..."."""
    if not tiers:
        return "no units, since none is worth its cost"
    return ", or ".join(map(_offer, tiers[::-1])) + " for those who lose the draw" * (
        len(tiers) > 1
    )


def summary(point: Point) -> Iterator[str]:
    """The sentence for the top of the page, if the menu was played."""
    if not (row := result_of(point, RULE)):
        return
    where = f"At {point.place}, the" if point.swept else "The"
    if _is_lottery(row):
        yield f"{where} best menu is just a free lottery."
    else:
        yield f"{where} best menu offers {in_words(row['menu'])}.{_doubt(row)}"


def sections(points: Sequence[Point], point: Point) -> Iterator[Section]:
    """Nothing, unless the menu was played at `point`."""
    if not (row := result_of(point, RULE)):
        return
    judged = JUDGED[point.model.objective]
    reach = f"It is within {percent(NEGLIGIBLE)} of the best truthful rule that sees only waits."
    if limited(point):
        reach = "It cannot see need beyond people's limits, so a queue may do better."
    text = [
        f"Counted {judged}, the best menu offers {in_words(row['menu'])}. Those are its terms in a "
        "typical crowd. The steps below fit them to the crowd of the day, so that units never run "
        "short, nobody gains by a false answer, and nobody waits longer than she said.",
        "It was fitted to the population, and never saw the crowds on which it is measured. "
        f"{reach} A rule that tests eligibility sees more, and can do better.",
    ]
    if row["held_out_lead"] is not None and row["menu_lead"]:
        text.append(_held_out(row))
    rows = [
        [_name(tier), _hours(tier["wait"]), percent(tier["chance"]), percent(tier["share"])]
        for tier in row["menu"]
    ]
    headings = ["Tier", "Hours waited for it", "Chance of a unit", "People who choose it"]
    steps = list(_steps(point, row)) if rows else []
    steps = [f"Step {k}. {step}" for k, step in enumerate(steps, start=1)] if steps[1:] else steps
    tiers = [Sheet(headings, rows)]
    yield Section(point.titled("The best menu"), text, tiers, bullets=steps, brief=True)
    columns = {"Surplus": MEASURES[point.model.objective], "Share": "best_menu_share"}
    shares = [sheet(point, columns, f"Counted {judged}.")]
    yield Section(point.titled("Each rule as a share of the best menu"), (), shares, brief=True)
    if points[1:]:
        yield _every_setting(points)


def _is_lottery(row: Mapping[str, Any]) -> bool:
    return bool(row["bands"] == [[0, MAX_VALUE]])


def _offer(tier: Mapping[str, float]) -> str:
    hours = waiting.in_hours(tier["wait"])
    if tier["chance"] == 1:
        return f"a sure unit for {hours}" if _waits(tier) else "a free unit for all who want one"
    chance = f"with a chance of {percent(tier['chance'])}"
    return (
        f"a draw {chance}, whose winners wait {hours}" if _waits(tier) else f"a free draw {chance}"
    )


def _name(tier: Mapping[str, float]) -> str:
    return "Sure unit" if tier["chance"] == 1 else "Draw" if _waits(tier) else "Free draw"


def _waits(tier: Mapping[str, float]) -> bool:
    return tier["wait"] >= _TOKEN


def _hours(wait: float) -> str:
    return short(wait) if wait >= _TOKEN else "0"


def _steps(point: Point, row: Mapping[str, Any]) -> Iterator[str]:
    """What a clerk does, which is `Menu` in words."""
    reserve, units = _hours(row["reserve"]), counted(point.model.stock, "unit")
    if _is_lottery(row):
        yield f"Draw lots for the {units} among all who want one. Nobody waits."
        return
    step = "Before anyone waits, ask each person for the longest wait that she would accept."
    yield step + f" Turn away those who say {reserve} hours or less." * bool(row["reserve"])
    yield "Give each person a ticket with a random number."
    step = "Order people by their answers, longest first, and equal answers by lowest ticket."
    if spans := [_span(*band) for band in row["bands"] if band[1] >= _TOKEN]:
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
    if high >= MAX_VALUE:
        return f"over {_hours(low)}"
    return f"over {_hours(low)} and up to {_hours(high)}" if low else f"0 to {_hours(high)}"


def _held_out(row: Mapping[str, Any]) -> str:
    own, held_out = row["menu_lead"], row["held_out_lead"]
    return (
        f"On the table's own rows it is {short(own)} ahead of a free lottery. A menu fitted "
        f"to half of the rows is {short(abs(held_out))} {'behind' if held_out < 0 else 'ahead'} on "
        f"the other half.{_doubt(row)}"
    )


def _doubt(row: Mapping[str, Any]) -> str:
    """A caution, if less than half of the menu's lead is left on held-out rows."""
    own, held_out = row["menu_lead"], row["held_out_lead"]
    if held_out is None or not own or held_out >= own / 2:
        return ""
    return " Its lead over a free lottery may be an accident of this sample."


def _every_setting(points: Sequence[Point]) -> Section:
    played = [(point, row) for point in points if (row := result_of(point, RULE))]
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
