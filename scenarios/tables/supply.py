"""Reads how many copies there are of each item."""

import re
from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from ...mechanisms import InputError
from ...mechanisms.arrays import MAX_SUPPLY, Ints, Stock
from . import clues
from .delimited import read_grid
from .grid import Grid, counted, quote, squared
from .layout import Layout, without_titles
from .numerals import Mark, is_numeral, read_numbers

_COUNT_WORDS = {"count", "capacity", "copies", "quantity", "qty", "seats", "supply", "units"}


class _Items:
    """Finds an item by its exact name or, if that leaves no doubt, by a loose one."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._exact = {clues.tidy_name(name): index for index, name in enumerate(names)}
        self._loose = defaultdict(list)
        for index, name in enumerate(names):
            self._loose[_loosen(name)].append(index)

    def find(self, cell: str) -> int | None:
        alike = self._loose.get(_loosen(cell), [])
        return alike[0] if len(alike) == 1 else self._exact.get(clues.tidy_name(cell))


def _loosen(name: str) -> str:
    return re.sub(r"^0+(?=\d+$)", "", clues.tidy_name(name.strip())).casefold()


def read_supply(
    path: str | Path,
    items: Sequence[str],
    layout: Layout = Layout(),  # noqa: B008
    *,
    whole: bool = True,
) -> Stock:
    """The count of each of `items`, from rows of item and count in any order.

    A header is optional. Of `layout`, only the encoding and the decimal mark apply.
    Raises `InputError` unless every item is listed once, with a count of at least 0 that is
    `whole`, if that is asked for.
    """
    known = _Items(items)
    grid = _trimmed(read_grid(path, layout.encoding), known)
    item, count = _find_columns(grid, known)
    if _is_header(grid.rows[0][item], grid.rows[0][count], known):
        if len(grid.rows) == 1:
            raise grid.error(0, 0, "there is a header but no counts. Add a row for each item.")
        grid = grid.below(1)
    rows = _rows_by_item(grid.columns(item, item + 1), known)
    cells = grid.columns(count, count + 1)
    if whole:
        return _counts(cells, layout.decimal)[rows]
    return read_numbers(cells, layout.decimal)[0][rows, 0]


def _trimmed(grid: Grid, known: _Items) -> Grid:
    """The table without titles and without pandas' index."""
    if known.find(grid.rows[0][0]) is None:
        grid = without_titles(grid, header=None)
    grid = squared(grid)
    if grid.width == 3 and not grid.rows[0][0] and clues.counts_from(grid.column(0)[1:], 0):
        return grid.columns(1)
    return grid


def _find_columns(grid: Grid, known: _Items) -> tuple[int, int]:
    """The columns of items and of counts: the first two, unless a heading says otherwise."""
    first = grid.rows[0]
    headed = [j for j, cell in enumerate(first) if cell.casefold() in _COUNT_WORDS]
    if grid.width > 1 and len(headed) == 1 and known.find(first[0]) is None:
        return (0, headed[0]) if headed[0] else (1, 0)
    if grid.width == 2:
        return 0, 1
    raise grid.error(
        0,
        min(grid.width, 2),
        f"the table has {counted(grid.width, 'column')}. A supply needs two: item and count.",
    )


def _is_header(item: str, count: str, known: _Items) -> bool:
    # A row mistaken for a header cannot go unnoticed, because its item would then be missing.
    return known.find(item) is None and not (item and is_numeral(count))


def _rows_by_item(names: Grid, known: _Items) -> list[int]:
    rows: dict[int, int] = {}
    for row, cell in enumerate(names.column(0)):
        index = known.find(cell)
        if index is None:
            raise names.error(row, 0, _unknown(cell, known.names))
        if index in rows:
            earlier = names.lines[rows[index]]
            message = f"the item {quote(cell)} is repeated from line {earlier}. List it once."
            raise names.error(row, 0, message)
        rows[index] = row
    if missing := [name for index, name in enumerate(known.names) if index not in rows]:
        raise InputError(
            f"{names.source}: the count is missing for {_some(missing)}. "
            "Add a row for every item, with 0 if there is none of it."
        )
    return [rows[index] for index in range(len(known.names))]


def _unknown(cell: str, names: Sequence[str]) -> str:
    if not cell:
        return "the item's name is blank. Name the item, or delete the row."
    if clues.is_total(cell):
        return f"{quote(cell)} looks like a summary row. Delete it."
    close = get_close_matches(cell, names, n=1)
    hint = f" Did you mean {quote(close[0])}?" if close else ""
    return f"unknown item {quote(cell)}.{hint} The items are {_some(names)}."


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - 8:,} more" if len(names) > 8 else ""
    return ", ".join(map(quote, names[:8])) + more


def _counts(cells: Grid, mark: Mark | None) -> Ints:
    counts = read_numbers(cells, mark)[0][:, 0]
    for row, (cell, count) in enumerate(zip(cells.column(0), counts, strict=True)):
        if count % 1 or count > MAX_SUPPLY:
            message = f"a count must be a whole number from 0 to {MAX_SUPPLY:,}, not {quote(cell)}."
            raise cells.error(row, 0, message)
    return counts.astype(np.int64)
