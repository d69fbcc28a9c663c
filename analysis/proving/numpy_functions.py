"""NumPy's functions, as a symbolic run calls them."""

from collections.abc import Callable
from functools import cache, partial, wraps
from itertools import islice
from typing import Any

import numpy as np

from .arrays import (
    SymbolicArray,
    apply_ufunc,
    concrete,
    converted,
    dtype_of,
    in_the_same_order,
    is_symbolic,
    refuse,
    wrapped,
)
from .symbolic import Symbolic, as_kind

# ruff: noqa: SIM905

#: These return a view or change an argument, so they must see the array itself.
_IN_PLACE = """
    array_split atleast_1d atleast_2d broadcast_to copyto diagonal expand_dims fill_diagonal flip
    fliplr flipud hsplit moveaxis put put_along_axis ravel reshape split squeeze swapaxes transpose
    vsplit
""".split()
#: These only move entries, or use the methods and operators of `SymbolicArray`.
_FOLLOWED = """
    all amax amin any append argmax argmin argpartition argsort argwhere around array_equal choose
    clip column_stack compress concatenate copy count_nonzero cumsum delete diag diff dot einsum
    extract flatnonzero hstack inner insert max mean min ndenumerate ndim nonzero outer pad
    partition ptp repeat roll round searchsorted select shape size sort stack sum take
    take_along_axis tensordot tile trace tril triu vdot vstack where
""".split()
#: Their first argument is a sequence of arrays, which may differ in shape.
_OF_SEQUENCES = ("column_stack", "concatenate", "hstack", "select", "stack", "vstack", "choose")


class Universal:
    """Takes lists of symbolic numbers too, which NumPy would not hand to their class."""

    def __init__(self, ufunc: np.ufunc) -> None:
        self._ufunc = ufunc

    def __call__(self, *inputs: Any, **options: Any) -> Any:
        return self._apply("__call__", *inputs, **options)

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._ufunc, name)
        return partial(self._apply, name) if callable(value) else value

    def _apply(self, method: str, *inputs: Any, **options: Any) -> Any:
        given = (converted(x, None) if type(x) is list and is_symbolic(x) else x for x in inputs)
        return wrapped(getattr(self._ufunc, method)(*given, **options))


@cache
def followed(function: Callable[..., Any]) -> Callable[..., Any]:
    """A NumPy function that takes symbolic arrays, or else says that it cannot."""
    name = function.__name__

    @wraps(function)
    def call(*given: Any, **options: Any) -> Any:
        if name in _IN_PLACE:
            return _viewed(function(*given, **options), given)
        everything = [*given, *options.values()]
        if not is_symbolic(everything) and "out" not in options:
            options = {key: _concrete(value) for key, value in options.items()}
            return wrapped(function(*map(_concrete, given), **options))
        if name not in _FOLLOWED:
            refuse(everything, f"it takes np.{name} of numbers that depend on the bids")
        if name not in _OF_SEQUENCES:
            given = tuple(_as_array(each) for each in given)
        return _typed(function(*given, **options))

    return call


def _concrete(value: Any) -> Any:
    """`dtype=bids.dtype` asks for floats."""
    return np.dtype(float) if value is np.dtype(object) else concrete(value)


def _as_array(value: Any) -> Any:
    listed = type(value) in (list, tuple, Symbolic)
    return converted(value, None) if listed and is_symbolic(value) else value


def _typed(result: Any) -> Any:
    """An answer that NumPy gave as objects, with the types that it would have had."""
    if type(result) is tuple:
        return tuple(map(_typed, result))
    if type(result) is np.ndarray and result.dtype == object:
        return converted(result, None)
    if type(result) in (float, Symbolic):
        return as_kind(result, dtype_of(result).type)
    return wrapped(result)


def _viewed(result: Any, given: tuple[Any, ...]) -> Any:
    """Like `_typed`, but what was a view of a symbolic array stays one."""
    if type(result) in (list, tuple):
        return type(result)(_viewed(each, given) for each in result)
    if type(result) is np.ndarray and isinstance(given[0], SymbolicArray):
        view = result.view(SymbolicArray)
        view.whole = given[0].whole
        return view
    return result if isinstance(given[0], np.ndarray) else _typed(result)


def _array(value: Any, dtype: Any = None, *, copy: Any = True, ndmin: int = 0) -> Any:
    if dtype is object or not (is_symbolic(value) or isinstance(value, SymbolicArray)):
        array = np.array(concrete(value), _concrete(dtype), copy=copy or None, ndmin=ndmin)
        return array if array is value else wrapped(array if copy else array.copy())
    same = dtype is None or _concrete(dtype) == dtype_of(value)
    if copy or not (same and isinstance(value, SymbolicArray)):
        value = converted(value, dtype)
    return value[(None,) * (ndmin - value.ndim)] if ndmin > value.ndim else value


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return converted(np.broadcast_to(converted(fill_value, dtype), shape, subok=True), dtype)


def _full_like(a: Any, fill_value: Any, dtype: Any = None, shape: Any = None) -> Any:
    array: Any = _full(np.shape(a) if shape is None else shape, fill_value, dtype or dtype_of(a))
    if dtype is None and is_symbolic(a) and array.dtype.kind == "i":  # it will hold such numbers
        held = np.empty(array.shape, object).view(SymbolicArray)
        held.whole = True
        held[...] = array
        return held
    return array


def _filled_like(value: float) -> Callable[..., Any]:
    return lambda a, dtype=None, shape=None: _full_like(a, value, dtype, shape)


def _isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    a, b = converted(a, float), converted(b, float)
    finite = np.isfinite(a) & np.isfinite(b)
    if not np.all(finite):
        return np.isclose(concrete(a), concrete(b), rtol, atol)
    return abs(a - b) <= atol + rtol * abs(b)


def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return converted(a, float).mean(axis)
    a, weights = converted(a, float), converted(weights, float)
    if weights.shape != a.shape:
        weights = weights.reshape(-1, *[1] * (a.ndim - 1 - axis % a.ndim))
    return (a * weights).sum(axis) / (weights * np.ones(a.shape)).sum(axis)


def _median(a: Any, axis: Any = None) -> Any:
    ordered = np.sort(converted(a, float), axis)
    count = ordered.shape[axis or 0]
    return ordered.take([(count - 1) // 2, count // 2], axis or 0).mean(axis or 0)


def _unique(ar: Any, **options: Any) -> Any:
    array = converted(ar, None).ravel()
    if options.get("axis") is not None:
        refuse([ar], "it takes np.unique along an axis of numbers that depend on the bids")
    standing = in_the_same_order(array, None)
    values = array[np.unique(standing, return_index=True)[1]]
    more = np.unique(standing.reshape(np.shape(ar)), **options)
    return (values, *wrapped(more[1:])) if type(more) is tuple else values


def _lexsort(keys: Any, axis: int = -1) -> Any:
    return wrapped(np.lexsort([in_the_same_order(converted(k, None), axis) for k in keys], axis))


def _bincount(x: Any, weights: Any = None, minlength: int = 0) -> Any:
    counts = np.bincount(np.asarray(x).astype(np.int64), minlength=minlength)
    if weights is None:
        return wrapped(counts)
    apply_ufunc(np.add, "at", totals := wrapped(np.zeros(len(counts))), x, weights)
    return totals


def _fromiter(things: Any, dtype: Any, count: int = -1) -> Any:
    return _array(list(islice(things, count if count >= 0 else None)), dtype)


#: In place of these functions, when an argument is symbolic.
FOR_SYMBOLS: dict[Any, Callable[..., Any]] = {
    np.allclose: lambda *given, **options: bool(np.all(_isclose(*given, **options))),
    np.average: _average,
    np.bincount: _bincount,
    np.full: _full,
    np.isclose: _isclose,
    np.isscalar: np.isscalar,
    np.lexsort: _lexsort,
    np.median: _median,
    np.unique: _unique,
    np.empty_like: _filled_like(0),
    np.full_like: _full_like,
    np.ones_like: _filled_like(1),
    np.zeros_like: _filled_like(0),
}
#: In place of these, always.
ALWAYS: dict[Any, Callable[..., Any]] = {
    np.array: _array,
    np.asanyarray: partial(_array, copy=None),
    np.asarray: partial(_array, copy=None),
    np.fromiter: _fromiter,
}
