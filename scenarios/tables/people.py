"""A user's own population: a table with a row for each person, or for each kind of person."""

from dataclasses import dataclass
from difflib import get_close_matches
from itertools import compress
from pathlib import Path

import numpy as np

from ...analysis.report.words import counted
from ...mechanisms.arrays import MAX_BIDDERS, MAX_VALUE, Bools, Floats, Ints
from . import clues
from .formats import open_grid
from .grid import Grid, quote, squared
from .layout import refuse_total_rows, refuse_unlabelled_total, without_titles
from .names import loosen
from .numerals import read_numbers
from .options import Layout

MAX_GROUPS = 20
_NEEDED = ("value", "cost")
_NUMBERS = (*_NEEDED, "limit", "weight", "income", "count")
_COLUMNS = (*_NUMBERS, "group", "eligible")
_NO_SLIPS = ("country", "county", "height")  # though close to count and weight
_NO_LIMIT = ("", "-", "none", "inf", "unlimited")
_ANSWERS = dict.fromkeys(("1", "yes", "y", "true", "t"), True)
_ANSWERS |= dict.fromkeys(("0", "no", "n", "false", "f"), False)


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

    def pick(self, count: int, rng: np.random.Generator) -> Ints:
        """The rows of `count` people, drawn independently."""
        return rng.choice(len(self.share), count, p=self.share)


def read_people(path: str | Path, layout: Layout = Layout()) -> PopulationTable:
    """Read the columns value and cost, and any of group, limit, weight, income, eligible and count.

    Their order and case are free, and other columns are skipped. Of `layout`, only `decimal`,
    `encoding`, `sheet` and `hidden` apply. Raises `InputError`, naming the place, if it is bad.
    """
    grid = without_titles(open_grid(path, layout), True, set(_NEEDED))
    _refuse_missing_columns(grid)
    grid = squared(grid)
    places, body = _places(grid), grid.body(True, "people", "each")
    if len(body.rows) > MAX_BIDDERS:
        raise body.error(MAX_BIDDERS, 0, f"there are over {MAX_BIDDERS:,} rows. Use a sample.")
    refuse_total_rows(body, fix="Delete it.")
    numbers = _numbers(body, {name: j for name, j in places.items() if name in _NUMBERS})
    for row in np.flatnonzero(numbers["cost"] < 1 / MAX_VALUE).tolist():
        raise body.error(row, places["cost"], "a cost must be above 0, since bids are value/cost.")
    counts = numbers.get("count", np.ones(len(body.rows)))
    for name in ("count", "weight"):
        if name in numbers and not (numbers[name] * counts).any():
            raise body.error(0, places[name], f"every {name} is 0. Make at least one positive.")
    group, groups = _groups(body, places.get("group"))
    value, cost, share = numbers["value"], numbers["cost"], counts / counts.sum()
    limit = numbers.get("limit", np.full(len(counts), np.inf))
    eligible = _answers(body, places["eligible"]) if "eligible" in places else None
    optional = numbers.get("weight"), numbers.get("income"), eligible
    description = _describe(grid, places)
    return PopulationTable(value, cost, group, groups, limit, share, *optional, description)


def _refuse_missing_columns(grid: Grid) -> None:
    found = set(map(clues.heading, grid.rows[0]))
    if missing := " or ".join(name for name in _NEEDED if name not in found):
        example = "value,cost,group. It may add limit, weight, income, eligible and count"
        message = f"no column is headed {missing}. A population needs a header such as {example}."
        raise grid.error(0, 0, message)


def _places(grid: Grid) -> dict[str, int]:
    places: dict[str, int] = {}
    headings = list(map(clues.heading, grid.rows[0]))
    absent = [name for name in _COLUMNS if name not in headings]
    for column, (cell, name) in enumerate(zip(grid.rows[0], headings, strict=True)):
        if name in places:
            raise grid.error(0, column, f"a second column is headed {name}. Keep only one.")
        if name in _COLUMNS:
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
        unlimited[:, j] = [cell.casefold() in _NO_LIMIT for cell in cells.column(j)]
        for row in compress(cells.rows, unlimited[:, j]):
            row[j] = "0"
    numbers, _ = read_numbers(cells)
    refuse_unlabelled_total(cells, numbers, "Delete it.")
    numbers[unlimited] = np.inf
    return dict(zip(places, numbers.T.copy(), strict=True))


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


def _answers(body: Grid, column: int) -> Bools:
    answers = [_ANSWERS.get(clues.tidy_name(cell).casefold()) for cell in body.column(column)]
    if None in answers:
        row = answers.index(None)
        cell = quote(body.rows[row][column])
        raise body.error(row, column, f"eligible must be yes or no, or 1 or 0, not {cell}.")
    return np.array(answers, np.bool_)


def _describe(grid: Grid, places: dict[str, int]) -> str:
    skipped = [quote(c) for j, c in enumerate(grid.rows[0]) if c and j not in places.values()]
    parts = [counted(len(grid.rows) - 1, "row"), f"read {', '.join(places)}", *grid.notes]
    if skipped:
        parts.append(f"skipped {', '.join(skipped)}")
    return f"{Path(grid.source).name}: {'; '.join(parts)}"
