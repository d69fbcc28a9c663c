"""The grid of cells that every file format is turned into, and errors that point into it."""

from dataclasses import dataclass, replace
from typing import Self

from ...mechanisms import InputError


@dataclass(frozen=True)
class Grid:
    """Rows of trimmed cells that remember where in the file they came from."""

    source: str
    rows: list[list[str]]
    #: The line on which each row starts. Empty rows are left out, and show as gaps here.
    lines: list[int]
    #: What stood between the cells, or None if nothing did.
    separator: str | None = None
    #: How many of the file's columns have been cut off on the left.
    offset: int = 0
    #: Whatever was unusual about the file, for the user to check.
    notes: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    def first_row(self) -> Self:
        return replace(self, rows=self.rows[:1], lines=self.lines[:1])

    def below(self, count: int) -> Self:
        """The grid without its first `count` rows."""
        return replace(self, rows=self.rows[count:], lines=self.lines[count:])

    def columns(self, start: int, stop: int | None = None) -> Self:
        """The grid of just these columns."""
        if start == 0 and stop is None:
            return self
        return replace(
            self, rows=[row[start:stop] for row in self.rows], offset=self.offset + start
        )

    def noting(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))

    def place(self, row: int, column: int) -> str:
        """A cell's position as an editor shows it, counting from 1."""
        return f"line {self.lines[row]}, column {self.offset + column + 1}"

    def error(self, row: int, column: int, message: str) -> InputError:
        return InputError(f"{self.source}, {self.place(row, column)}: {message}")


def quote(cell: str) -> str:
    """A cell as messages show it: on one line, and cut short."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell]


def squared(grid: Grid) -> Grid:
    """The grid without empty columns at its sides. Refuses rows of different lengths."""
    width = max(map(_reach, grid.rows))
    if any(len(row) < width for row in grid.rows):
        raise _ragged(grid, width)
    start = next((j for j in range(width) if any(row[j] for row in grid.rows)), 0)
    overhang = any(len(row) > width for row in grid.rows)
    return grid.columns(start, width if overhang else None)


def _reach(row: list[str]) -> int:
    """The length of a row without the blank cells at its end."""
    length = len(row)
    while length > 1 and not row[length - 1]:
        length -= 1
    return length


def _ragged(grid: Grid, width: int) -> InputError:
    expected = min(grid.width, width)
    index, row = next(
        (i, row) for i, row in enumerate(grid.rows) if not _reach(row) <= expected <= len(row)
    )
    message = (
        f"this row has {counted(len(row), 'cell')}, but line {grid.lines[0]} has {expected}. "
        "Give every row the same number of cells, and delete any notes around the table."
    )
    if grid.separator == "," and len(row) > expected:
        message += " Put quotes around a cell that holds a comma."
    if grid.separator == "," and {expected, len(row)} == {1, 2}:
        message += " For one column with decimal commas, pass --decimal ','."
    return grid.error(index, min(len(row), expected), message)
