"""The finding of a study about waiting, and the remarks that qualify it, in sentences."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import compress

from ..report import numbers
from ..report.numbers import number, percent
from ..report.words import listed
from . import long_waits
from .points import IN_DOUBT, NONE_RANKED, Axis, Point, alternatives, axes, choices, facts_of, focus
from .waiting_leaders import (
    JUDGED,
    MEASURES,
    MENU_ASIDE,
    TWINS,
    WORTH_A_MENU,
    asks_too_long,
    contender_of,
    leaders,
    margin,
    menu_lead,
    objectives,
    set_aside,
)

_SPOKEN = {
    "lottery": "a free lottery",
    "favourites": "a free draw at each site (favourites)",
    "fixed-wait": "a fixed wait",
    "queue": "a first-come queue",
    "vcg": "an auction in hours (vcg)",
    TWINS: "a queue or an auction in hours (vcg)",
    "copies": "the paper's mechanism (copies)",
    "subset-vcg": "an auction among a random subset (subset-vcg)",
    "best-menu": "the best menu of waits and chances",
    "application": "application with an eligibility test",
}
_KEYS = {
    "correlation": "the correlation of need with the cost of time",
    "need_spread": "the spread of need",
    "need_income": "the correlation of need with income",
    "units": "the number of units",
    "c": "the pull of site 1 (c)",
}


def in_words(axis: Axis) -> Axis:
    return axis._replace(name=_KEYS.get(axis.name, axis.name))


def finding(points: Sequence[Point], who: str) -> str:
    judged = {point.model.objective for point in points}
    how = JUDGED[judged.pop()] if len(judged) == 1 else "as each point asks"
    if sum(map(len, tried := alternatives(points))) == len(points):
        # Nobody would choose a poor setting, so a rule's losses there say nothing.
        points = [replace(best, swept=facts_of(best)) for best in map(focus, tried)]
        if any(map(choices, tried)):
            how += " with the best setting for each case" if tried[1:] else " at that setting"
    text = f"Counted {how}, {_over_sweep(points, who) if points[1:] else _at_one(points[0], who)}"
    if strained := [point for point in points if asks_too_long(point, leaders(point)[0])]:
        where = f"But in {len(strained)} of these the" if points[1:] else "But the"
        text += f" {where} leader asks a wait that few could spend{_within_reach(points)}."
    leads = [menu_lead(point, MEASURES[point.model.objective]) for point in points]
    if abs(max((lead for lead in leads if not math.isnan(lead)), default=1)) <= WORTH_A_MENU:
        text += f" In these draws the best menu adds under {WORTH_A_MENU:.0%}."
    return text


def _within_reach(points: Sequence[Point]) -> str:
    """The usual leader among the rules whose waits are plausible."""
    wins: Counter[str] = Counter()
    for point in points:
        measure = MEASURES[point.model.objective]
        aside = [*long_waits.flagged(point), *set_aside(point, measure)]
        wins[contender_of(point, point.leaders(measure, aside)[0])] += 1
    best, count = wins.most_common(1)[0]
    where = f" in {count} of the {len(points)}" if points[1:] else ""
    return "" if best == NONE_RANKED else f"; without such rules, {_spoken(best)} leads{where}"


def over_draws(names: Collection[str], *, fitted_wait: bool) -> str:
    """How the rules with these names are to be read, over draws of the uncertain inputs."""
    tuned = ("best-menu", *("fixed-wait", "application") * fitted_wait)
    if not (fitted := [name for name in tuned if name in names]):
        return ""
    text = f"The terms of {listed(fitted)} are set anew in each draw, as if its inputs were known."
    return f"{text} {MENU_ASIDE}" if "best-menu" in names else text


def _spoken(rule: str) -> str:
    return _SPOKEN.get(rule, rule)


def counted_otherwise(points: Sequence[Point]) -> str:
    """Where another way of counting most often favours another rule."""
    usual = _usual_winner(points, None)
    others: dict[str, list[str]] = {}
    for objective in objectives(points):
        found, words = _usual_winner(points, objective), JUDGED[objective]
        if found and (not usual or found[0] != usual[0]):
            where = f"in {found[1]} of the {len(points)} " if len(points) > 1 else ""
            others.setdefault(found[0], []).append(f"{where}when counted {words}")
    parts = [f"{_spoken(rule)} leads {', and '.join(ways)}" for rule, ways in others.items()]
    return f"The way of counting matters: {'; '.join(parts)}." if parts else ""


def _usual_winner(points: Sequence[Point], objective: str | None) -> tuple[str, int] | None:
    ahead = [leaders(point, objective) for point in points]
    if objective and any(IN_DOUBT in names for names in ahead):
        return None  # the few clear points could all favour the rule that usually loses
    wins = Counter(names[0] for names in ahead if len(names) == 1 and names != [NONE_RANKED])
    return wins.most_common(1)[0] if wins else None


def _at_one(point: Point, who: str) -> str:
    (best, *close), rules = leaders(point), point.rules
    if best == NONE_RANKED:
        return "no rule can be ranked."
    measure, row = MEASURES[point.model.objective], rules["vcg" if best == TWINS else best]
    if len(rules) == 1:
        return f"{_spoken(best)} leaves {who} {numbers.with_interval(row, measure)} better off."
    text = f"{_spoken(best)} leaves {who} best off"
    if (
        best != "lottery"
        and rules.get("lottery", {}).get(measure, 0) > 0
        and "lottery" not in close
    ):
        gain = row[measure] / rules["lottery"][measure] - 1
        text += f", {percent(gain)} above a free lottery"
    if close:
        text += f", though not clearly ahead of {listed([*map(_spoken, close)], 'or')}"
    return f"{text}."


def _over_sweep(points: Sequence[Point], who: str) -> str:
    ahead = [leaders(point) for point in points]
    winners = [names[0] if len(names) == 1 else None for names in ahead]
    wins = Counter(rule for rule in winners if rule and rule != NONE_RANKED).most_common()
    if not wins:
        return f"no one rule clearly leaves {who} best off in any of the {len(points)} settings."
    parts: list[str] = []
    for rule, count in wins:
        won = [winner == rule for winner in winners]
        where = "" if all(won) else _where(points, won)
        if leads := [*filter(None, map(margin, compress(points, won)))]:
            where += f", by {numbers.span(leads, rough)}"
        if parts:
            parts.append(f"{_spoken(rule)} in {count}{where}")
        else:
            share = "all" if count == len(points) else f"{count} of"
            claim = f"leaves {who} best off in {share} {len(points)} settings"
            parts.append(f"{_spoken(rule)} {claim}{where}")
    if unclear := winners.count(None):
        parts.append(f"{unclear} {'is' if unclear == 1 else 'are'} too close to call")
    return f"{'; '.join(parts)}."


def _where(points: Sequence[Point], won: Sequence[bool]) -> str:
    """The widest end of a numeric axis along which the rule always wins, if there is one."""
    options = [(0, "")]
    for name, values in (in_words(axis) for axis in axes(points) if axis.numeric):
        lost = [value for value, win in zip(values, won, strict=True) if not win]
        if low := [value for value in values if value < min(lost)]:
            options.append((len(low), f"{name} is {number(max(low))} or less"))
        if high := [value for value in values if value > max(lost)]:
            options.append((len(high), f"{name} is {number(min(high))} or more"))
    count, words = max(options)
    if 2 * count < sum(won):  # it would describe too few of the wins
        return ""
    return f", {'' if count == sum(won) else 'including all '}where {words}"


def rough(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else percent(share)


def of_copies(points: Sequence[Point], goods: str) -> str:
    kept, idle = [], []
    for point in points:
        rules, measure = point.rules, MEASURES[point.model.objective]
        best = rules.get(point.leaders(measure, ["copies"])[0], {measure: 0})[measure]
        if "copies" in rules and best > 0:
            kept.append(rules["copies"][measure] / best)
            idle.append(rules["copies"]["unused_share"])
    if not kept:
        return ""
    gives, leaves = (numbers.span(shares, "{:.0%}".format) for shares in (kept, idle))
    return (
        f"The paper's mechanism (copies) gives {gives} of what the best other rule gives, "
        f"and leaves {leaves} of the {goods} unused."
    )
