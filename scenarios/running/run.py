"""Runs every mechanism at every point of a scenario."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ...agents.equilibria.solution import Solution
from ...analysis.report import words
from ...analysis.report.key_columns import key_columns
from ...analysis.report.market.finding import finding
from ...analysis.report.presented import Presented
from ...analysis.report.sections import Presentation
from ...mechanisms import BurnlabError, InputError, RunError
from ...mechanisms.display.progress import Progress, reporting
from ...sim.parallel.pools import Processes
from ...sim.parallel.workers import Workers, open_workers
from ...sim.rules import cause_of
from ..config.scenario import Scenario, as_scenario
from ..storage.checkpoints import Checkpoints
from ..storage.equilibria import equilibria_in
from ..storage.folder import CHECKPOINTS, MANIFEST, Manifest, claim, write_summary
from ..storage.records import RecordFiles, Records, open_rounds, records_of, write_records
from ..storage.results import details, present, presentation_of, stored_results, write_report
from ..tables import TableSource
from .runner import Failure, Runner
from .tasks import Player

_FAILURES_SHOWN = 5
_NO_RESULTS = "No mechanism finished."


@dataclass(frozen=True, eq=False, repr=False)
class FinishedRun(Presented):
    """A scenario's results: one for each sweep point and mechanism.

    Each is a `Summary`, or in a study in its own units a row of that study's figures.

    Attributes:
        scenario: The scenario that was run.
        results: The figures of each sweep point and mechanism.
        out: The result folder, if one was written.

    Example:
        One bidder has the value 4 and the other 1:

        >>> from burnlab.scenarios import run_scenario, table_scenario
        >>> keys = {"rounds": 2, "mechanisms": ["vcg", "lottery"]}
        >>> run = run_scenario(table_scenario([[4], [1]], searchers=0, overrides=keys))
        >>> run.table(brief=True)["burned"].tolist()
        [1.0, 0.0]
        >>> [result["surplus"] for result in run.to_dict()["results"]]
        [3.0, 2.5]
        >>> run.equilibria()  # nobody played one
        {}
    """

    scenario: Scenario
    results: tuple[Any, ...]
    out: Path | None
    _records: Records

    @cached_property
    def rounds(self) -> pd.DataFrame:
        """A row for each round of each result."""
        return self._records["rounds"].astype({"mechanism": str})

    @cached_property
    def presentation(self) -> Presentation | None:
        """What a study in its own units shows; None for a market."""
        models = self.scenario.models
        return present(self.results, models, self._records) if models else None

    @cached_property
    def finding(self) -> str:
        """The result in a sentence or two, as it leads the report."""
        if self.presentation:
            return self.presentation.finding
        with open_rounds(self._records, self.results) as rounds:
            return finding(self.results, rounds)

    def equilibria(self, point: int = 0) -> dict[str, Solution]:
        """The equilibria that were played.

        Args:
            point: The number of the sweep point.

        Returns:
            A solution like that of `find_equilibrium` for each mechanism that had one, by its
            label.
        """
        return equilibria_in(self.scenario, self._records, point)

    def table(self, *, brief: bool = False) -> pd.DataFrame:
        """The results as a DataFrame.

        Args:
            brief: Whether to keep only the columns that the finding rests on.

        Returns:
            A row for each sweep point and mechanism.
        """
        table = pd.DataFrame([result.to_dict() for result in self.results])
        if not (brief and self.results):
            return table
        swept = dict.fromkeys(key for result in self.results for key in result.swept)
        return key_columns(table, swept, self.presentation)

    def _headline(self) -> str:
        return self.finding if self.results else _NO_RESULTS

    def _present(self) -> Presentation:
        if not self.results:
            return Presentation(_NO_RESULTS, [])
        return self.presentation or presentation_of(self.results, (), self._records)

    def to_dict(self) -> dict[str, Any]:
        """The results as plain values.

        Returns:
            What `burnlab run --json` prints.
        """
        out = None if self.out is None else str(self.out)
        warnings = [text for each in self.scenario.inputs.readings for text in each.warnings]
        results = [result.to_dict() for result in self.results]
        return {"out": out, "results": results, "warnings": warnings}


class TasksFailedError(RunError):
    """Some of a run's tasks failed, and the others were finished.

    Args:
        study: The results that are whole. The error keeps it under the same name.
        failures: Why each of the others is missing, with what repeats it. It is kept likewise.

    Example:
        >>> from burnlab.scenarios import TasksFailedError, run_scenario, table_scenario
        >>> def broken(bids):
        ...     raise ValueError("not written yet")
        >>> keys = {"rounds": 2, "mechanisms": ["vcg", broken]}
        >>> try:
        ...     run_scenario(table_scenario([[4], [1]], searchers=0, overrides=keys))
        ... except TasksFailedError as error:
        ...     print(error.study.results[0].mechanism, error.failures[0].mechanism)
        vcg broken
    """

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
    scenario: Scenario | Mapping[str, Any] | TableSource,
    out: str | Path | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int | Workers = 1,
    scheduler: str | None = None,
    resume: bool = False,
    progress: Progress | bool | None = None,
    tell: Callable[[str], None] = lambda _: None,
) -> FinishedRun:
    """Run every mechanism of a scenario at every point of its sweep.

    The results do not depend on `workers`, on a Dask `scheduler`, or on stopping and `resume`.

    Args:
        scenario: A `Scenario`, or anything that `load_scenario` or `table_scenario` takes: a
            built-in name, a TOML file, a dict of the same keys, or a table of values.
        out: A folder for the summary, the records and the report. Without it nothing is stored.
        overrides: Dotted keys to change, as in `load_scenario`.
        workers: How many processes play the rounds.
        scheduler: The address of a Dask scheduler, to play them on a cluster instead.
        resume: Whether to finish a run that was stopped in `out`.
        progress: By default a bar shows to anyone watching. False hides it, and a function hears
            what is being done, the steps done and the steps in all instead.
        tell: Hears of any wait for workers.

    Returns:
        The results, with their finding, tables and figures.

    Raises:
        TasksFailedError: If tasks failed. The others are finished first.

    Example:
        >>> run = run_scenario("first-look", overrides={"rounds": 2, "mechanisms": ["lottery"]})
        >>> run.table(brief=True)[["mechanism", "burned"]]
          mechanism  burned
        0   lottery     0.0
    """
    if resume and out is None:
        raise InputError("resume needs out, the folder of the run to finish.")
    scenario = as_scenario(scenario, overrides)
    with open_workers(workers, scheduler, tell) as pool, reporting(scenario.name, progress) as bar:
        if isinstance(pool.pool, Processes):
            pool.pool.preload = Player.__module__
        checkpoints = Checkpoints(None if out is None else Path(out, CHECKPOINTS))
        runner = Runner(scenario, checkpoints, bar)
        if out is None:
            runner.play(pool, records=False)
            finished = FinishedRun(scenario, runner.summarise(), None, records_of(runner.stored()))
        else:
            finished = _in_folder(Path(out), runner, pool, resume)
    if runner.failures:
        raise TasksFailedError(finished, runner.failures)
    return finished


def _in_folder(out: Path, runner: Runner, pool: Workers, resume: bool) -> FinishedRun:
    try:
        with claim(out, runner.scenario, resume=resume) as manifest:
            if manifest.complete:
                results = stored_results(out, manifest)
            else:
                results = _finish(out, manifest, runner, pool)
    except OSError as error:
        raise RunError(
            f"cannot write to {out}: {error.strerror or error}. What was finished is kept. "
            "Make room, or move the folder, and run again with --resume."
        ) from error
    except BurnlabError:
        raise
    except Exception as error:
        message = f"storing the results failed: {cause_of(error)}. What was finished is in {out}."
        raise RunError(message) from error
    return FinishedRun(runner.scenario, results, out, RecordFiles(out, manifest.tables))


def _finish(out: Path, manifest: Manifest, runner: Runner, pool: Workers) -> tuple[Any, ...]:
    """Play what is left, and store the results. The manifest is true at every moment."""
    try:
        runner.play(pool, records=True)
    except RunError as error:
        raise RunError(f"{error} What was finished is in {out}; go on with --resume.") from error
    pool.close()
    results = runner.summarise()
    if manifest.results:  # an earlier attempt's, which the new tables will not match
        manifest.tables, manifest.results, manifest.details = [], [], []
        manifest.save(out)
    manifest.tables = write_records(out, runner.stored(), threads=1 if pool.pool is None else 2)
    manifest.results = [result.to_dict() for result in results]
    manifest.details = [details(result) for result in results]
    manifest.failures = [asdict(failure) for failure in runner.failures]
    if results:
        write_summary(out, manifest.results)
    manifest.save(out)
    try:
        if results:
            write_report(out, manifest, runner.scenario.models)
    except Exception as error:
        # A sweep with gaps may be impossible to draw, and then the failures are the news.
        if isinstance(error, OSError) or not runner.failures:
            raise
    if not runner.failures:
        manifest.complete = True
        manifest.save(out)
    return results
