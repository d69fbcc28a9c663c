"""Text to a grid: finds the separator and splits the lines into cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ...mechanisms import InputError
from ...mechanisms.arrays import MAX_BIDDERS, MAX_CELLS, MAX_ITEMS
from .grid import Grid, filled
from .numerals import parse
from .text import decode_file

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas"}
_SAMPLE_LINES = 200
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
_DECLARED = re.compile(r'\s*"?sep=([^\w\n"])"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_QUOTED_CELL = re.compile(r'(?<![^,;\t\n])( *+"(?:[^"]++|"")*+")(?: +(?=[,;\t\n]|\Z))?')
_OTHER_FORMATS = {
    "JSON": re.compile(r'\s*(\{\s*["}]|\[\s*([\[\]{"]|[-\d.]+\s*(,|\]\s*\Z)))'),
    "XML or HTML": re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE),
}
# The exact limits are checked once the layout is known. This one stops a huge file early, and
# leaves room for names, a header and titles.
_MAX_FILLED = MAX_CELLS + 2 * (MAX_BIDDERS + MAX_ITEMS)


def read_grid(path: str | Path, encoding: str | None, *, decimal_comma: bool = False) -> Grid:
    """The cells of a delimited file. With `decimal_comma`, lines like 4,5 are one cell each."""
    text, encoding = decode_file(path, encoding)
    for name, pattern in _OTHER_FORMATS.items():
        if pattern.match(text):
            raise InputError(f"{path}: this is {name}, not delimited text. Save the table as CSV.")
    text = _without_debris(text)
    if declared := _DECLARED.match(text):
        lines = ("\n" * declared[0].count("\n") + text[declared.end() :]).split("\n")
        separator: str | None = declared[1]
    else:
        lines = text.split("\n")
        separator = _find_separator(lines, decimal_comma)
    grid = _split(str(path), lines, separator)
    if encoding.upper() not in ("UTF-8", "UTF8"):
        grid = grid.noting(f"encoding {encoding}")
    if separator not in (",", None):
        grid = grid.noting(f"separated by {_SEPARATORS.get(separator, repr(separator))}")
    return grid


def _without_debris(text: str) -> str:
    """Drop what copying and pasting leaves behind, keeping every line where it is."""
    for character in _INVISIBLE:
        text = text.replace(character, "")
    if "```" in text:
        text = _CODE_FENCE.sub("", text)
    if '" ' in text:  # A strict csv reader refuses spaces after a closing quote.
        text = _QUOTED_CELL.sub(r"\1", text)
    return text


def _find_separator(lines: list[str], decimal_comma: bool) -> str | None:
    sample = list(islice(filter(str.strip, lines), _SAMPLE_LINES))
    splits = {mark: sum(_splits(line, mark) for line in sample) for mark in _SEPARATORS}
    if decimal_comma and all(
        parse(line.strip(), ",") is not None for line in sample if "," in line
    ):
        del splits[","]
    # Commas also occur in numbers and names, so a rarer separator need not split as many lines.
    for mark, count in splits.items():
        if 2 * count > max(splits.values()):
            return mark
    # One column, perhaps with empty ones beside it.
    return next((mark for mark in reversed(splits) if any(mark in line for line in sample)), None)


def _splits(line: str, mark: str) -> bool:
    """Whether `mark` separates cells in this line, rather than sitting inside one."""
    cells = filled([cell.strip() for cell in re.sub(r'"[^"]*"', "0", line).split(mark)])
    if len(cells) < 2:
        return False
    if mark == ",":
        return not re.search(r"[;\t] ?\d+$", cells[0])  # Ann;4,5
    # Neither a tab that lines columns up after a comma, nor the semicolon in Lee; Ann,4.
    last = cells[-1]
    inside_a_name = last[0].isalpha() and "," in last and last[-1].isdigit()
    return not cells[0].endswith((",", ";")) and not inside_a_name


def _split(source: str, lines: list[str], separator: str | None) -> Grid:
    rows, starts, size = [], [], 0
    for start, row in _records(source, lines, separator):
        if any(row) or (separator is None and _is_missing_value(lines, start - 1)):
            rows.append(row)
            starts.append(start)
            size += len(row) - row.count("")
        if size > _MAX_FILLED:
            raise InputError(
                f"{source}, line {start}: the table has more than {MAX_CELLS:,} values. "
                "Use a smaller one."
            )
    if not rows:
        raise InputError(f"{source}: the file is empty. Save or export the table again.")
    return Grid(source, rows, starts, separator)


def _is_missing_value(lines: list[str], index: int) -> bool:
    """Whether a line is the "" that pandas writes in a lone column, not a gap above the header."""
    following = "".join(lines[index + 1 : index + 2])
    return lines[index] == '""' and not following.lstrip('"')[:1].isalpha()


def _records(source: str, lines: list[str], mark: str | None) -> Iterator[tuple[int, list[str]]]:
    """Each row of trimmed cells, with the line on which it starts."""
    # Without strictness a stray quote would merge rows in silence.
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=mark or ";", skipinitialspace=True, strict=True
    )
    start = 1
    try:
        for row in reader:
            yield start, list(map(str.strip, row))
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, line {start}: a quote is left open or misplaced, or a cell is too long "
            f"({error}). Put quotes around a whole cell, and double any quote inside it."
        ) from None
