"""Applies a function to many items: here, in local processes, or on a Dask cluster.

The results are the same in all three, if the function depends on its item alone.
"""

import hashlib
import pickle
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from itertools import islice
from typing import Any, NamedTuple, TypeVar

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


class Failed(NamedTuple):
    """In place of a result: what the function raised, or a `WorkerDiedError`."""

    error: BaseException


def open_workers(
    workers: "int | Workers" = 1,
    scheduler: str | None = None,
    tell: Callable[[str], None] = lambda _: None,
) -> "closing[Workers]":
    """So many local processes, or a Dask scheduler's. One worker is this process itself."""
    if isinstance(workers, Workers):  # open already
        return closing(workers)
    check_whole("workers", workers, 1, MAX_WORKERS)
    if scheduler is not None and workers != 1:
        raise InputError("give either workers or a scheduler, which has its own workers.")
    local = Processes(workers) if workers > 1 else None
    return closing(Workers(local if scheduler is None else Cluster(scheduler, tell)))


class Workers(NamedTuple):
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
        calls = _Calls(self.pool, function) if self.pool else _CallHere(function)
        for item, result in _finished(calls, ((item, item) for item in items)):
            if not isinstance(result, Failed) and (after := follow(result)) is not None:
                calls.send(after, after)
            yield item, result

    def map(
        self, function: Callable[[_Item], _Result], items: Iterable[_Item]
    ) -> Iterator[_Result]:
        """Like `map`: in order, and an error is raised in its turn. It may be left unfinished."""
        calls = _Calls(self.pool, function) if self.pool else _CallHere(function)
        turn, early = 0, dict[int, Any]()
        for number, result in _finished(calls, enumerate(items), early):
            early[number] = result
            while turn in early:
                if isinstance(result := early.pop(turn), Failed):
                    raise result.error
                turn += 1
                yield result


def _finished(
    calls: "_Calls | _CallHere", tagged: Iterator[tuple[Any, Any]], early: Sized = ()
) -> Iterator[tuple[Any, Any]]:
    """Keep the workers busy, and yield each result with its item's tag.

    The caller may stop at any result, so those that came `early` bound the running ahead.
    """
    while True:
        slots = calls.slots()
        room = min(slots, 2 * slots - len(early)) - len(calls.running)
        for tag, item in islice(tagged, max(0, room)):
            calls.send(tag, item)
        if not calls.running:
            return
        yield from calls.finished()


class _Calls:
    """The calls of one function that are under way, each with its sender's tag."""

    def __init__(self, pool: Processes | Cluster, function: Callable[[Any], object]) -> None:
        self._pool, self.slots, self._function = pool, pool.slots, cloudpickle.dumps(function)
        self._key = f"{worker.PYTHON}:{hashlib.sha256(self._function).hexdigest()}"
        self.running: dict[Future[worker.Reply], tuple[Any, bytes]] = {}

    def send(self, tag: Any, item: object) -> None:
        self._submit(tag, cloudpickle.dumps(item), whole=len(self._function) < _SMALL_BYTES)

    def finished(self) -> Iterator[tuple[Any, object]]:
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


class _CallHere:
    """As `_Calls`, with this process as the one worker. Nothing is pickled."""

    def __init__(self, function: Callable[[Any], object]) -> None:
        self._function = worker.single_threaded(function)
        self.running: list[tuple[Any, object]] = []

    def slots(self) -> int:
        return 1

    def send(self, tag: Any, item: object) -> None:
        self.running.append((tag, item))

    def finished(self) -> list[tuple[Any, object]]:
        tag, item = self.running.pop()
        try:
            return [(tag, self._function(item))]
        except (Exception, SystemExit) as error:
            return [(tag, Failed(error))]
