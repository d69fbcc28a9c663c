"""Delimited text to a grid: finds the separator and splits the lines into cells."""

import csv
import re
from itertools import islice

from ...mechanisms import InputError
from . import bulk
from .grid import Grid, check_size, filled
from .numerals import is_numeral, parse

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas"}
_SAMPLE_LINES = 200
_DECLARED = re.compile(r'\s*"?sep=([^\w\n"])"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_QUOTED_CELL = re.compile(r'(?<![^,;\t\n])( *+"(?:[^"]++|"")*+")(?: +(?=[,;\t\n]|\Z))?')
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)


def read(source: str, text: str, *, decimal_comma: bool, in_bulk: bool) -> Grid:
    """With `decimal_comma`, lines like 4,5 are one cell each."""
    if _MARKUP.match(text):
        raise InputError(f"{source}: this is XML or HTML, not a table. Save the table as CSV.")
    if '" ' in text:  # A strict csv reader refuses spaces after a closing quote.
        text = _QUOTED_CELL.sub(r"\1", text)
    if declared := _DECLARED.match(text):
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    separator = declared[1] if declared else _find_separator(text, decimal_comma)
    rows = text.count("\n")
    cells = rows + text.count(separator or ";")
    check_size(source, rows, cells)
    in_bulk = in_bulk and separator == "," and not decimal_comma and cells >= bulk.MIN_CELLS
    grid = (in_bulk and _in_bulk(source, text)) or _split(source, text.split("\n"), separator)
    if separator not in (",", None):
        grid = grid.noting(f"separated by {_SEPARATORS.get(separator, repr(separator))}")
    return grid


def _in_bulk(source: str, text: str) -> Grid | None:
    """The grid by Arrow's parser, if the rows below the first few are plain numbers."""
    import pyarrow as pa
    from pyarrow import csv as arrow

    data = text.rstrip("\n").encode()
    first = re.match(rb"(?:.*\n){%d}" % bulk.HEAD, data)
    # Quotes may hide line ends or decimal commas, and 1,000 may be one number.
    if not first or data.find(b'"', first.end()) >= 0 or re.search(rb",0\d", data):
        return None
    try:
        head = _split(source, first[0].decode().split("\n"), ",")
        names = [str(j) for j in range(len(head.rows[-1]))]
        types = {name: "string" if int(name) < bulk.LEAD else "double" for name in names}
        columns = arrow.read_csv(
            pa.BufferReader(memoryview(data)[first.end() :]),
            arrow.ReadOptions(column_names=names, use_threads=False),
            convert_options=arrow.ConvertOptions(column_types=types, null_values=[]),
        ).columns
    except (InputError, pa.ArrowInvalid):
        return None
    # Arrow skips empty lines, which would shift the numbers of those below.
    count = data.count(b"\n", first.end()) + 1
    commas = any("," in cell and is_numeral(cell) for row in head.rows for cell in row)
    if commas or len(columns) <= bulk.LEAD or len(columns[0]) != count:
        return None
    del data
    lead = [[cell.strip() for cell in column.to_pylist()] for column in columns[: bulk.LEAD]]
    return bulk.with_numbers(head, lead, columns[bulk.LEAD :])


def _find_separator(text: str, decimal_comma: bool) -> str | None:
    lines = (line[0] for line in re.finditer(".+", text))
    sample = list(islice(filter(str.strip, lines), _SAMPLE_LINES))
    splits = {mark: sum(_splits(line, mark) for line in sample) for mark in _SEPARATORS}
    with_commas = (line.strip() for line in sample if "," in line)
    if decimal_comma and all(parse(line, ",") is not None for line in with_commas):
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
    """The rows of trimmed cells that are not empty, and the line on which each starts."""
    ended = (line + "\n" for line in lines)
    # Without strictness a stray quote would merge rows in silence.
    reader = csv.reader(ended, delimiter=separator or ";", skipinitialspace=True, strict=True)
    rows, starts, start = [], [], 1
    try:
        for cells in reader:
            row = list(map(str.strip, cells))
            if any(row) or (separator is None and _is_missing_value(lines, start - 1)):
                rows.append(row)
                starts.append(start)
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, line {start}: a quote is left open or misplaced, or a cell is too long "
            f"({error}). Put quotes around a whole cell, and double any quote inside it."
        ) from None
    if not rows:
        raise InputError(f"{source}: the file is empty. Save or export the table again.")
    return Grid(source, rows, starts, separator)


def _is_missing_value(lines: list[str], index: int) -> bool:
    """Whether a line is the "" that pandas writes in a lone column, not a gap above the header."""
    following = "".join(lines[index + 1 : index + 2])
    return lines[index] == '""' and not following.lstrip('"')[:1].isalpha()
