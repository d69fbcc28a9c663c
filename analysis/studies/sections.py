"""The tables, sections and notes that every study's page is made of."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..report import numbers
from ..report.market.marks import UNRANKED, UNRANKED_MEANS, UNRELIABLE
from ..report.sections import Plot, Presentation, Section, Sheet
from ..report.words import counted, listed
from .points import Point, all_rules, over_sweep

#: Each column's field, by its heading.
Columns = Mapping[str, str]
#: A field whose name ends so is a share, and is shown as a percentage.
_SHARES: tuple[str, ...] = (
    "share",
    "_rate",
    "_error",
    "success",
    "idle",
    "unawarded",
    "empty_identity",
)
_SHARES += tuple(f"receipt_q{fifth}" for fifth in range(1, 6))
_SETTLED = {True: "has settled", False: "has not settled", None: "may not have settled"}


def form(field: str) -> numbers.Format:
    return numbers.percent if field.endswith(_SHARES) else numbers.short


def cell(row: Mapping[str, Any], field: str) -> str:
    return numbers.with_margin(row, field, form(field))


def span(points: Sequence[Point], rule: str, field: str, how: numbers.Format | None = None) -> str:
    """A rule's figure, or its range over the sweep."""
    return numbers.span(over_sweep(points, rule, field), how or form(field))


def sheet(point: Point, columns: Columns, caption: str = "", title: str = "") -> Sheet:
    """A row for each rule."""
    rows = [[_marked(row), *(cell(row, c) for c in columns.values())] for row in point.results]
    return Sheet(["Rule", *columns], rows, caption, title=title)


def overview(points: Sequence[Point], columns: Columns, caption: str) -> list[Sheet]:
    """A table for each sweep point, and the caption under the last."""
    return [sheet(p, columns, caption if p is points[-1] else "", p.place) for p in points]


def by_group(point: Point, noun: str, columns: Columns, caption: str, prefix: str = "") -> Sheet:
    """A row for each rule and group, from the fields `GROUP.FIELD` after the `prefix`."""
    rows = [
        ["" if place else rule, group]
        + [cell(row, f"{prefix}{group}.{field}") for field in columns.values()]
        for rule, row in point.rules.items()
        for place, group in enumerate(point.groups)
    ]
    return Sheet(["Rule", noun, *columns], rows, caption, words=2)


def opening(
    point: Point, title: str, columns: Columns, caption: str, text: Sequence[str], plot: Plot
) -> Section:
    """The top of a page: a plot, and one point's table, with the gain from lying if it is known."""
    table = sheet(point, columns, caption)
    if any(row.get("searches") or row.get("learners") for row in point.results):
        rows = [[*cells, _gain(row)] for cells, row in zip(table.rows, point.results, strict=True)]
        table = Sheet([*table.headings, "Gain from lying"], rows, caption)
    return Section(point.titled(title), text, [table], [plot], brief=True, opening=True)


def glossary(points: Sequence[Point], meanings: Mapping[str, str]) -> Section:
    rows = []
    for rule in all_rules(points):
        ways = set(over_sweep(points, rule, "bidding")) - {"truthful", "equilibrium"}
        bidding = f" People bid by the strategy {listed(sorted(ways), 'or')}." if ways else ""
        rows.append([rule, meanings.get(rule, "An added mechanism.") + bidding])
    return Section("The rules", sheets=[Sheet(["Rule", "What it does"], rows, words=2)])


def surplus_columns(unit: str, money: str) -> dict[str, str]:
    return {
        f"Surplus, {unit}": "surplus",
        f"Surplus, {money}": "money_surplus",
        "Need-weighted": "weighted_surplus",
    }


def surplus_section(points: Sequence[Point], title: str, unit: str, caption: str) -> Section:
    money = points[0].model.money
    text = (
        f"Best in {unit}: {leaders(points, 'surplus')}. In {money}: "
        f"{leaders(points, 'money_surplus')}. Weighted by need: "
        f"{leaders(points, 'weighted_surplus')}. Rules are ranked on paired differences."
    )
    return Section(title, [text], overview(points, surplus_columns(unit, money), caption))


def leaders(points: Sequence[Point], column: str) -> str:
    """Who leads on the paired repeats, as in "vcg at 2 settings and lottery at 1 setting"."""
    ahead = Counter(tuple(point.leaders(column)) for point in points)
    parts = [
        listed(rules, "or")
        + (" (too close to call)" if rules[1:] else "")
        + (f" at {counted(count, 'setting')}" if len(ahead) > 1 else "")
        for rules, count in ahead.most_common()
    ]
    return listed(parts)


def page(
    points: Sequence[Point], finding: str, sections: Sequence[Section], notes: Sequence[str] = ()
) -> Presentation:
    """A study's page, to which it adds what the searches found and what cannot be trusted."""
    if lied := [rule for rule in all_rules(points) if any(over_sweep(points, rule, "lies"))]:
        finding += f" Lying pays under {listed(lied)}."
    return Presentation(finding, sections, [*_cautions(points), *notes])


def every_setting(
    points: Sequence[Point], title: str, columns: Columns, caption: str, *text: str
) -> list[Section]:
    """Nothing, unless there is a sweep."""
    sheets = overview(points, columns, caption)
    return [Section(f"{title} at every setting", text, sheets)] if points[1:] else []


def _marked(row: Mapping[str, Any]) -> str:
    marks = UNRANKED * (not row.get("ranked", True))
    marks += UNRELIABLE * (not row.get("interval_reliable", True))
    return f"{row['mechanism']} {marks}".rstrip()


def _gain(row: Mapping[str, Any]) -> str:
    if not row["searches"]:
        return "learners" if row["learners"] else row["bidding"].replace("truthful", "-")
    if not row["lies"]:
        return "none found"
    return f"mean {numbers.short(row['mean_gain'])}, max {numbers.short(row['max_gain'])}"


def _cautions(points: Sequence[Point]) -> Iterator[str]:
    rows = [row for point in points for row in point.results]
    if searches := sum(row.get("searches", 0) for row in rows):
        yield (
            f"The gain from lying is for one person, in the burned unit, from "
            f"{counted(searches, 'search')} in all. It is a lower bound, and finding none is no "
            "proof. Nobody searches under a rule that is played at its equilibrium."
        )
    if not all(row.get("ranked", True) for row in rows):
        yield UNRANKED_MEANS
    if doubted := [row for row in rows if not row.get("interval_reliable", True)]:
        worst = max(doubted, key=lambda row: row["rounds_needed"] or math.inf)
        yield f"{UNRELIABLE} Intervals may be too narrow. At worst: {' '.join(worst['notes'])}"
    for rule in all_rules(points):
        own = [row for row in rows if row["mechanism"] == rule]
        if reviewed := [row for row in own if row.get("remaining_gain") is not None]:
            worst = max(reviewed, key=lambda row: (not row["settled"], row["remaining_gain"]))
            yield (
                f"Play under {rule} {_SETTLED[worst['settled']]}: best responses would gain the "
                f"learners at least {numbers.with_interval(worst, 'remaining_gain', numbers.short)}"
                f" a round, of the {numbers.short(worst['learners_welfare'])} that they win."
            )
