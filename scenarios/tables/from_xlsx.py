"""A sheet of an xlsx workbook to a grid."""

import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from io import BytesIO
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.utils import get_column_letter, range_boundaries

from ...analysis.report.words import counted
from ...mechanisms import InputError
from .cells import StoredNumber, cell_of
from .grid import Grid, check_size, quote, some
from .names import choose_sheet
from .numerals import is_numeral
from .options import Layout
from .text import check_unpacked, refusing_damage

# Streaming, openpyxl tells nothing of what is hidden or merged, so that comes from the XML.
_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)( [^>]*\bhidden=["'](?:1|true)["'][^>]*)>""")
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_UNCALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_LAST_ROW, _LAST_COLUMN = 1_048_576, 16_384


def read(source: str, data: bytes, layout: Layout) -> Grid:
    quiet = warnings.catch_warnings(action="ignore")  # They are about styles and extensions.
    with refusing_damage(source, "workbook"), quiet, ZipFile(BytesIO(data)) as parts:
        check_unpacked(source, sum(member.file_size for member in parts.infolist()))
        sheet = _sheet(source, _book(data, results=True), layout)
        xml = parts.read(sheet._worksheet_path)
        hidden = _hidden(source, xml, layout)
        skipped = hidden if layout.hidden == "skip" else (set(), set())
        if _FORMULA.search(xml):
            stale = bool(_UNCALCULATED.search(parts.read("xl/workbook.xml")))
            _check_formulas(source, sheet, _book(data, results=False)[sheet.title], stale)
        grid = _unmerged(_grid(source, sheet, layout, *skipped), xml)
    if skipped[1]:
        grid = grid.pick([j for j in range(grid.width) if j + 1 not in skipped[1]] or [0])
    for numbers, noun in zip(hidden, ("hidden row", "hidden column"), strict=True):
        if numbers:
            verb = "kept" if layout.hidden == "keep" else "skipped"
            grid = grid.noting(f"{verb} {counted(len(numbers), noun)}")
    return grid


def _book(data: bytes, *, results: bool) -> Any:
    return load_workbook(BytesIO(data), read_only=True, data_only=results, keep_links=False)


def _rows(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # Some programs state them wrongly, which would cut the table short.
    return zip(range(1, _LAST_ROW + 1), sheet.iter_rows(), strict=False)


def _sheet(source: str, book: Any, layout: Layout) -> Any:
    """The sheet that is asked for, or else the only one that is visible and has numbers."""
    if layout.sheet is not None:
        return book[choose_sheet(source, [sheet.title for sheet in book.worksheets], layout)]
    used = [
        sheet.title
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
        and any(is_numeral(cell_of(cell.value)) for _, row in _rows(sheet) for cell in row)
    ]
    return book[choose_sheet(source, used, layout)] if used else book.worksheets[0]


def _place(title: str, row: int, column: int) -> str:
    return f"sheet {quote(title)}, cell {get_column_letter(column + 1)}{row}"


def _hidden(source: str, xml: bytes, layout: Layout) -> tuple[set[int], set[int]]:
    """The numbers of the hidden rows and columns. A filter hides rows too."""
    rows: set[int] = set()
    columns: set[int] = set()
    for tag, attributes in _HIDDEN.findall(xml) if b"hidden=" in xml else []:
        numbers = {k: int(v) for k, v in re.findall(rb""" (r|min|max)=["'](\d+)""", attributes)}
        if tag == b"row":
            rows.add(numbers[b"r"])
        elif numbers[b"max"] < _LAST_COLUMN:  # Otherwise it is just the unused rest of the sheet.
            columns.update(range(numbers[b"min"], numbers[b"max"] + 1))
    if (rows or columns) and not layout.hidden:
        places = [f"row {i}" for i in sorted(rows)]
        places += [f"column {get_column_letter(j)}" for j in sorted(columns)]
        keep, skip = (layout.option("hidden", choice) for choice in ("keep", "skip"))
        fix = f"{keep} to read what is hidden, or {skip} to leave it out."
        problem = f"the sheet hides {some(places, str)}."
        raise InputError(f"{source}: {problem} {layout.verb.capitalize()} {fix}")
    return rows, columns


def _check_formulas(source: str, results: Any, formulas: Any, stale: bool) -> None:
    """Libraries that write formulas store no result, or 0 and a request to calculate."""
    found = [
        (_place(results.title, number, j), result)
        for (number, row), (_, written) in zip(_rows(results), _rows(formulas), strict=True)
        for j, (result, cell) in enumerate(zip(row, written, strict=True))
        if cell.data_type == "f"
    ]
    all_zero = stale and not any(result.value for _, result in found)
    for place, result in found:
        if all_zero or (result.value is None and result.data_type != "str"):
            fix = "Open the workbook in a spreadsheet program, recalculate and save it."
            raise InputError(f"{source}, {place}: the formula has no stored result. {fix}")


def _grid(source: str, sheet: Any, layout: Layout, no_rows: set[int], no_columns: set[int]) -> Grid:
    title, rows, lines, width = sheet.title, [], [], 0
    for number, row in _rows(sheet):
        cells = ["" if j in no_columns else cell_of(cell.value) for j, cell in enumerate(row, 1)]
        if number in no_rows or not any(cells):
            continue
        for j in (j for j, cell in enumerate(row) if cell.data_type == "e" and cells[j]):
            place = _place(title, number, j)
            raise InputError(f"{source}, {place}: the cell shows the error {cells[j]}. Correct it.")
        while not cells[-1]:
            cells.pop()
        rows.append(cells)
        lines.append(number)
        width = max(width, len(cells))
        check_size(source, len(rows), len(rows) * width)
    if not rows:
        fix = f"Name another with {layout.option('sheet')}, if any."
        raise InputError(f"{source}: the sheet {quote(title)} is empty. {fix}")
    rows = [row + [""] * (width - len(row)) for row in rows]
    grid = Grid(source, rows, lines, unit="row", locate=partial(_place, title))
    return grid.noting(f"sheet {quote(title)}")


def _unmerged(grid: Grid, xml: bytes) -> Grid:
    """A cell merged down a column stands in each of its rows. One merged across is a title."""
    rows = list(grid.rows)
    for area in _MERGED.findall(xml):
        left, top, right, bottom = (bound or 1 for bound in range_boundaries(area.decode()))
        first, j = bisect_left(grid.lines, top), left - 1
        if top not in grid.lines[first : first + 1] or j >= grid.width:
            continue
        cell = rows[first][j]
        if right > left and isinstance(cell, StoredNumber):
            raise grid.error(first, j, "this number is merged across columns. Unmerge it.")
        for i in range(first + 1, bisect_right(grid.lines, bottom)) if right == left else []:
            rows[i] = [*rows[i][:j], cell, *rows[i][j + 1 :]]
    return replace(grid, rows=rows)
