"""The bandwidth study in a network operator's words."""

from collections.abc import Iterator, Sequence

from ...analysis.report.numbers import percent, short
from ...analysis.report.sections import Presentation, Section
from . import network_report as shared
from .network_report import Column, Point, span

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
    "and every rule meets the same draws. Each user has one identity and bids truly.",
)
_USE: list[Column] = [("Mbit/s per user", "rate", short), ("Delay per user, s", "delay", short)]


def present(points: Sequence[Point]) -> Presentation:
    money = points[0].model.money
    columns: list[Column] = [
        (f"Surplus, {money}", "money_surplus", short),
        ("Delay per user, s", "delay", short),
        ("Link idle", "idle", percent),
        ("Throughput, Mbit/s", "throughput", short),
        ("Value kept, in seconds", "share", percent),
    ]
    caption = (
        "Surplus is what users' rates are worth to them, less their delay. Value kept is surplus "
        "in seconds, as a share of what the best rates would be worth if nobody had to wait."
    )
    title, sheets = "Surplus, delay and throughput", shared.overview(points, columns, caption)
    sections = [
        shared.opening(points, title, columns, columns[:3], caption, [*_of_paper(points)]),
        shared.glossary(points, _RULES),
        *([Section(f"{title} at every setting", [], sheets)] if points[1:] else []),
        shared.surplus_section(points, "What users keep", "seconds", "Over all users."),
        *(_groups(point, money) for point in shared.detailed(points)),
    ]
    return Presentation(_finding(points, money), sections, _NOTES)


def _finding(points: Sequence[Point], money: str) -> str:
    in_money, in_seconds = (shared.leaders(points, name) for name in ("money_surplus", "surplus"))
    text = f"Net of delay, and counted in {money}, users do best under {in_money}"
    return f"{text}." if in_seconds == in_money else f"{text}; in seconds, under {in_seconds}."


def _of_paper(points: Sequence[Point]) -> Iterator[str]:
    rules, paper = shared.common_rules(points), "restricted-capacity"
    if paper in rules:
        text = f"The paper's {paper} delays a user by {span(points, paper, 'delay', short)} s"
        if "vcg" in rules:
            text += f", against {span(points, 'vcg', 'delay', short)} s under vcg,"
        text += f" and leaves {span(points, paper, 'idle')} of the link idle."
        yield text + (" Ranges are over all settings." if points[1:] else "")


def _groups(point: Point, money: str) -> Section:
    columns = [*_USE, *shared.surplus_columns("seconds", money)]
    panels = {
        "Throughput, Mbit/s": lambda row, group: row[f"{group}.throughput"],
        "Total delay, s": lambda row, group: row[f"{group}.burned"],
        f"Surplus, {money}": lambda row, group: row[f"{group}.money_surplus"],
    }
    capacity = short(point.model.link.capacity)
    words = "Who gets the link, and who waits", f"Throughput short of {capacity} Mbit/s is idle."
    return Section(
        shared.titled("By group", point),
        sheets=[shared.by_group(point, "Users", columns, "Surplus is the group's total.")],
        plots=[shared.plot("network_plots", "stacked_bars", point, panels, *words)],
    )
