"""Which rule leaves people best off at each point of a sweep, and the sentences that say so."""

from collections import Counter
from collections.abc import Sequence

from ..report import numbers
from ..report.numbers import number, percent
from ..report.words import listed
from .points import NONE_RANKED, Point, axes

#: The column of surplus that each objective judges by.
MEASURES = {"money": "money_surplus", "hours": "surplus", "need-weighted": "weighted_surplus"}
#: With no limit in the way, these two give every person the same expected chance and hours.
TWINS = "queue or vcg"
_SPOKEN = {
    "lottery": "a free lottery",
    "favourites": "a free draw at each site (favourites)",
    "fixed-wait": "a fixed wait",
    "queue": "a first-come queue",
    "vcg": "an auction in hours (vcg)",
    TWINS: "a queue or an auction in hours (vcg)",
    "copies": "the paper's mechanism (copies)",
    "subset-vcg": "an auction among a random subset (subset-vcg)",
}
_KEYS = {
    "correlation": "the correlation of need with the cost of time",
    "units": "the number of units",
    "c": "the pull of site 1 (c)",
}
JUDGED = {"money": "in money", "hours": "in hours", "need-weighted": "in need-weighted money"}


def spoken_key(name: str) -> str:
    return _KEYS.get(name, name)


def limited(point: Point) -> float:
    """The share of people who would wait longer than their limit allows."""
    return float(point.tables["setting"].iloc[0].get("limited", 0))


def has_twins(point: Point) -> bool:
    vcg = point.rules.get("vcg", {"bidding": None}).get("bidding", "truthful")
    return "queue" in point.rules and vcg == "truthful" and not limited(point)


def leaders(point: Point, objective: str | None = None) -> list[str]:
    """`Played.leaders` by an objective, by default the point's own. Twins count as one."""
    twins = has_twins(point)
    ahead = point.leaders(MEASURES[objective or point.model.objective], ["queue"] * twins)
    return [TWINS if twins and rule == "vcg" else rule for rule in ahead]


def finding(points: Sequence[Point], who: str) -> str:
    judged = {point.model.objective for point in points}
    start = f"Counted {JUDGED[judged.pop()]}" if len(judged) == 1 else "Counted as each point asks"
    verdict = _at_one(points[0], who) if len(points) == 1 else _over_sweep(points, who)
    return f"{start}, {verdict}"


def remarks(points: Sequence[Point], goods: str) -> list[str]:
    """What the finding leaves out."""
    return [text for text in (_otherwise(points), _of_copies(points, goods)) if text]


def _spoken(rule: str) -> str:
    return _SPOKEN.get(rule, rule)


def _otherwise(points: Sequence[Point]) -> str:
    """Where another way of counting most often favours another rule."""
    usual = _usual_winner(points, None)
    others: dict[str, list[str]] = {}
    for objective, words in JUDGED.items():
        found = _usual_winner(points, objective)
        if found and (not usual or found[0] != usual[0]):
            where = f"in {found[1]} of the {len(points)} " if len(points) > 1 else ""
            others.setdefault(found[0], []).append(f"{where}when counted {words}")
    parts = [f"{_spoken(rule)} leads {', and '.join(ways)}" for rule, ways in others.items()]
    return f"The way of counting matters: {'; '.join(parts)}." if parts else ""


def _usual_winner(points: Sequence[Point], objective: str | None) -> tuple[str, int] | None:
    ahead = (leaders(point, objective) for point in points)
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
    if best != "lottery" and rules.get("lottery", {}).get(measure) and "lottery" not in close:
        gain = row[measure] / rules["lottery"][measure] - 1
        text += f", {percent(gain)} above a free lottery"
    if close:
        text += f", though not clearly ahead of {listed([*map(_spoken, close)], 'or')}"
    return f"{text}."


def _over_sweep(points: Sequence[Point], who: str) -> str:
    ahead = [leaders(point) for point in points]
    winners = [names[0] if len(names) == 1 else None for names in ahead]
    wins = Counter(rule for rule in winners if rule).most_common()
    if not wins:
        return f"no one rule clearly leaves {who} best off in any of the {len(points)} settings."
    parts: list[str] = []
    for rule, count in wins:
        where = "" if count == len(points) else _where(points, [w == rule for w in winners])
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
    for name, values in (axis for axis in axes(points) if axis.numeric):
        lost = [value for value, win in zip(values, won, strict=True) if not win]
        if low := [value for value in values if value < min(lost)]:
            options.append((len(low), f"{spoken_key(name)} is {number(max(low))} or less"))
        if high := [value for value in values if value > max(lost)]:
            options.append((len(high), f"{spoken_key(name)} is {number(min(high))} or more"))
    count, words = max(options)
    return f", {'' if count == sum(won) else 'including all '}where {words}" if count else ""


def _of_copies(points: Sequence[Point], goods: str) -> str:
    kept, idle = [], []
    for point in points:
        rules, measure = point.rules, MEASURES[point.model.objective]
        best = rules.get(point.leaders(measure, ["copies"])[0], {measure: 0})[measure]
        if "copies" in rules and best > 0:
            kept.append(rules["copies"][measure] / best)
            idle.append(rules["copies"]["unused_share"])
    if not kept:
        return ""
    return (
        f"The paper's mechanism (copies) gives {_span(kept)} of what the best other rule gives, "
        f"and leaves {_span(idle)} of the {goods} unused."
    )


def _span(shares: Sequence[float]) -> str:
    return numbers.span(shares, lambda share: f"{share:.0%}")
