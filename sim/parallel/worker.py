"""A worker's side of a call. As a script, this is a local worker, on its standard streams.

It starts on the standard library alone, so that it follows its parent's death at once.
"""

import gc
import logging
import os
import pickle
import queue
import signal
import sys
import threading
from contextlib import suppress
from importlib import import_module
from typing import IO, Any, TypeVar, cast

#: A call is `(key, function, item)`. The function is pickled, or None if the key should do.
#: The key is the sender's `PYTHON`, a colon, and a hash of the function.
Call = tuple[str, bytes | None, bytes]
#: One of the statuses below, and a pickled result or error.
Reply = tuple[str, bytes]

#: Pickled functions hold bytecode, which another version of Python misreads or crashes on.
PYTHON = f"Python {sys.version_info.major}.{sys.version_info.minor}"

#: Replies begin with one of these. `UNKNOWN` asks for the function; `UNFIT` could not load it.
DONE, RAISED, UNKNOWN, UNFIT = "done", "raised", "unknown", "unfit"

# Users' code need not be safe in threads, so a process takes one call at a time.
_turn = threading.Lock()
_loaded: dict[str, Any] = {}
# A local worker collects no garbage until it has loaded its first function.
_starting = threading.Event()


_Function = TypeVar("_Function")


def single_threaded(function: _Function) -> _Function:
    """Threads in BLAS would crowd the other workers, and their number changes the last bits."""
    from threadpoolctl import ThreadpoolController

    return cast(_Function, ThreadpoolController().wrap(limits=1)(function))


def answer(key: str, function: bytes | None, item: bytes) -> Reply:
    """Apply a function to an item. The latest function stays loaded."""
    import cloudpickle

    if (sender := key.partition(":")[0]) != PYTHON:
        advice = "Start the workers with the same version of Python."
        return UNFIT, pickle.dumps(f"it has {PYTHON}, but this machine has {sender}. {advice}")
    with _turn:
        if key not in _loaded:
            if function is None:
                return UNKNOWN, b""
            _loaded.clear()
            try:
                _loaded[key] = single_threaded(pickle.loads(function))
            except Exception as error:
                return UNFIT, pickle.dumps(f"{type(error).__name__}: {error}")
            if _starting.is_set():  # the libraries are loaded, and are never garbage
                _starting.clear()
                gc.freeze()
                gc.enable()
        try:
            return DONE, cloudpickle.dumps(_loaded[key](pickle.loads(item)))
        except (Exception, SystemExit) as error:
            return RAISED, _portable(error)


def _portable(error: BaseException) -> bytes:
    """The error, or its words if it would not survive the journey."""
    import cloudpickle

    try:
        packed: bytes = cloudpickle.dumps(error)
        pickle.loads(packed)
    except Exception:
        return pickle.dumps(RuntimeError(f"{type(error).__name__}: {error}"))
    return packed


def _listen(parent: IO[bytes], calls: "queue.SimpleQueue[Call]") -> None:
    try:
        while True:
            calls.put(pickle.load(parent))
    finally:
        os._exit(0)  # the pipe has closed, so nobody waits for the call in hand


def _serve(module: str, *parent_path: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.disable()
    _starting.set()
    logging.getLogger("burnlab.mechanisms.fast_paths").disabled = True  # the parent has said it
    calls: queue.SimpleQueue[Call] = queue.SimpleQueue()
    with os.fdopen(os.dup(0), "rb") as parent, os.fdopen(os.dup(1), "wb") as replies:
        # What users' code reads and prints must stay out of the pipes.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        threading.Thread(target=_listen, args=(parent, calls), daemon=True).start()
        sys.path += [folder for folder in parent_path if folder not in sys.path]
        if module:
            with suppress(Exception):  # the first call meets the error again, and reports it
                from burnlab.sim.mesa_spaces import spaces_deferred  # a script is in no package

                with spaces_deferred():
                    import_module(module)
        try:
            while True:
                pickle.dump(answer(*calls.get()), replies)
                replies.flush()
        finally:
            os._exit(1)


if __name__ == "__main__":
    _serve(*sys.argv[1:])
