"""Python's built-ins and `math`, as a symbolic run calls them."""

import builtins
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from . import ordering
from .arrays import is_symbolic
from .symbolic import NUMBERS, Symbolic, as_kind


def _builtin_extreme(builtin: Any, sign: int) -> Callable[..., Any]:
    """The first of equals is taken, since 0 and 0.0 make different arrays."""

    def call(*given: Any, **options: Any) -> Any:
        if options.keys() - {"default"} or (options and len(given) > 1):
            return builtin(*given, **options)
        numbers = list(given[0] if len(given) == 1 else given)
        if not _are_symbols(numbers):
            return builtin(numbers, **options)
        return numbers[ordering.place_of_best(numbers, sign, first=True)]

    return call


def _sorted(things: Any, /, *, key: Any = None, reverse: bool = False) -> list[Any]:
    things, way = list(things), -1 if reverse else 1
    keys = things if key is None else list(map(key, things))
    things, keys = things[::way], keys[::way]  # reversed twice, equals keep their order
    if _are_symbols(keys):
        order = ordering.ascending(keys, stable=True)
    else:
        order = sorted(range(len(keys)), key=keys.__getitem__)
    return [things[place] for place in order][::way]


def _are_symbols(things: Any) -> bool:
    ordered = (isinstance(each, NUMBERS) and each == each for each in things)  # NaN is not
    return Symbolic in map(type, things) and all(ordered)


def _conversion(kind: type) -> type:
    """A class that converts symbolic numbers, and is `kind` to `isinstance` and to NumPy."""

    class Like(type):
        def __instancecheck__(cls, thing: Any) -> bool:
            return isinstance(thing, kind)

        def __subclasscheck__(cls, other: type) -> bool:
            return issubclass(other, kind)

        def __getattr__(cls, name: str) -> Any:
            return getattr(kind, name)

        def __call__(cls, *given: Any, **options: Any) -> Any:
            if len(given) == 1 and type(given[0]) is Symbolic:
                return given[0].as_kind(kind)
            return kind(*given, **options)

    return Like(kind.__name__, (), {"dtype": np.dtype(kind)})


def _fsum(things: Any) -> Any:
    things = list(things)
    return as_kind(sum(things), float) if is_symbolic(things) else math.fsum(things)


def _math_isclose(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    if math.inf in (abs(a), abs(b)):
        return False
    return bool(abs(a - b) <= ordering.largest(rel_tol * abs(a), rel_tol * abs(b), abs_tol))


#: The built-ins that each of the user's modules gets, unless it has its own of that name.
BUILT_INS = {
    "float": _conversion(float),
    "int": _conversion(int),
    "max": _builtin_extreme(builtins.max, 1),
    "min": _builtin_extreme(builtins.min, -1),
    "sorted": _sorted,
}
#: In place of these functions, when an argument is symbolic.
FOR_SYMBOLS: dict[Any, Callable[..., Any]] = {
    math.fabs: lambda x: as_kind(abs(x), float),
    math.isclose: _math_isclose,
    math.isfinite: lambda _: True,
    math.isinf: lambda _: False,
    math.isnan: lambda _: False,
}
#: In place of these, always.
ALWAYS: dict[Any, Callable[..., Any]] = {
    math.fsum: _fsum,
    np.float64: _conversion(np.float64),
    np.int64: _conversion(np.int64),
}
