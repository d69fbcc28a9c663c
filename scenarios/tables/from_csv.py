"""Delimited text to a grid: finds the separator and splits the lines into cells."""

import csv
import re
from dataclasses import replace
from itertools import islice

from ...analysis.report.words import counted
from ...mechanisms import InputError
from . import bulk, clues
from .cells import is_blank
from .grid import MAX_COLUMNS, Grid, check_size, filled
from .layout import is_clear_header
from .numerals import is_numeral, parse

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas"}
_SAMPLE_LINES = 200
_DECLARED = re.compile(r'\s*"?sep=([^\w\n"])"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_QUOTED_CELL = re.compile(r'(?<![^,;\t\n])( *+"(?:[^"]++|"")*+")(?: +(?=[,;\t\n]|\Z))?')
_COMMENTS = re.compile(r"(?:\s*+#.*+\n)++")
# R's write.table puts spaces between cells, and quotes around every heading.
_SPACED = re.compile(r'\s*(?:"[^"\n]*" )+"[^"\n]*"\n|\s*"[^"\n]*"\n"[^"\n]*" [^\s,;]')


def read(source: str, text: str, *, decimal_comma: bool, in_bulk: bool) -> Grid:
    """With `decimal_comma`, lines like 4,5 are one cell each."""
    # The separator is not yet known, and to find it the first lines must be split.
    for line in _first_lines(text):
        check_size(source, 0, 0, max(map(line.count, _SEPARATORS)))
    if '" ' in text:  # A strict csv reader refuses spaces after a closing quote.
        text = _QUOTED_CELL.sub(r"\1", text)
    if declared := _DECLARED.match(text):
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    top = found.end() if (found := _COMMENTS.match(text)) and text[found.end() :].strip() else 0
    separator = declared[1] if declared else _find_separator(text[top:], decimal_comma)
    text, comments = _without_comments(text, top, separator)
    rows = text.count("\n")
    cells = rows + text.count(separator or ";")
    check_size(source, rows, cells)
    in_bulk = in_bulk and separator == "," and not decimal_comma and cells >= bulk.MIN_CELLS
    in_bulk = in_bulk and comments < bulk.HEAD / 2
    grid = (in_bulk and _in_bulk(source, text)) or _split(source, text.split("\n"), separator)
    if len(grid.rows[0]) > 1 and "\n# " in text:
        rows_kept = [i for i, row in enumerate(grid.rows) if row[1:] or row[0][:2] != "# "]
        comments += len(grid.rows) - len(rows_kept)
        grid = replace(grid.keep(rows_kept), bulk=grid.bulk)
    if separator not in (",", None):
        name = "spaces" if separator == " " else _SEPARATORS.get(separator, repr(separator))
        grid = grid.noting(f"separated by {name}")
    if comments:
        grid = grid.noting(f"skipped {counted(comments, 'comment line')}")
    return _with_corner(grid, text)


def _first_lines(text: str) -> list[str]:
    lines = (line[0] for line in re.finditer(".+", text))
    return list(islice(filter(str.strip, lines), _SAMPLE_LINES))


def _without_comments(text: str, top: int, separator: str | None) -> tuple[str, int]:
    """Blank the lines before `top`, which start with #, and count them.

    The last of them stay if they are as wide as the table and no other header follows, since a
    heading or a name may start with # too.
    """
    if not top:
        return text, 0

    def cells(line: str) -> list[str]:
        return [cell.strip() for cell in re.sub(r'"[^"]*"', "a", line).split(separator or ";")]

    lines, first = text[:top].split("\n"), cells(_first_lines(text[top:])[0])
    headed = is_clear_header(first)

    def is_comment(line: str) -> bool:
        if len(first) == 1 or len(filled(cells(line))) == 1:
            return bool(re.match(r"\s*#+(\s|$)", line)) or (
                len(first) > 1 and len(cells(line)) == 1
            )
        return headed or len(cells(line)) != len(first)

    count = next(
        (i + 1 for i in reversed(range(len(lines))) if lines[i].strip() and is_comment(lines[i])), 0
    )
    blanked = "\n" * count + "\n".join(lines[count:]) + text[top:]
    return blanked, len(filled([line.strip() for line in lines[:count]]))


def _with_corner(grid: Grid, text: str) -> Grid:
    """R gives its row names no heading, so that its header is one cell short."""
    first, *rows = grid.rows
    if not rows or any(len(row) != len(first) + 1 for row in rows) or not any(r[-1] for r in rows):
        return grid
    names = [row[0] for row in rows]
    quoted = f'\n"{names[0]}"{grid.separator}' in text
    # Between commas, the extra cell may be the decimals or the thousands of a number.
    plain = grid.separator != "," and (clues.are_labels(names) or clues.counts_from(names, 1))
    if not (quoted or plain) or not clues.are_labels(first) or clues.may_head_names(first[0]):
        return grid
    if grid.lines[1] > grid.lines[0] + 1 or not any(map(is_numeral, rows[0][1:])):
        return grid  # It is a title.
    return replace(grid, rows=[["", *first], *rows])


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
    quoted = (row for row in head.rows if "," in "".join(row))
    commas = any("," in cell and is_numeral(cell) for row in quoted for cell in row)
    if commas or len(columns) <= bulk.LEAD or len(columns[0]) != count:
        return None
    del data
    lead = [[cell.strip() for cell in column.to_pylist()] for column in columns[: bulk.LEAD]]
    return bulk.with_numbers(head, lead, columns[bulk.LEAD :])


def _find_separator(text: str, decimal_comma: bool) -> str | None:
    if _SPACED.match(text):
        return " "
    sample = _first_lines(text)
    if _are_spaced(sample):
        return " "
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


def _are_spaced(lines: list[str]) -> bool:
    """Whether these are a header and rows of numbers, with nothing but spaces between cells."""
    if len(lines) < 2 or any(mark in line for line in lines for mark in _SEPARATORS):
        return False
    header, *rows = (line.split(None, MAX_COLUMNS) for line in lines)
    extra = {len(row) - len(header) for row in rows}
    numbers = all(is_numeral(cell) or is_blank(cell) for row in rows for cell in row[1:])
    grouped = all(is_numeral(line.strip()) for line in lines[1:])  # Such as 1 000.
    headed = 1 < len(header) <= MAX_COLUMNS and clues.are_labels(header)
    return headed and extra in ({0}, {1}) and numbers and not grouped


def _splits(line: str, mark: str) -> bool:
    """Whether `mark` separates cells in this line, rather than sitting inside one."""
    if mark not in line:
        return False
    cells = filled([*map(str.strip, re.sub(r'"[^"]*"', "0", line).split(mark))])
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
    for line in (line for line in lines if len(line) > MAX_COLUMNS):
        check_size(source, 0, 0, line.count(separator or ";"))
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
