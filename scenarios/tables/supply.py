"""Reads how many copies there are of each item."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from os import PathLike

import numpy as np

from ...analysis.report.words import counted
from ...mechanisms.arrays import MAX_SUPPLY, Floats, Ints, Stock
from . import clues
from .formats import TableSource, open_grid
from .grid import Grid, quote, some, squared
from .layout import without_titles
from .names import NameIndex
from .numerals import is_numeral, read_column
from .options import Layout

_COUNT_WORDS = {"count", "capacity", "copies", "quantity", "qty", "seats", "supply", "units"}


def read_supply(
    path: TableSource, items: Sequence[str], layout: Layout = Layout(), *, whole: bool = True
) -> Stock:
    """The count of each of `items`, from rows of item and count in any order.

    A header is optional. `layout` gives only `encoding`, `decimal`, `hidden` and `supply_sheet`.
    Raises `InputError` unless every item is listed once, with a count of at least 0 that is
    `whole`, if that is asked for.
    """
    grid = open_grid(path, replace(layout, sheet=layout.supply_sheet, names=None))
    if isinstance(path, str | PathLike) or grid.width > 1:
        cells = _cells_in_order(grid.beside.get("supply", grid), NameIndex(items), "item")
    elif len((cells := grid.below(bool(grid.header))).rows) != len(items):
        problem = (
            f"there are {counted(len(cells.rows), 'count')} for {counted(len(items), 'item')}."
        )
        raise grid.refusal(problem, "Give one for each.")
    return whole_counts(cells) if whole else read_column(cells)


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
    grid = grid.body(header, "counts", f"each {what}")
    return grid.keep(_rows_by_name(grid.pick([name]), known, what)).pick([count])


def _trimmed(grid: Grid, known: NameIndex) -> Grid:
    """The table without titles and without pandas' index."""
    if known.find(grid.rows[0][0]) is None:
        grid = without_titles(grid, header=None)
    grid = squared(grid)
    if grid.width == 3 and not grid.rows[0][0] and clues.counts_from(grid.column(0)[1:], 0):
        return grid.columns(1)
    return grid


def _find_columns(grid: Grid, known: NameIndex) -> tuple[int, int]:
    """The columns of items and of counts: the first two, unless a heading says otherwise."""
    first = grid.rows[0]
    headed = [j for j, cell in enumerate(first) if cell.casefold() in _COUNT_WORDS]
    if grid.width > 1 and len(headed) == 1 and known.find(first[0]) is None:
        return (0, headed[0]) if headed[0] else (1, 0)
    if grid.width == 2:
        return 0, 1
    problem = f"the table has {counted(grid.width, 'column')}."
    raise grid.error(0, min(grid.width, 2), problem, "A supply needs two: item and count.")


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
    if clues.is_total(cell):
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
