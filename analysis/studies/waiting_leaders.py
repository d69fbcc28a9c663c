"""Which rule leads in a study about waiting, by each way of counting, and by how much."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..uncertainty import Contest
from . import long_waits
from .points import Point

#: The best menu is named as the leader only if it adds this share to every simpler rule.
WORTH_A_MENU = 0.01
MENU_ASIDE = f"The best menu contends only where it adds over {WORTH_A_MENU:.0%} to simpler rules."
#: The column of surplus that each objective judges by.
MEASURES = {"money": "money_surplus", "hours": "surplus", "need-weighted": "weighted_surplus"}
MEASURES["net"] = "net_surplus"
#: With no limit in the way, these two give every person the same expected chance and hours.
TWINS = "queue or vcg"
JUDGED = {"money": "in money", "hours": "in hours", "need-weighted": "in need-weighted money"}
JUDGED["net"] = "in money net of spending"


def result_of(point: Point, name: str) -> Mapping[str, Any] | None:
    """The result of the first rule with this name, whatever its label."""
    return next((row for rule, row in point.rules.items() if point.name_of(rule) == name), None)


def objectives(points: Sequence[Point]) -> list[str]:
    """The ways of counting that every point has figures for."""
    rows = [point.results[0] for point in points]
    return [way for way, name in MEASURES.items() if all(r.get(name) is not None for r in rows)]


def limited(point: Point) -> float:
    """The share of people who would wait longer than their limit allows."""
    return float(point.setting.get("limited", 0))


def has_twins(point: Point) -> bool:
    usual = {"vcg": "truthful", "queue": "equilibrium"}
    return not limited(point) and all(
        rule in point.rules and point.rules[rule].get("bidding", way) == way
        for rule, way in usual.items()
    )


def leaders(point: Point, objective: str | None = None) -> list[str]:
    """`Played.leaders` by an objective, by default the point's own. Twins count as one."""
    measure = MEASURES[objective or point.model.objective]
    return [contender_of(point, rule) for rule in point.leaders(measure, set_aside(point, measure))]


def margin(point: Point, objective: str | None = None) -> float | None:
    """What the next best contender keeps less than the leader, as a share of the leader's surplus.

    Net of spending that may be near 0, so there the share is of the surplus before spending.
    """
    measure = MEASURES[objective or point.model.objective]
    aside = set_aside(point, measure)
    means = {rule: own.mean() for rule, own in point.draws(measure).items() if rule not in aside}
    if len(means) < 2:
        return None
    best, second, *_ = sorted(means, key=means.__getitem__, reverse=True)
    whole = point.rules[best][measure.replace("net_", "money_")]
    return float((means[best] - means[second]) / whole) if whole > 0 else None


def contest(point: Point) -> Contest:
    """`Played.contest` among the contenders."""
    means, (leader, *close) = point.contest().surplus, leaders(point)
    named = {
        contender_of(point, r): means[r] for r in means if r != "queue" or not has_twins(point)
    }
    return Contest(point.swept, named, leader, not close)


def set_aside(point: Point, measure: str) -> list[str]:
    """The rules that do not contend, as each is a twin of a simpler one, or all but that."""
    simple = menus_of(point) if menu_lead(point, measure) <= WORTH_A_MENU else []
    lottery, fixed = result_of(point, "lottery"), result_of(point, "fixed-wait")
    if lottery and fixed and fixed.get("wait") == 0 and lottery.get("ranked", True):
        simple.append(fixed["mechanism"])
    return ["queue"] * has_twins(point) + simple


def contender_of(point: Point, rule: str) -> str:
    return TWINS if rule == "vcg" and has_twins(point) else rule


def asks_too_long(point: Point, contender: str) -> bool:
    """Of twins, vcg has the shorter waits."""
    return ("vcg" if contender == TWINS else contender) in long_waits.flagged(point)


def menus_of(point: Point) -> list[str]:
    return [rule for rule in point.rules if point.name_of(rule) == "best-menu"]


def menu_lead(point: Point, measure: str) -> float:
    """The best menu's lead over the best simpler rule, as a share; NaN without both of them."""
    menus, rules = menus_of(point), point.rules
    left_out = menus + ["queue"] * has_twins(point)
    simpler = (row for rule, row in rules.items() if rule not in left_out)
    others = [row[measure] for row in simpler if row.get("ranked", True)]
    if not (menus and others):
        return math.nan
    best = max(rules[rule][measure] for rule in menus)
    return float((best - max(others)) / (abs(best) or 1))
