"""The report's tables of learning, of money and of groups."""

from collections.abc import Iterator, Sequence

from ..summary import Summary
from .numbers import number, percent
from .prose import doubted, marked, of_winnings, remaining_interval
from .sections import Sheet

_STATES = {True: "settled", False: "not settled", None: "unclear"}
_INTERVAL = "95% interval"


def sheets(results: Sequence[Summary]) -> Iterator[Sheet]:
    """Those that one sweep point has."""
    if results[0].learners:
        yield _learning(results)
    if results[0].groups:
        yield _money(results)
        yield _groups(results)


def _learning(results: Sequence[Summary]) -> Sheet:
    headings = ("Mechanism", "Play", "Regret", "Best responses gain", _INTERVAL)
    rows = [
        (
            marked(r),
            _STATES[r.settled],
            of_winnings(r, r.regret),
            of_winnings(r, r.remaining_gain),
            remaining_interval(r),
        )
        for r in results
    ]
    return Sheet(headings, rows, "Learning, in shares of the value that the learners win", 2)


def _money(results: Sequence[Summary]) -> Sheet:
    headings = ("Surplus", _INTERVAL, "Share of optimum", "Burned", "Need-weighted", _INTERVAL)
    rows = [
        (
            marked(r),
            *_figure(r, r.money_surplus, r.money_surplus_low, r.money_surplus_high),
            percent(r.money_share),
            number(r.money_burned or 0),
            *_figure(r, r.weighted_surplus, r.weighted_surplus_low, r.weighted_surplus_high),
        )
        for r in results
    ]
    return Sheet(("Mechanism", *headings), rows, "In money, a round")


def _groups(results: Sequence[Summary]) -> Sheet:
    headings = ("Receives", "Units burned", "Money burned", "Money surplus", _INTERVAL)
    rows = [
        (
            marked(r),
            g.group,
            *(number(amount, 3) for amount in (g.received, g.burned, g.money_burned)),
            *_figure(r, g.money_surplus, g.money_surplus_low, g.money_surplus_high, 3),
            number(g.weighted_surplus, 3),
        )
        for r in results
        for g in r.groups
    ]
    caption = "By group, for one bidder in one round"
    return Sheet(("Mechanism", "Group", *headings, "Need-weighted"), rows, caption, 2)


def _figure(
    result: Summary, value: float | None, low: float | None, high: float | None, digits: int = 4
) -> tuple[str, str]:
    bounds = [number(bound, digits) for bound in (low, high) if bound is not None]
    return number(value or 0, digits), doubted(result, " to ".join(bounds) or "-")
