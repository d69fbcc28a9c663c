"""Runs every mechanism at every point of a scenario."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ...analysis.report import words
from ...analysis.report.market.finding import finding
from ...analysis.report.sections import Presentation
from ...mechanisms import BurnlabError, InputError, RunError
from ...sim.accounts import Tables
from ...sim.parallel.workers import Workers, open_workers
from ...sim.rules import cause_of
from ..config.scenario import Scenario
from ..storage import results as stored
from ..storage.checkpoints import Checkpoints, frame, joined
from ..storage.folder import MANIFEST, ResultFolder, claim
from .runner import Failure, Progress, Runner

_FAILURES_SHOWN = 5


@dataclass(frozen=True, eq=False)
class FinishedRun:
    """A scenario's results: one for each sweep point and mechanism.

    Each is a `Summary`, or in a study in its own units a row of that study's figures.
    """

    scenario: Scenario
    results: tuple[Any, ...]
    out: Path | None
    #: The tables of the records, or the folder that has them.
    _records: Tables | Path

    @cached_property
    def rounds(self) -> pd.DataFrame:
        """A row for each round of each result."""
        records = self._records
        rounds = (
            stored.read_table(records, "rounds") if isinstance(records, Path) else records["rounds"]
        )
        return rounds.astype({"mechanism": str})

    @cached_property
    def presentation(self) -> Presentation | None:
        """What a study in its own units shows; None for a market."""
        if "study" not in self.scenario.settings:
            return None
        records = self._records
        tables = stored.load_results(records).tables if isinstance(records, Path) else records
        points = self.scenario.points
        return stored.present(self.results, lambda point: points[point].settings, dict(tables))

    @cached_property
    def finding(self) -> str:
        if self.presentation:
            return self.presentation.finding
        with stored.open_rounds(self._records, self.results) as rounds:
            return finding(self.results, rounds)

    def table(self) -> pd.DataFrame:
        return pd.DataFrame([result.to_dict() for result in self.results])

    def to_dict(self) -> dict[str, Any]:
        """What `burnlab run --json` prints."""
        out = None if self.out is None else str(self.out)
        return {"out": out, "results": [result.to_dict() for result in self.results]}


class TasksFailedError(RunError):
    """Some tasks failed. `study` has the results that are whole, and `failures` the others."""

    def __init__(self, study: FinishedRun, failures: Sequence[Failure]) -> None:
        self.study, self.failures = study, tuple(failures)
        sentences = [str(failure) for failure in failures[:_FAILURES_SHOWN]]
        if more := len(failures[_FAILURES_SHOWN:]):
            sentences.append(f"So did {more:,} more{f': see {MANIFEST}' if study.out else ''}.")
        if study.out:
            sentences.append(
                f"What was finished is in {study.out}, with "
                f"{words.counted(len(study.results), 'result')}; --resume tries the rest again."
            )
        super().__init__(" ".join(sentences))


def run_scenario(
    scenario: Scenario,
    out: str | Path | None = None,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    resume: bool = False,
    progress: Progress | None = None,
    tell: Callable[[str], None] = lambda _: None,
) -> FinishedRun:
    """Run a scenario. With `out`, store the summary, the records and the report in that folder.

    The results do not depend on `workers`, on a Dask `scheduler`, or on stopping and `resume`.
    If tasks fail, the others finish, and then `TasksFailedError` is raised. `tell` hears of waits.
    """
    if resume and out is None:
        raise InputError("resume needs out, the folder of the run to finish.")
    with open_workers(workers, scheduler, tell) as pool:
        if out is None:
            return _in_memory(scenario, pool, progress)
        try:
            with claim(Path(out), scenario, resume=resume) as folder:
                return _in_folder(scenario, folder, pool, progress)
        except OSError as error:
            raise RunError(
                f"cannot write to {out}: {error.strerror or error}. What was finished is kept. "
                "Make room, or move the folder, and run again with --resume."
            ) from error
        except BurnlabError:
            raise
        except Exception as error:
            raise RunError(
                f"storing the results failed: {cause_of(error)}. What was finished is in {out}."
            ) from error


def _in_memory(scenario: Scenario, pool: Workers, progress: Progress | None) -> FinishedRun:
    runner = Runner(scenario, Checkpoints(None), progress)
    runner.play(pool, records=False)
    results = tuple(runner.summarise())
    tables = {name: frame(joined(runner.pieces(name))) for name in runner.schemas()}
    return _whole(FinishedRun(scenario, results, None, tables), runner.failures)


def _in_folder(
    scenario: Scenario, folder: ResultFolder, pool: Workers, progress: Progress | None
) -> FinishedRun:
    path, manifest = folder.path, folder.manifest
    if manifest.complete:
        return FinishedRun(scenario, stored.stored_results(path, manifest), path, path.absolute())
    runner = Runner(scenario, folder.checkpoints, progress)
    try:
        runner.play(pool, records=True)
    except RunError as error:
        raise RunError(f"{error} What was finished is in {path}; go on with --resume.") from error
    pool.close()
    results = runner.summarise()
    rows = [result.to_dict() for result in results]
    if manifest.results:  # an earlier attempt's, which the new tables will not match
        manifest.tables, manifest.results, manifest.details = [], [], []
        folder.save_manifest()
    manifest.tables = runner.write_tables(path, threads=1 if pool.pool is None else 2)
    if rows:
        folder.write_summary(rows)
    manifest.results = rows
    manifest.failures = [asdict(failure) for failure in runner.failures]
    manifest.details = [stored.details(result) for result in results]
    folder.save_manifest()
    if rows:
        _report(folder, must=not runner.failures)
    if not runner.failures:
        manifest.complete = True
        folder.save_manifest()
    return _whole(FinishedRun(scenario, tuple(results), path, path.absolute()), runner.failures)


def _report(folder: ResultFolder, *, must: bool) -> None:
    """A sweep with gaps may be impossible to draw, and then the failures are the news."""
    try:
        stored.write_report(folder.path, folder.manifest)
    except Exception as error:
        if must or isinstance(error, OSError):
            raise


def _whole(study: FinishedRun, failures: Sequence[Failure]) -> FinishedRun:
    if failures:
        raise TasksFailedError(study, failures)
    return study
