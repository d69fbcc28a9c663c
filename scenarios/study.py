"""Runs every mechanism at every point of a scenario."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..agents.priors import has_item_columns
from ..analysis import Summary, prose
from ..analysis.presentation import Presentation
from ..analysis.summary import Tally
from ..mechanisms import RunError
from .build import Point
from .folder import REPORT, SCENARIO, ResultFolder, versions
from .scenario import Scenario
from .studies.base import Played
from .study_point import Result, StudyPoint

#: Called after each round with the mechanism's label, the rounds done, and the rounds in all.
Progress = Callable[[str, int, int], None]

#: Records are written out whenever they hold about this many values, or this many rounds.
_BLOCK_VALUES, _BLOCK_ROUNDS = 500_000, 5000


@dataclass(frozen=True, eq=False)
class Study:
    """A scenario's results: a summary for each sweep point and mechanism, and all their rounds."""

    scenario: Scenario
    results: tuple[Any, ...]
    rounds: pd.DataFrame
    out: Path | None
    presentation: Presentation | None = None

    @property
    def finding(self) -> str:
        if self.presentation:
            return self.presentation.finding
        return prose.finding(self.results, self.rounds)

    def table(self) -> pd.DataFrame:
        return pd.DataFrame([result.to_dict() for result in self.results])

    def to_dict(self) -> dict[str, Any]:
        """What `burnlab run --json` prints."""
        out = None if self.out is None else str(self.out)
        return {"out": out, "results": [result.to_dict() for result in self.results]}


def run_scenario(
    scenario: Scenario, out: str | Path | None = None, *, progress: Progress | None = None
) -> Study:
    """Run a scenario. With `out`, store the summary, the records and the report in that folder.

    A failure part-way raises `RunError`, and the folder keeps the results that were finished.
    """
    folder = None if out is None else ResultFolder(Path(out), scenario)
    runner = _Runner(scenario, folder, progress)
    try:
        with folder or nullcontext():
            study = runner.run()
        if folder:
            _conclude(folder, study)
    except Exception as error:
        kept = f" What was finished is in {out}." if folder else ""
        cause = f"{type(error).__name__}: {error}".removesuffix(".")
        raise RunError(f"{runner.doing} failed: {cause}.{kept}") from error
    return study


def _conclude(folder: ResultFolder, study: Study) -> None:
    from ..analysis.report import (
        Recipe,
        presentation_report,
        study_report,
    )  # seaborn takes a second to import

    scenario = study.scenario
    recipe = Recipe(f"burnlab run {SCENARIO}", folder.scenario_text, versions())
    if study.presentation:
        page = presentation_report(scenario.name, scenario.description, study.presentation, recipe)
    else:
        page = study_report(
            scenario.name, scenario.description, study.results, study.rounds, recipe
        )
    folder.write(REPORT, page)
    folder.record(study.results, complete=True)


class _Runner:
    def __init__(
        self, scenario: Scenario, folder: ResultFolder | None, progress: Progress | None
    ) -> None:
        self._scenario, self._folder, self._progress = scenario, folder, progress
        self._total = sum(
            point.rounds * len(getattr(point, "mechanisms", [0])) for point in scenario.points
        )
        self._done = 0
        self._rounds: list[pd.DataFrame] = []
        self.doing = "starting"

    def run(self) -> Study:
        results: list[Any] = []
        played: list[Played[Any]] = []
        try:
            for number, point in enumerate(self._scenario.points):
                if isinstance(point, StudyPoint):
                    played.append(self._play_study(number, point))
                    results += [Result(number, point.swept, row) for row in played[-1].results]
                    continue
                for label in point.mechanisms:
                    results.append(self._play(number, point, label))
            self.doing = "storing the results"
        finally:
            if self._folder:
                self._folder.record(results, complete=False)
        rounds = pd.concat(self._rounds, ignore_index=True).astype({"mechanism": str})
        shown = type(played[0].model).present(played) if played else None
        out = self._folder.path if self._folder else None
        return Study(self._scenario, tuple(results), rounds, out, shown)

    def _play_study(self, number: int, point: StudyPoint) -> Played[Any]:
        parts, keys = [], point.keys
        for start in range(0, keys.rounds, keys.block):
            repeats = range(start, min(start + keys.block, keys.rounds))
            self.doing = f"round {start} (seed {point.seed})"
            parts.append(keys.play(repeats, self._scenario.inputs))
            self._done += len(repeats)
            if self._progress:
                self._progress(keys.name, self._done, self._total)
        tables = {name: pd.concat([p[name] for p in parts], ignore_index=True) for name in parts[0]}
        self._rounds.append(tables["rounds"].assign(point=number))
        for name, rows in tables.items() if self._folder else ():
            self._folder.append(name, rows.assign(point=np.int32(number)))
        return Played(keys, point.swept, keys.summarise(tables), tables)

    def _play(self, number: int, point: Point, label: str) -> Summary:
        where = f" where {prose.settings(point.swept)}" if point.swept else ""
        self.doing = f"starting {label}{where}"
        model = point.model(label)
        tally = Tally(model, label)
        for block in _blocks(point.rounds, model.population.size * model.mechanism.market.width):
            for played in block:
                self.doing = f"round {played} of {label}{where} (seed {point.seed})"
                model.step()
                self._done += 1
                if self._progress:
                    self._progress(label, self._done, self._total)
            self._rounds.append(_keyed(tally.collect(), number, label))
            if self._folder:
                self._folder.append("rounds", self._rounds[-1])
                self._folder.append("bidders", _keyed(model.records.bidders(), number, label))
                if point.record_bids:
                    self._folder.append("bids", _keyed(model.records.bids(), number, label))
                if point.record_bids and not has_item_columns(model.mechanism.market):
                    self._folder.append("terms", _keyed(model.records.terms(), number, label))
            model.records.clear()
        return replace(tally.summary(), point=number, swept=point.swept)


def _blocks(rounds: int, values: int) -> Iterator[range]:
    size = min(_BLOCK_ROUNDS, _BLOCK_VALUES // values + 1)
    return (range(start, min(start + size, rounds)) for start in range(0, rounds, size))


def _keyed(rows: pd.DataFrame, point: int, label: str) -> pd.DataFrame:
    codes = np.zeros(len(rows), np.int8)
    rows.insert(0, "mechanism", pd.Series(pd.Categorical.from_codes(codes, pd.Index([label]))))
    rows.insert(0, "point", np.int32(point))
    return rows
