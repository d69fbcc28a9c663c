"""Watches the user's code while it runs: the steps that it takes, and any randomness of its own."""

import builtins
import gc
import math
import pickle
import random
import secrets
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import compress
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from ...mechanisms.enumeration import generator as enumerating
from ...mechanisms.libraries import installed_package, is_library
from .arrays import SymbolicArray, holds_objects, is_symbolic
from .built_ins import BUILT_INS
from .run import OutOfTime, Run, untraced
from .stand_ins import OWN_RANDOMNESS, stand_in

#: Each instruction of the user's code, in the order in which they ran, with its file and line.
Steps = list[tuple[str, int, int]]
Namespace = dict[str, Any]

#: Every new generator that is not given a seed passes through one of these.
_RANDOM_FILES = (random.__file__, secrets.__file__, uuid.__file__)
#: These would take symbolic numbers for objects, which they sort and round unlike floats.
_NUMERICAL = ("numpy", "pandas", "scipy")
#: But these files of NumPy's only call an array's own methods.
_FORWARDING_FILES = ("_methods.py", "fromnumeric.py")
#: The clock is read once in so many steps, so that an endless loop ends at the deadline.
_STEPS_UNTIMED = 2**12
_ABSENT = object()
#: Stand-ins are put into the user's own modules, so only one thread may do so at a time.
_LOCK = threading.RLock()


@contextmanager
def watched(home: Namespace | None, run: Run | None, deadline: float = math.inf) -> Iterator[Steps]:
    """Yields the steps that are run. In a symbolic `run`, the code gets stand-ins meanwhile.

    `home` is the function's own module, which is watched even if it is part of a library.
    """
    steps: Steps = []
    modules = _Modules(bool(run.variables.step)) if run else None

    def on_step(frame: FrameType, event: str, _: Any) -> Any:
        if event in ("line", "opcode"):
            steps.append((frame.f_code.co_filename, frame.f_lineno, frame.f_lasti))
            if not len(steps) % _STEPS_UNTIMED and time.monotonic() > deadline:
                raise OutOfTime
        return on_step

    def on_call(frame: FrameType, *_: Any) -> Any:
        if (file := frame.f_code.co_filename) == "<string>":  # as a named tuple's methods are
            generated = frame.f_globals.get("__name__", "").startswith("namedtuple_")
            file = __file__ if generated else frame.f_globals.get("__file__", file)
        if is_library(file) and frame.f_globals is not home:
            if run and file in _RANDOM_FILES:
                run.refuse(OWN_RANDOMNESS)
            if run and frame.f_back and frame.f_back.f_trace is on_step:
                _check_arguments(frame, run)
            return None
        if run and any(frame.f_locals.get(name) is np for name in frame.f_code.co_freevars):
            run.refuse("it takes NumPy from an outer function, and not from the top of its file")
        if modules:
            modules.enter(frame.f_globals)
        frame.f_trace, frame.f_trace_opcodes = on_step, True
        return on_step

    with _LOCK:
        tracer, importer = sys.gettrace(), builtins.__import__
        # A module that is being imported gets no stand-ins, as it would keep them.
        builtins.__import__ = untraced(
            partial(modules.importing, importer) if modules else importer
        )
        collecting = gc.isenabled()
        gc.disable()  # or other objects' finalisers would count as steps of the function
        sys.settrace(on_call)
        try:
            yield steps
        finally:
            sys.settrace(tracer)
            builtins.__import__ = importer
            if collecting:
                gc.enable()
            if modules:
                modules.restore()


def _check_arguments(frame: FrameType, run: Run) -> None:
    """For a library's function that the user's code has called without a stand-in."""
    if (package := installed_package(file := frame.f_code.co_filename)) not in _NUMERICAL:
        return
    given = list(frame.f_locals.values())
    if Path(file).name in _FORWARDING_FILES and given and isinstance(given[0], np.ndarray):
        return
    if _has_objects(given):
        name = frame.f_code.co_qualname.partition(".")[0].strip("_").removesuffix("_dispatcher")
        run.refuse(f"it hands the bids, or an array that can hold them, to {name} of {package}")


def _has_objects(value: Any) -> bool:
    if type(value) in (list, tuple, dict):
        return any(map(_has_objects, value.values() if type(value) is dict else value))
    return holds_objects(value) if type(value) is SymbolicArray else is_symbolic(value)


class _Modules:
    """The user's modules. Each gets its stand-ins just before any of its code runs."""

    def __init__(self, stepped: bool) -> None:
        self._stand_in = partial(stand_in, stepped=stepped)
        self._changes: dict[int, tuple[Namespace, dict[str, tuple[Any, Any]]]] = {}

    def enter(self, names: Namespace) -> None:
        if id(names) in self._changes:
            return
        new = {name: self._stand_in(value) for name, value in names.items()}
        changes = {
            name: (names.get(name, _ABSENT), value)
            for name, value in (BUILT_INS | new).items()
            if value is not names.get(name, _ABSENT)
        }
        names.update({name: value for name, (_, value) in changes.items()})
        self._changes[id(names)] = names, changes

    def importing(self, importer: Callable[..., Any], name: str, *more: Any, **options: Any) -> Any:
        """`__import__`, for an import inside one of the user's functions."""
        module = importer(name, *more, **options)
        return self._stand_in(module) if more and id(more[0]) in self._changes else module

    def restore(self) -> None:
        for names, changes in self._changes.values():
            for name, (old, new) in changes.items():
                if names.get(name) is not new:  # the function has set it
                    continue
                if old is _ABSENT:
                    del names[name]
                else:
                    names[name] = old


class Generators:
    """Every generator of random numbers that exists now, wherever it is kept."""

    def __init__(self) -> None:
        self._all = _existing_generators()
        self.mark()

    def mark(self) -> None:
        self._marked = self._states()

    @property
    def were_used(self) -> bool:
        """Whether any was drawn from since the last `mark`."""
        return self._states() != self._marked

    def _states(self) -> list[Any]:
        return list(map(_state, self._all))


def _existing_generators() -> list[Any]:
    frozen = gc.get_freeze_count()
    gc.unfreeze()  # frozen objects are not listed
    things, kinds = gc.get_objects(), _family(np.random.BitGenerator) | _family(random.Random)
    if frozen:
        gc.freeze()
    found = compress(things, map(kinds.__contains__, map(type, things)))
    # The enumerating generator tries each call on a real one, for NumPy's own errors.
    ours = [x.bit_generator for x in vars(enumerating).values() if type(x) is np.random.Generator]
    return [each for each in found if each not in ours]


def _state(generator: Any) -> Any:
    if isinstance(generator, random.Random):  # its own method fails in some subclasses
        return super(random.Random, generator).getstate()
    return pickle.dumps(generator.state)


def _family(kind: type) -> set[type]:
    return {kind}.union(*map(_family, kind.__subclasses__()))
