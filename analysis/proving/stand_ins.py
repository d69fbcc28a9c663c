"""What the user's code gets in place of NumPy, `math` and some built-ins during a symbolic run."""

import os
import time
import traceback
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
import scipy.optimize

from . import built_ins, numpy_functions
from .arrays import SymbolicArray, is_symbolic
from .assignment import linear_sum_assignment
from .run import NoProof, users_line

OWN_RANDOMNESS = "it draws from another generator than a parameter named rng"


def stand_in(value: Any, stepped: bool = False) -> Any:
    """What a symbolic run uses for a value that the user's code names. Most stay as they are.

    If the bids are `stepped`, then new arrays of integers may be meant for money.
    """
    if stepped and id(value) in _MAKERS:
        return numpy_functions.for_whole_money(stand_in(value))
    if id(value) in _REPLACED:
        return _REPLACED[id(value)]
    if type(value) is np.ufunc:
        return numpy_functions.Universal(value)
    if type(value) is np.ndarray and value.dtype in (float, int, bool):
        return value.view(SymbolicArray)  # the same memory, but its copies can take symbols
    if value is np.r_ or value is np.c_:
        return numpy_functions.Joiner(value)
    if type(value) is ModuleType:
        return _Module(value, stepped) if value.__name__ in _MODULES else value
    if type(value) in _FUNCTION_TYPES and getattr(np, value.__name__, None) is value:
        return numpy_functions.followed(value)
    return value


class _Module:
    def __init__(self, module: ModuleType, stepped: bool) -> None:
        self._module, self._stepped = module, stepped

    def __getattr__(self, name: str) -> Any:
        setattr(self, name, value := stand_in(getattr(self._module, name), self._stepped))
        return value


def _if_symbolic(function: Any, replacement: Callable[..., Any]) -> Callable[..., Any]:
    """`replacement` for symbolic arguments, and the usual stand-in for others."""
    usual = numpy_functions.followed(function) if function.__module__ == "numpy" else function

    def call(*given: Any, **options: Any) -> Any:
        symbolic = is_symbolic([*given, *options.values()])
        return (replacement if symbolic else usual)(*given, **options)

    return call


def _end(reason: str, *_: Any) -> None:
    raise NoProof(reason + users_line(traceback.walk_stack(None)))


_MODULES = ("math", "numpy", "os", "scipy", "scipy.optimize", "time")
_TIMERS = ("time", "monotonic", "perf_counter", "process_time")
_CLOCKS = [getattr(time, timer + unit) for timer in _TIMERS for unit in ("", "_ns")]
_MAKERS = {id(np.empty), id(np.full), id(np.zeros), id(np.zeros_like)}
_FUNCTION_TYPES = (type(np.sort), type(np.zeros), type(np.ones))
_FOR_SYMBOLS = numpy_functions.FOR_SYMBOLS | built_ins.FOR_SYMBOLS
_ALWAYS = {
    **numpy_functions.ALWAYS,
    **built_ins.ALWAYS,
    **{real: _if_symbolic(real, replacement) for real, replacement in _FOR_SYMBOLS.items()},
    **dict.fromkeys(_CLOCKS, partial(_end, "it reads the clock")),
    os.urandom: partial(_end, OWN_RANDOMNESS),
    scipy.optimize.linear_sum_assignment: linear_sum_assignment,
}
#: By identity, since a module may hold values that cannot be hashed.
_REPLACED = {id(real): replacement for real, replacement in _ALWAYS.items()}
