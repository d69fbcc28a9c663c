"""Cuts a scenario into tasks, and plays one. The cut does not depend on who will play them."""

import io
import math
import pickle
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import cloudpickle

from ...sim.experiment import Experiment
from ..config.scenario import Scenario, build_point
from ..storage.checkpoints import pack
from .shipping import PackedInputs

#: A user's mechanism may be slow, so even a short scenario is cut into about this many.
_FEWEST_TASKS = 24


@dataclass(frozen=True)
class Task:
    """A block of one replication's rounds. `number` counts the series in the scenario."""

    number: int
    replication: int
    rounds: range
    #: Where bidders adapt, the model as the block before left it. It is never stored.
    state: bytes | None = field(default=None, repr=False)

    @property
    def name(self) -> str:
        return f"{self.number}-{self.replication}-{self.rounds.start}-{self.rounds.stop}"


@dataclass(frozen=True)
class Series:
    """All the rounds of one rule at one sweep point. `rule` is its place in the experiment."""

    number: int
    point: int
    rule: int
    label: str | None
    rounds: int
    replications: int
    block: int
    #: Whether each block needs the one before it.
    chained: bool

    def blocks(self, replication: int) -> Iterator[Task]:
        for start in range(0, self.rounds, self.block):
            yield Task(self.number, replication, range(start, self.rounds)[: self.block])

    def tasks(self) -> Iterator[Task]:
        for replication in range(self.replications):
            yield from self.blocks(replication)

    def after(self, task: Task, state: bytes) -> Task:
        return replace(task, rounds=range(task.rounds.stop, self.rounds)[: self.block], state=state)


def plan(scenario: Scenario) -> list[Series]:
    """The series, in the order of the results."""
    series: list[Series] = []
    for number, point in enumerate(scenario.points):
        experiment = point.experiment(scenario.inputs)
        rounds, runs = experiment.rounds, experiment.replications
        fewest = math.ceil(_FEWEST_TASKS / (len(scenario.points) * len(experiment.rules) * runs))
        for place, rule in enumerate(experiment.rules):
            chained = rule.in_order(experiment.population)
            block = math.ceil(
                rounds / max(1 if chained else fewest, math.ceil(rounds / experiment.block))
            )
            sizes = rounds, runs, block
            series.append(Series(len(series), number, place, rule.label, *sizes, chained))
    return series


class Player:
    """Plays tasks. On a worker, it builds the points again from their settings and files."""

    def __init__(self, scenario: Scenario, series: list[Series], *, records: bool) -> None:
        self._series, self._records, self._inputs = series, records, scenario.inputs
        self._settings = [(point.swept, point.settings) for point in scenario.points]
        self._points = dict(enumerate(scenario.points))
        self._experiments: dict[int, Experiment[Any]] = {}  # only the latest

    def __call__(self, task: Task) -> tuple[bytes, bytes | None]:
        """The task's packed tables, and the state for the next block if that needs one."""
        series = self._series[task.number]
        experiment = self._experiment(series.point)
        rule = experiment.rules[series.rule]
        constants = rule.constants(experiment.population)
        if task.state is None:
            state = experiment.start(rule, task.replication)
        else:
            state = _unpickled(task.state, constants)
        tables = pack(experiment.play(rule, state, task.rounds))
        goes_on = series.chained and task.rounds.stop < series.rounds
        return tables, _pickled(state, constants) if goes_on else None

    def _experiment(self, number: int) -> Experiment[Any]:
        if number not in self._experiments:
            point = self._points.get(number) or build_point(*self._settings[number], self._inputs)
            self._experiments = {number: point.experiment(self._inputs, records=self._records)}
        return self._experiments[number]

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {
            "_points": {},
            "_experiments": {},
            "_inputs": PackedInputs(self._inputs),
        }


def _pickled(state: object, shared: Sequence[object]) -> bytes:
    """The state without what is `shared`, which every worker has already."""
    places = {id(thing): place for place, thing in enumerate(shared)}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, thing: object) -> int | None:
            return places.get(id(thing))

    with io.BytesIO() as stream:
        Pickler(stream).dump(state)
        return stream.getvalue()


def _unpickled(state: bytes, shared: Sequence[object]) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: Any) -> object:
            return shared[place]

    return Unpickler(io.BytesIO(state)).load()
