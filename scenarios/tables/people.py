"""A user's own population: a table with a row for each person, or for each kind of person."""

from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import compress
from pathlib import Path

import numpy as np

from ...analysis.report.words import counted
from ...mechanisms import InputError
from ...mechanisms.arrays import MAX_BIDDERS, MAX_VALUE, Bools, Floats, Ints
from . import clues
from .formats import TableSource, open_grid
from .grid import Grid, quote, squared
from .layout import refuse_total_rows, refuse_unlabelled_total, without_titles
from .names import loosen
from .numerals import is_numeral, read_numbers
from .options import Layout

MAX_GROUPS = 20
_NEEDED = ("value", "cost")
_COLUMNS = (*_NEEDED, "limit", "weight", "income", "count", "group", "eligible")
#: These are read only where people apply, so that elsewhere a table may use the headings freely.
_APPLYING = ("pass_chance", "hours", "fare", "applied", "received")
_WORDS = ("group", "eligible", "applied", "received")
_NO_SLIPS = (
    "country",
    "county",
    "height",
    "far",
    "farm",
    "house",
    "hourly",
)  # though close to some
_NO_LIMIT = ("", "-", "none", "inf", "unlimited")
#: How R and spreadsheets write a blank.
_NOT_AVAILABLE = ("na", "n/a", "#n/a", "nan", "null")
#: What to write in a cell that holds no number, where 0 would not mean "none".
_ADVICE = {
    "cost": "Write what an hour costs her, or delete the row.",
    "limit": "Write the most that she can burn, or leave the cell blank for no limit.",
    "income": "Write her income, or delete the row.",
    "weight": "Write her need weight, or delete the row.",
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

    def pick(self, count: int, rng: np.random.Generator) -> Ints:
        """The rows of `count` people, drawn independently."""
        return rng.choice(len(self.share), count, p=self.share)


def read_people(
    path: TableSource, layout: Layout = Layout(), applications: bool = False
) -> PopulationTable:
    """Read the columns value and cost, and any of group, limit, weight, income, eligible and count.

    With `applications`, also any of pass_chance, hours, fare, applied and received. Their order and
    case are free, and other columns are skipped. Of `layout`, only `decimal`, `encoding`, `sheet`
    and `hidden` apply. Raises `InputError`, naming the place, if the table is bad.
    """
    grid = without_titles(open_grid(path, layout), True, set(_NEEDED))
    _refuse_missing_columns(grid)
    grid = squared(grid)
    places = _places(grid, _COLUMNS + _APPLYING * applications)
    body = grid.body(True, "people", "each")
    if len(body.rows) > MAX_BIDDERS:
        raise body.error(MAX_BIDDERS, 0, f"there are over {MAX_BIDDERS:,} rows. Use a sample.")
    refuse_total_rows(body, fix="Delete it.")
    numbers = _numbers(body, {name: j for name, j in places.items() if name not in _WORDS})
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
    rest = _describe(grid, places, skipped), skipped, _application(body, places, numbers)
    return PopulationTable(value, cost, group, groups, limit, share, *optional, *rest)


def _refuse_missing_columns(grid: Grid) -> None:
    found = set(map(clues.heading, grid.rows[0]))
    if missing := " or ".join(name for name in _NEEDED if name not in found):
        example = "value,cost,group. It may add limit, weight, income, eligible and count"
        message = f"no column is headed {missing}. A population needs a header such as {example}."
        raise grid.error(0, 0, message)


def _places(grid: Grid, columns: tuple[str, ...]) -> dict[str, int]:
    places: dict[str, int] = {}
    spelt = {clues.heading(name): name for name in columns}
    headings = [spelt.get(heading, heading) for heading in map(clues.heading, grid.rows[0])]
    absent = [name for name in columns if name not in headings]
    for column, (cell, name) in enumerate(zip(grid.rows[0], headings, strict=True)):
        if name in places:
            raise grid.error(0, column, f"a second column is headed {name}. Keep only one.")
        if name in columns:
            places[name] = column
        elif name not in _NO_SLIPS and (close := get_close_matches(name, absent, n=1, cutoff=0.8)):
            fix = f"Write {close[0]!r}, or a quite different heading to have it skipped."
            raise grid.error(0, column, f"unknown column {quote(cell)}. {fix}")
    return places


def _numbers(body: Grid, places: dict[str, int]) -> dict[str, Floats]:
    """Read together, so that one column can settle another's decimal mark."""
    cells = body.pick(list(places.values()))
    unlimited = np.zeros((len(cells.rows), cells.width), np.bool_)
    if "limit" in places:
        j = list(places).index("limit")
        unlimited[:, j] = [
            cell.casefold() in _NO_LIMIT + _NOT_AVAILABLE for cell in cells.column(j)
        ]
        for row in compress(cells.rows, unlimited[:, j]):
            row[j] = "0"
    try:
        numbers, _ = read_numbers(cells)
    except InputError:
        _refuse_non_numbers(cells, list(places))
        raise
    refuse_unlabelled_total(cells, numbers, "Delete it.")
    numbers[unlimited] = np.inf
    return dict(zip(places, numbers.T.copy(), strict=True))


def _refuse_non_numbers(cells: Grid, names: list[str]) -> None:
    """With advice that fits the column, since the usual advice is to write 0."""
    for i, row in enumerate(cells.rows):
        for j, (cell, name) in enumerate(zip(row, names, strict=True)):
            if name in _ADVICE and not is_numeral(cell):
                problem = f"{quote(cell)} is not a finite number." if cell else "the cell is blank."
                raise cells.error(i, j, problem, _ADVICE[name])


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
    answers = [_ANSWERS.get(clues.tidy_name(cell).casefold()) for cell in body.column(column)]
    if None in answers:
        row = answers.index(None)
        cell = quote(body.rows[row][column])
        raise body.error(row, column, f"{name} must be yes or no, or 1 or 0, not {cell}.")
    return np.array(answers, np.bool_)


def _describe(grid: Grid, places: dict[str, int], skipped: tuple[str, ...]) -> str:
    parts = [counted(len(grid.rows) - 1, "row"), f"read {', '.join(places)}", *grid.notes]
    limits = grid.column(places["limit"]) if "limit" in places else ()
    if missing := sum(cell.casefold() in _NOT_AVAILABLE for cell in limits):
        parts.append(f"{counted(missing, 'missing limit')} taken as no limit")
    if skipped:
        parts.append(f"skipped {', '.join(map(quote, skipped))}")
    return f"{Path(grid.source).name}: {'; '.join(parts)}"
