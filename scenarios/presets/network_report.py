"""What the reports on a service, a chain and a link have in common."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any

from ...analysis.report import numbers, words
from ...analysis.report.numbers import percent, short
from ...analysis.report.sections import Section, Sheet
from ...analysis.studies import figures
from .base import Played
from .network_users import group_names

Point = Played[Any]
#: A heading, the field under it, and how to write that.
Column = tuple[str, str, numbers.Format]

_DETAILED = 4


def result(point: Point, rule: str) -> Mapping[str, Any]:
    return next(row for row in point.results if row["mechanism"] == rule)


def common_rules(points: Sequence[Point]) -> list[str]:
    """The rules that every sweep point has."""
    return [rule for rule in points[0].model.rules if all(rule in p.model.rules for p in points)]


def span(points: Sequence[Point], rule: str, field: str, form: numbers.Format = percent) -> str:
    """A rule's figure, or its range over the sweep."""
    rows = [row for point in points for row in point.results if row["mechanism"] == rule]
    values = [row[field] for row in rows if row.get(field) is not None]
    return numbers.span(values, form)


def detailed(points: Sequence[Point]) -> list[Point]:
    """The points that get sections of their own: evenly spread ones, if the sweep is long."""
    last = len(points) - 1
    return [points[i] for i in sorted({last * k // (_DETAILED - 1) for k in range(_DETAILED)})]


def middle(points: Sequence[Point]) -> Point:
    return points[(len(points) - 1) // 2]


def setting(point: Point) -> str:
    """The swept keys, with groups named: "cost of home miners" for miners.2.cost."""
    named = {}
    for key, value in point.swept.items():
        table, *rest = key.split(".")
        if len(rest) == 2 and rest[0].isdigit():
            group = getattr(point.model, table)[int(rest[0])]
            named[f"{rest[1]} of {group.name} {table}"] = value
        else:
            named[key] = value
    return words.settings(named)


def titled(title: str, point: Point) -> str:
    return f"{title}, with {setting(point)}" if point.swept else title


def sheet(point: Point, columns: Sequence[Column], caption: str = "", title: str = "") -> Sheet:
    """A row for each rule."""
    rows = [
        [row["mechanism"], *(numbers.with_margin(row, field, form) for _, field, form in columns)]
        for row in point.results
    ]
    return Sheet(["Rule", *(c[0] for c in columns)], rows, caption, title=title)


def overview(points: Sequence[Point], columns: Sequence[Column], caption: str) -> list[Sheet]:
    """A table for each sweep point, and the caption under the last."""
    return [
        sheet(point, columns, caption if point is points[-1] else "", setting(point))
        for point in points
    ]


def opening(
    points: Sequence[Point],
    title: str,
    columns: Sequence[Column],
    plotted: Sequence[Column],
    caption: str,
    text: Sequence[str],
) -> Section:
    """The top of a report: a plot of the sweep, and a table of its middle."""
    point = middle(points)
    draw = plot("network_plots", "compared", detailed(points), plotted, title)
    table = sheet(point, columns, caption)
    return Section(titled(title, point), text, [table], [draw], brief=True, opening=True)


def plot(module: str, name: str, *arguments: Any) -> Callable[[], Any]:
    """Imports the plot only when it is drawn, since seaborn takes a second to import."""
    return lambda: getattr(import_module(f".{module}", __package__), name)(*arguments)


def by_group(point: Point, noun: str, columns: Sequence[Column], caption: str) -> Sheet:
    """A row for each rule and group."""
    rows = [
        [
            "" if place else row["mechanism"],
            group,
            *(numbers.with_margin(row, f"{group}.{field}", form) for _, field, form in columns),
        ]
        for row in point.results
        for place, group in enumerate(group_names(point.tables))
    ]
    return Sheet(["Rule", noun, *(c[0] for c in columns)], rows, caption, 2)


def surplus_columns(unit: str, money: str) -> list[Column]:
    return [
        (f"Surplus, {unit}", "surplus", short),
        (f"Surplus, {money}", "money_surplus", short),
        ("Need-weighted", "need_surplus", short),
    ]


def leaders(points: Sequence[Point], column: str) -> str:
    """Who leads on the paired repeats, as in "vcg at 2 settings and lottery at 1 setting"."""
    leads = [figures.lead(point.tables["rounds"], column) for point in points]
    names = Counter(words.listed([lead.best, *lead.close], "or") for lead in leads)
    parts = [
        name
        + (" (too close to call)" if " or " in name else "")
        + (f" at {words.counted(count, 'setting')}" if len(names) > 1 else "")
        for name, count in names.most_common()
    ]
    return words.listed(parts)


def surplus_section(points: Sequence[Point], title: str, unit: str, caption: str) -> Section:
    money = points[0].model.money
    parts = [
        f"{words}: {leaders(points, column)}."
        for words, column in (
            (f"Best in {unit}", "surplus"),
            (f"In {money}", "money_surplus"),
            ("Weighted by need", "need_surplus"),
        )
    ]
    text = " ".join([*parts, "Rules are ranked on paired differences."])
    return Section(title, [text], overview(points, surplus_columns(unit, money), caption))


def glossary(points: Sequence[Point], meanings: Mapping[str, str]) -> Section:
    rules = dict.fromkeys(row["mechanism"] for point in points for row in point.results)
    rows = [[rule, meanings[rule]] for rule in rules]
    return Section("The rules", sheets=[Sheet(["Rule", "What it does"], rows, words=2)])
