"""Parquet to a grid, whose first row is the names of the columns."""

from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...mechanisms import InputError
from ...mechanisms.arrays import MAX_ITEMS
from . import bulk
from .cells import StoredNumber, cell_of
from .grid import Grid, by_keys, check_size
from .text import check_unpacked, refusing_damage


def read(source: str, data: bytes, *, in_bulk: bool) -> Grid:
    with refusing_damage(source, "Parquet file"):
        file = pq.ParquetFile(pa.BufferReader(data))
        _check_metadata(source, file.metadata)
        table = file.read(use_threads=False)
        table.validate(full=True)
        index, others = _split_index(table)
        headings = [cell_of(name) for name, _ in index + others]
        columns = [column for _, column in index + others]
        named = len(index) == 1 and bool(headings[0])

        def first(count: int) -> Grid:
            rows = zip(*(_cells(column[:count]) for column in columns), strict=True)
            return by_keys(source, [headings, *map(list, rows)], names=named).noting("Parquet")

        head, lead = bulk.HEAD, bulk.LEAD
        if in_bulk and _suits_bulk(table.num_rows - head, columns[lead:]):
            cells = [_cells(column[head:]) for column in columns[:lead]]
            numbers = [column[head:] for column in columns[lead:]]
            if grid := bulk.with_numbers(first(head), cells, numbers):
                return grid
        return first(table.num_rows)


def _check_metadata(source: str, metadata: Any) -> None:
    rows, width = metadata.num_rows, metadata.num_columns
    if not rows or not width:
        raise InputError(f"{source}: the table is empty. Save or export it again.")
    if width > MAX_ITEMS + bulk.LEAD + 1:
        raise InputError(f"{source}: there are more than {MAX_ITEMS:,} items. Use a smaller table.")
    check_size(source, rows, rows * width)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    check_unpacked(source, sum(group.total_byte_size for group in groups))


def _split_index(table: Any) -> tuple[list[tuple[str, Any]], list[tuple[str, Any]]]:
    """The named columns of pandas' index, which it stores last or not at all, and the others."""
    index, stored = [], (table.schema.pandas_metadata or {}).get("index_columns", [])
    for level in stored:
        if isinstance(level, dict):
            span = range(level["start"], level["stop"], level["step"])
            if len(span) == table.num_rows and (level["name"] or span != range(len(span))):
                index.append((level["name"] or "", pa.array(span)))
        elif level in table.column_names:
            index.append(("" if level.startswith("__index_level_") else level, table[level]))
    pairs = zip(table.column_names, table.columns, strict=True)
    return index, [(name, column) for name, column in pairs if name not in stored]


def _suits_bulk(rows: int, columns: list[Any]) -> bool:
    plain = all(pa.types.is_integer(c.type) or pa.types.is_float64(c.type) for c in columns)
    return plain and rows * len(columns) >= bulk.MIN_CELLS


def _cells(column: Any) -> list[str]:
    if pa.types.is_float32(column.type):  # Its own shortest digits: 0.1, not 0.10000000149.
        texts = column.cast("string").to_pylist()
        return ["" if text is None else StoredNumber(text) for text in texts]
    return list(map(cell_of, column.to_pylist()))
