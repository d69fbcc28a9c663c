"""Plays the tasks that are not yet finished, and gathers the finished into summaries and tables."""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

import pyarrow as pa

from ...analysis import Summary
from ...analysis.report import words
from ...sim.parallel.pools import WorkerDiedError
from ...sim.parallel.workers import Failed, Workers
from ...sim.rules import RoundError, cause_of
from ..config.scenario import Scenario
from ..config.study_point import Result
from ..storage.checkpoints import Checkpoints, keyed, write_parquet
from ..storage.series import StoredSeries
from .shipping import Shipped
from .tasks import Player, Series, Task, plan

#: Called after each task with the mechanism's label, the rounds done, and the rounds in all.
Progress = Callable[[str, int, int], None]

#: Counts for each task, which mean something only to the summary.
_WORKING_TABLES = ("favourites",)


@dataclass(frozen=True)
class Failure:
    """Why a result is missing, with what repeats it. `rounds` are the first and last in doubt."""

    point: int
    mechanism: str
    replication: int
    rounds: tuple[int, int]
    seed: int
    swept: Mapping[str, object]
    parameters: Mapping[str, object]
    cause: str

    def __str__(self) -> str:
        first, last = self.rounds
        rounds = f"round {first}" if first == last else f"rounds {first} to {last}"
        where = f" where {words.settings(self.swept)}" if self.swept else ""
        facts = {"replication": self.replication} if self.replication else {}
        given = words.settings({**facts, **self.parameters})
        given = f"seed {self.seed}, {given}" if given else f"seed {self.seed}"
        return f"{rounds} of {self.mechanism}{where} ({given}) failed: {self.cause}."


class Runner:
    def __init__(
        self, scenario: Scenario, checkpoints: Checkpoints, progress: Progress | None
    ) -> None:
        self._scenario, self._checkpoints, self._progress = scenario, checkpoints, progress
        self._series = plan(scenario)
        self._done, self._total = 0, sum(each.rounds * each.replications for each in self._series)
        self._failures: dict[int, Failure] = {}  # the earliest in each series
        self._deadly: set[int] = set()

    @property
    def failures(self) -> list[Failure]:
        return [self._failures[number] for number in sorted(self._failures)]

    def play(self, workers: Workers, *, records: bool) -> None:
        player = Shipped(Player(self._scenario, self._series, records=records))
        with _interruptible() as check:
            for task, outcome in workers.completed(player, self._unfinished(), self._follow):
                check()
                series = self._series[task.number]
                if isinstance(outcome, Failed):
                    self._fail(series, task.replication, task.rounds, outcome.error)
                    if series.chained:  # the later blocks cannot be played
                        self._advance(series, series.rounds - task.rounds.stop)
                else:
                    self._checkpoints.put(task.name, outcome[0])
                self._advance(series, len(task.rounds))

    def summarise(self) -> list[Summary | Result]:
        """The results of the series that are whole. A mean of surviving rounds would be biased."""
        results: list[Summary | Result] = []
        for number, at_point in groupby(self._whole(), attrgetter("point")):
            point, whole = self._scenario.points[number], list(at_point)
            for together in [whole] if point.summarises_together else [[each] for each in whole]:
                try:
                    results += point.summarise(number, [self._stored(each) for each in together])
                except OSError:
                    raise
                except Exception as error:
                    for series in together:
                        self._fail(series, 0, range(series.rounds), error)
        return results

    def schemas(self) -> dict[str, pa.Schema]:
        """Each table of the records, with the columns that it has in any task."""
        found: dict[str, dict[pa.Schema, None]] = {}
        for series in self._whole():
            own: dict[tuple[str, pa.Schema], None] = {}
            for task in series.tasks():
                schemas = self._checkpoints.schemas(task.name, empty=series.label is None)
                own |= dict.fromkeys(schemas.items())
            for name, schema in own:
                if series.label is None or name not in _WORKING_TABLES:
                    whole = keyed(schema.empty_table(), series.point, series.label).schema
                    found.setdefault(name, {})[whole] = None
        return {
            name: pa.unify_schemas(list(forms), promote_options="permissive")
            for name, forms in found.items()
        }

    def pieces(self, name: str) -> Iterator[pa.Table]:
        """One table of the records, task by task."""
        for series in self._whole():
            for table in self._stored(series).pieces(name):
                if len(table) or series.label is None:
                    yield keyed(table, series.point, series.label)

    def write_tables(self, folder: Path, threads: int) -> list[str]:
        stop = threading.Event()

        def pieces(name: str) -> Iterator[pa.Table]:
            for piece in self.pieces(name):
                if stop.is_set():
                    raise InterruptedError
                yield piece

        def write(name: str) -> None:
            write_parquet(folder / f"{name}.parquet", schemas[name], pieces(name))

        schemas = self.schemas()
        with ThreadPoolExecutor(threads) as pool:
            try:
                list(pool.map(write, schemas))
            finally:
                stop.set()
        return list(schemas)

    def _whole(self) -> list[Series]:
        return [series for series in self._series if series.number not in self._failures]

    def _unfinished(self) -> Iterator[Task]:
        for series in self._series:
            for replication in range(series.replications):
                if not series.chained:
                    yield from self._unfinished_blocks(series, replication)
                elif all(map(self._needless, series.blocks(replication))):
                    self._advance(series, series.rounds)
                else:  # a model's state is not stored, so it starts again
                    yield next(series.blocks(replication))

    def _unfinished_blocks(self, series: Series, replication: int) -> Iterator[Task]:
        for task in series.blocks(replication):
            if self._needless(task):
                self._advance(series, len(task.rounds))
            else:
                yield task

    def _needless(self, task: Task) -> bool:
        return task.number in self._deadly or self._checkpoints.has(task.name)

    def _follow(self, task: Task, outcome: tuple[bytes, bytes | None]) -> Task | None:
        return None if outcome[1] is None else self._series[task.number].after(task, outcome[1])

    def _advance(self, series: Series, rounds: int) -> None:
        self._done += rounds
        if self._progress:
            self._progress(series.label or self._scenario.name, self._done, self._total)

    def _fail(self, series: Series, replication: int, rounds: range, error: BaseException) -> None:
        cause = cause_of(error)
        if isinstance(error, RoundError):
            cause, rounds = error.cause, range(error.round, error.round + 1)
        elif isinstance(error, WorkerDiedError):
            cause = str(error).removesuffix(".")
            self._deadly.add(series.number)  # its other tasks might take every worker down
        point = self._scenario.points[series.point]
        parameters = point.parameters(series.label)
        name, span = series.label or self._scenario.name, (rounds[0], rounds[-1])
        failure = Failure(
            series.point, name, replication, span, point.seed, point.swept, parameters, cause
        )
        known = self._failures.get(series.number, failure)
        self._failures[series.number] = min(failure, known, key=lambda f: (f.replication, f.rounds))

    def _stored(self, series: Series) -> StoredSeries:
        return StoredSeries(self._checkpoints, series.label, [task.name for task in series.tasks()])


@contextmanager
def _interruptible() -> Iterator[Callable[[], None]]:
    """Yields a check that raises a past Ctrl-C again: compiled code can swallow or disguise one."""
    pressed = threading.Event()

    def press(*_: Any) -> None:
        pressed.set()
        check()

    def check() -> None:
        if pressed.is_set():
            raise KeyboardInterrupt

    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, press)
    try:
        yield check
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
