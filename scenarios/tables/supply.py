"""Reads how many copies there are of each item."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from os import PathLike

import numpy as np

from ...analysis.report.words import counted
from ...mechanisms.arrays import MAX_SUPPLY, Floats, Ints, Stock
from . import clues
from .doubts import announced
from .formats import TableSource, open_grid
from .grid import Grid, quote, some, squared
from .layout import may_have_index, without_titles
from .names import NameIndex
from .numerals import is_numeral, read_column, with_zeros
from .options import SUPPLY_ROLES, Layout
from .selection import given_roles, reference, selected, skipping, transposed
from .table import span

_COUNT_WORDS = {"count", "capacity", "copies", "quantity", "qty", "seats", "supply", "units"}


@dataclass(frozen=True, eq=False)
class SupplyTable:
    counts: Stock
    #: One line on how the file was read, for the user to check.
    description: str
    warnings: tuple[str, ...] = ()


def read_supply(
    path: TableSource, items: Sequence[str], layout: Layout = Layout(), *, whole: bool = True
) -> Stock:
    """Read how many copies there are of each item.

    Args:
        path: Rows of item and count in any order, with or without a header, or a Series of counts
            by item. A list or an array holds a count for each of `items` in turn.
        items: The items' names. Each must be listed once.
        layout: That of the values, of which only `encoding`, `decimal`, `hidden`, `supply_sheet`
            and `supply_columns` apply. All the options of a `SupplyLayout` apply.
        whole: Whether the counts must be whole numbers.

    Returns:
        The count of each of `items`, which is at least 0.

    Example:
        >>> read_supply([["desk", 3], ["flat", 2]], ["flat", "desk"]).tolist()
        [2, 3]
    """
    return read_supply_table(path, items, layout, whole=whole).counts


def read_supply_table(
    path: TableSource, items: Sequence[str], layout: Layout, *, whole: bool
) -> SupplyTable:
    """As `read_supply`, with a line on how it was read."""
    layout = layout.for_supply()
    # A supply cannot be read the wrong way round, since its items are known.
    grid = replace(open_grid(path, layout), warnings=())
    if isinstance(path, str | PathLike) or grid.width > 1:
        cells = _cells_in_order(grid.beside.get("supply", grid), NameIndex(items), "item")
    elif len((cells := grid.below(bool(grid.header))).rows) != len(items):
        found = counted(len(cells.rows), "count")
        raise grid.refusal(f"there are {found} for {counted(len(items), 'item')}. Give one each.")
    cells = with_zeros(cells) if layout.blank == "zero" else cells
    counts = whole_counts(cells) if whole else read_column(cells)
    size = f"the supply of {counted(len(items), 'item')}, {counts.sum():,.10g} in all"
    description = cells.describe(size, f"counts {span(counts.astype(float))}")
    return SupplyTable(counts, description, announced(cells.warnings, layout))


def counts_beside(grid: Grid, names: Sequence[str], what: str) -> Floats:
    """A part of a JSON file: a count for each name, a list in their order, or one for all."""
    if grid.width > 1:
        grid = _cells_in_order(grid, NameIndex(names), what)
    elif len(grid.rows) not in (1, len(names)) or grid.header:
        problem = f"there are {counted(len(grid.rows), 'count')} for {counted(len(names), what)}."
        raise grid.refusal(problem, "Give one for each, or one for all.")
    if what == "bidder":
        whole_counts(grid)
    return read_column(squared(grid))


def _cells_in_order(grid: Grid, known: NameIndex, what: str) -> Grid:
    """The column of counts, with a row for each known name in turn."""
    grid = _trimmed(grid, known)
    name, count = _find_columns(grid, known)
    first = grid.rows[0]
    # A row mistaken for a header cannot go unnoticed, because its item would then be missing.
    is_count = first[name] and is_numeral(first[count])
    header = grid.header or (known.find(first[name]) is None and not is_count)
    grid = grid.noting(f"counts from {grid.label(count, bool(header))}")
    if header and "count" not in grid.layout.roles(SUPPLY_ROLES) and _is_no_count(first[count]):
        fix = grid.layout.advice(columns=f"count={reference(grid, [count])}")
        problem = f"{grid.label(count)} was read as the counts, but seems to be something else."
        grid = grid.warning(f"{problem} Add a column of counts or, if these are they, {fix}.")
    grid = skipping(replace(grid, header=bool(header)), (name, count))
    grid = grid.body(bool(header), "counts", f"each {what}")
    return grid.keep(_rows_by_name(grid.pick([name]), known, what)).pick([count])


def _is_no_count(heading: str) -> bool:
    return clues.heading(heading) in ("price", "cost", "rent") or bool(clues.attribute(heading))


def _trimmed(grid: Grid, known: NameIndex) -> Grid:
    """The table with its items down the side, and without titles or an index."""
    if known.find(grid.rows[0][0]) is None:
        grid = without_titles(grid, header=None)
    grid = squared(selected(grid))
    first, last = grid.rows[0], grid.rows[-1]
    listed = {known.find(cell) for cell in first} - {None}
    if len(grid.rows) == 2 and len(listed) == len(known.names) and known.find(last[0]) is None:
        return transposed(grid)
    if grid.width > 2 and may_have_index(grid) and not grid.layout.columns:
        from_zero = grid.width == 3 and clues.counts_from(grid.column(0)[1:], 0)
        if from_zero or known.find(last[0]) is None:
            return grid.columns(1).noting("skipped the index column")
    return grid


def _find_columns(grid: Grid, known: NameIndex) -> tuple[int, int]:
    """The columns of items and of counts: the first two, unless something says otherwise."""
    first, given = grid.rows[0], given_roles(grid, SUPPLY_ROLES)
    free = [j for j in range(grid.width) if j != given.get("item")]
    headed = [j for j in free if first[j].casefold() in _COUNT_WORDS]
    if (count := given.get("count")) is None:
        if len(headed) == 1 and known.find(first[0]) is None:
            count = headed[0]
        elif grid.width == 2:
            count = free[-1]
    if count is None or grid.width == 1:
        problem = f"the table has {counted(grid.width, 'column')}. A supply needs item and count."
        numeric = [j for j in free[1:] if is_numeral(grid.rows[-1][j])]
        fixes = (
            f"If {grid.label(j, not is_numeral(first[j]))} holds the counts, "
            f"{grid.layout.advice(columns=f'count={reference(grid, [j])}')}."
            for j in numeric[:3]
        )
        raise grid.error(0, min(grid.width, 2), problem, *fixes)

    def matches(j: int) -> int:
        return len({known.find(cell) for cell in grid.column(j)} - {None})

    return given.get("item", max((j for j in range(grid.width) if j != count), key=matches)), count


def _rows_by_name(names: Grid, known: NameIndex, what: str) -> list[int]:
    rows: dict[int, int] = {}
    for row, cell in enumerate(names.column(0)):
        index = known.find(cell)
        if index is None:
            raise names.error(row, 0, _unknown(cell, known.names, what))
        if index in rows:
            problem = f"the {what} {quote(cell)} is repeated from {names.line(rows[index])}."
            raise names.error(row, 0, problem, "List it once.")
        rows[index] = row
    if missing := [name for index, name in enumerate(known.names) if index not in rows]:
        fix = f"Add one for every {what}, with 0 for none."
        raise names.refusal(f"the count is missing for {some(missing)}.", fix)
    return [rows[index] for index in range(len(known.names))]


def _unknown(cell: str, names: Sequence[str], what: str) -> str:
    if not cell:
        return f"the {what}'s name is blank. Name the {what}, or delete the row."
    if clues.is_summary(cell):
        return f"{quote(cell)} looks like a summary row. Delete it."
    close = get_close_matches(cell, names, n=1)
    hint = f" Did you mean {quote(close[0])}?" if close else ""
    return f"unknown {what} {quote(cell)}.{hint} The {what}s with values are {some(names)}."


def whole_counts(cells: Grid) -> Ints:
    counts = read_column(cells)
    for row, (cell, count) in enumerate(zip(cells.column(0), counts, strict=True)):
        if count % 1 or count > MAX_SUPPLY:
            message = f"a count must be a whole number from 0 to {MAX_SUPPLY:,}, not {quote(cell)}."
            raise cells.error(row, 0, message)
    return counts.astype(np.int64)
