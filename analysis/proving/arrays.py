"""NumPy arrays that can hold symbolic numbers, and the universal functions on them.

Whatever does not depend on the bids is left to NumPy itself, on arrays of the real type.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...mechanisms.enumeration import Unresolved
from . import ordering
from .elementwise import ELEMENTWISE, EXTREMES, LOGICAL, PREDICATES
from .run import untraced
from .symbolic import NUMBERS, Quotient, Symbolic, as_kind

_FLOAT, _INTEGER = np.dtype(np.float64), np.dtype(np.int64)


class SymbolicArray(np.ndarray[Any, Any]):
    """Holds floats as objects, so that a symbolic number can be assigned to any entry.

    Arrays of integers and of truth values keep their type, so that they still serve as indices.
    They are of this class too, so that the floats that are made from them are. Only integers that
    depend on the bids are objects, and `whole` marks those arrays.
    """

    whole = False

    def __array_finalize__(self, parent: Any) -> None:
        self.whole = getattr(parent, "whole", False)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return apply_ufunc(ufunc, method, *inputs, **options)

    def __getitem__(self, index: Any) -> Any:
        return super().__getitem__(_as_index(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        if self.dtype == object:
            value = _entries(value, np.int64 if self.whole else np.float64)[()]
        super().__setitem__(_as_index(index), value)

    def fill(self, value: Any) -> None:
        self[...] = value

    def astype(self, dtype: Any, *_: Any, copy: bool = True, **__: Any) -> Any:  # type: ignore[override]
        same = np.dtype(dtype) == dtype_of(self)
        return self if same and not copy else converted(self, dtype)

    def tolist(self) -> Any:
        if self.dtype != object:
            return super().tolist()
        return np.asarray(_each(operator.methodcaller("item"))(_plain(self)), object).tolist()

    def item(self, *place: Any) -> Any:
        entry = super().item(*place)
        return entry.item() if self.dtype == object else entry

    def round(self, decimals: Any = 0, out: Any = None) -> Any:
        rounded = _each(lambda number: round(number, decimals))(_plain(self).astype(object))
        return _stored(converted(rounded, dtype_of(self)), out)

    def mean(self, axis: Any = None, *_: Any, keepdims: bool = False, **options: Any) -> Any:  # type: ignore[override]
        if any(_) or any(value is not None for value in options.values()):
            raise TypeError("mean is followed only with axis and keepdims")
        total = self.sum(axis, keepdims=keepdims)
        return total / (self.size // max(1, np.size(total)))

    def argmax(self, axis: Any = None, out: Any = None, *, keepdims: bool = False) -> Any:
        return _stored(_best_places(self, 1, axis, keepdims), out)

    def argmin(self, axis: Any = None, out: Any = None, *, keepdims: bool = False) -> Any:
        return _stored(_best_places(self, -1, axis, keepdims), out)

    def sort(self, axis: Any = -1, *_: Any, **options: Any) -> None:
        if options.get("descending"):
            raise TypeError("sort is not followed with descending")
        order = _along(partial(ordering.ascending, stable=False), self, axis)
        self[...] = np.take_along_axis(_plain(self), order, axis)

    def argsort(self, axis: Any = -1, kind: Any = None, order: Any = None, **options: Any) -> Any:
        stable = options.get("stable") or kind in ("stable", "mergesort")
        if stable and is_symbolic(self) and not options.get("descending"):
            return wrapped(_along(partial(ordering.ascending, stable=True), self, axis))
        # How NumPy's usual sort leaves ties depends on the processor, so let it show.
        return wrapped(in_the_same_order(self, axis).argsort(axis, kind, order, **options))

    def argpartition(self, kth: Any, axis: Any = -1, *more: Any, **options: Any) -> Any:
        return wrapped(in_the_same_order(self, axis).argpartition(kth, axis, *more, **options))

    def partition(self, kth: Any, axis: Any = -1, *more: Any, **options: Any) -> None:
        standing = in_the_same_order(self, axis)
        moved = np.partition(standing, kth, axis, *more, **options)
        places = moved.argsort(axis).argsort(axis)
        self[...] = np.take_along_axis(
            np.take_along_axis(self, standing.argsort(axis), axis), places, axis
        )

    def tobytes(self, order: Any = "C") -> bytes:
        return concrete(self).tobytes(order)  # type: ignore[no-any-return]


def is_symbolic(value: Any) -> bool:
    """Whether a value holds anything that NumPy cannot take as a constant."""
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(_is_unknown, value.flat))
    if isinstance(value, list | tuple):
        return any(map(is_symbolic, value))
    return type(value) in (Symbolic, Quotient, Unresolved)


def dtype_of(value: Any) -> np.dtype[Any]:
    """The type that an array or a number would have without symbols."""
    if type(value) is Symbolic:
        return np.dtype(value.kind)
    if isinstance(value, SymbolicArray) and value.dtype == object:
        return _INTEGER if value.whole else _FLOAT
    if (array := np.asarray(value)).dtype != object:
        return array.dtype
    kinds = {entry.__class__ for entry in array.flat}
    whole = kinds and all(issubclass(kind, int | np.integer | np.bool_) for kind in kinds)
    return _INTEGER if whole else _FLOAT


def concrete(value: Any) -> Any:
    """A value without symbols, with each array as the real run would have it."""
    if isinstance(value, SymbolicArray):
        if value.dtype != object:
            return _plain(value)
        copy = _plain(value).astype(dtype_of(value))
        copy.flags.writeable = False  # a change to it would be lost
        return copy
    return type(value)(map(concrete, value)) if type(value) in (list, tuple) else value


def wrapped(value: Any) -> Any:
    """NumPy's answer, with each array as a `SymbolicArray`."""
    if type(value) in (list, tuple):
        return type(value)(map(wrapped, value))
    if type(value) is not np.ndarray:
        return value
    if value.dtype != _FLOAT:
        return value.view(SymbolicArray) if value.dtype.kind in "biu" else value
    array = _entries(value, np.float64).view(SymbolicArray)
    array.flags.writeable = value.flags.writeable
    return array


def converted(value: Any, dtype: Any) -> Any:
    """`np.array(value, dtype)`."""
    dtype = dtype_of(value) if dtype is None else np.dtype(dtype)
    if dtype.hasobject:  # from `dtype=bids.dtype`
        dtype = _FLOAT
    if dtype not in (_FLOAT, _INTEGER) or not is_symbolic(value):
        return wrapped(np.array(value, dtype))
    array = _entries(value, dtype.type).view(SymbolicArray)
    array.whole = dtype == _INTEGER
    return array


def in_the_same_order(array: Any, axis: Any) -> Any:
    """A plain array that has the same order and ties along an axis."""
    if not is_symbolic(array):
        return np.array(concrete(array))
    return _along(ordering.ranks, array, axis).astype(dtype_of(array))


@untraced
def apply_ufunc(ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    """`getattr(ufunc, method)(*inputs, **options)`, with symbolic numbers among the inputs."""
    simple = method == "__call__" and not options and ufunc in ELEMENTWISE and _are_numbers(inputs)
    if simple and (result := ELEMENTWISE[ufunc](*map(_as_scalar, inputs))) is not NotImplemented:
        return np.bool_(result) if ufunc in PREDICATES else result
    if method == "at":
        return _apply_at(ufunc, *inputs)
    out = options.pop("out", None)
    (out,) = out if type(out) is tuple else (out,)
    if method == "__call__" and (where := options.pop("where", True)) is not True:
        return _apply_where(ufunc, inputs, out, where, options)
    if options.get("dtype") == np.dtype(object):
        del options["dtype"]
    if not is_symbolic([*inputs, options.get("initial")]):
        options = {key: concrete(value) for key, value in options.items()}
        return _stored(wrapped(getattr(ufunc, method)(*concrete(inputs), **options)), out)
    return _stored(_apply_to_symbols(ufunc, method, inputs, options), out)


def _apply_to_symbols(
    ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    if ufunc in LOGICAL:
        truths = [np.asarray(each, object).astype(bool) for each in inputs]
        return wrapped(getattr(ufunc, method)(*truths, **options))
    asked, objects = options.pop("dtype", None), [np.asarray(each, object) for each in inputs]
    if ufunc not in ELEMENTWISE and ufunc is not np.matmul:
        refuse(inputs, f"it takes np.{ufunc.__name__} of a number that depends on the bids")
    kinds = [dtype_of(each) for each in inputs]
    usual = {*kinds, np.dtype(asked)} <= {_FLOAT, _INTEGER, np.dtype(bool)}
    if not usual or (asked == _INTEGER and _FLOAT in kinds):
        refuse(inputs, "it computes with the bids in another type than float64 or int64")
    if ufunc is np.matmul:
        result = np.matmul(*objects, **options)
    elif method == "reduce" and ufunc in EXTREMES:
        result = _extreme(EXTREMES[ufunc], objects[0], **options)
    else:
        if method == "reduce" and ufunc in (np.add, np.multiply):
            options.setdefault("initial", ufunc.identity)
        result = getattr(_each(ELEMENTWISE[ufunc], ufunc.nin), method)(*objects, **options)
    if ufunc in PREDICATES:
        return converted(result, bool)[()]
    whole = _FLOAT not in kinds and asked != _FLOAT and ufunc not in (np.divide, np.fabs)
    return converted(result, _INTEGER if whole else _FLOAT)[()]


def _apply_where(ufunc: np.ufunc, inputs: Any, out: Any, where: Any, options: Any) -> Any:
    """Only the chosen entries are computed, as the others may divide by 0."""
    if out is None:
        raise TypeError("where needs out")
    chosen = np.broadcast_to(np.asarray(where, bool), out.shape)
    parts = (
        np.broadcast_to(converted(each, None), out.shape, subok=True)[chosen] for each in inputs
    )
    out[chosen] = apply_ufunc(ufunc, "__call__", *parts, **options)
    return out


def _apply_at(ufunc: np.ufunc, array: Any, index: Any, *others: Any) -> None:
    places = np.arange(array.size).reshape(array.shape)[_as_index(index)]
    given = (np.broadcast_to(converted(each, None), np.shape(places)).flat for each in others)
    for place, *values in zip(np.ravel(places), *given, strict=True):
        entry = np.unravel_index(place, array.shape)
        array[entry] = ufunc(array[entry], *values)


def _extreme(best: Any, array: Any, axis: Any = 0, keepdims: bool = False, **options: Any) -> Any:
    axes = range(array.ndim) if axis is None else np.atleast_1d(axis).tolist()
    chosen = np.broadcast_to(options.get("where", True), array.shape)
    start = [options["initial"]] if isinstance(options.get("initial"), NUMBERS) else []
    entries, chosen = (np.moveaxis(each, axes, range(-len(axes), 0)) for each in (array, chosen))
    result = np.empty(entries.shape[: array.ndim - len(axes)], object)
    for place in np.ndindex(result.shape):
        result[place] = best(*start, *entries[(*place, ...)][chosen[(*place, ...)]])
    return np.expand_dims(result, tuple(axes)) if keepdims else result


def _best_places(array: Any, sign: int, axis: Any, keepdims: bool) -> Any:
    if not is_symbolic(array):
        return wrapped(
            (np.argmax if sign > 0 else np.argmin)(concrete(array), axis, keepdims=keepdims)
        )
    places = _along(lambda row: [ordering.place_of_best(row, sign, first=True)], array, axis)
    if keepdims:
        return wrapped(places.reshape((1,) * array.ndim) if axis is None else places)
    return wrapped(places.squeeze(axis)[()])


def _along(work: Callable[[list[Any]], list[Any]], array: Any, axis: Any) -> Any:
    """Each row along an axis, as a list, to a row of constants. With no axis, all is one row."""
    rows = np.ravel(_plain(array)) if axis is None else np.moveaxis(_plain(array), axis, -1)
    if not rows.size:
        return np.zeros(array.shape, np.intp)
    done = np.array([work(list(row)) for row in rows.reshape(-1, rows.shape[-1])])
    return np.moveaxis(done.reshape(*rows.shape[:-1], -1), -1, axis or 0)


def _stored(result: Any, out: Any) -> Any:
    if out is None:
        return result
    if not np.can_cast(dtype_of(result), dtype_of(out), "same_kind"):
        raise TypeError("the result does not fit the type of its output")
    out[...] = result
    return out


def _entries(value: Any, kind: type) -> Any:
    """A new plain array of objects, with each number as one of this `kind`."""
    given = np.asarray(value, object)
    result = np.empty(given.shape, object)
    result.reshape(-1)[:] = [
        each if type(each) is kind or not isinstance(each, NUMBERS) else as_kind(each, kind)
        for each in given.flat
    ]
    return result


def _as_index(index: Any) -> Any:
    if type(index) is tuple:
        return tuple(map(_as_index, index))
    if isinstance(index, SymbolicArray) and index.whole:
        return _plain(index).astype(np.int64)
    return index


def _plain(array: Any) -> Any:
    return np.asarray(array)


def _is_unknown(entry: Any) -> bool:
    return type(entry) is Symbolic or not isinstance(entry, NUMBERS)


def _are_numbers(inputs: tuple[Any, ...]) -> bool:
    """Whether all are single numbers of the usual types, and one is symbolic."""
    usual = (Symbolic, np.float64, np.int64, np.bool_, float, int, bool)
    return all(type(each) in usual for each in inputs) and Symbolic in map(type, inputs)


def _as_scalar(number: Any) -> Any:
    """A universal function answers with NumPy's types, whatever it is given."""
    return as_kind(number, dtype_of(number).type)


def refuse(inputs: Any, reason: str) -> None:
    entries = (entry for each in inputs for entry in np.asarray(each, object).flat)
    for entry in entries:
        if type(entry) in (Symbolic, Quotient):
            entry.run.refuse(reason)
    raise TypeError(reason)


def _each(function: Callable[..., Any], arguments: int = 1) -> Any:
    return np.frompyfunc(function, arguments, 1, identity=None)


Symbolic.__array_ufunc__ = SymbolicArray.__array_ufunc__
