"""The bandwidth study's measures, and its results in a network operator's words."""

from collections.abc import Iterator, Sequence

from ...sim.accounts import Accounts, Tables
from ..report.sections import Presentation
from . import figures, sections
from .points import Point, common_rules
from .rows import Row, RuleTables, group_totals, standard_tables, unused

_RULES = {
    "restricted-capacity": "The paper's mechanism: vcg under a cap on each user's rate, drawn from "
    "the whole link, a half, a quarter and so on. A low cap cuts delay, but can idle the link.",
    "vcg": "Rates go where they are worth the most waiting. Each user waits as long as her traffic "
    "costs the others.",
    "equal-split": "Fair queueing: the same rate for all, and no delay.",
    "posted-price": "A fixed delay for each Mbit/s. Users buy in random order until the link is "
    "full. Unless link.price sets it, demand at it fills the link in half of all draws.",
    "subset-vcg": "vcg among a random set of the users. The others get nothing that time.",
}
_NOTES = (
    "Delay is the wait imposed before a transfer starts, as payment. It is not queueing or "
    "transfer time, and the link is not idle during it.",
    "Surplus in seconds counts a patient user's gain for more, and only there does the paper's "
    "guarantee apply.",
    "Figures are means over each rule's own draws, sampled for posted-price and subset-vcg. "
    "± gives a 95% interval over draws of the users, "
    "and every rule meets the same draws. Each user has one identity.",
)
_USE = {"Mbit/s per user": "rate", "Delay per user, s": "delay"}


def measure(accounts: Accounts, capacity: float) -> Tables:
    shares = accounts.expected.received
    idle = unused(1.0, shares.sum(axis=1))
    return standard_tables(accounts, {"throughput": capacity * shares}, idle=idle)


def fields(rule: RuleTables) -> Row:
    row, everyone = group_totals(rule), rule.rounds
    for prefix, rows in rule.scopes.items():
        row |= figures.mean(f"{prefix}throughput", rows["throughput"])
        row |= figures.ratio(f"{prefix}rate", rows["throughput"], rows["people"])
        row |= figures.ratio(f"{prefix}delay", rows["burned"], rows["people"])
    row |= figures.share("share", everyone["surplus"], everyone["optimal_welfare"])
    return row | figures.known_mean("idle", everyone["idle"])


def present(points: Sequence[Point]) -> Presentation:
    money = points[0].model.money
    columns = {
        f"Surplus, {money}": "money_surplus",
        "Delay per user, s": "delay",
        "Link idle": "idle",
        "Throughput, Mbit/s": "throughput",
        "Value kept, in seconds": "share",
    }
    caption = (
        "Surplus is what users' rates are worth to them, less their delay. Value kept is surplus "
        "in seconds, as a share of what the best rates would be worth if nobody had to wait."
    )
    title = "Surplus, delay and throughput"
    groups = _USE | sections.surplus_columns("seconds", money)
    panels = {"Throughput, Mbit/s": "throughput", "Total delay, s": "burned"}
    panels[f"Surplus, {money}"] = "money_surplus"
    words = "Who gets the link, and who waits", "Throughput short of the link's capacity is idle."
    parts = [
        sections.comparison(points, title, columns, caption, *_of_paper(points)),
        sections.glossary(points, _RULES),
        *sections.every_setting(points, title, columns, caption),
        sections.surplus_section(points, "What users keep", "seconds", "Over all users."),
        *sections.group_sections(points, "Users", groups, panels, *words),
    ]
    return sections.page(points, _finding(points, money), parts, _NOTES)


def _finding(points: Sequence[Point], money: str) -> str:
    in_money, in_seconds = (sections.leaders(points, name) for name in ("money_surplus", "surplus"))
    text = f"Net of delay, and counted in {money}, users do best under {in_money}"
    return f"{text}." if in_seconds == in_money else f"{text}; in seconds, under {in_seconds}."


def _of_paper(points: Sequence[Point]) -> Iterator[str]:
    rules, paper = common_rules(points), "restricted-capacity"
    if paper in rules:
        delay, idle = (sections.span(points, paper, field) for field in ("delay", "idle"))
        text = f"The paper's {paper} delays a user by {delay} s"
        if "vcg" in rules:
            text += f", against {sections.span(points, 'vcg', 'delay')} s under vcg,"
        text += f" and leaves {idle} of the link idle."
        yield text + (" Ranges are over all settings." if points[1:] else "")
