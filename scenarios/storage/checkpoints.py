"""A finished task's tables: a zip of Arrow files, kept until the Parquet files are put together."""

import io
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import numpy as np
import pandas as pd
import pyarrow as pa

from ...analysis.files import atomic
from ...sim.accounts import Tables

#: The zip's comment on a table with no rows.
_EMPTY = b"no rows"
#: The mark of a column that is stored as a repeat.
_REPEAT = {b"repeats": b"the column before"}
#: A table up to this size is kept between the summary's many readings of its columns.
_KEPT_BYTES = 16_000_000
_WRITING = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
_READING = pa.ipc.IpcReadOptions(use_threads=False)


def pack(tables: Tables) -> bytes:
    with io.BytesIO() as packed:
        with ZipFile(packed, "w") as archive:
            for name, rows in tables.items():
                table = _without_repeats(rows)
                with (
                    archive.open(name, "w", force_zip64=True) as entry,
                    pa.ipc.new_stream(entry, table.schema, options=_WRITING) as writer,
                ):
                    writer.write_table(table)
                archive.getinfo(name).comment = b"" if len(table) else _EMPTY
        return packed.getvalue()


def unpack(packed: Sequence[bytes]) -> Tables:
    """The tables of several tasks, end to end."""
    names = [str(number) for number in range(len(packed))]
    held = Checkpoints(None, dict(zip(names, packed, strict=True)))
    return StoredSeries(held, 0, None, names).frames()


def _without_repeats(rows: pd.DataFrame) -> pa.Table:
    """A column that repeats the one before it, as truthful reports do values, is only marked.

    The others say if they have no nulls, which halves the time that Parquet takes over them.
    """
    fields, arrays, before = [], [], None
    for name, column in rows.items():
        bits = column.to_numpy().view(np.int64) if column.dtype == np.float64 else None
        repeats = bits is not None and before is not None and np.array_equal(bits, before)
        array, before = pa.nulls(len(rows)) if repeats else _arrow(column), bits
        nullable = array.null_count > 0 or array.type == pa.null()
        fields.append(pa.field(str(name), array.type, nullable, _REPEAT if repeats else None))
        arrays.append(array)
    return pa.table(arrays, pa.schema(fields))


def _with_repeats(table: pa.Table) -> pa.Table:
    for place, column in enumerate(table.schema):
        if column.metadata == _REPEAT:
            named = table.field(place - 1).with_name(column.name)
            table = table.set_column(place, named, table[place - 1])
    return table


def _arrow(column: pd.Series) -> pa.Array:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        numbers = column.to_numpy()  # Arrow shares these, unless it has to make NaN null
        gaps = numbers.dtype.kind == "f" and np.isnan(numbers.min(initial=0))
        return pa.array(numbers, from_pandas=bool(gaps))
    array = pa.array(column, from_pandas=True)
    if not pa.types.is_dictionary(array.type):
        return array
    # Wide codes, since a sweep's points may have many categories between them.
    kind = array.type.value_type
    return array.cast(pa.dictionary(pa.int32(), pa.string() if kind == pa.large_string() else kind))


@dataclass(frozen=True)
class Checkpoints:
    """Finished tasks by name: in a folder, or with None in memory."""

    folder: Path | None
    _memory: dict[str, bytes] = field(default_factory=dict)

    def put(self, name: str, packed: bytes) -> None:
        if self.folder is None:
            self._memory[name] = packed
            return
        # No need to wait for the disk: `has` finds any damage, and the task is played again.
        with atomic(self.folder / f"{name}.zip", durable=False) as file:
            file.write(packed)

    def has(self, name: str) -> bool:
        try:
            with self.open(name) as archive:
                return archive.testzip() is None
        except (KeyError, FileNotFoundError, BadZipFile):
            return False

    def get(self, name: str) -> bytes:
        return (self.folder / f"{name}.zip").read_bytes() if self.folder else self._memory[name]

    def open(self, name: str) -> ZipFile:
        folder = self.folder
        return ZipFile(folder / f"{name}.zip" if folder else io.BytesIO(self._memory[name]))


@dataclass(frozen=True)
class StoredSeries:
    """One rule's finished tasks at one sweep point. `tasks` are their names, in order."""

    checkpoints: Checkpoints
    point: int
    label: str | None
    tasks: Sequence[str]
    _kept: dict[str, pa.Table | None] = field(default_factory=dict)

    def schemas(self, *, empty: bool) -> Iterator[tuple[str, pa.Schema]]:
        """The name and columns of each task's tables, with or without those that are `empty`."""
        for archive in self._archives():
            for entry in archive.infolist():
                if empty or entry.comment != _EMPTY:
                    with archive.open(entry) as file:
                        header = pa.Table.from_batches([], pa.ipc.open_stream(file).schema)
                        yield entry.filename, _with_repeats(header).schema

    def pieces(self, table: str) -> Iterator[pa.Table]:
        """One table, task by task."""
        for archive in self._archives():
            if table in archive.namelist():
                stream = pa.ipc.open_stream(archive.read(table), options=_READING)
                yield _with_repeats(stream.read_all())

    def columns(self, table: str, columns: list[str]) -> pd.DataFrame:
        if table not in self._kept:
            self._kept[table] = _if_small(self.pieces(table))
        kept = self._kept[table]
        return columns_of(self.pieces(table) if kept is None else [kept], columns)

    def frames(self, only: Collection[str] | None = None) -> Tables:
        """Every table, or `only` those of some names, whole."""
        schemas = unified(pair for pair in self.schemas(empty=True) if not only or pair[0] in only)
        return {name: frame(joined(schemas[name], self.pieces(name))) for name in schemas}

    def _archives(self) -> Iterator[ZipFile]:
        for task in self.tasks:
            with self.checkpoints.open(task) as archive:
                yield archive


def _if_small(pieces: Iterable[pa.Table]) -> pa.Table | None:
    held, size = [], 0
    for piece in pieces:
        held.append(piece)
        if (size := size + piece.get_total_buffer_size()) > _KEPT_BYTES:
            return None
    return pa.concat_tables(held, promote_options="permissive")


def unified(schemas: Iterable[tuple[str, pa.Schema]]) -> dict[str, pa.Schema]:
    """For each name, a schema that can hold the rows of all that have that name."""
    found: dict[str, pa.Schema] = {}
    for name, new in schemas:
        if (old := found.setdefault(name, new)) != new:
            both = pa.unify_schemas([old, new], promote_options="permissive")
            lacking = {*old.names} ^ {*new.names}
            found[name] = pa.schema(x.with_nullable(x.nullable or x.name in lacking) for x in both)
    return found


def joined(schema: pa.Schema, pieces: Iterable[pa.Table]) -> pa.Table:
    """The pieces end to end. Columns that one lacks are null."""
    return pa.concat_tables([schema.empty_table(), *pieces], promote_options="permissive")


def frame(table: pa.Table) -> pd.DataFrame:
    """As pandas, freeing the table column by column."""
    rows: pd.DataFrame = table.to_pandas(split_blocks=True, self_destruct=True, use_threads=False)
    return rows


def columns_of(pieces: Iterable[pa.Table], columns: list[str]) -> pd.DataFrame:
    """Some numeric columns of the pieces, without ever holding the others."""
    arrays = [{name: piece[name].to_numpy().copy() for name in columns} for piece in pieces]
    whole = {name: np.concatenate([each.pop(name) for each in arrays]) for name in columns}
    return pd.DataFrame(whole, copy=False)
