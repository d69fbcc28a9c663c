"""A sheet of an xlsx workbook to a grid."""

import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from io import BytesIO
from itertools import pairwise
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.worksheet._reader import WorkSheetParser

from ...mechanisms import InputError
from .cells import StoredNumber, cell_of
from .grid import Grid, check_size, quote, some
from .names import choose_sheet
from .numerals import is_numeral
from .options import Layout, entries
from .text import check_unpacked, refusing_damage

# Streaming, openpyxl tells nothing of what is hidden or merged, so that comes from the XML.
_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)( [^>]*\bhidden=["'](?:1|true)["'][^>]*)>""")
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_UNCALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_LAST_COLUMN = 16_384
#: More empty columns than this in a row are not stored, however far out the next cell is.
_WIDEST_GAP = 100

#: The filled cells, by the numbers of their row and their column.
_Cells = dict[int, dict[int, str]]


def read(source: str, data: bytes, layout: Layout) -> Grid:
    quiet = warnings.catch_warnings(action="ignore")  # They are about styles and extensions.
    with refusing_damage(source, "workbook"), quiet, ZipFile(BytesIO(data)) as parts:
        check_unpacked(source, sum(member.file_size for member in parts.infolist()))
        sheet = _sheet(source, _book(data), layout)
        xml = parts.read(sheet._worksheet_path)
        if _FORMULA.search(xml):
            _check_formulas(
                source, sheet, bool(_UNCALCULATED.search(parts.read("xl/workbook.xml")))
            )
        cells, errors = _filled(source, sheet)
        notes, doubts = _apply_hidden(source, cells, xml, layout)
        for i, j in errors:
            if (cell := cells.get(i, {}).get(j)) and cell not in entries(layout.missing):
                place = _place(sheet.title, i, j - 1)
                raise InputError(f"{source}, {place}: the cell shows the error {cell}. Correct it.")
        _unmerge(source, sheet.title, cells, xml)
        skipped = _hidden(xml)[1] if layout.hidden == "skip" else set()
        grid = _grid(source, sheet.title, cells, skipped, layout)
    return replace(grid, notes=(*grid.notes, *notes)).warning(*doubts)


def _book(data: bytes) -> Any:
    return load_workbook(BytesIO(data), read_only=True, data_only=True, keep_links=False)


def _cells(sheet: Any, *, results: bool = True) -> Iterator[dict[str, Any]]:
    """The cells that the file holds. openpyxl's own rows are padded out to their last cell."""
    book = sheet.parent
    dates = book.epoch, book._date_formats, book._timedelta_formats
    with sheet._get_source() as xml:
        for _, row in WorkSheetParser(xml, sheet._shared_strings, results, *dates).parse():
            yield from row


def _sheet(source: str, book: Any, layout: Layout) -> Any:
    """The sheet that is asked for, or else the only one that is visible and has numbers."""
    if layout.sheet is not None:
        return book[choose_sheet(source, [sheet.title for sheet in book.worksheets], layout)]
    used = [
        sheet.title
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
        and any(is_numeral(cell_of(cell["value"])) for cell in _cells(sheet))
    ]
    return book[choose_sheet(source, used, layout)] if used else book.worksheets[0]


def _place(title: str, row: int, column: int) -> str:
    return f"sheet {quote(title)}, cell {get_column_letter(column + 1)}{row}"


def _filled(source: str, sheet: Any) -> tuple[_Cells, list[tuple[int, int]]]:
    """The cells that hold something, and the places of those that show an error."""
    cells: _Cells = {}
    columns, errors = set(), []
    for cell in _cells(sheet):
        if text := cell_of(cell["value"]):
            i, j = cell["row"], cell["column"]
            if i not in cells or j not in columns:
                columns.add(j)
                check_size(source, len(cells), len(cells) * len(columns))
            cells.setdefault(i, {})[j] = text
            if cell["data_type"] == "e":
                errors.append((i, j))
    return cells, errors


def _hidden(xml: bytes) -> tuple[set[int], set[int]]:
    """The numbers of the hidden rows and columns. A filter hides rows too."""
    rows: set[int] = set()
    columns: set[int] = set()
    for tag, attributes in _HIDDEN.findall(xml) if b"hidden=" in xml else []:
        numbers = {k: int(v) for k, v in re.findall(rb""" (r|min|max)=["'](\d+)""", attributes)}
        if tag == b"row":
            rows.add(numbers[b"r"])
        else:
            columns.update(range(numbers[b"min"], min(numbers[b"max"], _LAST_COLUMN) + 1))
    return rows, columns


def _apply_hidden(
    source: str, cells: _Cells, xml: bytes, layout: Layout
) -> tuple[list[str], list[str]]:
    """Keep or delete the hidden cells, and give notes and doubts. Empty ones do not matter."""
    rows, hidden = _hidden(xml)
    rows &= cells.keys()
    columns = hidden & {j for row in cells.values() for j in row} if hidden else hidden
    if not (rows or columns):
        return [], []
    places = [f"row {i}" for i in sorted(rows)]
    places += [f"column {get_column_letter(j)}" for j in sorted(columns)]
    if layout.hidden == "skip":
        for i in list(cells):
            cells[i] = {j: cell for j, cell in cells[i].items() if j not in columns}
            if i in rows or not cells[i]:
                del cells[i]
    if layout.hidden:
        verb = "kept" if layout.hidden == "keep" else "skipped"
        return [f"{verb} the hidden {some(places, str, most=40)}"], []
    keep, skip = layout.advice(hidden="keep"), layout.option("hidden", "skip")
    doubt = f"the sheet hides {some(places, str)}. To read what is hidden, {keep}, or else {skip}."
    # Hiding all up to the edge is how people tidy a sheet, and may catch a column by accident.
    if rows or not hidden.issuperset(range(min(columns), _LAST_COLUMN + 1)):
        raise InputError(f"{source}: {doubt}")
    return [f"kept the hidden {some(places, str, most=40)}"], [doubt]


def _check_formulas(source: str, sheet: Any, stale: bool) -> None:
    """Libraries that write formulas store no result, or 0 and a request to calculate."""
    pairs = zip(_cells(sheet), _cells(sheet, results=False), strict=True)
    found = [result for result, written in pairs if written["data_type"] == "f"]
    all_zero = stale and not any(result["value"] for result in found)
    for result in found:
        if all_zero or (result["value"] is None and result["data_type"] != "str"):
            place = _place(sheet.title, result["row"], result["column"] - 1)
            fix = "Open the workbook in a spreadsheet program, recalculate and save it."
            raise InputError(f"{source}, {place}: the formula has no stored result. {fix}")


def _unmerge(source: str, title: str, cells: _Cells, xml: bytes) -> None:
    """A cell merged down a column stands in each of its rows. One merged across is a title."""
    lines = sorted(cells)
    for area in _MERGED.findall(xml):
        left, top, right, bottom = (bound or 1 for bound in range_boundaries(area.decode()))
        cell = cells.get(top, {}).get(left)
        if right > left and isinstance(cell, StoredNumber):
            problem = "this number is merged across columns. Unmerge it."
            raise InputError(f"{source}, {_place(title, top, left - 1)}: {problem}")
        if cell and right == left:
            for i in lines[bisect_left(lines, top) : bisect_right(lines, bottom)]:
                cells[i][left] = cell


def _grid(source: str, title: str, cells: _Cells, skipped: set[int], layout: Layout) -> Grid:
    if not cells:
        fix = f"Name another with {layout.option('sheet')}, if any."
        raise InputError(f"{source}: the sheet {quote(title)} is empty. {fix}")
    lines, used = sorted(cells), sorted({j for row in cells.values() for j in row})
    runs = (range(a + 1 if b - a <= _WIDEST_GAP else b, b + 1) for a, b in pairwise([0, *used]))
    columns = [j for run in runs for j in run if j not in skipped]
    check_size(source, len(lines), len(lines) * len(columns))
    rows = [[cells[i].get(j, "") for j in columns] for i in lines]
    origins, locate = [j - 1 for j in columns], partial(_place, title)
    grid = Grid(source, rows, lines, origins=origins, unit="row", locate=locate)
    return grid.noting(f"sheet {quote(title)}")
