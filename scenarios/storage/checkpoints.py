"""A finished task's tables: a zip of Arrow files, kept until the Parquet files are put together."""

import io
from collections.abc import Iterable, Iterator, Sequence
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
_WRITING = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
_READING = pa.ipc.IpcReadOptions(use_threads=False)


def pack(tables: Tables) -> bytes:
    with io.BytesIO() as packed:
        with ZipFile(packed, "w") as archive:
            for name, rows in tables.items():
                table = pa.table({str(key): _arrow(column) for key, column in rows.items()})
                sink = pa.BufferOutputStream()
                with pa.ipc.new_stream(sink, table.schema, options=_WRITING) as writer:
                    writer.write_table(table)
                archive.writestr(name, memoryview(sink.getvalue()))
                archive.getinfo(name).comment = b"" if len(table) else _EMPTY
        return packed.getvalue()


def _arrow(column: pd.Series) -> pa.Array:
    plain = isinstance(column.dtype, np.dtype)  # Arrow takes these far quicker without pandas
    array = pa.array(column.to_numpy() if plain else column, from_pandas=True)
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

    def schemas(self, *, empty: bool) -> Iterator[tuple[str, pa.Schema]]:
        """The name and columns of each task's tables, with or without those that are `empty`."""
        for archive in self._archives():
            for entry in archive.infolist():
                if empty or entry.comment != _EMPTY:
                    with archive.open(entry) as file:
                        yield entry.filename, pa.ipc.open_stream(file).schema

    def pieces(self, table: str) -> Iterator[pa.Table]:
        """One table, task by task."""
        for archive in self._archives():
            if table in archive.namelist():
                yield pa.ipc.open_stream(archive.read(table), options=_READING).read_all()

    def columns(self, table: str, columns: list[str]) -> pd.DataFrame:
        return columns_of(self.pieces(table), columns)

    def frames(self) -> Tables:
        """Every table, whole."""
        schemas = unified(self.schemas(empty=True))
        return {name: frame(joined(schemas[name], self.pieces(name))) for name in schemas}

    def _archives(self) -> Iterator[ZipFile]:
        for task in self.tasks:
            with self.checkpoints.open(task) as archive:
                yield archive


def unified(schemas: Iterable[tuple[str, pa.Schema]]) -> dict[str, pa.Schema]:
    """For each name, a schema that can hold the rows of all that have that name."""
    found: dict[str, pa.Schema] = {}
    for name, new in schemas:
        found[name] = pa.unify_schemas([found.get(name, new), new], promote_options="permissive")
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
