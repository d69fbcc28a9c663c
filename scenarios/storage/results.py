"""Reads a result folder. Nothing here runs a user's code, or needs her files."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import partial
from itertools import accumulate, groupby
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import TypeAdapter, ValidationError

from ...agents import BestResponse
from ...analysis import Summary
from ...analysis.files import REPORT, write_text
from ...analysis.report import page as report
from ...analysis.report.market import page as market
from ...analysis.report.market.finding import finding
from ...analysis.report.sections import Presentation
from ...analysis.studies.points import Played
from ...analysis.summary import Rounds
from ...mechanisms import InputError
from ...sim.accounts import Tables
from ..config.schema import Settings
from ..config.study_point import Result, study_keys
from .checkpoints import frame, gathered
from .folder import MANIFEST, SCENARIO, Manifest, damaged, read_manifest
from .format1 import with_both_columns, with_both_fields


@dataclass(frozen=True, eq=False)
class Results:
    """A folder's summary, and its records by name, such as `tables["rounds"]`."""

    summary: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]
    manifest: Settings

    @property
    def complete(self) -> bool:
        """False if tasks failed, whose mechanisms are then left out."""
        return bool(self.manifest["complete"])


def load_results(folder: str | Path) -> Results:
    """A result folder as pandas. Each table is read when it is first used."""
    manifest = _summarised(Path(folder))
    tables = _Tables(Path(folder).absolute(), manifest.tables)
    return Results(pd.DataFrame(manifest.results), tables, manifest.model_dump())


def draw_report(folder: str | Path) -> Path:
    """Draw a result folder's report again, and return its path."""
    manifest = _summarised(Path(folder))
    write_report(Path(folder), manifest)
    return Path(folder, REPORT)


def write_report(folder: Path, manifest: Manifest) -> None:
    try:
        scenario = (folder / SCENARIO).read_text(encoding="utf-8")
    except (OSError, ValueError):
        raise damaged(folder / SCENARIO) from None
    recipe = report.Recipe(f"burnlab run {SCENARIO}", scenario, manifest.versions)
    name, description = manifest.name, manifest.scenario.get("description", "")
    if manifest.failures:
        description = (
            f"Incomplete: what failed is left out, and listed in {MANIFEST}. {description}"
        )
    results = stored_results(folder, manifest)
    if shown := stored_presentation(folder, manifest):
        page = report.presentation_report(name, description, shown, recipe)
    else:
        with open_rounds(folder, results) as rounds:
            shown = market.present(results, finding(results, rounds), rounds)
            page = report.presentation_report(name, description, shown, recipe)
    write_text(folder / REPORT, page)


def details(result: Summary | Result) -> Settings:
    """What a result holds beyond its flat row. With that, the row gives the result back."""
    if isinstance(result, Result):
        return {"swept": result.swept, "figures": list(result.figures)}
    row = result.to_dict()
    rest = {field.name for field in fields(result)} - row.keys()
    return dict(_SUMMARY.dump_python(result, mode="json", include=rest))


_SUMMARY = TypeAdapter(Summary)


def stored_results(folder: Path, manifest: Manifest) -> tuple[Any, ...]:
    try:
        pairs = list(zip(manifest.results, manifest.details, strict=True))
        if "study" not in manifest.scenario:
            return tuple(_SUMMARY.validate_python(_with_ranked(row) | rest) for row, rest in pairs)
        return tuple(
            Result(row["point"], rest["swept"], {key: row[key] for key in rest["figures"]})
            for row, rest in pairs
        )
    except (KeyError, TypeError, ValueError, ValidationError):
        raise damaged(folder / MANIFEST) from None


def _with_ranked(row: Settings) -> Settings:
    """A row stored without `ranked` still tells it, by its notes and its lies."""
    noted = any(note.endswith("that of an equilibrium.") for note in row["notes"])
    lied = row["lies"] and row.get("searchers") == [BestResponse.name]
    return {"ranked": not (noted or lied)} | row


def stored_presentation(folder: Path, manifest: Manifest) -> Presentation | None:
    if "study" not in manifest.scenario:
        return None
    tables = {name: read_table(folder, name) for name in manifest.tables}
    return present(stored_results(folder, manifest), manifest.points.__getitem__, tables)


def present(
    results: Sequence[Result], settings: Callable[[int], Settings], tables: Tables
) -> Presentation:
    """A study's presentation, from its results, each point's settings, and all points' tables."""
    played = []
    for point, group in groupby(results, lambda result: result.point):
        rows = list(group)
        keys, own = study_keys(settings(point)), {k: _at_point(x, point) for k, x in tables.items()}
        figures = [with_both_fields(keys.study, row.figures) for row in rows]
        played.append(Played(keys, rows[0].swept, figures, with_both_columns(keys.study, own)))
    return type(played[0].model).present(played)


def _at_point(table: pd.DataFrame, point: int) -> pd.DataFrame:
    start, stop = table["point"].searchsorted([point, point + 1])
    rows = table.iloc[start:stop].drop(columns="point").reset_index(drop=True)
    kinds = rows.select_dtypes("category").columns
    return rows.assign(**{name: rows[name].cat.remove_unused_categories() for name in kinds})


@contextmanager
def open_rounds(records: Tables | Path, results: Sequence[Summary]) -> Iterator[Rounds]:
    """Each result's rounds, from tables or a folder. They lie end to end in the results' order."""
    ends = list(accumulate(result.replications * result.rounds for result in results))
    spans = {
        (result.point, result.mechanism): slice(start, stop)
        for result, start, stop in zip(results, [0, *ends], ends, strict=False)
    }
    if not isinstance(records, Path):
        yield lambda result: records["rounds"][spans[result.point, result.mechanism]].__getitem__
        return
    with _parquet(records, "rounds") as file:
        if [file.metadata.num_rows] != ends[-1:]:
            raise damaged(records / "rounds.parquet")
        yield lambda result: partial(_read_span, file, spans[result.point, result.mechanism])


def _read_span(file: pq.ParquetFile, span: slice, columns: list[str]) -> pd.DataFrame:
    def pieces() -> Iterator[pa.Table]:
        stop, groups = 0, file.metadata
        for group in range(groups.num_row_groups):
            start, stop = stop, stop + groups.row_group(group).num_rows
            if start < span.stop and span.start < stop:
                rows = file.read_row_group(group, columns, use_threads=False)
                yield rows[max(0, span.start - start) : span.stop - start]

    return gathered(pieces(), columns, span.stop - span.start)


def read_table(folder: Path, name: str) -> pd.DataFrame:
    with _parquet(folder, name) as file:
        # One column at a time, so that only one is ever held twice.
        read = (frame(file.read([name], use_threads=False)) for name in file.schema_arrow.names)
        return pd.DataFrame({part.columns[0]: part.iloc[:, 0] for part in read}, copy=False)


@contextmanager
def _parquet(folder: Path, name: str) -> Iterator[pq.ParquetFile]:
    path = folder / f"{name}.parquet"
    try:
        with path.open("rb") as stream, pq.ParquetFile(stream) as file:
            yield file
    except (OSError, pa.ArrowException):
        raise damaged(path) from None


def _summarised(folder: Path) -> Manifest:
    manifest = read_manifest(folder)
    if not manifest.results:
        raise InputError(
            f"{folder} has no results yet. Finish it with: "
            f"burnlab run {folder / SCENARIO} --out {folder} --resume"
        )
    return manifest


class _Tables(Mapping[str, pd.DataFrame]):
    def __init__(self, folder: Path, names: Sequence[str]) -> None:
        self._folder = folder
        self._read: dict[str, pd.DataFrame | None] = dict.fromkeys(names)

    def __getitem__(self, name: str) -> pd.DataFrame:
        if (table := self._read[name]) is None:
            table = self._read[name] = read_table(self._folder, name)
        return table

    def __iter__(self) -> Iterator[str]:
        return iter(self._read)

    def __len__(self) -> int:
        return len(self._read)

    def __repr__(self) -> str:
        return f"<tables: {', '.join(self)}>"
