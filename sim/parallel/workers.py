"""Applies a function to many items: here, in local processes, or on a Dask cluster.

The results are the same in all three, if the function depends on its item alone.
"""

import hashlib
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, Generic, TypeVar

import cloudpickle
from threadpoolctl import ThreadpoolController

from ...mechanisms import InputError, RunError
from ...mechanisms.errors import check_whole
from . import worker
from .pools import Cluster, Pool, Processes, Reply, WorkerDiedError

MAX_WORKERS = 1024
#: A larger function is sent only to a worker that asks for it.
_SMALL_BYTES = 100_000

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Failed:
    """In place of a result: what the function raised, or a `WorkerDiedError`."""

    error: BaseException


@contextmanager
def open_workers(
    workers: int = 1, scheduler: str | None = None, tell: Callable[[str], None] = lambda _: None
) -> Iterator["Workers"]:
    """So many local processes, or a Dask scheduler's. One worker is this process itself."""
    check_whole("workers", workers, 1, MAX_WORKERS)
    if scheduler is None and workers == 1:
        yield Workers(None)
        return
    if scheduler is not None and workers != 1:
        raise InputError("give either workers or a scheduler, which has its own workers.")
    pool = Processes(workers) if scheduler is None else Cluster(scheduler, tell)
    with closing(Workers(pool)) as opened:
        yield opened


@dataclass(frozen=True)
class Workers:
    """Items are taken only as workers fall free, so there may be no end to them."""

    pool: Pool | None

    def close(self) -> None:
        """Let the workers go."""
        if self.pool:
            self.pool.close()

    def completed(
        self,
        function: Callable[[_Item], _Result],
        items: Iterable[_Item],
        follow: Callable[[_Item, _Result], _Item | None] = lambda *_: None,
    ) -> Iterator[tuple[_Item, _Result | Failed]]:
        """Each item with its result, as they finish. `follow` may make a next item of those."""
        waiting, following = iter(items), deque[_Item]()

        def take(count: int) -> list[_Item]:
            first = [following.popleft() for _ in range(min(count, len(following)))]
            return [*first, *islice(waiting, count - len(first))]

        pinned = _OneThread(function)
        for item, result in _spread(self.pool, pinned, take) if self.pool else _here(pinned, take):
            if not isinstance(result, Failed) and (after := follow(item, result)) is not None:
                following.append(after)
            yield item, result

    def map(
        self, function: Callable[[_Item], _Result], items: Iterable[_Item]
    ) -> Iterator[_Result]:
        """Like `map`: in order, and an error is raised in its turn. It may be left unfinished."""
        pinned = _OneThread(function)
        if self.pool is None:
            yield from map(pinned, items)
            return
        waiting, calls = iter(items), _Calls(self.pool, pinned)
        early: dict[int, _Result | Failed] = {}
        sent = turn = 0
        while True:
            # Running ahead is bounded, as the caller may stop at any result.
            slots = self.pool.slots()
            for item in islice(waiting, max(0, min(slots - len(calls), turn + 2 * slots - sent))):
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


def _here(
    function: Callable[[_Item], _Result], take: Callable[[int], list[_Item]]
) -> Iterator[tuple[_Item, _Result | Failed]]:
    while taken := take(1):
        result: _Result | Failed
        try:
            result = function(taken[0])
        except (Exception, SystemExit) as error:
            result = Failed(error)
        yield taken[0], result


def _spread(
    pool: Pool, function: Callable[[_Item], _Result], take: Callable[[int], list[_Item]]
) -> Iterator[tuple[_Item, _Result | Failed]]:
    calls = _Calls(pool, function)

    def fill() -> None:
        for item in take(max(0, pool.slots() - len(calls))):
            calls.send(item, item)

    fill()
    while calls:
        yield from calls.finished()
        fill()


class _Calls(Generic[_Item, _Result]):
    """The calls of one function that are under way, each with its sender's tag."""

    def __init__(self, pool: Pool, function: Callable[[_Item], _Result]) -> None:
        self._pool, self._function = pool, cloudpickle.dumps(function)
        self._key = f"{worker.PYTHON}:{hashlib.sha256(self._function).hexdigest()}"
        self._running: dict[Future[Reply], tuple[Any, bytes]] = {}

    def __len__(self) -> int:
        return len(self._running)

    def send(self, tag: Any, item: _Item) -> None:
        self._submit(tag, cloudpickle.dumps(item), whole=len(self._function) < _SMALL_BYTES)

    def finished(self) -> Iterator[tuple[Any, _Result | Failed]]:
        """Wait for a second at most, as a cluster may have grown meanwhile."""
        for future in wait(self._running, 1, FIRST_COMPLETED).done:
            tag, item = self._running.pop(future)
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
        self._running[future] = tag, item


@dataclass
class _OneThread(Generic[_Item, _Result]):
    """Threads in BLAS would crowd the other workers, and their number changes the last bits."""

    function: Callable[[_Item], _Result]

    def __call__(self, item: _Item) -> _Result:
        with self._libraries.limit(limits=1):
            return self.function(item)

    @cached_property
    def _libraries(self) -> Any:
        return ThreadpoolController()
