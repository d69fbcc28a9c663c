"""Reads a file of values, wide or long, with any quotas and supplies that it holds."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ...mechanisms import InputError
from .doubts import announced
from .formats import TableSource, open_grid
from .grid import Grid, check_size, some, squared
from .layout import without_titles
from .long import read_long
from .names import NameIndex
from .options import Layout
from .roles import find_roles
from .selection import selected
from .supply import counts_beside
from .table import Table
from .wide import read_wide

#: The options that move or recode cells, and so need all of them as text.
_CHANGING = (
    *("long", "columns", "where", "ignore", "ignore_rows", "items_from"),
    *("transpose", "missing", "map", "ranks", "choices"),
)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Rows hold no cycles, and searching them for some would take as long as reading them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_table(path: TableSource, layout: Layout = Layout()) -> Table:
    """Read bidders' values from a wide or a long table.

    Args:
        path: A file of CSV, TSV, xlsx, Parquet, Stata or JSON; or a DataFrame, whose index names
            the bidders and whose columns name the items; or an array.
        layout: Whatever should not be left to detection.

    Returns:
        The values, the names, and a line on how they were read. Each of its `warnings` is also
        issued as a `TableWarning`.

    Raises:
        InputError: If the table is bad or ambiguous. The message names the place.

    Example:
        >>> table = read_table([["name", "flat", "desk"], ["Ann", 4, 2.5], ["Bo", 1, 0]])
        >>> table.bidders, table.items, table.values.tolist()
        (('Ann', 'Bo'), ('flat', 'desk'), [[4.0, 2.5], [1.0, 0.0]])
    """
    table = _read(path, layout)
    return replace(table, warnings=announced(table.warnings, layout))


@_without_collection()
def _read(path: TableSource, layout: Layout) -> Table:
    # Bulk reading serves only a sound wide table. Any other is read again, which a pipe cannot be.
    changed = any(getattr(layout, name) for name in _CHANGING) or layout.blank == "skip"
    with suppress(OSError, ValueError):
        changed = changed or (isinstance(path, str | PathLike) and Path(path).is_fifo())
    grid = open_grid(path, layout, one_column=True, in_bulk=not changed)
    if grid.bulk is not None:
        with suppress(InputError):
            grid = squared(without_titles(grid, layout.header))
            if grid.origin(0) == 0 and find_roles(grid) is None:
                return read_wide(grid)
        grid = open_grid(path, layout, one_column=True)
    grid = squared(selected(without_titles(grid, layout.header)))
    roles = find_roles(grid)
    return _with_parts(read_wide(grid) if roles is None else read_long(grid, roles), grid)


def _with_parts(table: Table, grid: Grid) -> Table:
    """Add the quotas and supplies that stand beside the values."""
    if quotas := grid.beside.get("quota"):
        counts = counts_beside(quotas, table.bidders, "bidder")
        each = np.broadcast_to(counts, len(table.bidders)).astype(np.int64)
        table = replace(table, quotas=each).noting("quotas from the file")
    if supply := grid.beside.get("supply"):
        table = _with_unwanted(table, supply.column(0) if supply.names else [])
        counts = counts_beside(supply, table.items, "item")
        table = replace(table, supply=counts).noting("supplies from the file")
    return table


def _with_unwanted(table: Table, stocked: list[str]) -> Table:
    """Add the items that have a supply, but for which everyone's value is absent."""
    known = NameIndex(table.items)
    unwanted = [name for name in stocked if known.find(name) is None]
    if not unwanted or table.steps:
        return table
    check_size(table.source, 0, len(table.bidders) * len(stocked))
    values = np.pad(table.values, ((0, 0), (0, len(unwanted))))
    table = replace(table, values=values, items=(*table.items, *unwanted))
    return table.noting(f"added {some(unwanted)}, which nobody values")
