"""The figures and sections that the studies about waiting share."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from ..report.numbers import percent
from ..report.sections import Plot, Section, Sheet
from ..report.words import counted, setting
from . import figures, sections
from .points import Axis, Point, all_rules, axes, focus, short_key
from .rows import Row, RuleTables
from .sections import Columns, by_group, cell, sheet
from .waiting_verdict import JUDGED, MEASURES, leaders, remarks, spoken_key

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
    rounds, facts = rule.rounds, rule.tables["setting"].iloc[0]
    row: Row = figures.mean("unused", rounds["unused"])
    row |= figures.share("unused_share", rounds["unused"], rounds["unused"] + rounds["received"])
    row |= figures.share("served_share", rounds["received"], rounds["people"])
    for group, rows in rule.groups.items():
        row |= figures.share(f"group.{group}.served_share", rows["received"], rows["people"])
    return row | {
        "r": int(facts["r"]) if rule.label == "copies" else None,
        "equilibrium_gain": float(facts["equilibrium_gain"]) if rule.label == strategic else None,
    }


def opening(points: Sequence[Point], panels: Columns, goods: str) -> Section:
    """The top of a report: one plot, and a table of the sweep's middle."""
    from . import plots  # Matplotlib takes a second to import

    point, found, objective = focus(points), axes(points), points[0].model.objective
    columns, title = {f"Surplus {JUDGED[objective]}": MEASURES[objective], **panels}, "The rules"
    draw: Plot
    if not found:
        draw = partial(plots.compared, [point], dict([*columns.items()][:3]), f"{title} compared")
    elif len(found) == 1:
        draw = partial(plots.trends, points, _spoken(found[0]), columns, f"{title} compared")
    else:
        draw = partial(_winner_map, points, objective)
    caption, text = (
        "Surplus is what people receive, less the cost of all waiting.",
        remarks(points, goods),
    )
    return sections.opening(point, f"{title} side by side", columns, caption, text, draw)


def winners_section(points: Sequence[Point], hints: Mapping[str, str]) -> Iterator[Section]:
    """Nothing, unless there is a sweep. `hints` say what the swept keys mean."""
    if not (found := axes(points)):
        return
    others = [each for each in MEASURES if found[1:] and each != points[0].model.objective]
    maps = [partial(_winner_map, points, each) for each in others]
    text = [_COUNTING, *(hints[axis.name] for axis in found if axis.name in hints)]
    yield Section("Which rule wins where", text, [_winners(points)], maps, brief=True)


def _spoken(axis: Axis) -> Axis:
    return axis._replace(name=spoken_key(axis.name))


def _layout(points: Sequence[Point]) -> tuple[Axis, Axis]:
    """The rows and columns of a map: the last axis across, and all the others down."""
    *down, across = axes(points)
    rows = [", ".join(setting(axis.values[i]) for axis in down) for i in range(len(points))]
    names = ", ".join(axis.name for axis in down)
    return Axis(names, rows), Axis(across.name, [*map(setting, across.values)])


def _winner_map(points: Sequence[Point], objective: str) -> Any:
    from . import plots

    caption = "The rule with the most surplus. Grey cells, marked ≈, are too close to call."
    if "correlation" in (axis.name for axis in axes(points)):
        caption += " At a correlation below 0, those in most need have time to spare."
    down, across = map(_spoken, _layout(points))
    ahead, title = [leaders(p, objective) for p in points], f"counted {JUDGED[objective]}"
    return plots.winner_map(points, ahead, down, across, f"The best rule, {title}", caption)


def _winners(points: Sequence[Point]) -> Sheet:
    caption = "The rule with the most surplus; ≈ joins those too close to call."
    if len(axes(points)) == 1 or len({point.model.objective for point in points}) > 1:
        rows = [[p.place, *(" ≈ ".join(leaders(p, each)) for each in MEASURES)] for p in points]
        return Sheet(["Setting", *(JUDGED[m].capitalize() for m in MEASURES)], rows, caption, 4)
    down, across = _layout(points)
    cells = dict(zip(zip(down.values, across.values, strict=True), points, strict=True))
    columns = list(dict.fromkeys(across.values))
    rows = [
        [row, *(" ≈ ".join(leaders(cells[row, column])) for column in columns)]
        for row in dict.fromkeys(down.values)
    ]
    caption += f" Counted {JUDGED[points[0].model.objective]}."
    return Sheet([f"{down.name} \\ {across.name}", *columns], rows, caption, len(columns) + 1)


def surplus_sheet(point: Point) -> Sheet:
    columns, objective = dict(SURPLUS), point.model.objective
    if "lottery" in point.rules:
        columns[f"{objective.capitalize()}, over lottery"] = f"{MEASURES[objective]}_over_lottery"
    caption = "Surplus: what is received, less the cost of all waiting, summed over everyone."
    if len(columns) > len(SURPLUS):
        caption += " The last column is the gain over a free lottery; below 0, it is a loss."
    return sheet(point, columns, caption)


def groups_section(point: Point, shares: Columns) -> Section:
    each = "for each member of the group, served or not."
    sheets = [
        by_group(
            point, "Group", {**shares, "Hours waited": "burned"}, f"Hours are {each}", "group."
        ),
        by_group(point, "Group", SURPLUS, f"Surplus {each}", "group."),
    ]
    return Section(point.titled("By group"), sheets=sheets)


def sweep_section(points: Sequence[Point]) -> Iterator[Section]:
    if len(points) == 1:
        return
    rules = all_rules(points)
    rows = []
    for point in points:
        found, measure = point.rules, MEASURES[point.model.objective]
        cells = (cell(found[rule], measure) if rule in found else "-" for rule in rules)
        rows.append([", ".join(map(str, point.swept.values())), *cells])
    judged = " or ".join(dict.fromkeys(JUDGED[point.model.objective] for point in points))
    keys = ", ".join(map(short_key, points[0].swept))
    table = Sheet([keys, *rules], rows, f"Surplus {judged}.")
    yield Section("Every setting", sheets=[table])


def notes(points: Sequence[Point], strategic: str) -> Iterator[str]:
    """`strategic` is the rule that is played at a computed equilibrium."""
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
    yield from dict.fromkeys(p.tables["setting"]["population"].iloc[0] for p in points)
    played = [row for point in points if (row := point.rules.get(strategic))]
    gains = [
        (row["equilibrium_gain"] or 0) / row["surplus"] for row in played if row["surplus"] > 0
    ]
    if (gain := max(gains, default=0)) > 0:
        warning = " Play has not settled: treat its figures as rough." if gain > UNSETTLED else ""
        yield (
            f"The equilibrium of {strategic} is approximate. Best responses would add "
            f"{percent(gain) if gain > 1e-4 else 'under 0.01%'} to its surplus in hours, "
            f"in the worst setting.{warning}"
        )
