"""Applies a function to many items: here, in local processes, or on a Dask cluster.

The results are the same in all three, if the function depends on its item alone.
"""

import hashlib
import pickle
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic, TypeVar

import cloudpickle

from ...mechanisms import InputError, RunError
from ...mechanisms.errors import check_whole
from . import worker
from .pools import Cluster, Processes, WorkerDiedError

MAX_WORKERS = 1024
#: A larger function is sent only to a worker that asks for it.
_SMALL_BYTES = 100_000

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Failed:
    """In place of a result: what the function raised, or a `WorkerDiedError`."""

    error: BaseException


def open_workers(
    workers: int = 1, scheduler: str | None = None, tell: Callable[[str], None] = lambda _: None
) -> "closing[Workers]":
    """So many local processes, or a Dask scheduler's. One worker is this process itself."""
    check_whole("workers", workers, 1, MAX_WORKERS)
    if scheduler is not None and workers != 1:
        raise InputError("give either workers or a scheduler, which has its own workers.")
    local = Processes(workers) if workers > 1 else None
    return closing(Workers(local if scheduler is None else Cluster(scheduler, tell)))


@dataclass(frozen=True)
class Workers:
    """Items are taken only as workers fall free, so there may be no end to them."""

    pool: Processes | Cluster | None

    def close(self) -> None:
        """Let the workers go."""
        if self.pool:
            self.pool.close()

    def completed(
        self,
        function: Callable[[_Item], _Result],
        items: Iterable[_Item],
        follow: Callable[[_Result], _Item | None] = lambda _: None,
    ) -> Iterator[tuple[_Item, _Result | Failed]]:
        """Each item with its result, as they finish. `follow` may find a next item in a result."""
        waiting = iter(items)
        calls = _Calls(self.pool, function) if self.pool else _CallHere(function)
        while True:
            for item in islice(waiting, calls.room()):
                calls.send(item, item)
            if not calls.running:
                return
            for item, result in calls.finished():
                if not isinstance(result, Failed) and (after := follow(result)) is not None:
                    calls.send(after, after)
                yield item, result

    def map(
        self, function: Callable[[_Item], _Result], items: Iterable[_Item]
    ) -> Iterator[_Result]:
        """Like `map`: in order, and an error is raised in its turn. It may be left unfinished."""
        if self.pool is None:
            yield from map(worker.single_threaded(function), items)
            return
        waiting, calls = iter(items), _Calls(self.pool, function)
        early: dict[int, _Result | Failed] = {}
        sent = turn = 0
        while True:
            # Running ahead is bounded, as the caller may stop at any result.
            ahead = max(0, turn + 2 * self.pool.slots() - sent)
            for item in islice(waiting, min(calls.room(), ahead)):
                calls.send(sent, item)
                sent += 1
            if turn == sent:
                return
            if turn not in early:
                early.update(calls.finished())
                continue
            if isinstance(result := early.pop(turn), Failed):
                raise result.error
            turn += 1
            yield result


class _Calls(Generic[_Item, _Result]):
    """The calls of one function that are under way, each with its sender's tag."""

    def __init__(self, pool: Processes | Cluster, function: Callable[[_Item], _Result]) -> None:
        self._pool, self._function = pool, cloudpickle.dumps(function)
        self._key = f"{worker.PYTHON}:{hashlib.sha256(self._function).hexdigest()}"
        self.running: dict[Future[worker.Reply], tuple[Any, bytes]] = {}

    def room(self) -> int:
        return max(0, self._pool.slots() - len(self.running))

    def send(self, tag: Any, item: _Item) -> None:
        self._submit(tag, cloudpickle.dumps(item), whole=len(self._function) < _SMALL_BYTES)

    def finished(self) -> Iterator[tuple[Any, _Result | Failed]]:
        """Wait for a second at most, as a cluster may have grown meanwhile."""
        for future in wait(self.running, 1, FIRST_COMPLETED).done:
            tag, item = self.running.pop(future)
            try:
                status, content = future.result()
            except WorkerDiedError as death:
                yield tag, Failed(death)
                continue
            if status == worker.UNKNOWN:
                self._submit(tag, item, whole=True)
                continue
            value = pickle.loads(content)
            if status == worker.UNFIT:
                raise RunError(f"a worker could not load its work: {value.removesuffix('.')}.")
            yield tag, value if status == worker.DONE else Failed(value)

    def _submit(self, tag: Any, item: bytes, *, whole: bool) -> None:
        future = self._pool.submit((self._key, self._function if whole else None, item))
        self.running[future] = tag, item


class _CallHere(Generic[_Item, _Result]):
    """As `_Calls`, with this process as the one worker. Nothing is pickled."""

    def __init__(self, function: Callable[[_Item], _Result]) -> None:
        self._function = worker.single_threaded(function)
        self.running: list[tuple[Any, _Item]] = []

    def room(self) -> int:
        return 1 - len(self.running)

    def send(self, tag: Any, item: _Item) -> None:
        self.running.append((tag, item))

    def finished(self) -> list[tuple[Any, _Result | Failed]]:
        tag, item = self.running.pop()
        try:
            return [(tag, self._function(item))]
        except (Exception, SystemExit) as error:
            return [(tag, Failed(error))]
