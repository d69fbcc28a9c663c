"""The figures, sections and notes that the studies about waiting share."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from ..report import numbers
from ..report.numbers import percent
from ..report.sections import Plot, Section, Sheet
from ..report.words import counted, setting
from . import figures, long_waits, sections
from .correlations import moved_note, spanned
from .points import Axis, Columns, Point, all_rules, axes, focus, short_key
from .rows import Row, RuleTables
from .sections import by_group, cell, sheet
from .waiting_finding import counted_otherwise, in_words, of_copies, rough
from .waiting_leaders import (
    JUDGED,
    MEASURES,
    MENU_ASIDE,
    asks_too_long,
    leaders,
    margin,
    menus_of,
    objectives,
)

#: An approximate equilibrium is unsettled if best responses would add this share to its surplus.
UNSETTLED = 0.01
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


def opening(points: Sequence[Point], panels: Columns, goods: str, *remarks: str) -> Section:
    """The top of a report: one plot, one point's table, and some `remarks`."""
    from . import plots  # Matplotlib takes a second to import

    point, found, objective = focus(points), axes(points), points[0].model.objective
    columns, title = {f"Surplus {JUDGED[objective]}": MEASURES[objective], **panels}, "The rules"
    caption = "Surplus is what people receive, less the cost of all waiting."
    cautions = counted_otherwise(points), of_copies(points, goods), moved_note(points)
    text = [*filter(None, (*remarks, *cautions))]
    if not found:
        return sections.comparison(points, f"{title} side by side", columns, caption, *text)
    plot: Plot = partial(_winner_map, points, objective)
    if len(found) == 1:
        plot = partial(plots.trends, points, in_words(found[0]), columns, f"{title} compared")
    return sections.opening(point, f"{title} side by side", columns, caption, text, plot)


def winners_section(points: Sequence[Point], hints: Mapping[str, str]) -> Iterator[Section]:
    """Nothing, unless there is a sweep. `hints` say what the swept keys mean."""
    if not (found := axes(points)):
        return
    others = [way for way in objectives(points) if found[1:] and way != points[0].model.objective]
    maps = [partial(_winner_map, points, each) for each in others]
    text = [_COUNTING, *(hints[axis.name] for axis in found if axis.name in hints)]
    yield Section("Which rule wins where", text, [_winners(points)], maps, brief=True)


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
    down, across = map(in_words, _layout(points))
    cells = [plots.Win(*_verdict(p, objective), margin(p, objective) or 0.0) for p in points]
    title = f"The best rule, counted {JUDGED[objective]}"
    return plots.winner_map(points, cells, down, across, title, caption)


def _margins(points: Sequence[Point]) -> str:
    text = "The rule with the most surplus, and the share of it that the next best would lose."
    text += " That share is of the surplus before spending." * ("net" in objectives(points))
    text += f" {MENU_ASIDE}" * any(map(menus_of, points))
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


def _verdict(point: Point, objective: str | None = None) -> tuple[list[str], str]:
    """The leaders, and the first one's margin and mark."""
    ahead, lead = leaders(point, objective), margin(point, objective)
    marks = [] if lead is None else [f"by {rough(lead)}"]
    return ahead, " ".join(marks + [long_waits.TOO_LONG] * asks_too_long(point, ahead[0]))


def _verdict_cell(point: Point, objective: str | None = None) -> str:
    (best, *close), marks = _verdict(point, objective)
    return " ≈ ".join([f"{best} {marks}".rstrip(), *close])
