"""Reads a wide table: a row for each bidder and a column for each item."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np

from ...mechanisms.arrays import MAX_BIDDERS, MAX_CELLS, MAX_ITEMS, Floats
from . import clues, doubts, ranks
from .cells import ABSENT, is_blank
from .grid import Grid, quote
from .layout import has_header, has_names, refuse_total_rows, refuse_unlabelled_total, without_index
from .names import NameColumn, counting_rows, distinct_names
from .numerals import is_numeral, may_be_answer, read_values, with_zeros
from .selection import column_named, reference, without_blank_rows
from .table import Table, is_quota, numbered, summary

_SPLIT_NUMBER = re.compile(r"(?<![^,])\d{1,3},0\d{1,2}(?![^,])")
_PADDED = re.compile(r",0\d")  # Much faster to rule out, as it starts with a literal.
#: Advice on cells that hold words goes by so many rows.
_LOOKED_AT = 100


def read_wide(grid: Grid) -> Table:
    """The header row and the first column of names are both optional."""
    layout = grid.layout
    grid, header, names = _settle(grid)
    _check_size(grid.below(header), names)
    if header:
        grid = _without_spacers(grid, names)
    _refuse_totals(grid)
    if header and layout.names is not False and not layout.items_from:
        _refuse_stray_ids(grid, names)
    body = without_blank_rows(grid.below(header), range(names, grid.width))
    grid = replace(
        body, rows=grid.rows[:header] + body.rows, lines=grid.lines[:header] + body.lines
    )
    cells, headings = body.columns(names), grid.keep([0]).columns(names)

    if layout.choices:
        values, items, cells = ranks.from_choices(cells)
    else:
        values, cells = _numbers(grid, cells, header, names)
        cells = cells.warning(*doubts.of_wide(grid, header, names, values))
        items = distinct_names(headings, "item") if header else numbered(cells.width)
    goods = [j for j, item in enumerate(items) if not is_quota(item) or len(items) == 1]
    if layout.ranks and not layout.choices:
        values[:, goods], noted = ranks.from_ranks(cells.pick(goods), values[:, goods], len(goods))
        cells = replace(cells, notes=noted.notes)

    bidders, lines = numbered(len(values)), tuple(body.lines) if grid.unit == "line" else ()
    if names and layout.repeated in ("max", "last"):
        values, bidders, cells = _one_row_each(body, values, cells)
        lines = ()
    elif names:
        bidders = distinct_names(body.columns(0, 1), "bidder")
    quotas = ("a column headed quota",) * (len(goods) < len(items))
    shown = summary(len(bidders), [items[j] for j in goods], values[:, goods] if quotas else values)
    description = cells.describe(*shown, *quotas, *_origins(grid, header, names))
    return Table(values, bidders, items, description, grid.source, lines, warnings=cells.warnings)


def _settle(grid: Grid) -> tuple[Grid, bool, bool]:
    """The grid with any names in its first column, and whether it has a header and names."""
    layout = grid.layout
    header = layout.header if grid.header is None else grid.header
    names = grid.names if layout.names is None or layout.items_from else layout.names
    if column := layout.roles().get("bidder"):
        grid, names = _moved_first(grid, column_named(grid, column, "columns")), True
    elif grid.levels > 1:
        grid, names = _with_levels_joined(grid), True
    elif names is None and header is not False:
        grid = without_index(grid)
        if grid.rows[0][0]:
            grid = _moved_first(grid, _names_column(grid))
    if layout.choices:
        header, names = ranks.choices_layout(grid, header, names)
    header = has_header(grid, names) if header is None else header
    body = grid.body(header, "values", "each bidder")
    if names is None:
        firsts, zero = enumerate(body.column(0)), layout.blank or layout.ranks
        telling = [i for i, cell in firsts if not (cell is ABSENT or (zero and is_blank(cell)))]
        body = body.keep(telling) if len(telling) < len(body.rows) else body
        names = bool(telling) and has_names(body, grid.rows[0][0] if header else None)
    if names and grid.width == 1:
        fix = f"Add a column for each item, or {layout.advice(names=False)}."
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


def _without_spacers(grid: Grid, names: bool) -> Grid:
    """The grid without its empty columns. Refuses a cell that stands under no heading."""
    spacers = {j for j, cell in enumerate(grid.rows[0]) if not cell and j >= names}
    for j in sorted(spacers):
        for i in (i for i, row in enumerate(grid.rows) if row[j]):
            fix = f"Give it one, or {grid.layout.advice(ignore=reference(grid, [j]))}."
            if i == 1 and grid.header is None and not any(map(is_numeral, grid.rows[1])):
                fix = f"If this row is the header, {grid.leaving_out([0])}."
            raise grid.error(i, j, "this cell's column has a blank heading.", fix)
    if len(spacers) + names == grid.width:
        raise grid.error(0, 0, "there are no items. Add a column for each.")
    return grid.pick([j for j in range(grid.width) if j not in spacers]) if spacers else grid


def _numbers(grid: Grid, cells: Grid, header: bool, names: bool) -> tuple[Floats, Grid]:
    layout = grid.layout
    if not header and layout.header is None and grid.separator == ",":
        _refuse_split_numbers(cells)

    def hint(i: int, j: int) -> str:
        """What else the row or the column may be, if it holds no number at all."""
        if header and clues.heads_choice(grid.rows[0][j + names]):
            return f"If the cells name items, best first, {layout.advice(choices=True)}."
        if not header and not i and cells.header is None:
            return f"If this row names the items, {layout.advice(header=True)}."
        if notes := _rows_of_notes(cells, i):
            return f"If this row holds units, notes or more headings, {cells.leaving_out(notes)}."
        if notes := _columns_of_notes(cells, j):
            fix = layout.advice(ignore=reference(grid, [k + names for k in notes]))
            return (
                f"To leave {'the column' if len(notes) == 1 else 'the columns of text'} out, {fix}."
            )
        return ""

    values, cells = read_values(with_zeros(cells) if grid.header else cells, hint)
    if not names and layout.names is None and grid.names is None:
        refuse_unlabelled_total(cells, values, f"If it is a bidder, {layout.advice(names=False)}.")
    return values, cells


def _rows_of_notes(cells: Grid, start: int) -> list[int]:
    """The run of rows from `start` that hold no number, unless bidders use their words too."""
    near = range(start, min(start + _LOOKED_AT, len(cells.rows)))
    notes = [*takewhile(lambda i: not any(map(is_numeral, cells.rows[i])), near)]
    used = {c for row in cells.rows[:_LOOKED_AT] if any(map(is_numeral, row)) for c in row if c}
    return notes if used and all(used.isdisjoint(cells.rows[i]) for i in notes) else []


def _columns_of_notes(cells: Grid, start: int) -> list[int]:
    """Column `start` and the others that hold no number, unless their words may be answers."""
    top = cells.rows[:_LOOKED_AT]
    columns = [{cell for cell in column if not is_blank(cell)} for column in zip(*top, strict=True)]
    worded = [j for j, column in enumerate(columns) if not any(map(is_numeral, column))]
    if any(map(is_numeral, cells.column(start))):
        return []
    notes = {j for j in worded if columns[j] and not any(map(may_be_answer, columns[j]))}
    # Beside numbers, words of its own make a column one of remarks.
    if len(worded) < len(columns) and sum(bool(columns[start] & columns[j]) for j in worded) < 2:
        notes.add(start)
    return sorted(notes) if start in notes and len(notes) < len(columns) else []


def _one_row_each(body: Grid, values: Floats, cells: Grid) -> tuple[Floats, tuple[str, ...], Grid]:
    """A bidder's last row, or her highest bid for each item."""
    names = NameColumn(body, 0, "bidder")
    owners = [names.number(cell, row) for row, cell in enumerate(body.column(0))]
    rows, cells = counting_rows(cells, owners, values[:, 0])
    kept = values[rows]
    if body.layout.repeated == "max":
        np.maximum.at(kept, owners, values)
    return kept, tuple(names.names), cells


def _refuse_totals(grid: Grid) -> None:
    """Refuse a row or a last column that is labelled as a total or an average."""
    refuse_total_rows(grid.below(1))
    last = grid.width - 1
    if last > 1 and clues.is_total(grid.rows[0][last]) and not grid.layout.items_from:
        fix = f"To leave it out, {grid.layout.advice(ignore=reference(grid, [last]))}."
        raise grid.error(0, last, f"{grid.label(last)} looks like a summary column.", fix)


def _refuse_stray_ids(grid: Grid, names: bool) -> None:
    """Refuse ids among the items, where they would pass for values."""
    layout = grid.layout
    for j in (j for j in range(names, grid.width) if clues.heads_names(grid.rows[0][j])):
        column = reference(grid, [j])
        advice = (
            layout.advice(ignore=column) if names else layout.advice(columns=f"bidder={column}")
        )
        problem = f"the column {grid.label(j)} seems to name the bidders. If so, {advice}."
        otherwise = f"If it is an item, list all the items with {layout.option('items_from')}."
        raise grid.error(0, j, problem, otherwise)


def _refuse_split_numbers(cells: Grid) -> None:
    """Refuse 1,000 cut in two at its comma, which no header is there to expose."""
    for i, row in enumerate(cells.rows):
        line = ",".join(row)
        if _PADDED.search(line) and (found := _SPLIT_NUMBER.search(line)):
            j = min(line.count(",", 0, found.start()), cells.width - 1)
            two = cells.layout.advice(header=False)
            fix = f"Put quotes around it if it is one, or {two} if it is two."
            raise cells.error(i, j, f"{quote(found[0])} may be one number or two.", fix)


def _check_size(body: Grid, names: bool) -> None:
    advice, width = "Use a smaller table.", body.width - names
    if width > MAX_ITEMS:
        raise body.error(0, MAX_ITEMS + names, f"there are more than {MAX_ITEMS:,} items. {advice}")
    if len(body.rows) > MAX_BIDDERS:
        raise body.error(MAX_BIDDERS, 0, f"there are more than {MAX_BIDDERS:,} bidders. {advice}")
    if len(body.rows) * width > MAX_CELLS:
        row, column = divmod(MAX_CELLS, width)
        raise body.error(row, column + names, f"there are more than {MAX_CELLS:,} values. {advice}")


def _origins(grid: Grid, header: bool, names: bool) -> tuple[str, str]:
    items, bidders = grid.line(0), f"column {grid.origin(0) + 1}"
    if grid.layout.transpose:
        items, bidders = "the first column", "the first row"
    elif grid.header is not None:
        corner = grid.rows[0][0] if header else ""
        items, bidders = "the keys", quote(corner) if corner else "the rows' keys"
    items = f"item names from {'the cells' if grid.layout.choices else items}"
    bidders = f"bidder names from {bidders}" if names else "no column of names"
    return items if header or grid.layout.choices else "no header", bidders
