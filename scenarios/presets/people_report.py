"""The sections that the reports of the studies about waiting share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from ...analysis.estimates import settled
from ...analysis.report import numbers
from ...analysis.report.charts import Chart
from ...analysis.report.numbers import percent
from ...analysis.report.sections import Section, Sheet
from ...analysis.report.words import counted, listed
from . import people_plots
from .network_plots import compared
from .people_accounts import MEASURES, SHARES, UNSETTLED
from .people_verdict import JUDGED, Point, axes, leaders, place, remarks, results

#: Each column's field, by its heading.
Columns = Mapping[str, str]
SURPLUS = {"Money": "surplus_money", "Need-weighted": "surplus_weighted", "Hours": "surplus"}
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


def cell(row: Mapping[str, Any], name: str) -> str:
    return numbers.with_margin(row, name, _form(name))


def _form(name: str) -> numbers.Format:
    is_share = name.endswith(SHARES) or name.startswith("receipt")
    return numbers.percent if is_share else numbers.short


def sheet(point: Point, columns: Columns, caption: str) -> Sheet:
    """A row for each rule."""
    rows = [
        [rule, *(cell(row, c) for c in columns.values())] for rule, row in results(point).items()
    ]
    return Sheet(["Rule", *columns], rows, caption)


def focus(points: Sequence[Point]) -> Point:
    """The point to show in full: the middle of every axis."""
    chosen = list(range(len(points)))
    for axis in axes(points):
        values = [value for i, value in enumerate(axis.values) if axis.values.index(value) == i]
        middle = values[(len(values) - 1) // 2]
        chosen = [i for i in chosen if axis.values[i] == middle] or chosen
    return points[chosen[0]]


def titled(title: str, point: Point) -> str:
    return f"{title}, at {place(point)}" if point.swept else title


def opening(points: Sequence[Point], panels: Columns, goods: str) -> Section:
    """The top of a report: one plot, and a table of the sweep's middle."""
    point, found, objective = focus(points), axes(points), points[0].model.objective
    columns = {f"Surplus {JUDGED[objective]}": MEASURES[objective], **panels}
    draw: Callable[[], Chart]
    if not found:
        bars = [(heading, name, _form(name)) for heading, name in columns.items()]
        draw = partial(compared, [point], bars[:3], "The rules compared")
    elif len(found) == 1:
        lines = {name: heading for heading, name in columns.items()}
        draw = partial(people_plots.trends, points, found[0], lines, "The rules compared")
    else:
        draw = partial(people_plots.winner_map, points, found, objective)
    caption = "Surplus is what people receive, less the cost of all waiting."
    title, table = titled("The rules side by side", point), sheet(point, columns, caption)
    return Section(title, remarks(points, goods), [table], [draw], brief=True, opening=True)


def winners_section(points: Sequence[Point], hints: Mapping[str, str]) -> Iterator[Section]:
    """Nothing, unless there is a sweep. `hints` say what the swept keys mean."""
    if not (found := axes(points)):
        return
    others = [each for each in MEASURES if found[1:] and each != points[0].model.objective]
    plots = [partial(people_plots.winner_map, points, found, each) for each in others]
    text = [_COUNTING, *(hints[axis.name] for axis in found if axis.name in hints)]
    yield Section("Which rule wins where", text, [_winners(points)], plots, brief=True)


def _winners(points: Sequence[Point]) -> Sheet:
    found, caption = (
        axes(points),
        "The rule with the most surplus; ≈ joins those too close to call.",
    )
    if len(found) == 1 or len({point.model.objective for point in points}) > 1:
        rows = [[place(p), *(" ≈ ".join(leaders(p, each)) for each in MEASURES)] for p in points]
        return Sheet(["Setting", *(JUDGED[m].capitalize() for m in MEASURES)], rows, caption, 4)
    down, across = people_plots.layout(found)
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
    if "lottery" in results(point):
        columns[f"{objective.capitalize()}, over lottery"] = f"{MEASURES[objective]}_over_lottery"
    caption = "Surplus: what is received, less the cost of all waiting, summed over everyone."
    if len(columns) > len(SURPLUS):
        caption += " The last column is the gain over a free lottery; below 0, it is a loss."
    return sheet(point, columns, caption)


def groups_section(point: Point, shares: Columns) -> Section:
    each = "for each member of the group, served or not."
    sheets = [
        _by_group(point, {**shares, "Hours waited": "burned"}, f"Hours are {each}"),
        _by_group(point, SURPLUS, f"Surplus {each}"),
    ]
    return Section(titled("By group", point), sheets=sheets)


def _by_group(point: Point, columns: Columns, caption: str) -> Sheet:
    rows = [
        [group, rule, *(cell(row, f"group.{group}.{name}") for name in columns.values())]
        for group in point.tables["groups"]["group"].unique()
        for rule, row in results(point).items()
    ]
    return Sheet(["Group", "Rule", *columns], rows, caption, words=2)


def sweep_section(points: Sequence[Point]) -> Iterator[Section]:
    if len(points) == 1:
        return
    rules = list(dict.fromkeys(rule for point in points for rule in results(point)))
    rows = []
    for point in points:
        found, measure = results(point), MEASURES[point.model.objective]
        cells = (cell(found[rule], measure) if rule in found else "-" for rule in rules)
        rows.append([", ".join(map(str, point.swept.values())), *cells])
    judged = " or ".join(dict.fromkeys(JUDGED[point.model.objective] for point in points))
    keys = ", ".join(key.removeprefix("population.") for key in points[0].swept)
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
    if shaky := [JUDGED[each] for each, column in MEASURES.items() if _shaky(points, column)]:
        yield (
            f"Counted {listed(shaky, 'or')}, the draws are too few or too skewed in some settings, "
            "and intervals may be too narrow there. More rounds would mend that."
        )
    played = [row for point in points if (row := results(point).get(strategic))]
    gains = [row["equilibrium_gain"] / row["surplus"] for row in played if row["surplus"] > 0]
    if (gain := max(gains, default=0)) > 0:
        warning = " Play has not settled: treat its figures as rough." if gain > UNSETTLED else ""
        yield (
            f"The equilibrium of {strategic} is approximate. Best responses would add "
            f"{percent(gain) if gain > 1e-4 else 'under 0.01%'} to its surplus in hours, "
            f"in the worst setting.{warning}"
        )


def _shaky(points: Sequence[Point], column: str) -> bool:
    return not all(settled(p.tables["rounds"].groupby("round")[column].sum()) for p in points)
