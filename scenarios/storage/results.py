"""Reads a result folder. That runs none of a user's code, and needs none of her files."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from ...agents import BestResponse
from ...analysis import Summary
from ...analysis.files import REPORT, write_text
from ...analysis.report import page as report
from ...analysis.report.key_columns import key_columns
from ...analysis.report.market import page as market
from ...analysis.report.market.finding import finding
from ...analysis.report.presented import Presented
from ...analysis.report.sections import Presentation
from ...analysis.studies import presentation
from ...analysis.studies.points import Played
from ...analysis.studies.rows import OnDemand
from ...mechanisms import InputError
from ...sim.equilibria import BID_CURVES
from ..config.code import is_reference
from ..config.schema import Settings
from ..config.study_point import Result, study_keys
from ..presets.base import Model
from .folder import MANIFEST, SCENARIO, Manifest, damaged, read_manifest
from .format1 import other_columns, with_both_columns, with_both_fields
from .records import RecordFiles, Records, near_point, open_rounds

_SUMMARY = TypeAdapter(Summary)
_GAPS = f"Incomplete: what failed is left out, and listed in {MANIFEST}. "


@dataclass(frozen=True, eq=False, repr=False)
class Results(Presented):
    """A result folder, as `load_results` reads it.

    Attributes:
        summary: A row for each sweep point and mechanism.
        tables: The records by name, such as `tables["rounds"]`. Each is read when it is first used.
        manifest: What manifest.json holds, such as the scenario and the versions that ran it.

    Example:
        >>> from burnlab.scenarios import load_results, run_scenario, table_scenario
        >>> keys = {"rounds": 2, "mechanisms": ["vcg"]}
        >>> run = run_scenario(table_scenario([[4], [1]], searchers=0, overrides=keys), "flat")
        >>> results = load_results("flat")
        >>> results.complete, results.summary["surplus"].tolist()
        (True, [3.0])
    """

    summary: pd.DataFrame
    tables: Records
    manifest: Settings

    @property
    def complete(self) -> bool:
        """False if tasks failed, whose mechanisms are then left out."""
        return bool(self.manifest["complete"])

    @property
    def finding(self) -> str:
        """The sentence that leads the report."""
        return self._shown.finding

    def table(self, *, brief: bool = False) -> pd.DataFrame:
        """The `summary`; if `brief`, only the columns that the finding rests on."""
        if not brief:
            return self.summary.copy()
        swept = dict.fromkeys(key for each in self.manifest["details"] for key in each["swept"])
        study = self._shown if "study" in self.manifest["scenario"] else None
        return key_columns(self.summary, swept, study)

    def _present(self) -> Presentation:
        return self._shown

    @cached_property
    def _shown(self) -> Presentation:
        manifest, folder = Manifest(**self.manifest), getattr(self.tables, "folder", Path())
        results, models = stored_results(folder, manifest), []
        if "study" in manifest.scenario:
            try:
                models = _stored_models(folder, manifest)
            except InputError as error:  # her own study, whose figures are still there to read
                return Presentation(f"{manifest.name}: {error}", [])
        shown = presentation_of(results, models, self.tables)
        return replace(shown, finding=_GAPS * bool(manifest.failures) + shown.finding)


def load_results(folder: str | Path) -> Results:
    """Read a result folder. That runs none of your code.

    Args:
        folder: A folder that `burnlab run` or `run_scenario` made.

    Returns:
        Its summary, figures and records. Each table of records is read when it is first used.

    Example:
        >>> from burnlab.scenarios import run_scenario
        >>> _ = run_scenario({"market": {"items": 1}, "bidders": [{"count": 3}], "rounds": 2,
        ...                   "mechanisms": ["vcg"]}, "stored")
        >>> len(load_results("stored").tables["rounds"])
        2
    """
    manifest = _summarised(Path(folder))
    tables = RecordFiles(Path(folder), manifest.tables)
    return Results(pd.DataFrame(manifest.results), tables, manifest.model_dump())


def draw_report(folder: str | Path) -> Path:
    """Draw a result folder's report again, as `burnlab report` does. No round is played.

    Args:
        folder: The folder of a finished run.

    Returns:
        The path of the report.

    Example:
        >>> from burnlab.scenarios import draw_report, run_scenario, table_scenario
        >>> keys = {"rounds": 2, "mechanisms": ["vcg"]}
        >>> run = run_scenario(table_scenario([[4], [1]], searchers=0, overrides=keys), "again")
        >>> draw_report("again").as_posix()
        'again/report.html'
    """
    write_report(Path(folder), _summarised(Path(folder)))
    return Path(folder, REPORT)


def write_report(folder: Path, manifest: Manifest, models: Sequence[Model] = ()) -> None:
    """`models` are a study's at each point, if its code is loaded."""
    try:
        scenario = (folder / SCENARIO).read_text(encoding="utf-8")
    except (OSError, ValueError):
        raise damaged(folder / SCENARIO) from None
    recipe = report.Recipe(f"burnlab run {SCENARIO}", scenario, manifest.versions)
    description = _GAPS * bool(manifest.failures) + manifest.scenario.get("description", "")
    results, records = stored_results(folder, manifest), RecordFiles(folder, manifest.tables)
    if "study" in manifest.scenario:
        models = models or _stored_models(folder, manifest)
    shown = presentation_of(results, models, records)
    page = report.presentation_report(manifest.name, description, shown, recipe, manifest.readings)
    write_text(folder / REPORT, page)


def presentation_of(
    results: Sequence[Any], models: Sequence[Model], records: Records
) -> Presentation:
    """A run's whole report. A market has no `models`."""
    if models:
        return present(results, models, records)

    def read(result: Summary, columns: list[str]) -> pd.DataFrame:
        """A plot may be drawn long after this, so no file stays open for it."""
        with open_rounds(records, results) as rounds:
            return rounds(result)(columns)

    with open_rounds(records, results) as rounds:
        found = finding(results, rounds)
    return market.present(results, found, lambda r: partial(read, r), records.get(BID_CURVES))


def _stored_models(folder: Path, manifest: Manifest) -> list[Model]:
    """Without a user's code there is only the default page, which needs a preset's fields."""
    study = manifest.scenario["study"]
    if is_reference(study) and "bidding" not in manifest.results[0]:
        raise InputError(
            f"only {study} can draw this study's page, and reading a folder runs none of your "
            f"code. To draw it again, use: burnlab run {folder / SCENARIO} --out NEW_FOLDER"
        )
    return [study_keys(point) for point in manifest.points]


def details(result: Summary | Result) -> Settings:
    """What a result holds beyond its flat row. With that, the row gives the result back."""
    if isinstance(result, Result):
        return {"swept": result.swept, "figures": list(result.figures)}
    rest = vars(result).keys() - result.to_dict().keys()
    return dict(_SUMMARY.dump_python(result, mode="json", include=rest))


def stored_results(folder: Path, manifest: Manifest) -> tuple[Any, ...]:
    try:
        pairs = list(zip(manifest.results, manifest.details, strict=True))
        if "study" not in manifest.scenario:
            return tuple(_SUMMARY.validate_python(_with_ranked(row) | rest) for row, rest in pairs)
        return tuple(
            Result(row["point"], rest["swept"], {key: row[key] for key in rest["figures"]})
            for row, rest in pairs
        )
    except (KeyError, TypeError, ValueError):
        raise damaged(folder / MANIFEST) from None


def _with_ranked(row: Settings) -> Settings:
    """A row stored without `ranked` still tells it, by its notes and its lies."""
    noted = any(note.endswith("that of an equilibrium.") for note in row["notes"])
    lied = row["lies"] and row.get("searchers") == [BestResponse.name]
    return {"ranked": not (noted or lied)} | row


def present(results: Sequence[Result], models: Sequence[Model], tables: Records) -> Presentation:
    """A study's presentation, from its results, each point's model, and all points' tables."""
    played = []
    for point, group in groupby(results, lambda result: result.point):
        rows = list(group)
        keys = models[point]
        figures = [with_both_fields(keys.study, row.figures) for row in rows]
        read = partial(_at_point, tables, keys.study, point)
        played.append(Played(keys, rows[0].swept, figures, OnDemand([*tables], read), read))
    return presentation.present(played)


def _at_point(
    tables: Records, study: str, point: int, name: str, columns: Collection[str] | None = None
) -> pd.DataFrame:
    other = other_columns(study)
    table = near_point(tables, name, point, columns and {*columns, *map(other.get, columns)})
    start, stop = table["point"].searchsorted([point, point + 1])
    rows = table.iloc[start:stop].drop(columns="point").reset_index(drop=True)
    kinds = rows.select_dtypes("category").columns
    rows = rows.assign(**{key: rows[key].cat.remove_unused_categories() for key in kinds})
    return with_both_columns(study, {name: rows})[name]


def _summarised(folder: Path) -> Manifest:
    manifest = read_manifest(folder)
    if not manifest.results:
        raise InputError(
            f"{folder} has no results yet. Finish it with: "
            f"burnlab run {folder / SCENARIO} --out {folder} --resume"
        )
    return manifest
