"""The grid of cells that every file format is turned into, and errors that point into it."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from ...analysis.report.words import counted
from ...mechanisms import InputError
from ...mechanisms.arrays import MAX_BIDDERS, MAX_CELLS, MAX_ITEMS, Floats
from .options import Layout

MAX_ROWS = 5_000_000
#: This leaves room beside the items for columns that are left out, and for bidders across the top.
MAX_COLUMNS = 100_000
# The exact limits are checked once the layout is known. This one stops a huge file early, and
# leaves room for names, a header and titles.
_MAX_GRID = MAX_CELLS + 2 * (MAX_BIDDERS + MAX_ITEMS)


@dataclass(frozen=True)
class Grid:
    """Rows of trimmed cells that remember where in the file they came from."""

    source: str
    rows: list[list[str]]
    #: The line on which each row starts. Empty rows are left out, and show as gaps here.
    lines: list[int]
    #: What stood between the cells, or None if nothing did.
    separator: str | None = None
    #: Whatever was unusual about the file, for the user to check.
    notes: tuple[str, ...] = ()
    #: Whatever may have been misread, each with the option that settles it.
    warnings: tuple[str, ...] = ()
    #: The file's column for each one here, counting from 0.
    origins: Sequence[int] = range(sys.maxsize)
    #: What the format calls a line, and how it names a cell from its line and its column.
    unit: str = "line"
    locate: Callable[[int, int], str] | None = None
    #: Whether there is a header, and a column of names, where the format itself says so.
    header: bool | None = None
    names: bool | None = None
    #: How many of the first columns are the levels of a DataFrame's index.
    levels: int = 0
    #: The lines that the user left out. Unlike an empty one, they set no title apart.
    ignored: frozenset[int] = frozenset()
    #: The file's "quota" and "supply", if it holds them beside the table.
    beside: Mapping[str, "Grid"] = field(default_factory=dict)
    #: The numbers of the bottom right corner, if they were read in bulk and not as text.
    bulk: Floats | None = None
    #: The options under which it is read.
    layout: Layout = field(default_factory=Layout)

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    def text_rows(self) -> list[list[str]]:
        """The rows without the placeholders for `bulk`."""
        if self.bulk is None:
            return self.rows
        height, width = self.bulk.shape
        return self.rows[:-height] + [row[:-width] for row in self.rows[-height:]]

    def below(self, count: int) -> Self:
        """The grid without its first `count` rows."""
        return replace(self, rows=self.rows[count:], lines=self.lines[count:])

    def body(self, header: bool, rows: str, each: str) -> Self:
        """The grid below its `header`, if it has one. Refuses a header alone, in these words."""
        if header and len(self.rows) == 1:
            raise self.error(0, 0, f"there is a header but no {rows}. Add a row for {each}.")
        return self.below(header)

    def columns(self, start: int, stop: int | None = None) -> Self:
        """The grid of just these columns."""
        if start == 0 and stop is None:
            return self
        rows = [row[start:stop] for row in self.rows]
        return replace(self, rows=rows, origins=self.origins[start:])

    def keep(self, rows: Sequence[int]) -> Self:
        """The grid of just these rows."""
        lines = [self.lines[i] for i in rows]
        return replace(self, rows=[self.rows[i] for i in rows], lines=lines, bulk=None)

    def pick(self, columns: Sequence[int]) -> Self:
        """The grid of these columns, in this order."""
        rows = [[row[j] for j in columns] for row in self.rows]
        origins = tuple(map(self.origin, columns))
        names = self.names if list(columns[:1]) == [0] else None
        levels = sum(j < self.levels for j in columns)
        return replace(self, rows=rows, origins=origins, names=names, levels=levels, bulk=None)

    def origin(self, column: int) -> int:
        """Where a column is in the file, counting from 0."""
        return self.origins[column] if column < len(self.origins) else column

    def describe(self, *parts: str) -> str:
        """One line on how the file was read."""
        return f"{self.source}: {'; '.join(dict.fromkeys((*parts, *self.notes)))}"

    def line(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}" if self.lines[row] else "the header"

    def noting(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))

    def warning(self, *doubts: str) -> Self:
        added = (f"{self.source}: {doubt}" for doubt in doubts)
        return replace(self, warnings=(*self.warnings, *added))

    def leaving_out(self, rows: Sequence[int]) -> str:
        """Advice to leave out these rows."""
        return self.layout.advice(ignore_rows=",".join(str(self.lines[i]) for i in rows))

    def label(self, column: int, headed: bool = True) -> str:
        """A column as messages name it: by its heading, or else by its position."""
        heading = self.rows[0][column]
        return quote(heading) if headed and heading else f"column {self.origin(column) + 1}"

    def place(self, row: int, column: int) -> str:
        """A cell's position as an editor shows it, counting from 1."""
        if self.locate:
            return self.locate(self.lines[row], self.origin(column))
        return f"{self.line(row)}, column {self.origin(column) + 1}"

    def error(self, row: int, column: int, *sentences: str) -> InputError:
        """An error at a cell. The sentences say what is wrong, and then what to do."""
        message = " ".join(filled(sentences))
        return InputError(f"{self.source}, {self.place(row, column)}: {message}")

    def refusal(self, *sentences: str) -> InputError:
        """An error in the table as a whole."""
        return InputError(f"{self.source}: {' '.join(sentences)}")


def by_keys(source: str, rows: list[list[str]], *, names: bool) -> Grid:
    """The grid of a format whose columns have keys. They are its first row, and name its cells."""
    keys, labels = rows[0], [row[0] for row in rows]

    def locate(line: int, column: int) -> str:
        row = f"row {quote(labels[line]) if names else line}, " if line else ""
        key = quote(keys[column]) if any(keys[column : column + 1]) else column + 1
        return f"{row}column {key}"

    lines = list(range(len(rows)))
    return Grid(source, rows, lines, unit="row", locate=locate, header=True, names=names or None)


def check_size(source: str, rows: int, cells: int, width: int = 0) -> None:
    """Refuse a table by its outline, before its cells are read."""
    limits = (width, MAX_COLUMNS, "columns"), (rows, MAX_ROWS, "rows"), (cells, _MAX_GRID, "values")
    for size, most, what in limits:
        if size > most:
            limit = f"{min(most, MAX_CELLS):,} {what}"
            raise InputError(f"{source}: the table has more than {limit}. Use a smaller one.")


def quote(cell: str) -> str:
    """A cell as messages show it: on one line, and cut short."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def some(names: Sequence[str], show: Callable[[str], str] = quote, most: int = 8) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(show, names[:most])) + more


def filled(row: Sequence[str]) -> list[str]:
    return [*filter(None, row)]


def squared(grid: Grid) -> Grid:
    """The grid without empty columns at its sides. Refuses rows of different lengths."""
    lengths = {*map(len, grid.rows)}
    width = max(lengths)
    if not any(len(row) == width and row[-1] for row in grid.rows):
        width = max(map(_reach, grid.rows))
    if min(lengths) < width:
        raise _ragged(grid, width)
    used = (j for j in range(width) if any(row[j] for row in grid.rows))
    start = 0 if grid.names else next(used, 0)
    return grid.columns(start, width if max(lengths) > width else None)


def _reach(row: list[str]) -> int:
    """The length of a row without the blank cells at its end."""
    length = len(row)
    while length > 1 and not row[length - 1]:
        length -= 1
    return length


def _ragged(grid: Grid, width: int) -> InputError:
    expected = min(grid.width, width)
    index = next(i for i, row in enumerate(grid.rows) if not _reach(row) <= expected <= len(row))
    row = grid.rows[index]
    problem = f"this row has {counted(len(row), 'cell')}, but {grid.line(0)} has {expected}."
    fix = "Give every row the same number of cells, and delete any notes around the table"
    fix += f" or list their lines with {grid.layout.option('ignore_rows')}."
    if grid.separator == "," and len(row) > expected:
        fix += " Put quotes around a cell that holds a comma."
    if grid.separator == "," and {expected, len(row)} == {1, 2}:
        fix += f" For one column with decimal commas, {grid.layout.advice(decimal=',')}."
    return grid.error(index, min(len(row), expected), problem, fix)
