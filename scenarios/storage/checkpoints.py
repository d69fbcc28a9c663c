"""A finished task's tables: a zip of Arrow files, kept until the Parquet files are put together."""

import io
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ...analysis.files import atomic

#: Parquet is written in row groups of about this size, which bounds the memory that it takes.
_GROUP_BYTES = 4_000_000
_EMPTY = b"no rows"


def pack(tables: Mapping[str, pd.DataFrame]) -> bytes:
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with io.BytesIO() as packed:
        with zipfile.ZipFile(packed, "w") as archive:
            for name, rows in tables.items():
                table, sink = _arrow(rows), pa.BufferOutputStream()
                with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
                    writer.write_table(table)
                archive.writestr(name, memoryview(sink.getvalue()))
                archive.getinfo(name).comment = b"" if len(table) else _EMPTY
        return packed.getvalue()


def _arrow(rows: pd.DataFrame) -> pa.Table:
    table = pa.Table.from_pandas(rows, preserve_index=False, nthreads=1).replace_schema_metadata()
    for place, column in enumerate(table.schema):
        if pa.types.is_dictionary(column.type):
            # Wide codes, since a sweep's points may have many categories between them.
            values = column.type.value_type
            wide = pa.dictionary(pa.int32(), pa.string() if values == pa.large_string() else values)
            table = table.set_column(place, column.name, table[place].cast(wide))
    return table


class Checkpoints:
    """Finished tasks by name: in a folder, or with None in memory."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._memory: dict[str, bytes] = {}

    def put(self, name: str, packed: bytes) -> None:
        if self._folder is None:
            self._memory[name] = packed
            return
        # No need to wait for the disk: `has` finds any damage, and the task is played again.
        with atomic(self._folder / f"{name}.zip", durable=False) as file:
            file.write(packed)

    def has(self, name: str) -> bool:
        try:
            with self._open(name) as archive:
                return archive.testzip() is None
        except (KeyError, FileNotFoundError, zipfile.BadZipFile):
            return False

    def schemas(self, name: str, *, empty: bool) -> dict[str, pa.Schema]:
        """The columns of a task's tables, with or without those that are `empty`."""
        found = {}
        with self._open(name) as archive:
            for table in archive.infolist():
                if empty or table.comment != _EMPTY:
                    with archive.open(table) as file:
                        found[table.filename] = pa.ipc.open_stream(file).schema
        return found

    def read(self, name: str, tables: Collection[str] | None = None) -> dict[str, pa.Table]:
        """Those of `tables` that the task has; by default all."""
        options = pa.ipc.IpcReadOptions(use_threads=False)
        with self._open(name) as archive:
            return {
                table: pa.ipc.open_stream(archive.read(table), options=options).read_all()
                for table in archive.namelist()
                if tables is None or table in tables
            }

    def _open(self, name: str) -> zipfile.ZipFile:
        if self._folder is None:
            return zipfile.ZipFile(io.BytesIO(self._memory[name]))
        return zipfile.ZipFile(self._folder / f"{name}.zip")


def joined(tables: Iterable[pa.Table]) -> pa.Table:
    return pa.concat_tables(tables, promote_options="permissive")


def frame(table: pa.Table) -> pd.DataFrame:
    """As pandas, freeing the table column by column."""
    rows: pd.DataFrame = table.to_pandas(split_blocks=True, self_destruct=True, use_threads=False)
    return rows


def gathered(pieces: Iterable[pa.Table], columns: list[str], rows: int) -> pd.DataFrame:
    """Numeric columns of pieces that have so many rows in all. Only one piece is held twice."""
    arrays, filled = {}, 0
    for piece in pieces:
        for name in columns:
            values = piece[name].to_numpy()
            if name not in arrays:
                arrays[name] = np.empty(rows, values.dtype)
            arrays[name][filled : filled + len(piece)] = values
        filled += len(piece)
    if filled != rows:
        raise ValueError(f"the records have {filled:,} rows, not {rows:,}")
    return pd.DataFrame(arrays, copy=False)


def keyed(table: pa.Table, point: int, label: str | None) -> pa.Table:
    """With the point, and any mechanism's label, as the first columns."""
    if label is not None:
        codes = pa.repeat(pa.scalar(0, pa.int32()), len(table))
        table = table.add_column(0, "mechanism", pa.DictionaryArray.from_arrays(codes, [label]))
    return table.add_column(0, "point", pa.repeat(pa.scalar(point, pa.int32()), len(table)))


def write_parquet(path: Path, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    """Stream tables into one file. Columns that a table lacks are null."""
    # A dictionary of floats is slow to build, and seldom pays.
    coded = [column.name for column in schema if not pa.types.is_floating(column.type)]
    with (
        atomic(path) as file,
        pq.ParquetWriter(file, schema, compression="zstd", use_dictionary=coded) as writer,
    ):
        for group in _groups(tables):
            writer.write_table(joined([schema.empty_table(), *group]).combine_chunks())


def _groups(tables: Iterable[pa.Table]) -> Iterator[list[pa.Table]]:
    group, size = [], 0
    for table in tables:
        group.append(table)
        if (size := size + 8 * table.num_rows * table.num_columns) >= _GROUP_BYTES:
            yield group
            group, size = [], 0
    if group:
        yield group
