"""A DataFrame, a Series or an array to a grid. Parquet and Stata files come this way too."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...mechanisms import InputError
from . import bulk
from .cells import StoredNumber, cell_of
from .grid import Grid, by_keys, check_size


def read_object(table: Any, *, in_bulk: bool) -> Grid:
    """The grid of a table in memory. A list may start with a row of headings, as a file may."""
    if isinstance(table, pd.Series):
        return read("the Series", table.to_frame(), in_bulk=in_bulk)
    if isinstance(table, pd.DataFrame):
        return read("the DataFrame", table, in_bulk=in_bulk)
    source = "the array"
    try:
        array = np.asanyarray(table)
    except ValueError:
        raise InputError(f"{source}: the rows differ in length. Give each as many cells.") from None
    if array.ndim not in (1, 2):
        given = f"an array of {array.ndim} dimensions" if array.ndim else type(table).__name__
        raise InputError(f"a table is a path, a DataFrame, or rows of cells, not {given}.")
    if array.dtype.kind not in "OSU":
        array = array.astype(np.int64) if array.dtype.kind == "b" else array
        return read(source, pd.DataFrame(array), in_bulk=in_bulk)
    grid = read(source, pd.DataFrame(np.array(table, object)), in_bulk=False)
    return replace(grid, header=None, names=None)


def read(source: str, frame: pd.DataFrame, *, in_bulk: bool) -> Grid:
    """The levels of the index are the first columns, unless the index only counts the rows."""
    if frame.empty:
        raise InputError(f"{source}: the table is empty. Give it at least one value.")
    check_size(source, len(frame), frame.size, frame.shape[1])
    index = frame.index
    levels = [] if _only_counts(index) else [*map(index.get_level_values, range(index.nlevels))]
    columns: list[Any] = [*levels, *(column for _, column in frame.items())]
    headings = [cell_of(level.name) for level in levels]
    if len(levels) > 1:
        headings = [heading or f"level_{j}" for j, heading in enumerate(headings)]
    headings += _headings(frame.columns)
    bare = not levels and _only_counts(frame.columns)

    def first(count: int) -> Grid:
        rows = [*map(list, zip(*(_cells(c.array[:count]) for c in columns), strict=True))]
        if bare:
            names = False if all(column.dtype.kind in "iuf" for column in columns) else None
            return Grid(source, rows, [*range(1, count + 1)], unit="row", header=False, names=names)
        grid = by_keys(source, [headings, *rows], names=len(levels) == 1 and bool(headings[0]))
        return replace(grid, levels=len(levels))

    head, lead = bulk.HEAD, bulk.LEAD
    if in_bulk and len(levels) < 2 and _suits_bulk(len(frame) - head, columns[lead:]):
        cells = [_cells(column.array[head:]) for column in columns[:lead]]
        numbers = [column.array[head:] for column in columns[lead:]]
        if grid := bulk.with_numbers(first(head), cells, numbers):
            return grid
    return first(len(frame))


def _only_counts(axis: Any) -> bool:
    """Whether an index or the columns are the 0, 1, 2 that pandas gives by default."""
    return axis.name is None and axis.dtype.kind == "i" and axis.equals(pd.RangeIndex(len(axis)))


def _headings(columns: Any) -> list[str]:
    """Several levels are joined, without those that are the same throughout."""
    levels = [_cells(columns.get_level_values(k).array) for k in range(columns.nlevels)]
    telling = [level for level in levels if len(set(level)) > 1] or levels[-1:]
    return [" / ".join(filter(None, parts)) for parts in zip(*telling, strict=True)]


def _suits_bulk(rows: int, columns: list[Any]) -> bool:
    kinds = {column.dtype for column in columns}
    plain = all(isinstance(k, np.dtype) and (k.kind in "iu" or k == np.float64) for k in kinds)
    return plain and rows * len(columns) >= bulk.MIN_CELLS


def _cells(column: Any) -> list[str]:
    if str(column.dtype).lower().startswith(("float32", "float[")):
        # Their own shortest digits: 0.1, not 0.10000000149.
        values = [StoredNumber(x) for x in column.to_numpy(np.float32, na_value=np.nan)]
    elif isinstance(column, pd.arrays.NumpyExtensionArray):
        values = column.to_numpy().tolist()  # Its own tolist takes a cell at a time.
    else:
        values = column.tolist()
    return ["" if gap else cell_of(x) for x, gap in zip(values, pd.isna(column), strict=True)]
