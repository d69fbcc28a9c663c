"""Reads a table of values: a row for each bidder and a column for each item."""

from dataclasses import dataclass
from pathlib import Path

from ...mechanisms.arrays import MAX_BIDDERS, MAX_CELLS, MAX_ITEMS, Floats, Ints
from . import misreads
from .clues import tidy_name
from .delimited import read_grid
from .grid import Grid, counted, quote, squared
from .layout import Layout, has_header, has_names, without_index, without_titles
from .numerals import is_numeral, read_numbers


@dataclass(frozen=True, eq=False)
class Table:
    """Values read from a file. Bidders and items without names are "0", "1" and so on."""

    #: Bidders by items, each from 0 to MAX_VALUE.
    values: Floats
    bidders: tuple[str, ...]
    items: tuple[str, ...]
    #: One line on how the file was read, for the user to check.
    description: str
    source: str = ""
    #: The line of each bidder's row, if she has just one.
    lines: tuple[int, ...] = ()
    #: Each bidder's quota, once a market has taken that column out of the values.
    quotas: Ints | None = None
    #: For XOR bids, each column's bundle, as the indices of its items.
    bundles: tuple[tuple[int, ...], ...] | None = None


def read_table(path: str | Path, layout: Layout = Layout()) -> Table:  # noqa: B008
    """Read a delimited file, whose header row and first column of names are both optional.

    Raises `InputError`, naming the line and the column, if the file is bad or ambiguous.
    """
    grid = read_grid(path, layout.encoding, decimal_comma=layout.decimal == ",")
    return table_from_grid(grid, layout)


def table_from_grid(grid: Grid, layout: Layout) -> Table:
    grid = squared(without_titles(grid, layout.header))
    misreads.refuse_long_format(grid, trust_numbers=layout.names is False)
    misreads.refuse_totals(grid)
    if layout.names is None and layout.header is not False:
        grid = without_index(grid)
    header, names = _settle(grid, layout)
    body = grid.below(header)
    cells = body.columns(names)
    _check_size(cells)

    if header and layout.names is not False:
        misreads.refuse_stray_ids(grid.first_row().columns(names))
    if not header and layout.header is None and grid.separator == ",":
        misreads.refuse_split_numbers(cells)
    values, mark = read_numbers(cells, layout.decimal, _first_row_hint(cells, header))
    if not names and layout.names is None:
        misreads.refuse_unlabelled_total(cells, values)

    count, width = values.shape
    bidders = _names(body.columns(0, 1), "bidder") if names else numbered(count)
    items = _names(grid.first_row().columns(names), "item") if header else numbered(width)
    if mark == ",":
        grid = grid.noting("decimal comma")
    description = _describe(grid, header, names)
    return Table(values, bidders, items, description, grid.source, tuple(body.lines))


def _settle(grid: Grid, layout: Layout) -> tuple[bool, bool]:
    """Whether there is a header, and whether there is a column of names."""
    header = has_header(grid, layout.names) if layout.header is None else layout.header
    if header and len(grid.rows) == 1:
        raise grid.error(0, 0, "there is a header but no values. Add a row for each bidder.")
    corner = grid.rows[0][0] if header else None
    names = has_names(grid.below(header), corner) if layout.names is None else layout.names
    if names and grid.width == 1:
        raise grid.error(
            0, 0, "there are names but no values. Add a column for each item, or pass --no-names."
        )
    return header, names


def _check_size(cells: Grid) -> None:
    advice = "Use a smaller table."
    if cells.width > MAX_ITEMS:
        raise cells.error(0, MAX_ITEMS, f"there are more than {MAX_ITEMS:,} items. {advice}")
    if len(cells.rows) > MAX_BIDDERS:
        raise cells.error(MAX_BIDDERS, 0, f"there are more than {MAX_BIDDERS:,} bidders. {advice}")
    if len(cells.rows) * cells.width > MAX_CELLS:
        row, column = divmod(MAX_CELLS, cells.width)
        raise cells.error(row, column, f"there are more than {MAX_CELLS:,} values. {advice}")


def _first_row_hint(cells: Grid, header: bool) -> str:
    if not header:
        return " If this row names the items, pass --header."
    if any(map(is_numeral, cells.rows[0])):
        return ""
    return " If this row holds units or more headings, keep only one row above the values."


def _names(strip: Grid, what: str) -> tuple[str, ...]:
    """The names in one row or one column, which must all be present and differ."""
    flag = "--no-names" if what == "bidder" else "--no-header"
    places: dict[str, tuple[int, int]] = {}
    for i, row in enumerate(strip.rows):
        for j, name in enumerate(map(tidy_name, row)):
            if not name:
                raise strip.error(i, j, f"this {what}'s name is blank. Give it one.")
            if name in places:
                raise strip.error(
                    i,
                    j,
                    f"the {what} {quote(name)} is repeated from {strip.place(*places[name])}. "
                    f"Give each {what} its own name, or pass {flag} if these are values.",
                )
            places[name] = i, j
    return tuple(places)


def is_quota(heading: str) -> bool:
    return heading.casefold() in ("quota", "quotas")


def numbered(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(count)))


def _describe(grid: Grid, header: bool, names: bool) -> str:
    columns = counted(grid.width - names, "item")
    if header and grid.width - names > 1 and any(map(is_quota, grid.rows[0][names:])):
        columns = f"{counted(grid.width - names - 1, 'item')} and a column headed quota"
    size = f"{counted(len(grid.rows) - header, 'bidder')}, {columns}"
    parts = (
        size,
        f"item names from line {grid.lines[0]}" if header else "no header",
        f"bidder names from column {grid.offset + 1}" if names else "no column of names",
        *grid.notes,
    )
    return f"{grid.source}: {'; '.join(parts)}"
