"""The figures, sections and verdict that the studies about waiting share."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

from ..report import numbers
from ..report.numbers import number, percent
from ..report.sections import Plot, Section, Sheet
from ..report.words import counted, listed, setting
from ..uncertainty import Contest
from . import figures, long_waits, sections
from .correlations import moved_note, spanned
from .points import (
    IN_DOUBT,
    NONE_RANKED,
    Axis,
    Columns,
    Point,
    all_rules,
    alternatives,
    axes,
    choices,
    facts_of,
    focus,
    short_key,
)
from .rows import Row, RuleTables
from .sections import by_group, cell, sheet

#: An approximate equilibrium is unsettled if best responses would add this share to its surplus.
UNSETTLED = 0.01
#: The best menu is named as the leader only if it adds this share to every simpler rule.
WORTH_A_MENU = 0.01
_MENU_ASIDE = f"The best menu contends only where it adds over {WORTH_A_MENU:.0%} to simpler rules."
SURPLUS = {"Money": "money_surplus", "Need-weighted": "weighted_surplus", "Hours": "surplus"}
AUCTIONS = {
    "vcg": "Each states the longest wait that she would accept. The highest are served, and only "
    "they wait: just long enough that nobody else would take their place.",
    "copies": "The paper's mechanism. As vcg, but with the stock multiplied by a random power of "
    "two, which shortens the wait. A draw among the winners then picks who is served and waits. "
    "When it falls on a copy that nobody won, the real one goes unused.",
    "subset-vcg": "As vcg, among a random subset of the people. It is often too small to use up "
    "the stock.",
}
_COUNTING = (
    "A rule's surplus is what people receive, less the cost of their waiting. It can be counted in "
    "money, in hours, or in need-weighted money, which gives the poor more weight."
)
#: The column of surplus that each objective judges by.
MEASURES = {"money": "money_surplus", "hours": "surplus", "need-weighted": "weighted_surplus"}
MEASURES["net"] = "net_surplus"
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
JUDGED = {"money": "in money", "hours": "in hours", "need-weighted": "in need-weighted money"}
JUDGED["net"] = "in money net of spending"


def fields(rule: RuleTables, strategic: str) -> Row:
    """`strategic` is the rule that is played at a computed equilibrium."""
    rounds, gain = rule.rounds, float(rule.tables["setting"]["equilibrium_gain"].iloc[0])
    row: Row = figures.mean("unused", rounds["unused"])
    row |= figures.share("unused_share", rounds["unused"], rounds["unused"] + rounds["received"])
    row |= figures.share("served_share", rounds["received"], rounds["people"])
    for group, rows in rule.groups.items():
        row |= figures.share(f"group.{group}.served_share", rows["received"], rows["people"])
    return row | {"equilibrium_gain": gain if rule.name == strategic else None}


def in_hours(wait: float) -> str:
    """As in "1 hour" and "2.5 hours"."""
    figure = numbers.short(wait)
    return f"{figure} hour{'s' * (figure != '1')}"


def result_of(point: Point, name: str) -> Mapping[str, Any] | None:
    """The result of the first rule with this name, whatever its label."""
    return next((row for rule, row in point.rules.items() if point.name_of(rule) == name), None)


def objectives(points: Sequence[Point]) -> list[str]:
    """The ways of counting that every point has figures for."""
    rows = [point.results[0] for point in points]
    return [way for way, name in MEASURES.items() if all(r.get(name) is not None for r in rows)]


def opening(points: Sequence[Point], panels: Columns, goods: str, *remarks: str) -> Section:
    """The top of a report: one plot, one point's table, and some `remarks`."""
    from . import plots  # Matplotlib takes a second to import

    point, found, objective = focus(points), axes(points), points[0].model.objective
    columns, title = {f"Surplus {JUDGED[objective]}": MEASURES[objective], **panels}, "The rules"
    caption = "Surplus is what people receive, less the cost of all waiting."
    text = [
        *filter(None, (*remarks, _otherwise(points), _of_copies(points, goods), moved_note(points)))
    ]
    if not found:
        return sections.comparison(points, f"{title} side by side", columns, caption, *text)
    plot: Plot = partial(_winner_map, points, objective)
    if len(found) == 1:
        plot = partial(plots.trends, points, _in_words(found[0]), columns, f"{title} compared")
    return sections.opening(point, f"{title} side by side", columns, caption, text, plot)


def winners_section(points: Sequence[Point], hints: Mapping[str, str]) -> Iterator[Section]:
    """Nothing, unless there is a sweep. `hints` say what the swept keys mean."""
    if not (found := axes(points)):
        return
    others = [way for way in objectives(points) if found[1:] and way != points[0].model.objective]
    maps = [partial(_winner_map, points, each) for each in others]
    text = [_COUNTING, *(hints[axis.name] for axis in found if axis.name in hints)]
    yield Section("Which rule wins where", text, [_winners(points)], maps, brief=True)


def _in_words(axis: Axis) -> Axis:
    return axis._replace(name=_KEYS.get(axis.name, axis.name))


def _layout(points: Sequence[Point]) -> tuple[Axis, Axis]:
    """The rows and columns of a map: the last axis across, and all the others down."""
    *down, across = axes(points)
    rows = [", ".join(setting(axis.values[i]) for axis in down) for i in range(len(points))]
    names = ", ".join(axis.name for axis in down)
    return Axis(names, rows), Axis(across.name, [*map(setting, across.values)])


def _winner_map(points: Sequence[Point], objective: str) -> Any:
    from . import plots

    caption = (
        f"{_margins(points)} Deeper colours are wider leads. Grey, with ≈, is too close to call."
    )
    if "correlation" in (axis.name for axis in axes(points)):
        caption += " At a correlation below 0, those in most need have time to spare."
    down, across = map(_in_words, _layout(points))
    cells = [plots.Win(*_verdict(p, objective), margin(p, objective) or 0.0) for p in points]
    title = f"The best rule, counted {JUDGED[objective]}"
    return plots.winner_map(points, cells, down, across, title, caption)


def _margins(points: Sequence[Point]) -> str:
    text = "The rule with the most surplus, and the share of it that the next best would lose."
    text += " That share is of the surplus before spending." * ("net" in objectives(points))
    text += f" {_MENU_ASIDE}" * any(map(_menus, points))
    marked = any(map(long_waits.flagged, points))
    return text + f" {long_waits.TOO_LONG} marks a wait that few could spend." * marked


def _winners(points: Sequence[Point]) -> Sheet:
    caption = f"{_margins(points)} ≈ joins those too close to call."
    if len(axes(points)) == 1 or len({point.model.objective for point in points}) > 1:
        ways = objectives(points)
        rows = [[p.place, *(_verdict_cell(p, way) for way in ways)] for p in points]
        headings = ["Setting", *(JUDGED[way].capitalize() for way in ways)]
        return Sheet(headings, rows, caption, len(headings))
    down, across = _layout(points)
    cells = dict(zip(zip(down.values, across.values, strict=True), points, strict=True))
    columns = list(dict.fromkeys(across.values))
    rows = [
        [row, *(_verdict_cell(cells[row, column]) for column in columns)]
        for row in dict.fromkeys(down.values)
    ]
    caption += f" Counted {JUDGED[points[0].model.objective]}."
    return Sheet([f"{down.name} \\ {across.name}", *columns], rows, caption, len(columns) + 1)


def surplus_sheet(point: Point) -> Sheet:
    columns, objective = dict(SURPLUS), point.model.objective
    columns |= {"Net of spending": "net_surplus"} if objective == "net" else {}
    caption = "Surplus: what is received, less the cost of all waiting, summed over everyone."
    if "lottery" in point.rules:
        columns[f"{objective.capitalize()}, over lottery"] = f"{MEASURES[objective]}_over_lottery"
        caption += " The last column is the gain over a free lottery; below 0, it is a loss."
    return sheet(point, columns, caption)


def groups_section(point: Point, shares: Columns, hours: str = "burned") -> Section:
    each = "for each member of the group, served or not."
    waits = {**shares, "Hours waited": hours}
    served = by_group(point, "Group", waits, f"Hours are {each}", "group.")
    kept = by_group(point, "Group", SURPLUS, f"Surplus {each}", "group.")
    return Section(point.titled("By group"), sheets=[served, kept])


def sweep_section(points: Sequence[Point]) -> Iterator[Section]:
    if len(points) == 1:
        return
    rules, rows = all_rules(points), []
    for point in points:
        found, measure = point.rules, MEASURES[point.model.objective]
        cells = (cell(found[rule], measure) if rule in found else "-" for rule in rules)
        rows.append([", ".join(map(str, point.swept.values())), *cells])
    judged = " or ".join(dict.fromkeys(JUDGED[point.model.objective] for point in points))
    keys = ", ".join(map(short_key, points[0].swept))
    table = Sheet([keys, *rules], rows, f"Surplus {judged}.")
    yield Section("Every setting", sheets=[table])


def copied(point: Point, goods: str) -> str:
    """The sentence on how many copies are made, if any are."""
    r = point.rules.get("copies", {}).get("r")
    return "" if r is None else f" copies multiplies the {goods} by up to {2**r:,}."


def notes(points: Sequence[Point]) -> Iterator[str]:
    yield (
        "Someone who values the good at v, and an hour at c, will wait up to v/c hours. So waiting "
        "selects by v/c, not by need. Surplus in hours counts everyone's hour alike, and the "
        "paper's guarantees hold only there. Surplus in money counts each hour at its owner's cost."
    )
    draws = counted(min(point.model.rounds for point in points), "draw")
    yield (
        f"Every rule meets the same {draws} of people. ± gives a 95% interval. Rules are compared "
        "draw by draw, so one can be clearly ahead though their intervals overlap. The intervals "
        "cover the luck of the draw, not doubt about the model, and hold for one comparison "
        "at a time."
    )
    yield from dict.fromkeys(point.setting["population"] for point in points)
    if modelled := [p.model.population for p in points if p.model.population.file is None]:
        with_cost, with_income, cost_income = (
            spanned([getattr(people, name) for people in modelled])
            for name in ("correlation", "need_income", "overall_cost_income")
        )
        yield (
            f"In logarithms, the correlation of need with the cost of time is {with_cost}, of need "
            f"with income {with_income}, and of the cost of time with income {cost_income}."
        )
    rows = (row for point in points for row in point.results if row["surplus"] > 0)
    gains = [((row["equilibrium_gain"] or 0) / row["surplus"], row["mechanism"]) for row in rows]
    gain, strategic = max(gains, default=(0, ""))
    if gain > 0:
        warning = " Play has not settled: treat its figures as rough." if gain > UNSETTLED else ""
        yield (
            f"The equilibrium of {strategic} is approximate. Best responses would add "
            f"{percent(gain) if gain > 1e-4 else 'under 0.01%'} to its surplus in hours, "
            f"in the worst setting.{warning}"
        )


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
    return [_contender(point, rule) for rule in point.leaders(measure, _aside(point, measure))]


def margin(point: Point, objective: str | None = None) -> float | None:
    """What the next best contender keeps less than the leader, as a share of the leader's surplus.

    Net of spending that may be near 0, so there the share is of the surplus before spending.
    """
    measure = MEASURES[objective or point.model.objective]
    aside = _aside(point, measure)
    means = {rule: own.mean() for rule, own in point.draws(measure).items() if rule not in aside}
    if len(means) < 2:
        return None
    best, second, *_ = sorted(means, key=means.__getitem__, reverse=True)
    whole = point.rules[best][measure.replace("net_", "money_")]
    return float((means[best] - means[second]) / whole) if whole > 0 else None


def contest(point: Point) -> Contest:
    """`Played.contest` among the contenders."""
    means, (leader, *close) = point.contest().surplus, leaders(point)
    named = {_contender(point, r): means[r] for r in means if r != "queue" or not has_twins(point)}
    return Contest(point.swept, named, leader, not close)


def _aside(point: Point, measure: str) -> list[str]:
    """The rules that do not contend, as each is a twin of a simpler one, or all but that."""
    simple = _menus(point) if _menu_lead(point, measure) <= WORTH_A_MENU else []
    lottery, fixed = result_of(point, "lottery"), result_of(point, "fixed-wait")
    if lottery and fixed and fixed.get("wait") == 0 and lottery.get("ranked", True):
        simple.append(fixed["mechanism"])
    return ["queue"] * has_twins(point) + simple


def _contender(point: Point, rule: str) -> str:
    return TWINS if rule == "vcg" and has_twins(point) else rule


def _asks_too_long(point: Point, contender: str) -> bool:
    """Of twins, vcg has the shorter waits."""
    return ("vcg" if contender == TWINS else contender) in long_waits.flagged(point)


def _verdict(point: Point, objective: str | None = None) -> tuple[list[str], str]:
    """The leaders, and the first one's margin and mark."""
    ahead, lead = leaders(point, objective), margin(point, objective)
    marks = [] if lead is None else [f"by {_rough(lead)}"]
    return ahead, " ".join(marks + [long_waits.TOO_LONG] * _asks_too_long(point, ahead[0]))


def _verdict_cell(point: Point, objective: str | None = None) -> str:
    (best, *close), marks = _verdict(point, objective)
    return " ≈ ".join([f"{best} {marks}".rstrip(), *close])


def _menus(point: Point) -> list[str]:
    return [rule for rule in point.rules if point.name_of(rule) == "best-menu"]


def _menu_lead(point: Point, measure: str) -> float:
    """The best menu's lead over the best simpler rule, as a share; NaN without both of them."""
    menus, rules = _menus(point), point.rules
    left_out = menus + ["queue"] * has_twins(point)
    simpler = (row for rule, row in rules.items() if rule not in left_out)
    others = [row[measure] for row in simpler if row.get("ranked", True)]
    if not (menus and others):
        return math.nan
    best = max(rules[rule][measure] for rule in menus)
    return float((best - max(others)) / (abs(best) or 1))


def finding(points: Sequence[Point], who: str) -> str:
    judged = {point.model.objective for point in points}
    how = JUDGED[judged.pop()] if len(judged) == 1 else "as each point asks"
    if sum(map(len, tried := alternatives(points))) == len(points):
        # Nobody would choose a poor setting, so a rule's losses there say nothing.
        points = [replace(best, swept=facts_of(best)) for best in map(focus, tried)]
        if any(map(choices, tried)):
            how += " with the best setting for each case" if tried[1:] else " at that setting"
    text = f"Counted {how}, {_over_sweep(points, who) if points[1:] else _at_one(points[0], who)}"
    if strained := [point for point in points if _asks_too_long(point, leaders(point)[0])]:
        where = f"But in {len(strained)} of these the" if points[1:] else "But the"
        text += f" {where} leader asks a wait that few could spend{_within_reach(points)}."
    leads = [_menu_lead(point, MEASURES[point.model.objective]) for point in points]
    if abs(max((lead for lead in leads if not math.isnan(lead)), default=1)) <= WORTH_A_MENU:
        text += f" In these draws the best menu adds under {WORTH_A_MENU:.0%}."
    return text


def _within_reach(points: Sequence[Point]) -> str:
    """The usual leader among the rules whose waits are plausible."""
    wins: Counter[str] = Counter()
    for point in points:
        measure = MEASURES[point.model.objective]
        aside = [*long_waits.flagged(point), *_aside(point, measure)]
        wins[_contender(point, point.leaders(measure, aside)[0])] += 1
    best, count = wins.most_common(1)[0]
    where = f" in {count} of the {len(points)}" if points[1:] else ""
    return "" if best == NONE_RANKED else f"; without such rules, {_spoken(best)} leads{where}"


def over_draws(names: Collection[str], *, fitted_wait: bool) -> str:
    """How the rules with these names are to be read, over draws of the uncertain inputs."""
    tuned = ("best-menu", *("fixed-wait", "application") * fitted_wait)
    if not (fitted := [name for name in tuned if name in names]):
        return ""
    text = f"The terms of {listed(fitted)} are set anew in each draw, as if its inputs were known."
    return f"{text} {_MENU_ASIDE}" if "best-menu" in names else text


def _spoken(rule: str) -> str:
    return _SPOKEN.get(rule, rule)


def _otherwise(points: Sequence[Point]) -> str:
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
            where += f", by {numbers.span(leads, _rough)}"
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
    for name, values in (_in_words(axis) for axis in axes(points) if axis.numeric):
        lost = [value for value, win in zip(values, won, strict=True) if not win]
        if low := [value for value in values if value < min(lost)]:
            options.append((len(low), f"{name} is {number(max(low))} or less"))
        if high := [value for value in values if value > max(lost)]:
            options.append((len(high), f"{name} is {number(min(high))} or more"))
    count, words = max(options)
    if 2 * count < sum(won):  # it would describe too few of the wins
        return ""
    return f", {'' if count == sum(won) else 'including all '}where {words}"


def _rough(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else percent(share)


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
    gives, leaves = (numbers.span(shares, "{:.0%}".format) for shares in (kept, idle))
    return (
        f"The paper's mechanism (copies) gives {gives} of what the best other rule gives, "
        f"and leaves {leaves} of the {goods} unused."
    )
