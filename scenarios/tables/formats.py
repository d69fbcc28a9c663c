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
    source = str(path)
    data = read_bytes(source)
    if data.startswith(b"PK\x03\x04"):
        from . import from_xlsx  # openpyxl is slow to import

        return replace(from_xlsx.read(source, data, layout), layout=layout)
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or data[4:5] == b"\x15"):
        from . import from_parquet

        _refuse_sheet(source, layout)
        return replace(from_parquet.read(source, data, in_bulk=in_bulk), layout=layout)
    text, encoding = decode(source, data, layout)
    del data
    text = _without_debris(text)
    if from_json.is_json(source, text):
        grid = from_json.read(source, text, layout)
    else:
        _refuse_sheet(source, layout)
        decimal_comma = one_column and layout.decimal == ","
        grid = from_csv.read(source, text, decimal_comma=decimal_comma, in_bulk=in_bulk)
    unusual = () if encoding.upper() in ("UTF-8", "UTF8") else (f"encoding {encoding}",)
    return replace(grid, layout=layout, notes=(*unusual, *grid.notes))


def _without_debris(text: str) -> str:
    """Drop what copying and pasting leaves behind, keeping every line where it is."""
    for character in INVISIBLE:
        text = text.replace(character, "")
    return re.sub(r"(?m)^```\w* *$", "", text) if "```" in text else text


def _refuse_sheet(source: str, layout: Layout) -> None:
    if layout.sheet is not None:
        raise InputError(f"{source}: only xlsx and JSON have sheets. Name none for this file.")
