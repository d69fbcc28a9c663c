"""Reads a wide table: a row for each bidder and a column for each item."""

import re

from ...analysis.report.words import counted
from ...mechanisms.arrays import MAX_BIDDERS, MAX_CELLS, MAX_ITEMS
from . import clues
from .cells import ABSENT
from .grid import Grid, quote
from .layout import has_header, has_names, refuse_total_rows, refuse_unlabelled_total, without_index
from .names import distinct_names
from .numerals import is_numeral, read_numbers, with_zeros
from .roles import column_named
from .table import Table, is_quota, numbered

_SPLIT_NUMBER = re.compile(r"(?<![^,])\d{1,3},0\d{1,2}(?![^,])")
_PADDED = re.compile(r",0\d")  # Much faster to rule out, as it starts with a literal.


def read_wide(grid: Grid) -> Table:
    """The header row and the first column of names are both optional."""
    layout = grid.layout
    grid, header, names = _settle(grid)
    _refuse_totals(grid)
    body = grid.below(header)
    cells, headings = body.columns(names), grid.keep([0]).columns(names)
    _check_size(cells)

    if header and layout.names is not False:
        _refuse_stray_ids(headings)
    if not header and layout.header is None and grid.separator == ",":
        _refuse_split_numbers(cells)
    if layout.blank or grid.header:
        cells = with_zeros(cells)
    values, cells = read_numbers(cells, _first_row_hint(cells, header), blank=True)
    if not names and layout.names is None and grid.names is None:
        fix = "Delete it, or pass --no-names if it is a bidder."
        refuse_unlabelled_total(cells, values, fix)

    keep = layout.repeated == "keep"
    bidders, items = map(numbered, values.shape)
    if names:
        bidders = distinct_names(body.columns(0, 1), "bidder", keep=keep)
    if header:
        items = distinct_names(headings, "item", keep=keep)
    description = cells.describe(*_summary(grid, header, names))
    lines = tuple(body.lines) if grid.unit == "line" else ()
    return Table(values, bidders, items, description, grid.source, lines)


def _settle(grid: Grid) -> tuple[Grid, bool, bool]:
    """The grid with any names in its first column, and whether it has a header and names."""
    layout = grid.layout
    header = layout.header if grid.header is None else grid.header
    names = grid.names if layout.names is None else layout.names
    if column := layout.roles().get("bidder"):
        grid, names = _moved_first(grid, column_named(grid, column, "--columns")), True
    elif grid.levels > 1:
        grid, names = _with_levels_joined(grid), True
    elif names is None and header is not False:
        grid = without_index(grid)
        if grid.rows[0][0]:
            grid = _moved_first(grid, _names_column(grid))
    header = has_header(grid, names) if header is None else header
    body = grid.body(header, "values", "each bidder")
    if names is None:
        firsts = enumerate(body.column(0))
        telling = [i for i, cell in firsts if cell or not (layout.blank or cell is ABSENT)]
        names = bool(telling) and has_names(body.keep(telling), grid.rows[0][0] if header else None)
    if names and grid.width == 1:
        fix = "Add a column for each item, or pass --no-names."
        raise grid.error(0, 0, "there are names but no values.", fix)
    return grid, header, names


def _with_levels_joined(grid: Grid) -> Grid:
    """An index of several levels names each bidder by all of them."""
    joined = grid.pick([0, *range(grid.levels, grid.width)])
    for row, whole in zip(joined.rows, grid.rows, strict=True):
        row[0] = " / ".join(map(clues.tidy_name, whole[: grid.levels]))
    return joined


def _names_column(grid: Grid) -> int:
    """The one column that is headed as names and, unless it is a key, holds words. Else 0."""
    headed = [j for j, cell in enumerate(grid.rows[0]) if clues.heads_names(cell)]
    if len(headed) != 1 or not headed[0]:
        return 0
    sure = grid.header or clues.are_labels([row[headed[0]] for row in grid.rows[1:100]])
    return headed[0] if sure else 0


def _moved_first(grid: Grid, column: int) -> Grid:
    return grid.pick([column, *(j for j in range(grid.width) if j != column)]) if column else grid


def _refuse_totals(grid: Grid) -> None:
    """Refuse a row or a column that is labelled as a total or an average."""
    refuse_total_rows(grid.below(1))
    last = grid.rows[0][-1]
    if grid.width > 2 and clues.is_total(last):
        message = f"{quote(last)} looks like a summary column. Name it with --ignore, or rename it."
        raise grid.error(0, grid.width - 1, message)


def _refuse_stray_ids(header: Grid) -> None:
    """Refuse ids among the items, where they would pass for values."""
    for j, cell in enumerate(header.rows[0]):
        if clues.heads_names(cell):
            problem = "seems to name the bidders, which only the first column may do."
            fix = "Move it there, or name it with --columns bidder=NAME."
            otherwise = "If it is an item, pass --no-names."
            raise header.error(0, j, f"the column {quote(cell)} {problem}", fix, otherwise)


def _refuse_split_numbers(cells: Grid) -> None:
    """Refuse 1,000 cut in two at its comma, which no header is there to expose."""
    for i, row in enumerate(cells.rows):
        line = ",".join(row)
        if _PADDED.search(line) and (found := _SPLIT_NUMBER.search(line)):
            j = min(line.count(",", 0, found.start()), cells.width - 1)
            fix = "Put quotes around it if it is one, or pass --no-header if it is two."
            raise cells.error(i, j, f"{quote(found[0])} may be one number or two.", fix)


def _check_size(cells: Grid) -> None:
    advice = "Use a smaller table."
    if cells.width > MAX_ITEMS:
        raise cells.error(0, MAX_ITEMS, f"there are more than {MAX_ITEMS:,} items. {advice}")
    if len(cells.rows) > MAX_BIDDERS:
        raise cells.error(MAX_BIDDERS, 0, f"there are more than {MAX_BIDDERS:,} bidders. {advice}")
    if len(cells.rows) * cells.width > MAX_CELLS:
        row, column = divmod(MAX_CELLS, cells.width)
        raise cells.error(row, column, f"there are more than {MAX_CELLS:,} values. {advice}")


def _first_row_hint(cells: Grid, header: bool) -> str:
    if not header:
        return "" if cells.header is False else "If this row names the items, pass --header."
    if cells.header or any(map(is_numeral, cells.rows[0])):
        return "To leave a column out, name it with --ignore."
    return "If this row holds units or more headings, keep only one row above the values."


def _summary(grid: Grid, header: bool, names: bool) -> tuple[str, ...]:
    columns = counted(grid.width - names, "item")
    if header and grid.width - names > 1 and any(map(is_quota, grid.rows[0][names:])):
        columns = f"{counted(grid.width - names - 1, 'item')} and a column headed quota"
    items, bidders = grid.line(0), f"column {grid.origin(0) + 1}"
    if grid.header is not None:
        corner = grid.rows[0][0] if header else ""
        items, bidders = "the keys", quote(corner) if corner else "the rows' keys"
    items = f"item names from {items}" if header else "no header"
    bidders = f"bidder names from {bidders}" if names else "no column of names"
    return f"{counted(len(grid.rows) - header, 'bidder')}, {columns}", items, bidders
