"""The tables, sections and notes that every study's page is made of."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ...sim.equilibria import BID_CURVES
from ..equilibria import HOW_JUDGED, STATES, computed_equilibria
from ..report import equilibria, numbers
from ..report.market.marks import UNRANKED, UNRANKED_MEANS, UNRELIABLE
from ..report.sections import Plot, Presentation, Section, Sheet
from ..report.words import counted, listed
from ..summary import Summary
from ..trust import UNTESTED
from . import best_setting, long_waits
from .long_waits import TOO_LONG
from .points import (
    IN_DOUBT,
    Columns,
    Point,
    all_rules,
    detailed,
    focus,
    form,
    is_reliable,
    over_sweep,
)
from .rows import SURPLUSES

#: The surplus whose judgement holds for a field too. The shares of the optimum have none.
_JUDGED_AS = {
    name + end: name for name in (*SURPLUSES, "net_surplus") for end in ("", "_over_lottery")
} | {"share": "share", "money_share": "money_share"}
_MEANINGS = {
    UNRANKED: "a rule that is not ranked, as lying pays",
    UNRELIABLE: "unreliable intervals",
    TOO_LONG: "a rule with a wait that few could spend",
}
#: A skipped column with such a heading may have been meant as count.
_COUNTS = ("n", "num", "number", "freq", "frequency", "people", "households", "size", "wt", "wgt")


def cell(row: Mapping[str, Any], field: str) -> str:
    doubted = _in_doubt(row, field.rpartition(".")[2])
    return numbers.with_margin(row, field, form(field)) + f" {UNRELIABLE}" * doubted


def span(points: Sequence[Point], rule: str, field: str, how: numbers.Format | None = None) -> str:
    """A rule's figure, or its range over the sweep."""
    return numbers.span(over_sweep(points, rule, field), how or form(field))


def sheet(point: Point, columns: Columns, caption: str = "", title: str = "") -> Sheet:
    """A row for each rule."""
    rows = [[_marked(row), *(cell(row, c) for c in columns.values())] for row in point.results]
    return Sheet(["Rule", *columns], rows, caption, title=title, fields=[*columns.values()])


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


def comparison(
    points: Sequence[Point], title: str, columns: Columns, caption: str, *text: str, panels: int = 3
) -> Section:
    """An `opening` whose plot compares the rules on so many of the first columns."""
    from . import plots  # Matplotlib takes a second to import

    plot = partial(plots.compared, detailed(points), dict([*columns.items()][:panels]), title)
    return opening(focus(points), title, columns, caption, text, plot)


def opening(
    point: Point, title: str, columns: Columns, caption: str, text: Sequence[str], plot: Plot
) -> Section:
    """The top of a page: a plot, and one point's table, with the gain from lying if it is known."""
    table = sheet(point, columns, caption)
    for mark, meaning in _MEANINGS.items():
        if any(mark in _marks(row, columns) for row in point.results):
            caption += f" {mark} marks {meaning}."
    table, text = replace(table, caption=caption), [*filter(None, (_skipped(point), *text))]
    if any(row.get("searches") or row.get("learners") for row in point.results):
        rows = [[*cells, _gain(row)] for cells, row in zip(table.rows, point.results, strict=True)]
        table = replace(table, headings=[*table.headings, "Gain from lying"], rows=rows)
    return Section(point.titled(title), text, [table], [plot], brief=True, opening=True)


def group_sections(
    points: Sequence[Point], noun: str, columns: Columns, panels: Columns, title: str, caption: str
) -> Iterator[Section]:
    """For some points, a table of the groups' totals, and a plot of the `panels` with its words."""
    from . import plots

    for point in detailed(points):
        table = by_group(point, noun, columns, "Surplus is the group's total.")
        plot = partial(plots.stacked_bars, point, panels, title, caption)
        yield Section(point.titled("By group"), sheets=[table], plots=[plot])


def glossary(points: Sequence[Point], meanings: Mapping[str, str]) -> Section:
    rows, names = [], {rule: point.name_of(rule) for point in points for rule in point.rules}
    for rule, name in names.items():
        ways = set(over_sweep(points, rule, "bidding")) - {"truthful", "equilibrium"}
        bidding = f" People bid by the strategy {listed(sorted(ways), 'or')}." if ways else ""
        rows.append([rule, meanings.get(name, "An added mechanism.") + bidding])
    return Section("The rules", sheets=[Sheet(["Rule", "What it does"], rows, words=2)])


def surplus_columns(unit: str, money: str) -> dict[str, str]:
    headings = f"Surplus, {unit}", f"Surplus, {money}", "Need-weighted"
    return dict(zip(headings, SURPLUSES, strict=True))


def surplus_section(points: Sequence[Point], title: str, unit: str, caption: str) -> Section:
    money = points[0].model.money
    burned, in_money, by_need = (leaders(points, name) for name in SURPLUSES)
    text = f"Best in {unit}: {burned}. In {money}: {in_money}. Weighted by need: {by_need}."
    text += " Rules are ranked on paired differences."
    return Section(title, [text], overview(points, surplus_columns(unit, money), caption))


def leaders(points: Sequence[Point], column: str) -> str:
    """Who leads on the paired repeats, as in "vcg at 2 settings and lottery at 1 setting"."""
    ahead = Counter(tuple(point.leaders(column)) for point in points)
    parts = []
    for rules, count in ahead.most_common():
        close = " (too close to call)" if rules[1:] and IN_DOUBT not in rules else ""
        where = f" at {counted(count, 'setting')}" if len(ahead) > 1 else ""
        parts.append(listed(rules, "or") + close + where)
    return listed(parts)


def page(
    points: Sequence[Point], finding: str, sections: Sequence[Section], notes: Sequence[str] = ()
) -> Presentation:
    """A study's page, with the best setting, what searches found, and what cannot be trusted."""
    finding = f"{best_setting.finding(points)} {finding}{lying(points)}".lstrip()
    if computed := equilibria.computed([row for point in points for row in point.results]):
        clauses = "; ".join(computed_equilibria(computed, len(points)))
        finding += f" {clauses[0].upper()}{clauses[1:]}."
    parts = [*sections[:1], *best_setting.sections(points), *sections[1:], *_equilibria(points)]
    if parts and (warning := long_waits.warning(points, focus(points))):
        parts[0] = replace(parts[0], text=[warning, *parts[0].text])
    return Presentation(finding, parts, [*cautions(points), *notes])


def lying(points: Sequence[Point]) -> str:
    """The sentence that follows a finding if any search found a lie."""
    lied = [rule for rule in all_rules(points) if any(over_sweep(points, rule, "lies"))]
    return f" Lying pays under {listed(lied)}." if lied else ""


def _equilibria(points: Sequence[Point]) -> Iterator[Section]:
    """The bids under rules that are played at an equilibrium, and how near to one they are."""
    for point in points:
        rows = [row for row in point.results if row.get("equilibrium")]
        computed, plots = equilibria.computed(rows), []
        if BID_CURVES in point.tables and point in detailed(points):
            samples = equilibria.played(point.tables[BID_CURVES], rows)
            plots = [partial(equilibria.bids_against_values, samples)] if samples else []
        text = [row["equilibrium_note"] for row in computed if row["starts_agree"] is False]
        sheets = [equilibria.sheet(computed, "Rule")] if computed else []
        if sheets or plots:
            yield Section(point.titled("Equilibria"), text, sheets, plots, brief=bool(sheets))


def every_setting(
    points: Sequence[Point], title: str, columns: Columns, caption: str, *text: str
) -> list[Section]:
    """Nothing, unless there is a sweep."""
    sheets = overview(points, columns, caption)
    return [Section(f"{title} at every setting", text, sheets)] if points[1:] else []


def default_page(points: Sequence[Point]) -> Presentation:
    """Surplus and burn, overall and by group, and the study's own fields that have intervals."""
    point, usual = focus(points), {"Surplus": "surplus", "Burned": "burned"}
    usual |= {"Surplus, money": "money_surplus"} if "money_share" in point.results[0] else {}
    estimated = (name.removesuffix("_low") for name in point.results[0] if name.endswith("_low"))
    own = {name.replace("_", " ").capitalize(): name for name in estimated if _is_own(name)}
    caption = "Means for one round, with 95% intervals. Surplus is value less burn."
    groups = by_group(point, "Group", {"Received": "received"} | usual, "For one member.", "group.")
    sections = [
        comparison(points, "The rules side by side", usual | own, caption, panels=len(usual)),
        Section(point.titled("By group"), sheets=[groups]),
        *every_setting(points, "The rules", usual | own, caption),
    ]
    return page(points, f"People keep most under {leaders(points, 'surplus')}.", sections)


def _is_own(field: str) -> bool:
    standard = field in Summary.__dataclass_fields__ or field.endswith("_over_lottery")
    return not standard and "." not in field


def _marked(row: Mapping[str, Any]) -> str:
    return f"{row['mechanism']} {_marks(row, {})}".rstrip()


def _marks(row: Mapping[str, Any], columns: Columns) -> str:
    """Those of the rule as a whole, and of its figures in these columns."""
    doubted = _all_in_doubt(row) or any(_in_doubt(row, field) for field in columns.values())
    marks = UNRANKED * (not row.get("ranked", True)) + UNRELIABLE * doubted
    return marks + TOO_LONG * (not row.get("wait_plausible", True))


def _all_in_doubt(row: Mapping[str, Any]) -> bool:
    return not (row.get("interval_reliable", True) or row.get("reliable_surpluses"))


def _in_doubt(row: Mapping[str, Any], field: str) -> bool:
    """Whether this figure is unreliable, where others of the rule are not."""
    judged = field in _JUDGED_AS and not _all_in_doubt(row)
    return judged and not is_reliable(row, _JUDGED_AS[field])


def _skipped(point: Point) -> str:
    if not (names := point.results[0].get("skipped_columns")):
        return ""
    text = f"Skipped in the population's table: {listed([*map(repr, names)])}."
    for name in [name for name in names if name.casefold() in _COUNTS][:1]:
        text += f" If {name!r} says how many people a row stands for, head it count."
    return text


def _gain(row: Mapping[str, Any]) -> str:
    if not row["searches"]:
        built_in = row.get("regret") is not None
        return "learners" if built_in else row["bidding"].replace("truthful", "-")
    if not row["lies"]:
        return "none found"
    return f"mean {numbers.short(row['mean_gain'])}, max {numbers.short(row['max_gain'])}"


def cautions(points: Sequence[Point]) -> Iterator[str]:
    """The notes on what the searches, the intervals and the equilibria do not show."""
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
        sound = all(is_reliable(row, "money_surplus") for row in doubted)
        which = "Intervals of surplus in money are reliable, but others" if sound else "Intervals"
        yield f"{UNRELIABLE} {which} may be too narrow. At worst: {' '.join(worst['notes'])}"
    reasons = {row["mechanism"]: why for row in rows if (why := row.get("sampled_because"))}
    for rule, reason in reasons.items():
        yield f"The draws of {rule} are sampled, because {reason}. The intervals allow for that."
    if equilibria.computed(rows):
        yield HOW_JUDGED
    if any(row.get("learners") and row.get("regret") is None for row in rows):
        yield UNTESTED
    for rule in all_rules(points):
        own = [row for row in rows if row["mechanism"] == rule and row.get("learners")]
        if reviewed := [row for row in own if row.get("remaining_gain") is not None]:
            worst = max(reviewed, key=lambda row: (not row["settled"], row["remaining_gain"]))
            yield (
                f"Play under {rule} {STATES[worst['settled']]}: best responses would gain the "
                f"learners at least {numbers.with_interval(worst, 'remaining_gain', numbers.short)}"
                f" a round, of the {numbers.short(worst['learners_welfare'])} that they win."
            )
