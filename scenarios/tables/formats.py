"""Tells a file's format by its content, and has it turned into a grid."""

import re
from dataclasses import replace
from pathlib import Path

from ...mechanisms import InputError
from . import from_csv, from_json
from .cells import INVISIBLE
from .grid import Grid
from .options import Layout
from .text import decode, read_bytes


def open_grid(
    path: str | Path, layout: Layout, *, one_column: bool = False, in_bulk: bool = False
) -> Grid:
    """The cells of a file in any format.

    If the table may have `one_column`, a decimal comma makes each line like 4,5 one cell.
    With `in_bulk`, a large grid may have its numbers in `bulk`.
    """
    grid = _parse(str(path), layout, one_column and layout.decimal == ",", in_bulk)
    beside = {name: replace(part, layout=layout) for name, part in grid.beside.items()}
    return replace(grid, layout=layout, beside=beside)


def _parse(source: str, layout: Layout, decimal_comma: bool, in_bulk: bool) -> Grid:
    data = read_bytes(source)
    if data.startswith(b"PK\x03\x04"):
        from . import from_xlsx  # openpyxl is slow to import

        return from_xlsx.read(source, data, layout)
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or data[4:5] == b"\x15"):
        from . import from_parquet

        _refuse_sheet(source, layout)
        return from_parquet.read(source, data, in_bulk=in_bulk)
    text, encoding = decode(source, data, layout)
    del data
    text = _without_debris(text)
    if from_json.is_json(source, text):
        grid = from_json.read(source, text, layout)
    else:
        _refuse_sheet(source, layout)
        grid = from_csv.read(source, text, decimal_comma=decimal_comma, in_bulk=in_bulk)
    if encoding.upper() in ("UTF-8", "UTF8"):
        return grid
    return replace(grid, notes=(f"encoding {encoding}", *grid.notes))


def _without_debris(text: str) -> str:
    """Drop what copying and pasting leaves behind, keeping every line where it is."""
    for character in INVISIBLE:
        text = text.replace(character, "")
    return re.sub(r"(?m)^```\w* *$", "", text) if "```" in text else text


def _refuse_sheet(source: str, layout: Layout) -> None:
    if layout.sheet is not None:
        raise InputError(f"{source}: only xlsx and JSON have sheets. Name none for this file.")
