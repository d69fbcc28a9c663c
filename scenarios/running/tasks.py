"""Cuts a scenario into tasks, and plays one. The cut does not depend on who will play them."""

import io
import math
import pickle
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from ...sim.experiment import Experiment
from ..config.inputs import Inputs
from ..config.scenario import Scenario, build_point
from ..storage.checkpoints import pack, unpack
from .shipping import PackedFiles

#: A user's mechanism may be slow, so even a short scenario is cut into about this many.
_FEWEST_TASKS = 24
#: Once glibc has freed one array of this size, the most that it heeds, it reuses the memory of
#: smaller ones. Otherwise each task's arrays are fresh pages, which takes a tenth of its time.
_REUSED_BYTES = 32_000_000


@dataclass(frozen=True)
class Series:
    """All the rounds of one rule at one sweep point.

    `number` is its place in the scenario, and `rule` in the experiment.
    """

    number: int
    point: int
    rule: int
    label: str | None
    rounds: int
    replications: int
    block: int
    #: Whether each block needs the one before it.
    chained: bool
    preparations: tuple["Planned", ...] = ()

    def first_steps(self) -> list["Step"]:
        return [Step(self, number) for number in range(len(self.preparations))]

    def tasks(self) -> Iterator["Task"]:
        for replication in range(self.replications):
            for start in range(0, self.rounds, self.block):
                yield Task(self, replication, range(start, self.rounds)[: self.block])

    def names(self) -> list[str]:
        """Those of all its checkpoints, in order."""
        return [step.name for step in self.first_steps()] + [task.name for task in self.tasks()]

    def chains(self) -> Iterator[list["Task"]]:
        """The tasks, in runs that must each be played in order."""
        chains = groupby(self.tasks(), lambda task: task.replication if self.chained else task)
        return (list(chain) for _, chain in chains)


class Task(NamedTuple):
    """A block of one replication's rounds."""

    series: Series
    replication: int
    rounds: range
    #: Where bidders adapt, the model as the block before left it. It is never stored.
    state: bytes | None = None
    #: The packed tables of the series' preparations.
    prepared: tuple[bytes, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.series.number}-{self.replication}-{self.rounds.start}-{self.rounds.stop}"


class Planned(NamedTuple):
    """What a progress bar needs to know of a preparation."""

    purpose: str
    steps: int


class Step(NamedTuple):
    """The next step of one of a series' preparations, after so many have been `taken`."""

    series: Series
    number: int
    taken: int = 0
    #: The preparation as the step before left it. It is never stored.
    state: bytes | None = None

    @property
    def name(self) -> str:
        return f"{self.series.number}-prepared-{self.number}"


def plan(scenario: Scenario) -> list[Series]:
    """The series, in the order of the results."""
    series: list[Series] = []
    for number, point in enumerate(scenario.points):
        experiment = point.experiment()
        rounds, runs = experiment.rounds, experiment.replications
        fewest = math.ceil(_FEWEST_TASKS / (len(scenario.points) * len(experiment.rules) * runs))
        for place, rule in enumerate(experiment.rules):
            chained = rule.in_order(experiment.population)
            blocks = max(1 if chained else fewest, math.ceil(rounds / experiment.block))
            sizes = rounds, runs, math.ceil(rounds / blocks)
            ahead = tuple(Planned(p.purpose, p.steps) for p in experiment.preparations(rule))
            series.append(Series(len(series), number, place, rule.label, *sizes, chained, ahead))
    return series


class Player:
    """Plays tasks. On a worker, it builds the points again from their settings and files."""

    def __init__(self, scenario: Scenario, *, records: bool) -> None:
        self._records, self._inputs = records, scenario.inputs
        self._settings = [(point.swept, point.settings) for point in scenario.points]
        self._points = dict(enumerate(scenario.points))
        self._latest: dict[int, Experiment[Any]] = {}

    def __call__(self, work: Task | Step) -> tuple[bytes | None, Task | Step | None]:
        """The packed tables, if there are any yet, and any work that needs this one's state."""
        if (number := work.series.point) not in self._latest:
            point = self._points.get(number) or build_point(*self._settings[number], self._inputs)
            self._latest = {number: point.experiment(records=self._records)}
            np.empty(_REUSED_BYTES, np.uint8)
        experiment = self._latest[number]
        return _play(experiment, work) if isinstance(work, Task) else _prepare(experiment, work)

    def __getstate__(self) -> tuple[Any, ...]:
        files = self._inputs.files.items()
        packs = {name: PackedFiles.pack(file.parent, [Path(file.name)]) for name, file in files}
        return self._records, self._settings, packs, self._inputs.modules

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._records, self._settings, packs, modules = state
        files = {name: each.unpack() / each.files[0][0] for name, each in packs.items()}
        self._inputs, self._points, self._latest = Inputs(files=files, modules=modules), {}, {}


def _play(experiment: Experiment[Any], task: Task) -> tuple[bytes, Task | None]:
    series, replication, rounds, saved, prepared = task
    rule = experiment.rules[series.rule]
    constants = rule.constants(experiment.population)
    if saved:
        state = _unpickled(saved, constants)
    else:
        state = experiment.start(rule, replication, unpack(prepared))
    tables = pack(experiment.play(rule, state, rounds))
    if series.chained and (following := range(rounds.stop, series.rounds)[: series.block]):
        return tables, Task(series, replication, following, _pickled(state, constants))
    return tables, None


def _prepare(experiment: Experiment[Any], step: Step) -> tuple[bytes | None, Step | None]:
    rule = experiment.rules[step.series.rule]
    constants = rule.constants(experiment.population)
    if step.state:
        preparation = _unpickled(step.state, constants)
    else:
        preparation = experiment.preparations(rule)[step.number]
    if (tables := preparation.advance()) is not None:
        return pack(tables), None
    return None, step._replace(taken=step.taken + 1, state=_pickled(preparation, constants))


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
