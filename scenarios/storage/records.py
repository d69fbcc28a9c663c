"""A run's records: all its tasks' tables end to end, in memory or as Parquet files."""

import threading
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import accumulate, islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ...analysis.files import atomic
from ...analysis.studies.rows import OnDemand
from ...analysis.summary import Rounds, Summary
from .checkpoints import StoredSeries, columns_of, frame, joined, unified
from .folder import damaged

Records = Mapping[str, pd.DataFrame]

#: Parquet is written in row groups of about this size, which bounds the memory that it takes.
_GROUP_BYTES = 4_000_000
#: Numbers get the quicker codec lz4 unless, on their first so many rows, zstd saves more than the
#: sum of these shares: of lz4's size, and of the plain size.
_SAMPLE_ROWS, _OF_PACKED, _OF_PLAIN = 10_000, 0.12, 0.03
#: Rows are encoded so many at a time. The default of 1,024 takes a fifth longer.
_BATCH_ROWS = 65_536
#: Only the ranges of these columns let a reader skip row groups.
_SORTED_BY = ("point", "replication", "round")
#: Counts for each task, which mean something only to the summary.
_WORKING_TABLES = ("favourites",)


def records_of(series: Sequence[StoredSeries]) -> Records:
    schemas = _schemas(series)
    return {name: frame(joined(schemas[name], _pieces(series, name))) for name in schemas}


def write_records(folder: Path, series: Sequence[StoredSeries], threads: int) -> list[str]:
    """Stream each table into its file, and return their names."""
    schemas, stop = _schemas(series), threading.Event()

    def write(name: str, schema: pa.Schema) -> None:
        options = _encodings(joined(schema, islice(_pieces(series, name), 1)))
        with (
            atomic(folder / f"{name}.parquet") as file,
            pq.ParquetWriter(file, schema, **options) as writer,
        ):
            for group in _groups(_pieces(series, name)):
                if stop.is_set():
                    raise InterruptedError
                rows = joined(schema, group)
                writer.write_table(rows.combine_chunks() if len(group) > 1 else rows)

    with ThreadPoolExecutor(threads) as pool:
        try:
            list(pool.map(write, schemas, schemas.values()))
        finally:
            stop.set()
    return list(schemas)


def _encodings(sample: pa.Table) -> dict[str, Any]:
    """How to write rows like these. Numbers are left plain: a dictionary takes far longer."""
    names, words, codecs = sample.column_names, [], {}
    for name, column in zip(names, sample.slice(0, _SAMPLE_ROWS).columns, strict=True):
        codecs[name] = "zstd"
        if not pa.types.is_primitive(column.type):
            words.append(name)
        elif pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
            plain = column.to_numpy().tobytes()
            quick, small = (len(pa.compress(plain, codec)) for codec in ("lz4", "zstd"))
            if quick - small <= _OF_PACKED * quick + _OF_PLAIN * len(plain):
                codecs[name] = "lz4"
    return {
        "compression": codecs,
        "use_dictionary": words,
        "write_statistics": [name for name in names if name in _SORTED_BY],
        "write_batch_size": _BATCH_ROWS,
    }


def _schemas(series: Sequence[StoredSeries]) -> dict[str, pa.Schema]:
    """A rule that plays and measures by itself keeps all its tables, even those with no rows."""
    return unified(
        (name, _keyed(schema.empty_table(), each).schema)
        for each in series
        for name, schema in unified(each.schemas(empty=each.label is None)).items()
        if each.label is None or name not in _WORKING_TABLES
    )


def _pieces(series: Sequence[StoredSeries], name: str) -> Iterator[pa.Table]:
    return (_keyed(piece, each) for each in series for piece in each.pieces(name) if len(piece))


def _keyed(table: pa.Table, series: StoredSeries) -> pa.Table:
    """With the point, and any mechanism's label, as the first columns."""
    keys = {"point": pa.array(np.full(len(table), series.point, np.int32))}
    if (label := series.label) is not None:
        codes = np.zeros(len(table), np.int32)
        keys["mechanism"] = pa.DictionaryArray.from_arrays(codes, [label], safe=False)
    for place, (name, key) in enumerate(keys.items()):
        table = table.add_column(place, pa.field(name, key.type, nullable=False), key)
    return table


def _groups(tables: Iterable[pa.Table]) -> Iterator[list[pa.Table]]:
    group, size = [], 0
    for table in tables:
        group.append(table)
        if (size := size + 8 * table.num_rows * table.num_columns) >= _GROUP_BYTES:
            yield group
            group, size = [], 0
    if group:
        yield group


class RecordFiles(OnDemand[pd.DataFrame]):
    """A folder's tables. Each is read when it is first used."""

    def __init__(self, folder: Path, names: Sequence[str]) -> None:
        self.folder = folder.absolute()
        super().__init__(tuple(names), partial(_read_table, self.folder, {}))

    def __repr__(self) -> str:
        return f"<tables: {', '.join(self)}>"


def _read_table(folder: Path, known: dict[str, pd.DataFrame], name: str) -> pd.DataFrame:
    if name not in known:
        with _parquet(folder, name) as file:
            # One column at a time, so that only one is ever held twice.
            keys = file.schema_arrow.names
            columns = {key: frame(file.read([key], use_threads=False))[key] for key in keys}
        known[name] = pd.DataFrame(columns, copy=False)
    return known[name]


def near_point(
    records: Records, name: str, point: int, columns: Collection[object] | None
) -> pd.DataFrame:
    """At least a sweep point's rows of a table, and at least `point` and those `columns` it has."""
    if not isinstance(records, RecordFiles):
        return records[name]
    with _parquet(records.folder, name) as file:
        keys = [k for k in file.schema_arrow.names if not columns or k in ("point", *columns)]
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        spans = enumerate(group.column(0).statistics for group in groups)
        near = [k for k, span in spans if span is None or span.min <= point <= span.max]
        return frame(file.read_row_groups(near, keys, use_threads=False))


@contextmanager
def open_rounds(records: Records, results: Sequence[Summary]) -> Iterator[Rounds]:
    """Each result's rounds, which lie end to end in the results' order. No file is read whole."""
    ends = [0, *accumulate(result.replications * result.rounds for result in results)]
    keys = [(result.point, result.mechanism) for result in results]
    spans = {key: slice(*span) for key, span in zip(keys, pairwise(ends), strict=True)}
    if not isinstance(records, RecordFiles):
        yield lambda result: records["rounds"][spans[result.point, result.mechanism]].__getitem__
        return
    with _parquet(records.folder, "rounds") as file:
        if file.metadata.num_rows != ends[-1]:
            raise damaged(records.folder / "rounds.parquet")
        yield lambda result: partial(_read_span, file, spans[result.point, result.mechanism])


def _read_span(file: pq.ParquetFile, span: slice, columns: list[str]) -> pd.DataFrame:
    sizes = (file.metadata.row_group(group).num_rows for group in range(file.num_row_groups))
    read = partial(file.read_row_group, columns=columns, use_threads=False)
    pieces = (
        read(group)[max(0, span.start - start) : span.stop - start]
        for group, (start, stop) in enumerate(pairwise([0, *accumulate(sizes)]))
        if start < span.stop and span.start < stop
    )
    return columns_of(pieces, columns)


@contextmanager
def _parquet(folder: Path, name: str) -> Iterator[pq.ParquetFile]:
    path = folder / f"{name}.parquet"
    try:
        with path.open("rb") as stream, pq.ParquetFile(stream) as file:
            yield file
    except (OSError, pa.ArrowException):
        raise damaged(path) from None
