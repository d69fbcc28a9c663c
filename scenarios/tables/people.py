"""A user's own population: a table with a row for each person, or for each kind of person."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import compress
from pathlib import Path

import numpy as np

from ...analysis.report.words import counted
from ...mechanisms.arrays import MAX_BIDDERS, MAX_VALUE, Bools, Floats, Ints
from . import clues, doubts
from .cells import Coded, is_blank
from .formats import TableSource, open_grid
from .grid import Grid, quote, squared
from .layout import refuse_total_rows, refuse_unlabelled_total, without_titles
from .names import loosen
from .numerals import read_numbers, with_zeros
from .options import APPLYING_ROLES, PEOPLE_ROLES, Layout, entry
from .selection import column_named, given_roles, reference, selected, skipping, without_blank_rows
from .table import span

MAX_GROUPS = 20
_NEEDED = ("value", "cost")
_WORDS = ("group", "eligible", "applied", "received")
#: These are close to a role's heading, but are words of their own.
_NO_SLIPS = ("country", "county", "height", "far", "farm", "house", "hourly")
_NO_LIMIT = ("-", "none", "inf", "unlimited")
#: A skipped column with such a heading may have been meant as count.
_COUNTS = ("n", "number", "people", "frequency", "freq", "population", "share")
#: What to write in a cell that holds no number, where 0 would not mean "none".
_ADVICE = {
    "cost": "Write what an hour costs her.",
    "limit": "Write the most that she can burn, or leave the cell blank for no limit.",
    "income": "Write her income.",
    "weight": "Write her need weight.",
    "count": "Write how many people the row stands for.",
    "pass_chance": "Write a chance from 0 to 1, such as 0.25 for 25%.",
}
_ANSWERS = dict.fromkeys(("1", "yes", "y", "true", "t"), True)
_ANSWERS |= dict.fromkeys(("0", "no", "n", "false", "f"), False)


@dataclass(frozen=True, eq=False)
class ApplicationColumns:
    """What a table says about applying. A column that it lacks is None."""

    #: Her chance of passing the eligibility test, and the hours and money that applying takes.
    pass_chance: Floats | None = None
    hours: Floats | None = None
    fare: Floats | None = None
    #: Whether she was seen to apply, and to get the benefit.
    applied: Bools | None = None
    received: Bools | None = None


@dataclass(frozen=True, eq=False)
class PopulationTable:
    """An entry for each row of the table. An optional column that it lacks is None."""

    value: Floats
    #: What one burned unit costs her, in the unit of `value`. Above 0.
    cost: Floats
    #: Her place in `groups`.
    group: Ints
    groups: tuple[str, ...]
    #: The most that she can burn; infinite if the table gives none.
    limit: Floats
    #: The share of the population that the row stands for, from the column `count`.
    share: Floats
    #: How much a unit of her money counts in need-weighted totals.
    weight: Floats | None = None
    income: Floats | None = None
    eligible: Bools | None = None
    #: One line on how the file was read, for the user to check.
    description: str = ""
    #: The headings of the columns that were not read.
    skipped: tuple[str, ...] = ()
    application: ApplicationColumns = field(default_factory=ApplicationColumns)
    #: Whatever may have been misread, each with the option that settles it.
    warnings: tuple[str, ...] = ()

    def pick(self, count: int, rng: np.random.Generator) -> Ints:
        """The rows of `count` people, drawn independently."""
        return rng.choice(len(self.share), count, p=self.share)


def read_people(
    path: TableSource, layout: Layout = Layout(), applications: bool = False
) -> PopulationTable:
    """Read the columns value and cost, and any of group, limit, weight, income, eligible and count.

    Args:
        path: A file or a table in memory. The order and case of its headings are free, and other
            columns are skipped.
        layout: Whatever should not be left to detection. Its `columns` give other headings to
            these roles, as in "value=wtp,count=n".
        applications: Whether to read any of pass_chance, hours, fare, applied and received too.

    Returns:
        The columns that the table has, and a line on how they were read.

    Example:
        >>> rows = [["wtp", "cost", "n"], [180, 4, 900], [120, 9, 100]]
        >>> read_people(rows, Layout(columns="value=wtp,count=n")).share.tolist()
        [0.9, 0.1]
    """
    given = layout.roles(PEOPLE_ROLES + APPLYING_ROLES)
    needed = {clues.heading(given.get(name, name)) for name in _NEEDED}
    grid = without_titles(open_grid(path, layout), True, {n for n in needed if not n.isdigit()})
    grid = selected(replace(grid, header=True))
    _refuse_missing_columns(grid)
    grid = squared(grid)
    places = _places(grid, given, PEOPLE_ROLES + APPLYING_ROLES * applications)
    body = skipping(grid, places.values()).body(True, "people", "each")
    body = without_blank_rows(body, (j for name, j in places.items() if name != "limit"))
    if len(body.rows) > MAX_BIDDERS:
        raise body.error(MAX_BIDDERS, 0, f"there are over {MAX_BIDDERS:,} rows. Use a sample.")
    refuse_total_rows(body)
    numbers, body = _numbers(body, {name: j for name, j in places.items() if name not in _WORDS})
    for row in np.flatnonzero(numbers["cost"] < 1 / MAX_VALUE).tolist():
        raise body.error(row, places["cost"], "a cost must be above 0, since bids are value/cost.")
    counts = numbers.get("count", np.ones(len(body.rows)))
    for name in ("count", "weight"):
        if name in numbers and not (numbers[name] * counts).any():
            raise body.error(0, places[name], f"every {name} is 0. Make at least one positive.")
    group, groups = _groups(body, places.get("group"))
    value, cost, share = numbers["value"], numbers["cost"], counts / counts.sum()
    limit = numbers.get("limit", np.full(len(counts), np.inf))
    optional = numbers.get("weight"), numbers.get("income"), _answers(body, places, "eligible")
    skipped = tuple(c for j, c in enumerate(grid.rows[0]) if c and j not in places.values())
    rest = _describe(grid, body, places, numbers), skipped, _application(body, places, numbers)
    found = doubts.announced(body.warning(*_doubts(grid, body, places, numbers)).warnings, layout)
    return PopulationTable(value, cost, group, groups, limit, share, *optional, *rest, found)


def _refuse_missing_columns(grid: Grid) -> None:
    given = given_roles(grid, PEOPLE_ROLES + APPLYING_ROLES)
    found = {clues.heading(cell) for j, cell in enumerate(grid.rows[0]) if j not in given.values()}
    found.update(given)
    if missing := [name for name in _NEEDED if name not in found]:
        other = grid.layout.advice(columns=",".join(f"{name}=NAME" for name in missing))
        message = (
            f"no column is headed {' or '.join(missing)}. A population needs a header such as "
            "value,cost,group. It may add limit, weight, income, eligible and count. "
            f"To use other headings, {other}."
        )
        raise grid.error(0, 0, message)


def _places(grid: Grid, given: dict[str, str], roles: tuple[str, ...]) -> dict[str, int]:
    """The column of each role that has one, in the table's order."""
    places = {role: column_named(grid, given[role], "columns") for role in roles if role in given}
    spelt = {clues.heading(name): name for name in roles if name not in given}
    headings = {j: clues.heading(cell) for j, cell in enumerate(grid.rows[0])}
    headings = {j: heading for j, heading in headings.items() if j not in places.values()}
    absent = [name for heading, name in spelt.items() if heading not in headings.values()]
    for column, heading in headings.items():
        if (name := spelt.get(heading)) in places:
            raise grid.error(0, column, f"a second column is headed {name}. Keep only one.")
        if name:
            places[name] = column
        elif heading in _NO_SLIPS or _may_count(heading):
            continue
        elif close := get_close_matches(heading, absent, 1, 0.8):
            skip = grid.layout.advice(ignore=reference(grid, [column]))
            fix = f"Write {close[0]!r}, or {skip} to have it skipped."
            raise grid.error(0, column, f"unknown column {grid.label(column)}. {fix}")
    return dict(sorted(places.items(), key=lambda pair: pair[1]))


def _numbers(body: Grid, places: dict[str, int]) -> tuple[dict[str, Floats], Grid]:
    """Read together, so that one column can settle another's decimal mark."""
    cells, names, layout = body.pick(list(places.values())), list(places), body.layout
    unlimited = np.zeros((len(cells.rows), cells.width), np.bool_)
    if "limit" in places:
        j, limits = names.index("limit"), body.column(places["limit"])
        unlimited[:, j] = [is_blank(cell) or cell.casefold() in _NO_LIMIT for cell in limits]
        for row in compress(cells.rows, unlimited[:, j]):
            row[j] = "0"
        if missing := sum(is_blank(cell) for cell in limits if cell):
            cells = cells.noting(f"{counted(missing, 'missing limit')} taken as no limit")

    def advice(i: int, j: int) -> str:
        """It fits the column, since 0 seldom means "none" here."""
        write, cell = _ADVICE.get(names[j], "Write a number."), cells.rows[i][j]
        options = {} if is_blank(cell) else {"missing": entry(cell)}
        if names[j] == "limit":
            return f"{write} If this means no limit, {layout.advice(**options)}."
        return f"{write} To leave such rows out, {layout.advice(**options, blank='skip')}."

    numbers, cells = read_numbers(with_zeros(cells) if layout.blank == "zero" else cells, advice)
    refuse_unlabelled_total(cells, numbers)
    numbers[unlimited] = np.inf
    return dict(zip(places, numbers.T.copy(), strict=True)), replace(body, notes=cells.notes)


def _doubts(
    grid: Grid, body: Grid, places: dict[str, int], numbers: dict[str, Floats]
) -> Iterator[str]:
    for name in ("value", "cost", "income", "weight", "hours", "fare"):
        if name in numbers:
            yield from doubts.of_codes(grid.layout, numbers[name], f"{name.rstrip('s')}s")
    for j in sorted({0, places.get("group", 0)}):
        yield from doubts.of_labels(body, j, most=1)  # A group of many rows may be called average.
    for j, cell in enumerate(grid.rows[0]):
        if "count" not in places and j not in places.values() and _may_count(cell):
            choice = doubts.about_role(grid, j, "count", "says how many people a row stands for")
            yield f"{quote(cell)} was skipped, so each row counts as much as any other. {choice}"


def _may_count(heading: str) -> bool:
    """A survey's weights say how many people a row stands for, and are no weights of need."""
    return heading.casefold() in _COUNTS or clues.attribute(heading) == clues.WEIGHT


def _application(
    body: Grid, places: dict[str, int], numbers: dict[str, Floats]
) -> ApplicationColumns:
    chance = numbers.get("pass_chance")
    for row in np.flatnonzero(chance is not None and chance > 1).tolist():
        raise body.error(row, places["pass_chance"], "this is above 1.", _ADVICE["pass_chance"])
    seen = _answers(body, places, "applied"), _answers(body, places, "received")
    return ApplicationColumns(chance, numbers.get("hours"), numbers.get("fare"), *seen)


def _groups(body: Grid, column: int | None) -> tuple[Ints, tuple[str, ...]]:
    if column is None:
        return np.zeros(len(body.rows), np.int64), ("everyone",)
    known: dict[str, tuple[int, str]] = {}
    group = np.empty(len(body.rows), np.int64)
    for row, name in enumerate(map(clues.tidy_name, body.column(column))):
        if not name:
            raise body.error(row, column, "the group is blank. Name one.")
        group[row] = known.setdefault(loosen(name), (len(known), name))[0]
        if len(known) > MAX_GROUPS:
            raise body.error(row, column, f"there are over {MAX_GROUPS} groups. Merge some.")
    return group, tuple(name for _, name in known.values())


def _answers(body: Grid, places: dict[str, int], name: str) -> Bools | None:
    if (column := places.get(name)) is None:
        return None
    words = (str(cell.number) if isinstance(cell, Coded) else cell for cell in body.column(column))
    answers = [_ANSWERS.get(clues.tidy_name(word).casefold()) for word in words]
    if None in answers:
        row = answers.index(None)
        cell = quote(body.rows[row][column])
        fix = f"For other words, {body.layout.advice(map='WORD=1,WORD=0')}."
        raise body.error(row, column, f"{name} must be yes or no, or 1 or 0, not {cell}.", fix)
    return np.array(answers, np.bool_)


def _describe(grid: Grid, body: Grid, places: dict[str, int], numbers: dict[str, Floats]) -> str:
    named = body.layout.roles(PEOPLE_ROLES + APPLYING_ROLES)
    read = [f"{n} from {grid.label(j)}" if n in named else n for n, j in places.items()]
    spans = [f"{name}s {span(numbers[name])}" for name in _NEEDED]
    parts = [counted(len(body.rows), "row"), f"read {', '.join(read)}", *spans, *body.notes]
    return f"{Path(grid.source).name}: {'; '.join(parts)}"
