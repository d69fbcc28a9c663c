"""The sections of a proof-of-work page that say how the players respond, and what that gains."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...agents.deviations.confirm import MOST_PAIRS, STUDENT_PAIRS
from ...sim.flood.responses import PER_ESTIMATE
from ..report import numbers
from ..report.sections import Section, Sheet
from . import sections
from .points import Point, focus

_Result = Mapping[str, Any]


def responses(points: Sequence[Point]) -> Iterator[Section]:
    """A section for each point at which someone responds. The terminal shows the middle one."""
    for point in points:
        if sheets := [*_attacker(point), *_clients(point)]:
            title = point.titled("Players who respond")
            yield Section(title, [_method(point)], sheets, brief=point is focus(points))


def _method(point: Point) -> str:
    attacker, clients = point.model.attacker, point.model.clients
    budgets = [f"{attacker.tries} tactics for the attacker"] * attacker.responds
    if clients and clients.responds:
        budgets.append(f"{clients.budget} policies for each device")
    fresh = f"{PER_ESTIMATE * STUDENT_PAIRS} to {PER_ESTIMATE * MOST_PAIRS}"
    return (
        f"A search tries up to {' and '.join(budgets)}, on {PER_ESTIMATE} replications. Its best "
        f"choice is played only if {fresh} fresh ones confirm that it gains, and the gain is "
        f"measured on {point.model.rounds:,} others. Gains are lower bounds, and finding none is "
        "no proof. This is one round of responses, and no equilibrium."
    )


def _attacker(point: Point) -> Iterator[Sheet]:
    profit, rows = point.model.attacker.goal == "profit", []
    form = numbers.short if profit else numbers.percent

    def line(name: str, row: _Result, prefix: str, before: str, after: str) -> list[str]:
        response = row[f"{prefix}_response"] or row[f"{prefix}_response_status"]
        gain = numbers.with_margin(row, f"{prefix}_response_gain", form)
        return [name, response, sections.cell(row, before), sections.cell(row, after), gain]

    for rule, row in point.rules.items():
        if row.get("attacker_response_status"):
            rows.append(line(rule, row, "obedient_attacker", "usual_success", "obedient_success"))
            if _adopts(point, row):
                name = f"{rule}, if clients respond"
                rows.append(line(name, row, "attacker", "adopted_success", "success"))
    gain = f"his profit, in {point.model.money}" if profit else "the share of requests that fail"
    caption = (
        f"Honest success is against his usual tactic, and then against the response. His gain is "
        f"the rise in {gain}. Without a confirmed response he keeps his usual tactic."
    )
    headings = ["Rule", "His response", "Success before", "Success after", "His gain"]
    if rows:
        yield Sheet(headings, rows, caption, words=2, title="The attacker")


def _clients(point: Point) -> Iterator[Sheet]:
    rows = []
    for rule, row in point.rules.items():
        searched = [name for name in point.groups if row.get(f"{name}.response_status")]
        for place, name in enumerate(searched):
            response = row[f"{name}.response"] or row[f"{name}.response_status"]
            gains = [_gain(row, f"{name}.{x}_gain", point) for x in ("response", "adopted")]
            success = [numbers.percent(row[f"{x}_success"]) for x in ("usual", "adopted")]
            change = " to ".join(success) if _adopts(point, row) and not place else ""
            rows.append(["" if place else rule, name, response, *gains, change])
    if rows:
        caption = (
            f"Gains are in the money that a request keeps. Alone, a random "
            f"{numbers.number(100 * point.model.clients.deviators)}% of a device's requests follow "
            "its policy, and everyone else does as she is told. If all adopt, every device follows "
            "its own. Both are against the usual attacker, and for clients who know when he is "
            "there and do not mind waiting."
        )
        headings = "Rule", "Device", "Its response", "Gain alone", "If all adopt", "Success then"
        yield Sheet(headings, rows, caption, words=3, title="The clients")


def _adopts(point: Point, row: _Result) -> bool:
    return any(row[f"{name}.response"] for name in point.groups)


def _gain(row: _Result, field: str, point: Point) -> str:
    """As a share, unless the request kept too little before for a share to mean anything."""
    if row[field] is None or row[f"{field}_share"] is not None:
        return sections.cell(row, f"{field}_share")
    return f"{sections.cell(row, field)} {point.model.money}"
