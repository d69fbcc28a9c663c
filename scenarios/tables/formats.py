"""Tells a table's format by its content, and has it turned into a grid."""

import re
from dataclasses import replace
from os import PathLike, fspath
from typing import TypeAlias

from numpy.typing import ArrayLike

from ...mechanisms import InputError
from . import from_csv, from_json
from .cells import INVISIBLE
from .grid import Grid
from .options import Layout
from .selection import prepared
from .text import decode, read_bytes

#: The path of a file, or a table in memory: a DataFrame, a Series, an array or rows of cells.
TableSource: TypeAlias = str | PathLike[str] | ArrayLike

# Before version 13, Stata's files start with their format's number and their byte order.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)
# A count of voters and their ranking, below PrefLib's comments. Its older files start with a count.
_PREFLIB = re.compile(
    r"\A\s*(?:#.*\n\s*)++\d+: *[\d{][\d{}, ]*$|^# DATA TYPE: (?:[st]o[ci]|cat|wmd)$", re.M
)
_PREFLIB_NAMES, _COUNT = (".soc", ".soi", ".toc", ".toi"), re.compile(r"\d+[\n:]")
_CATS = re.compile(r"^goods +\d+\s+bids +\d+", re.MULTILINE | re.IGNORECASE)
#: Those formats show themselves within so many characters.
_HEADER_LENGTH = 200_000


def open_grid(
    table: TableSource, layout: Layout, *, one_column: bool = False, in_bulk: bool = False
) -> Grid:
    """The cells of a table in any format, with the user's codes marked and the right way round.

    If the table may have `one_column`, a decimal comma makes each line like 4,5 one cell.
    With `in_bulk`, a large grid may have its numbers in `bulk`.
    """
    return prepared(replace(_read(table, layout, one_column, in_bulk), layout=layout))


def _read(table: TableSource, layout: Layout, one_column: bool, in_bulk: bool) -> Grid:
    if not isinstance(table, str | PathLike):
        from . import from_frame  # pandas is slow to import, and so is openpyxl

        grid = from_frame.read_object(table, in_bulk=in_bulk)
        _refuse_sheet(grid.source, layout)
        return grid
    source = fspath(table)
    data = read_bytes(source)
    if data.startswith(b"PK\x03\x04"):
        from . import from_xlsx

        return from_xlsx.read(source, data, layout)
    is_parquet = data.startswith(b"PAR1") and (data.endswith(b"PAR1") or data[4:5] == b"\x15")
    if is_parquet or _STATA.match(data):
        from . import from_binary, from_frame

        _refuse_sheet(source, layout)
        frame = (from_binary.parquet if is_parquet else from_binary.stata)(source, data)
        grid = from_frame.read(source, frame, in_bulk=in_bulk)
        return grid.noting("Parquet" if is_parquet else "Stata")
    text, encoding = decode(source, data, layout)
    del data
    text = _without_debris(text)
    _refuse_other_formats(source, text)
    if from_json.is_json(source, text):
        grid = from_json.read(source, text, layout)
    else:
        _refuse_sheet(source, layout)
        decimal_comma = one_column and layout.decimal == ","
        grid = from_csv.read(source, text, decimal_comma=decimal_comma, in_bulk=in_bulk)
    unusual = () if encoding.upper() in ("UTF-8", "UTF8") else (f"encoding {encoding}",)
    return replace(grid, notes=(*unusual, *grid.notes))


def _without_debris(text: str) -> str:
    """Drop what copying and pasting leaves behind, keeping every line where it is."""
    for character in INVISIBLE:
        text = text.replace(character, "")
    return re.sub(r"(?m)^```\w* *$", "", text) if "```" in text else text


def _refuse_other_formats(source: str, text: str) -> None:
    """Name the kinds of text that would else pass for a table, or fail obscurely."""
    start = text[:_HEADER_LENGTH]
    if _MARKUP.match(start):
        raise InputError(f"{source}: this is XML or HTML, not a table. Save the table as CSV.")
    if _PREFLIB.search(start) or (source.lower().endswith(_PREFLIB_NAMES) and _COUNT.match(start)):
        raise InputError(
            f"{source}: this is a PrefLib file of rankings, whose lines count voters and are not "
            "values. Write a row for each voter that lists her choices, best first, and read "
            "that with --choices."
        )
    if _CATS.search(start):
        raise InputError(
            f"{source}: this is a CATS file of combinatorial bids. Write it as rows of bidder, "
            "bundle and value, where the bids that share a dummy good are one bidder's, and read "
            "that with --market bundles."
        )


def _refuse_sheet(source: str, layout: Layout) -> None:
    if layout.sheet is not None:
        raise InputError(f"{source}: only xlsx and JSON have sheets. Name none for this file.")
