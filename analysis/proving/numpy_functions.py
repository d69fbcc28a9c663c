"""NumPy's functions, as a symbolic run calls them."""

from collections.abc import Callable
from functools import cache, partial, wraps
from itertools import islice
from typing import Any

import numpy as np

from .arrays import (
    SymbolicArray,
    apply_ufunc,
    as_objects,
    blank,
    concrete,
    converted,
    dtype_of,
    holds_objects,
    in_the_same_order,
    is_symbolic,
    refuse,
    wrapped,
)
from .symbolic import Symbolic

# ruff: noqa: SIM905

#: These return a view or change an argument, so they must see the array itself.
_IN_PLACE = """
    array_split atleast_1d atleast_2d broadcast_to diagonal expand_dims fill_diagonal flip fliplr
    flipud hsplit moveaxis put put_along_axis ravel reshape split squeeze swapaxes transpose vsplit
""".split()
#: These use the methods and operators of `SymbolicArray`.
_BY_METHODS = """
    all amax amin any argmax argmin argpartition argsort around clip cumsum max mean min partition
    ptp round sort sum take_along_axis
""".split()
#: These only move, add or compare entries, and do the same to objects as to numbers.
_ON_OBJECTS = """
    append argwhere array_equal choose column_stack compress concatenate copy count_nonzero delete
    diag diff dot einsum extract flatnonzero hstack inner insert ndim nonzero outer pad repeat roll
    select shape size stack take tensordot tile trace tril triu vdot vstack where
""".split()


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
        given = (x if type(x) is Symbolic else _as_array(x) for x in inputs)
        return wrapped(getattr(self._ufunc, method)(*given, **options))


class Joiner:
    """`np.r_` or `np.c_`."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getitem__(self, parts: Any) -> Any:
        if not is_symbolic(parts):
            return wrapped(self._real[concrete(parts)])
        return _typed(self._real[_unwrapped(parts)], self._real[blank(parts)])


@cache
def followed(function: Callable[..., Any]) -> Callable[..., Any]:
    """A NumPy function that takes symbolic arrays, or else says that it cannot."""
    name = function.__name__

    @wraps(function)
    def call(*given: Any, **options: Any) -> Any:
        everything = [*given, *options.values()]
        if name in _IN_PLACE:
            return _viewed(_called(function, _as_array, given, options), given[0])
        if not is_symbolic(everything) and "out" not in options:
            real = concrete(given)
            result = function(*real, **{key: concrete(value) for key, value in options.items()})
            if is_symbolic(result) and not any(map(holds_objects, real)):
                refuse([result], f"it makes numbers that depend on the bids inside np.{name}")
            if not _is_view(result, real):
                return wrapped(result)
            return _viewed(function(*given, **options), given[0])
        if name not in _BY_METHODS and (name not in _ON_OBJECTS or "out" in options):
            refuse(everything, f"it takes np.{name} of numbers that depend on the bids")
        result = _called(function, _as_array if name in _BY_METHODS else _unwrapped, given, options)
        if isinstance(result, SymbolicArray):
            return result
        if _is_view(result, given):
            return _viewed(result, next(each for each in given if _is_view(result, [each])))
        return _typed(result, _called(function, blank, given, options))

    return call


def for_whole_money(make: Callable[..., Any]) -> Callable[..., Any]:
    """The integers that `make` gives can be symbolic, at the price of indexing no plain array."""

    def call(*given: Any, **options: Any) -> Any:
        array = make(*given, **options)
        return as_objects(array, array.dtype) if array.dtype == np.int64 else array

    return call


def _called(function: Callable[..., Any], change: Any, given: Any, options: Any) -> Any:
    return function(*map(change, given), **{key: change(value) for key, value in options.items()})


def _as_array(value: Any) -> Any:
    """Plain arrays of objects would be sorted in another way than numbers."""
    return converted(value, None) if is_symbolic(value) and not holds_objects(value) else value


def _unwrapped(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_unwrapped, value))
    if type(value) is SymbolicArray and value.whole and not is_symbolic(value):
        return concrete(value)  # it may be an index
    return np.asarray(value) if type(value) in (Symbolic, SymbolicArray) else value


def _is_view(result: Any, given: Any) -> bool:
    parts = result if type(result) in (list, tuple) else [result]
    pairs = ((a, b) for a in parts if isinstance(a, np.ndarray) for b in given)
    return any(isinstance(b, np.ndarray) and np.may_share_memory(a, b) for a, b in pairs)


def _typed(result: Any, like: Any) -> Any:
    """An answer that NumPy gave as objects, in the type that it has for blanks."""
    if holds_objects(result):
        return converted(result, like.dtype)
    return converted(result, like.dtype)[()] if isinstance(like, np.number) else wrapped(result)


def _viewed(result: Any, source: Any) -> Any:
    """What NumPy made of an array without a copy, so that a change to one shows in the other."""
    if type(result) in (list, tuple):
        return type(result)(_viewed(each, source) for each in result)
    if type(result) is not np.ndarray or type(source) is np.ndarray:
        return result
    if not isinstance(source, SymbolicArray):
        return converted(result, dtype_of(source))
    view = result.view(SymbolicArray)
    view.whole = source.whole
    return view


def _array(value: Any, dtype: Any = None, *, copy: Any = True, ndmin: int = 0) -> Any:
    fits = type(value) in (np.ndarray, SymbolicArray) and (dtype is None or value.dtype == dtype)
    array = value if fits and not copy else converted(value, dtype)
    return array[(None,) * (ndmin - array.ndim)] if ndmin > array.ndim else array


def _copyto(dst: Any, src: Any, casting: str = "same_kind", where: Any = True) -> None:
    chosen = np.broadcast_to(where, dst.shape)
    dst[chosen] = np.broadcast_to(converted(src, None), dst.shape, subok=True)[chosen]


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return np.broadcast_to(converted(fill_value, dtype), shape, subok=True).copy()


def _full_like(a: Any, fill_value: Any, dtype: Any = None, shape: Any = None) -> Any:
    like = np.zeros_like(blank(a), dtype, shape=shape)
    # Integers that are made like symbolic ones are meant to hold such.
    array = (
        as_objects(like, like.dtype) if dtype is None and like.dtype == np.int64 else wrapped(like)
    )
    array[...] = fill_value
    return array


def _filled_like(value: int) -> Callable[..., Any]:
    return lambda a, dtype=None, shape=None: _full_like(a, value, dtype, shape)


def _skipping_nan(function: Callable[..., Any], neutral: float) -> Callable[..., Any]:
    def call(a: Any, axis: Any = None) -> Any:
        missing = np.isnan(a := converted(a, None))
        if neutral and missing.all(axis).any():
            refuse([a], "it takes the best of numbers that are all NaN")
        if missing.any():
            a[missing] = neutral
        return function(a, axis)

    return call


def _isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    a, b = converted(a, float), converted(b, float)
    if (infinite := np.isinf(b)).any():
        finite = converted(np.where(infinite, 0.0, b), float)
        return (infinite & (a == b)) | (~infinite & _isclose(a, finite, rtol, atol))
    return abs(a - b) <= atol + rtol * abs(b)


def _pad(array: Any, pad_width: Any, mode: str = "constant", **options: Any) -> Any:
    if mode not in ("constant", "edge"):
        refuse([array], f"it takes np.pad with the mode {mode} of numbers that depend on the bids")
    return followed(np.pad)(array, pad_width, mode, **options)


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
    if options.get("axis") is not None or not options.get("sorted", True):
        refuse([ar], "it takes np.unique along an axis, or unsorted, of numbers from the bids")
    standing = in_the_same_order(array, None)
    values = array[np.unique(standing, return_index=True)[1]]
    more = np.unique(standing.reshape(np.shape(ar)), **options)
    return (values, *wrapped(more[1:])) if type(more) is tuple else values


def _lexsort(keys: Any, axis: int = -1) -> Any:
    standing = [
        key if type(key) is np.ndarray else in_the_same_order(converted(key, None), axis)
        for key in keys
    ]
    return wrapped(np.lexsort(standing, axis))


def _bincount(x: Any, weights: Any = None, minlength: int = 0) -> Any:
    counts = np.bincount(np.asarray(x).astype(np.int64), minlength=minlength)
    if weights is None:
        return wrapped(counts)
    apply_ufunc(np.add, "at", totals := wrapped(np.zeros(len(counts))), x, weights)
    return totals


def _searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    return converted(a, None).searchsorted(v, side)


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
    np.digitize: lambda x, bins, right=False: _searchsorted(bins, x, "left" if right else "right"),
    np.nanargmax: _skipping_nan(np.argmax, -np.inf),
    np.nanargmin: _skipping_nan(np.argmin, np.inf),
    np.nanmax: _skipping_nan(np.max, -np.inf),
    np.nanmin: _skipping_nan(np.min, np.inf),
    np.nansum: _skipping_nan(np.sum, 0),
    np.pad: _pad,
    np.searchsorted: _searchsorted,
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
    np.copyto: _copyto,
    np.fromiter: _fromiter,
    np.ndenumerate: lambda arr: np.ndenumerate(converted(arr, None)),
}
