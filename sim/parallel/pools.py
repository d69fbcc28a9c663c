"""Where calls go: to local processes, or to a Dask cluster."""

import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from typing import Any

from ...mechanisms import InputError, RunError
from . import worker
from .worker import Call, Reply

#: A call whose worker dies is made so many times in all. On a cluster, the scheduler decides.
ATTEMPTS = 3
CONNECT_SECONDS = 10
_THREADS = ("OMP", "OPENBLAS", "MKL", "NUMBA")


class WorkerDiedError(RunError):
    """Every worker that took a task died of it."""

    def __init__(self, times: int) -> None:
        super().__init__(
            f"its worker died {times} times. It may have run out of memory, or crashed in "
            "compiled code."
        )


class Processes:
    """Each worker has its own pipes, so a death costs only the call that it held.

    Workers start when first needed, or early. They do not import the user's main script, do not get
    the terminal's Ctrl-C, and end when this process does, however it ends.

    The process pools of loky and `concurrent.futures` would not do. Their workers outlive a killed
    parent, and the parent waits for ever on a worker that is killed halfway through a reply.
    """

    def __init__(self, count: int) -> None:
        self._count, self._closed = count, False
        self._threads = ThreadPoolExecutor(count)
        self._idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()
        self._living: set[subprocess.Popen[bytes]] = set()
        self._starting = threading.Lock()
        #: One of burnlab's modules. A new worker imports it first, without Mesa's spaces.
        self.preload = ""

    def slots(self) -> int:
        """How many calls can run at once."""
        return self._count

    def start_early(self, module: str) -> None:
        """Start a worker for each core now, so that they import `module` while the caller works."""
        self.preload = module
        for _ in range(min(self._count, os.cpu_count() or 1) - len(self._living)):
            self._idle.put(self._start())

    def submit(self, call: Call) -> Future[Reply]:
        return self._threads.submit(self._make, call)

    def close(self) -> None:
        """Abandon all calls."""
        with self._starting:
            self._closed = True
            for process in list(self._living):
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in list(self._living):
            self._reap(process)

    def _make(self, call: Call) -> Reply:
        for _ in range(ATTEMPTS):
            process = self._take()
            assert process.stdin
            assert process.stdout
            try:
                pickle.dump(call, process.stdin)
                process.stdin.flush()
                reply: Reply = pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                self._reap(process)
            else:
                self._idle.put(process)
                return reply
        raise WorkerDiedError(ATTEMPTS)

    def _take(self) -> subprocess.Popen[bytes]:
        with suppress(queue.Empty):
            return self._idle.get_nowait()
        return self._start()

    def _start(self) -> subprocess.Popen[bytes]:
        with self._starting:
            if self._closed:
                raise RunError("the workers have been stopped.")
            arguments = self.preload, *map(str, sys.path)
            try:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-u", worker.__file__, *arguments],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | {f"{library}_NUM_THREADS": "1" for library in _THREADS},
                    start_new_session=True,
                )
            except OSError as error:
                raise RunError(f"cannot start a worker: {error.strerror}. Use fewer.") from None
            self._living.add(process)
        return process

    def _reap(self, process: subprocess.Popen[bytes]) -> None:
        process.kill()
        with suppress(OSError), process:  # closes the pipes
            pass
        process.wait()
        self._living.discard(process)


class Cluster:
    """The workers of a Dask scheduler, one call at a time in each process."""

    def __init__(self, address: str, tell: Callable[[str], None]) -> None:
        try:
            import dask
            import distributed
        except ImportError:
            raise InputError(
                "a scheduler needs Dask. Install burnlab with its extra cluster, "
                'or run: pip install "dask[distributed]".'
            ) from None
        self._address, self._tell = address, tell
        self._workers, self._counted = -1, -float("inf")
        self._pending: set[Any] = set()
        with ExitStack() as stack:
            # Dask logs a traceback for each lost connection, which one message explains here.
            log = logging.getLogger("distributed")
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL + 1)
            quiet = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
            stack.enter_context(dask.config.set(quiet))
            connect: Any = distributed.Client
            try:
                self._client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError, RuntimeError):
                raise InputError(
                    f"no Dask scheduler answers at {address}. Start one with `dask scheduler`, "
                    "and give the address that it prints, such as tcp://127.0.0.1:8786."
                ) from None
            stack.callback(self._client.close)
            self._stack = stack.pop_all()

    def slots(self) -> int:
        if time.monotonic() > self._counted + 1:
            try:
                workers = len(self._client.nthreads())
            except Exception:
                raise self._lost() from None
            if self._workers and not workers:
                self._tell(f"Waiting for a worker to join {self._address}.")
            self._workers, self._counted = workers, time.monotonic()
        return max(1, self._workers)

    def submit(self, call: Call) -> Future[Reply]:
        reply: Future[Reply] = Future()
        try:
            remote = self._client.submit(worker.answer, *call, pure=False)
        except Exception:
            raise self._lost() from None
        self._pending.add(remote)
        remote.add_done_callback(lambda _: self._settle(remote, reply))
        return reply

    def close(self) -> None:
        self._stack.close()

    def _settle(self, remote: Any, reply: Future[Reply]) -> None:
        from distributed import KilledWorker

        try:
            reply.set_result(remote.result())
        except KilledWorker as death:
            reply.set_exception(WorkerDiedError(death.allowed_failures + 1))
        except BaseException as error:  # a cancellation is no Exception
            reply.set_exception(self._lost(error if remote.status == "error" else None))
        self._pending.discard(remote)

    def _lost(self, error: BaseException | None = None) -> RunError:
        if error:
            return RunError(
                f"a worker of {self._address} raised {type(error).__name__}: {error}. "
                "Check that the workers have this version of burnlab."
            )
        return RunError(f"the connection to the scheduler at {self._address} was lost.")
