"""Plays the tasks that are not yet finished, and summarises the finished."""

import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby, zip_longest
from operator import itemgetter

from ...analysis import Summary
from ...analysis.report import words
from ...mechanisms.display.progress import Progress
from ...sim.parallel.pools import WorkerDiedError
from ...sim.parallel.workers import Failed, Workers
from ...sim.rules import RoundError, cause_of
from ..config.scenario import Scenario
from ..config.study_point import Result, StudyPoint
from ..storage.checkpoints import Checkpoints, StoredSeries
from .shipping import Shipped
from .tasks import Player, Series, Step, Task, plan

#: Called after each task with the mechanism's label, the rounds done, and the rounds in all.
#: Before that, while equilibria are computed, it is called with the solver's steps.
_IN_SOLVING = "none was played, as the equilibrium could not be computed: "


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
    def __init__(self, scenario: Scenario, store: Checkpoints, progress: Progress | None) -> None:
        self.scenario, self._store, self._progress = scenario, store, progress
        self._series = plan(scenario)
        self._done, self._total = 0, sum(each.rounds * each.replications for each in self._series)
        self._failures: dict[Series, Failure] = {}  # the earliest in each
        #: No more of these are played: their preparation failed, or they kill workers.
        self._abandoned: set[Series] = set()

    @property
    def failures(self) -> list[Failure]:
        return [self._failures[series] for series in self._series if series in self._failures]

    def play(self, workers: Workers, *, records: bool) -> None:
        player = Shipped(Player(self.scenario, records=records))
        with _noting_interrupts() as pressed:
            self._prepare(workers, player, pressed)
            for task, outcome in workers.completed(player, self._unfinished(), itemgetter(1)):
                if pressed.is_set():
                    raise KeyboardInterrupt
                series, rounds = task.series, task.rounds
                if isinstance(outcome, Failed):
                    self._fail(task, outcome.error)
                    if series.chained:  # the later blocks cannot be played
                        rounds = range(rounds.start, series.rounds)
                else:
                    self._store.put(task.name, outcome[0])
                self._advance(series, len(rounds))

    def _prepare(self, workers: Workers, player: Shipped, pressed: threading.Event) -> None:
        """Make the preparations that are not yet stored. Progress counts their steps, apart."""
        firsts = (step for series in self._series for step in series.first_steps())
        steps = [step for step in firsts if not self._store.has(step.name)]
        done, total = 0, sum(step.series.preparations[step.number].steps for step in steps)

        def tell(step: Step) -> None:
            purpose = step.series.preparations[step.number].purpose
            if self._progress and purpose and done < total:
                name = step.series.label or self.scenario.name
                self._progress(f"{name}: {purpose}", done, total)

        if not steps:  # sending the player to workers for nothing would take time
            return
        tell(steps[0])
        for step, outcome in workers.completed(player, steps, itemgetter(1)):
            if pressed.is_set():
                raise KeyboardInterrupt
            series, left = step.series, step.series.preparations[step.number].steps - step.taken
            if isinstance(outcome, Failed):
                self._fail(Task(series, 0, range(series.rounds)), outcome.error, _IN_SOLVING)
                self._abandoned.add(series)
            elif outcome[0] is not None:
                self._store.put(step.name, outcome[0])
            else:
                left = 1
            done += left
            tell(step)

    def summarise(self) -> tuple[Summary | Result, ...]:
        """The results of the series that are whole. A mean of surviving rounds would be biased."""
        results: list[Summary | Result] = []
        for number, at_point in groupby(self._whole(), lambda series: series.point):
            point, whole = self.scenario.points[number], list(at_point)
            # A study's figures compare its rules. A market's need never all be in memory.
            for together in [whole] if isinstance(point, StudyPoint) else [[s] for s in whole]:
                try:
                    results += point.summarise(*self.stored(together))
                except OSError:
                    raise
                except Exception as error:
                    for series in together:
                        self._fail(Task(series, 0, range(series.rounds)), error)
        return tuple(results)

    def stored(self, series: list[Series] | None = None) -> list[StoredSeries]:
        """The finished tasks of these series, by default of all that are whole."""
        return [
            StoredSeries(self._store, each.point, each.label, each.names())
            for each in series or self._whole()
        ]

    def _whole(self) -> list[Series]:
        return [series for series in self._series if series not in self._failures]

    def _unfinished(self) -> Iterator[Task]:
        """A point's rules take turns, so that they can share a block's people.

        A model's state is not stored, so a chain with a gap starts again.
        """
        for _, at_point in groupby(self._series, lambda series: series.point):
            for turn in zip_longest(*(series.chains() for series in at_point)):
                for chain in filter(None, turn):
                    series = chain[0].series
                    if series in self._abandoned or all(self._store.has(t.name) for t in chain):
                        self._advance(series, sum(len(task.rounds) for task in chain))
                    else:
                        prepared = (self._store.get(step.name) for step in series.first_steps())
                        yield chain[0]._replace(prepared=tuple(prepared))

    def _advance(self, series: Series, rounds: int) -> None:
        self._done += rounds
        if self._progress:
            self._progress(series.label or self.scenario.name, self._done, self._total)

    def _fail(self, task: Task, error: BaseException, when: str = "") -> None:
        series, span, cause = task.series, (task.rounds[0], task.rounds[-1]), cause_of(error)
        if isinstance(error, RoundError):
            cause, span = error.cause, (error.round, error.round)
        elif isinstance(error, WorkerDiedError):
            cause = str(error).removesuffix(".")
            self._abandoned.add(series)  # its other tasks might take every worker down
        point, name = self.scenario.points[series.point], series.label or self.scenario.name
        parameters = {} if isinstance(point, StudyPoint) else point.parameters(series.rule)
        cause = when + cause
        failure = Failure(
            series.point, name, task.replication, span, point.seed, point.swept, parameters, cause
        )
        known = self._failures.get(series, failure)
        self._failures[series] = min(failure, known, key=lambda f: (f.replication, f.rounds))


@contextmanager
def _noting_interrupts() -> Iterator[threading.Event]:
    """Yields an event that Ctrl-C sets, as compiled code can swallow or disguise the exception."""
    pressed = threading.Event()

    def press(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours := usual and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, press)
    try:
        yield pressed
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
