"""The proof-of-work study in an operator's words."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from ...analysis import prose
from ...analysis.presentation import Presentation, Section, Sheet
from . import figures
from . import network_report as shared
from .network_report import Column, Point, percent, short, span
from .network_users import Row, group_names
from .proof_of_work_measures import DELAY_SLACK, SUCCESS_SLACK

_RULES = {
    "no-puzzle": "First come, first served. The attacker sends all that his identities can.",
    "fixed": "Every attempt costs the same effort. The attacker sends all that he can solve.",
    "tor": "The highest effort is served first, and clients raise theirs after each timeout. "
    "The attacker outbids the suggested effort; clients stop at 10,000, and he need not.",
    "lottery": "Each second's slots go free to random identities.",
    "vcg": "Bids first. The highest win, and only they work, at the highest losing bid. "
    "The attacker bids no more than he can solve.",
    "copies": "The paper's mechanism. As vcg, but it picks at random how many of the top bids "
    "enter a lottery, at the price of the next bid. The attacker bids no more than he can solve.",
    "vcg-bluffed": "vcg, when the attacker outbids everyone and skips work that he cannot afford. "
    "That slot stays empty, and he replaces the banned identity.",
    "copies-bluffed": "copies, against that same bluff.",
}
_SPOKEN = {
    "no-puzzle": "with no puzzle",
    "fixed": "with a fixed difficulty",
    "tor": "with Tor's effort auction",
    "lottery": "with a free lottery",
    "copies": "with the paper's mechanism (copies)",
}
_IN_FINDING = ("attacker.machines", "attacker.identities")
_HONEST: list[Column] = [
    ("Success", "success", percent),
    ("Median delay, s", "median_delay", short),
    ("95th percentile, s", "p95_delay", short),
    ("CPU s per request served", "cpu_per_served", short),
]
_NOTES = (
    "Unless a column says otherwise, figures cover the honest requests that arrive during the "
    "attack. Delay runs from arrival to service, and counts only requests that were served. CPU "
    "seconds are seconds of a whole device, and include the work of requests that failed.",
    "± gives a 95% interval over independent replications. Within one, every rule meets the same "
    "requests.",
    "The attacker follows a fixed tactic, and a cleverer one may do more harm. Honest clients bid "
    "their true value, though one who can bid again a second later might gain by bidding less.",
    "Surplus is the value of the requests served less the work done. Counted in solutions it "
    "favours fast devices, and only there does the paper's guarantee apply, to a single sale.",
)


def present(points: Sequence[Point], floods: Sequence[Sequence[Row]]) -> Presentation:
    money, shown = points[0].model.money, shared.detailed(points)
    middle = (len(points) - 1) // 2
    sections = [
        _during(points),
        Section("The rules", sheets=[shared.glossary(points, _RULES)]),
        _attacker(points, money),
        _identities(points[middle], floods[middle], money),
        _recovery(points),
        *(_devices(point, money) for point in shown),
        Section(
            "Surplus of honest users",
            [shared.surplus_leaders(points, "solutions", money)],
            [shared.overview(points, shared.surplus_columns("solutions", money), "")],
        ),
    ]
    return Presentation(_finding(points[middle], floods[middle]), sections, _NOTES)


def _finding(point: Point, floods: Sequence[Row]) -> str:
    rules = point.model.rules
    named = [rule for rule in _SPOKEN if rule in rules] or rules
    parts = [f"{span([point], r, 'success')} {_SPOKEN.get(r, f'under {r}')}" for r in named]
    attacker = point.model.attacker
    others = {key: x for key, x in point.swept.items() if key not in _IN_FINDING}
    text = (
        f"Against {prose.number(attacker.machines)} machines with {attacker.identities:,} "
        f"identities{f' ({prose.settings(others)})' if others else ''}, the share of honest "
        f"requests served is {prose.listed(parts)}."
    )
    if {"tor", "copies"} <= set(rules):
        tor, copies = (span([point], rule, "cpu_per_served", short) for rule in ("tor", "copies"))
        text += f" Each costs {tor} CPU seconds under Tor and {copies} under copies."
    worst = {row["mechanism"]: row for row in floods}["copies-bluffed"]
    return (
        f"{text} If {worst['identities']:,} free identities bid and skip the "
        f"work, copies serves {figures.cell(worst, 'success', percent)}."
    )


def _during(points: Sequence[Point]) -> Section:
    columns = [*_HONEST, ("Attacker's share", "attacker_share", percent)]
    caption = (
        "A slot is room for one request. The attacker's share is of all slots during the attack, "
        "whether he uses them or leaves them empty."
    )
    text = [
        f"The most honest requests are served under {shared.leaders(points, 'served')}.",
        "no-puzzle, fixed and tor queue requests, and a client retries only after a timeout. The "
        "other rules sell each second's slots, and she can bid again at once. That alone helps "
        "her, so compare copies with lottery and vcg to see what the mechanism itself adds. All "
        "three lean on the attacker's having only so many identities.",
    ]
    sheet = shared.overview(points, columns, caption)
    return Section("Honest users during the attack", text, [sheet], brief=True)


def _attacker(points: Sequence[Point], money: str) -> Section:
    columns: list[Column] = [
        ("Slots that he leaves empty", "spoiled_share", percent),
        ("Machine seconds", "attacker_cpu", short),
        (f"Cost, {money}", "attacker_cost", short),
        ("Identities used", "identities_used", short),
    ]
    caption = "For the whole attack. The cost is that of solving; identities are free here."
    return Section(
        "What the attack costs the attacker", [], [shared.overview(points, columns, caption)]
    )


def _identities(point: Point, rows: Sequence[Row], money: str) -> Section:
    attacker, columns = point.model.attacker, ("success", "attacker_share")
    cells = [
        [
            row["mechanism"],
            f"{row['identities']:,}",
            *(shared.cell(row, field, percent) for field in columns),
            figures.cell(row, "identities_used", short),
            shared.cell(row, "break_even_price", short),
        ]
        for row in rows
    ]
    headings = ["Rule", "Identities at once", "Honest success", "Attacker's share"]
    headings += ["Identities used", f"Break-even price, {money}"]
    rules = dict.fromkeys(row["mechanism"] for row in rows)
    text = [
        "Where bids come first, a bid costs nothing, so only the price of an identity limits a "
        "flood. Here the attack is repeated with other numbers of identities. "
        "In copies-free-ridden every identity bids next to nothing and collects the slots "
        "that copies gives away. In copies-bluffed each outbids everyone.",
        *(_price(rule, [row for row in rows if row["mechanism"] == rule], money) for rule in rules),
    ]
    caption = (
        f"The break-even price is the attacker's gain, at {short(attacker.value)} {money} for each "
        f"slot taken or spoiled in {prose.counted(point.model.minutes.attack, 'minute')}, less his "
        "solving, over the identities that he used. It grows with that value and with the attack's "
        "length. Honest users would have to pay it too, which is not counted."
    )
    return Section(
        shared.titled("Free identities", point),
        text,
        [Sheet(headings, cells, caption)],
        [partial(_plot, "floods", rows, money)],
        brief=True,
    )


def _price(rule: str, rows: Sequence[Row], money: str) -> str:
    largest, price = rows[-1], max(row["break_even_price"] for row in rows)
    text = (
        f"{rule}: with {largest['identities']:,} at once, honest success is "
        f"{figures.cell(largest, 'success', percent)}."
    )
    if price <= 0:
        return f"{text} No flood tried pays, even with free identities."
    return (
        f"{text} That flood stops paying at {short(max(0, largest['break_even_price']))} {money} "
        f"an identity, and no size tried pays above {short(price)} {money}."
    )


def _recovery(points: Sequence[Point]) -> Section:
    columns: list[Column] = [
        ("CPU s per request, before", "calm_cpu_per_served", short),
        ("CPU s per request, after", "after_cpu_per_served", short),
        ("Minutes to normal service", "service_recovery", short),
        ("Minutes to normal difficulty", "difficulty_recovery", short),
    ]
    caption = (
        f"Minutes count from the attacker's leaving. Service is normal when success is within "
        f"{100 * SUCCESS_SLACK:g} points, and mean delay within {DELAY_SLACK:g} s, of the time "
        "before the attack; difficulty, when it is no higher than it was then. Each must hold for "
        "three minutes. A dash means that some replication ended first: raise minutes.after."
    )
    rules = shared.common_rules(points)
    calm = [
        f"{span(points, rule, 'calm_success')} under {rule}" for rule in rules if rule in _SPOKEN
    ]
    text = [f"Before the attack, honest success is {prose.listed(calm)}."] if calm else []
    return Section("Before and after the attack", text, [shared.overview(points, columns, caption)])


def _devices(point: Point, money: str) -> Section:
    columns = [*_HONEST, (f"Surplus, {money}", "money_surplus", short)]
    text = []
    for rule in (rule for rule in ("tor", "copies") if rule in point.model.rules):
        row = shared.result(point, rule)
        known = [name for name in group_names(point.tables) if row[f"{name}.success"] is not None]
        parts = [f"{percent(row[f'{name}.success'])} for {name}" for name in known]
        text += [f"Under {rule}, success is {prose.listed(parts)}."] if parts else []
    return Section(
        shared.titled("By device and over time", point),
        [" ".join(text)],
        [shared.by_group(point, "Device", columns, "")],
        [partial(_plot, "over_time", point)],
    )


def _plot(name: str, *arguments: Any) -> Any:
    from . import proof_of_work_plots  # seaborn takes a second to import

    return getattr(proof_of_work_plots, name)(*arguments)
