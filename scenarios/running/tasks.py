"""Cuts a scenario into tasks, and plays one. The cut does not depend on who will play them."""

import io
import math
import pickle
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import pandas as pd

from ...agents import BestResponse
from ...agents.priors import has_item_columns
from ...analysis.summary import digest
from ...mechanisms import RunError
from ...sim import BurnModel
from ..config.inputs import Inputs
from ..config.market_point import Point
from ..config.scenario import Scenario, build_any_point
from ..config.schema import Settings
from ..config.study_point import StudyPoint
from ..storage.checkpoints import pack
from .shipping import Parcel

#: A task's records hold at most about this many values, and this many rounds.
_BLOCK_VALUES, _BLOCK_ROUNDS = 200_000, 2000
#: A task of searches takes a second or two, unless that makes too many for one mechanism.
_BLOCK_SEARCHES, _MOST_BLOCKS = 200, 2000
#: A user's mechanism may be slow, so even a short scenario is cut into about this many.
_FEWEST_TASKS = 24
#: After these rounds the draws are tested on that round's bids: ever more rarely, as it takes time.
_CHECKED_ROUNDS = {0, *(4**power for power in range(1, 14))}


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
    """All the rounds behind one summary: a mechanism's at a point, or a study's, with no label."""

    number: int
    point: int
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
    runs = sum(p.replications * len(p.mechanisms) for p in scenario.points if isinstance(p, Point))
    series: list[Series] = []
    for number, point in enumerate(scenario.points):
        if isinstance(point, StudyPoint):
            block = max(point.keys.block, math.ceil(point.rounds / _MOST_BLOCKS))
            series.append(Series(number, number, None, point.rounds, 1, block, chained=False))
            continue
        chained = any(group.count and group.strategy.adapts for group in point.groups)
        block = _block(point, 1 if chained else math.ceil(_FEWEST_TASKS / runs))
        for label in point.mechanisms:
            series.append(
                Series(len(series), number, label, point.rounds, point.replications, block, chained)
            )
    return series


def _block(point: Point, fewest: int) -> int:
    market = next(iter(point.mechanisms.values())).market
    values = sum(group.count for group in point.groups) * max(market.width, market.items)
    searchers = sum(g.count for g in point.groups if isinstance(g.strategy, BestResponse))
    most = min(_BLOCK_ROUNDS, _BLOCK_VALUES // values + 1)
    if searchers:
        most = min(most, max(_BLOCK_SEARCHES // searchers, point.rounds // _MOST_BLOCKS, 1))
    return math.ceil(point.rounds / max(fewest, math.ceil(point.rounds / most)))


class RoundError(RunError):
    """What a round raised, as words, with the round's number."""

    def __init__(self, cause: str, round: int) -> None:
        super().__init__(cause, round)
        self.cause, self.round = cause, round


def cause_of(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".rstrip(". :")


class Player:
    """Plays tasks. On a worker, it builds the points again from their settings and files."""

    def __init__(self, scenario: Scenario, series: list[Series], *, records: bool) -> None:
        self._series, self._records, self._inputs = series, records, scenario.inputs
        self._settings = [(point.swept, point.settings) for point in scenario.points]
        self._points = dict(enumerate(scenario.points))

    def __call__(self, task: Task) -> tuple[bytes, bytes | None]:
        """The task's packed tables, and the state for the next block if that needs one."""
        series = self._series[task.number]
        if series.point not in self._points:
            self._points = {
                series.point: build_any_point(*self._settings[series.point], self._inputs)
            }
        point = self._points[series.point]
        if isinstance(point, StudyPoint):
            return pack(point.keys.play(task.rounds, self._inputs)), None
        assert series.label is not None
        shared = _shared(point, series.label)
        if task.state is None:
            model = point.model(series.label, task.replication)
            model.skip_to(task.rounds.start)
        else:
            model = _thaw(task.state, shared)
        for number in task.rounds:
            try:
                model.step()
                if number in _CHECKED_ROUNDS and not task.replication:
                    model.check_draws()
            except (Exception, SystemExit) as error:
                raise RoundError(cause_of(error), number) from error
        tables = pack(self._tables(model, point))
        model.records.clear()
        goes_on = series.chained and task.rounds.stop < series.rounds
        return tables, _freeze(model, shared) if goes_on else None

    def _tables(self, model: BurnModel, point: Point) -> dict[str, pd.DataFrame]:
        tables = digest(model)
        if self._records:
            tables["bidders"] = model.records.bidders()
        if self._records and point.record_bids:
            tables["bids"] = model.records.bids()
            if not has_item_columns(model.mechanism.market):
                tables["terms"] = model.records.terms()
        return tables

    def __getstate__(self) -> Settings:
        files = {
            name: Parcel.pack(file.parent, [Path(file.name)])
            for name, file in self._inputs.files.items()
        }
        return vars(self) | {"_points": {}, "_inputs": (files, self._inputs.modules)}

    def __setstate__(self, state: Settings) -> None:
        vars(self).update(state)
        self._inputs = _unpacked(*state["_inputs"])


def _unpacked(files: Mapping[str, Parcel], modules: dict[str, ModuleType]) -> Inputs:
    paths = {name: parcel.unpack() / parcel.files[0][0] for name, parcel in files.items()}
    return Inputs(files=paths, modules=modules)


def _shared(point: Point, label: str) -> list[object]:
    """What every worker has already, and so stays out of a model's state."""
    mechanism = point.mechanisms[label]
    return [mechanism, mechanism.market, *(group.prior for group in point.groups)]


def _freeze(model: BurnModel, shared: list[object]) -> bytes:
    places = {id(thing): place for place, thing in enumerate(shared)}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, thing: object) -> int | None:
            return places.get(id(thing))

    with io.BytesIO() as stream:
        Pickler(stream).dump(model)
        return stream.getvalue()


def _thaw(state: bytes, shared: list[object]) -> BurnModel:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: Any) -> object:
            return shared[place]

    model: BurnModel = Unpickler(io.BytesIO(state)).load()
    return model
