"""What the reports on a service, a chain and a link have in common."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ...analysis import prose
from ...analysis.presentation import Sheet
from . import figures
from .base import Played
from .network_users import group_names

Point = Played[Any]
#: A heading, the field under it, and how to write that.
Column = tuple[str, str, figures.Format]

_DETAILED = 4


def short(value: float) -> str:
    return prose.number(value, 3)


def percent(share: float) -> str:
    return f"{share:.1%}"


def cell(row: Mapping[str, Any], field: str, form: figures.Format) -> str:
    """A figure with its margin, unless that is below the last digit shown."""
    value, high = row[field], row[f"{field}_high"]
    if high is None:
        return figures.cell(row, field, form)
    text = figures.with_margin(row, field, form)
    margin = max(high - value, value - row[f"{field}_low"])
    decimals = len(form(value).rstrip("%").partition(".")[2]) + 2 * text.endswith("%")
    hidden = round(margin, decimals) == 0 and margin < 0.01 * abs(value)
    return form(value) if hidden else text


def result(point: Point, rule: str) -> Mapping[str, Any]:
    return next(row for row in point.results if row["mechanism"] == rule)


def common_rules(points: Sequence[Point]) -> list[str]:
    """The rules that every sweep point has."""
    return [rule for rule in points[0].model.rules if all(rule in p.model.rules for p in points)]


def span(points: Sequence[Point], rule: str, field: str, form: figures.Format = percent) -> str:
    """A rule's figure, or its range over the sweep."""
    rows = [row for point in points for row in point.results if row["mechanism"] == rule]
    values = [row[field] for row in rows if row.get(field) is not None]
    ends = dict.fromkeys(form(end(values)) for end in (min, max)) if values else ["-"]
    return " to ".join(ends)


def detailed(points: Sequence[Point]) -> list[Point]:
    """The points that get sections of their own: evenly spread ones, if the sweep is long."""
    last = len(points) - 1
    return [points[i] for i in sorted({last * k // (_DETAILED - 1) for k in range(_DETAILED)})]


def titled(title: str, point: Point) -> str:
    return f"{title}, with {prose.settings(point.swept)}" if point.swept else title


def overview(points: Sequence[Point], columns: Sequence[Column], caption: str) -> Sheet:
    """A row for each sweep point and rule."""
    keys = list(points[0].swept)
    rows = [
        [
            *("" if place else prose.setting(point.swept[key]) for key in keys),
            row["mechanism"],
            *(cell(row, field, form) for _, field, form in columns),
        ]
        for point in points
        for place, row in enumerate(point.results)
    ]
    swept = [key.replace(".", " ") for key in keys]  # so that a long heading can wrap
    return Sheet([*swept, "Rule", *(c[0] for c in columns)], rows, caption, len(keys) + 1)


def by_group(point: Point, noun: str, columns: Sequence[Column], caption: str) -> Sheet:
    """A row for each rule and group."""
    rows = [
        [
            "" if place else row["mechanism"],
            group,
            *(cell(row, f"{group}.{field}", form) for _, field, form in columns),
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
    names = Counter(prose.listed([lead.best, *lead.close], "or") for lead in leads)
    parts = [
        name
        + (" (too close to call)" if " or " in name else "")
        + (f" at {prose.counted(count, 'setting')}" if len(names) > 1 else "")
        for name, count in names.most_common()
    ]
    return prose.listed(parts)


def surplus_leaders(points: Sequence[Point], unit: str, money: str) -> str:
    parts = [
        f"{words}: {leaders(points, column)}."
        for words, column in (
            (f"Best in {unit}", "surplus"),
            (f"In {money}", "money_surplus"),
            ("Weighted by need", "need_surplus"),
        )
    ]
    return " ".join([*parts, "Rules are ranked on paired differences."])


def glossary(points: Sequence[Point], meanings: Mapping[str, str]) -> Sheet:
    rules = dict.fromkeys(row["mechanism"] for point in points for row in point.results)
    return Sheet(["Rule", "What it does"], [[rule, meanings[rule]] for rule in rules], words=2)


def stacked_bars(
    point: Point, panels: Mapping[str, Callable[[Mapping[str, Any], str], float]], *words: str
) -> Any:
    """A panel for each measure, a bar for each rule, and a part of it for each group."""
    from matplotlib.figure import Figure

    from ...analysis import charts  # seaborn takes a second to import

    figure = Figure(figsize=(charts.WIDTH, 1.3 + 0.33 * len(point.results)))
    rules = [row["mechanism"] for row in point.results]
    colours = charts.palette(group_names(point.tables))
    grid = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (heading, measure) in zip(grid, panels.items(), strict=True):
        left = [0.0] * len(rules)
        for group, colour in colours.items():
            widths = [measure(row, group) for row in point.results]
            axes.barh(rules, widths, left=left, color=colour, label=charts.label(group))
            left = [start + width for start, width in zip(left, widths, strict=True)]
        axes.set_xlabel(heading)
        axes.grid(axis="y", visible=False)
    grid[0].invert_yaxis()
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return charts.chart(figure, *words)
