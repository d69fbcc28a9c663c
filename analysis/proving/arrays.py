"""NumPy arrays that can hold symbolic numbers, and the universal functions on them.

Whatever does not depend on the bids is left to NumPy itself, on arrays of the real type.
"""

import operator
from collections import deque
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from ...mechanisms.enumeration import Unresolved
from . import ordering
from .elementwise import ELEMENTWISE, EXTREMES, LOGICAL, PREDICATES
from .run import untraced
from .symbolic import NUMBERS, Quotient, Symbolic, as_kind

_FLOAT, _INTEGER = np.dtype(np.float64), np.dtype(np.int64)
_SEQUENCES = (list, tuple, deque)


class SymbolicArray(np.ndarray[Any, Any]):
    """Holds floats as objects, so that a symbolic number can be assigned to any entry.

    Arrays of integers and of truth values keep their type, so that they still serve as indices.
    They are of this class too, so that the floats that are made from them are. Only integers that
    depend on the bids are objects, and `whole` marks those arrays.

    A plain array of objects stands for one that holds objects in the real run too.
    """

    whole = False
    __array_priority__ = 1  # so that a plain array's `dot` with one of these gives one of these

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type that it has in the real run."""
        if not holds_objects(self):
            return np.asarray(self).dtype
        whole = self.whole and not any(isinstance(each, float) for each in _plain(self).flat)
        return _INTEGER if whole else _FLOAT

    @property
    def flat(self) -> Any:
        return _Flat(self)

    def __repr__(self) -> str:
        return repr(_plain(self) if is_symbolic(self) else concrete(self))

    def __str__(self) -> str:
        return str(_plain(self) if is_symbolic(self) else concrete(self))

    def __array_finalize__(self, parent: Any) -> None:
        self.whole = getattr(parent, "whole", False)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return apply_ufunc(ufunc, method, *inputs, **options)

    def __getitem__(self, index: Any) -> Any:
        return super().__getitem__(_as_index(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(_as_index(index), _fitted(value, self))

    def fill(self, value: Any) -> None:
        self[...] = value

    def put(self, indices: Any, values: Any, mode: Any = "raise") -> None:
        super().put(indices, _fitted(values, self), mode)

    def copy(self, order: Any = "C") -> Any:
        return super().copy(order) if holds_objects(self) else wrapped(_plain(self).copy(order))

    def astype(self, dtype: Any, *, copy: bool = True) -> Any:  # type: ignore[override]
        return self if np.dtype(dtype) == self.dtype and not copy else converted(self, dtype)

    def tolist(self) -> Any:
        if not holds_objects(self):
            return super().tolist()
        return np.asarray(_each(operator.methodcaller("item"))(_plain(self)), object).tolist()

    def item(self, *place: Any) -> Any:
        entry = super().item(*place)
        return entry.item() if holds_objects(self) else entry

    def round(self, decimals: Any = 0, out: Any = None) -> Any:
        if not is_symbolic(self):
            return _stored(wrapped(concrete(self).round(decimals)), out)
        rounded = _each(lambda number: round(number, decimals))(_plain(self))
        return _stored(converted(rounded, self.dtype)[()], out)

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        if np.ndim(other) > 2:
            raise TypeError("dot is followed only for tables")
        return self @ other if self.ndim and np.ndim(other) else self * other

    def searchsorted(self, v: Any, side: Any = "left") -> Any:  # type: ignore[override]
        if not is_symbolic([self, v]):
            return wrapped(concrete(self).searchsorted(concrete(v), side))
        if not (self[:-1] <= self[1:]).all():  # the answer would depend on NumPy's own steps
            refuse([self, v], "it takes searchsorted of numbers that are not in rising order")
        sought = converted(v, None)[..., None]
        return (~(sought <= self if side == "left" else sought < self)).sum(-1)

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

    def _not_followed(self, *_: Any, **__: Any) -> Any:
        """NumPy's own would give other types, or other views, for objects than for numbers."""
        raise TypeError("choose, conj, resize and view are not followed as methods")

    choose = conj = conjugate = resize = view = _not_followed

    def tobytes(self, order: Any = "C") -> bytes:
        return concrete(self).tobytes(order)  # type: ignore[no-any-return]


class _Flat:
    """`array.flat`, which converts what is assigned through it as the array does."""

    def __init__(self, array: SymbolicArray) -> None:
        self._array = array

    def __len__(self) -> int:
        return self._array.size

    def __iter__(self) -> Iterator[Any]:
        return _plain(self._array).flat  # type: ignore[no-any-return]

    def __getitem__(self, index: Any) -> Any:
        return self._array.flatten()[index]

    def __setitem__(self, index: Any, value: Any) -> None:
        _plain(self._array).flat[index] = _fitted(value, self._array)


def holds_objects(value: Any) -> bool:
    """Whether a value is an array that is stored as objects, whatever it passes for."""
    return isinstance(value, np.ndarray) and _plain(value).dtype.kind == "O"


def is_symbolic(value: Any) -> bool:
    """Whether a value holds anything that NumPy cannot take as a constant."""
    if isinstance(value, np.ndarray):
        return holds_objects(value) and any(map(_is_unknown, _plain(value).flat))
    if isinstance(value, _SEQUENCES):
        return any(map(is_symbolic, value))
    return type(value) in (Symbolic, Quotient, Unresolved)


def blank(value: Any) -> Any:
    """A value of the real run's type, shape and layout, with 0 for whatever is symbolic.

    What NumPy makes of blanks tells the type of its real answer, which the entries cannot.
    """
    if isinstance(value, np.ndarray):
        plain = _plain(value)
        return np.zeros_like(plain, dtype_of(value)) if holds_objects(value) else plain.copy("K")
    if isinstance(value, _SEQUENCES):
        return (tuple if isinstance(value, tuple) else list)(map(blank, value))
    if type(value) is Symbolic:
        return value.kind(0)
    return 0.0 if type(value) in (Quotient, Unresolved) else value


def dtype_of(value: Any) -> np.dtype[Any]:
    """The type that an array or a number has in the real run."""
    if type(value) is Symbolic:
        return np.dtype(value.kind)
    if not isinstance(value, np.ndarray):
        return np.asarray(blank(value)).dtype
    are_draws = holds_objects(value) and Unresolved in map(type, value.flat)
    return _FLOAT if are_draws else value.dtype


def concrete(value: Any) -> Any:
    """A value without symbols, with each array as the real run would have it."""
    if isinstance(value, SymbolicArray):
        if not holds_objects(value):
            return _plain(value)
        copy = _plain(value).astype(value.dtype)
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
    array = as_objects(value)
    array.flags.writeable = value.flags.writeable
    return array


@untraced
def as_objects(value: Any, dtype: np.dtype[Any] = _FLOAT) -> Any:
    """A new array of float64 or int64 that can take symbolic numbers."""
    array = _entries(value, dtype.type).view(SymbolicArray)
    array.whole = dtype == _INTEGER
    return array


@untraced
def converted(value: Any, dtype: Any) -> Any:
    """`np.array(value, dtype)`."""
    dtype = dtype_of(value) if dtype is None else np.dtype(dtype)
    if not is_symbolic(value):
        return wrapped(np.array(concrete(value), dtype))
    if dtype in (_FLOAT, _INTEGER):
        return as_objects(value, dtype)
    return wrapped(np.array(value.tolist() if isinstance(value, SymbolicArray) else value, dtype))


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
        kind = _result_type(ufunc, tuple(map(dtype_of, inputs)), None).type
        return result if type(result) is Quotient else as_kind(result, kind)
    if method == "at":
        return _apply_at(ufunc, *inputs)
    out = options.pop("out", None)
    (out,) = out if type(out) is tuple else (out,)
    if method == "__call__" and (where := options.pop("where", True)) is not True:
        return _apply_where(ufunc, inputs, out, where, options)
    options = {key: each if is_symbolic(each) else concrete(each) for key, each in options.items()}
    if not is_symbolic([*inputs, options.get("initial")]):
        return _stored(wrapped(getattr(ufunc, method)(*concrete(inputs), **options)), out)
    return _stored(_apply_to_symbols(ufunc, method, inputs, options), out)


def _apply_to_symbols(
    ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    kinds, objects = tuple(map(dtype_of, inputs)), [np.asarray(each, object) for each in inputs]
    if any(kind.hasobject for kind in kinds):  # NumPy uses Python's operators in the real run too
        return wrapped(getattr(ufunc, method)(*objects, **options))
    if ufunc in LOGICAL:
        return wrapped(getattr(ufunc, method)(*(each.astype(bool) for each in objects), **options))
    if ufunc not in ELEMENTWISE and ufunc is not np.matmul:
        refuse(inputs, f"it takes np.{ufunc.__name__} of a number that depends on the bids")
    dtype = _result_type(ufunc, kinds, options.pop("dtype", None))
    usual = {*kinds, dtype} <= {_FLOAT, _INTEGER, np.dtype(bool)}
    if not usual or (dtype.kind == "b") != (ufunc in PREDICATES):
        refuse(inputs, "it computes with the bids in another type than float64 or int64")
    if is_symbolic(start := options.get("initial")) or isinstance(start, NUMBERS):
        options["initial"] = _entries(start, dtype.type)[()]
    else:
        options.pop("initial", None)
    if ufunc is np.matmul:
        result = np.matmul(*objects, **options)
    elif method == "reduce" and ufunc in EXTREMES:
        result = _extreme(EXTREMES[ufunc], objects[0], **options)
    else:
        if method == "reduce" and ufunc in (np.add, np.multiply):
            options.setdefault("initial", ufunc.identity)
        result = getattr(_each(ELEMENTWISE[ufunc], ufunc.nin), method)(*objects, **options)
    return converted(result, dtype)[()]


@cache
def _result_type(ufunc: np.ufunc, kinds: tuple[np.dtype[Any], ...], asked: Any) -> np.dtype[Any]:
    """A reduction has one input, which then stands on both sides."""
    given = [np.ones(1, kind) for kind in (kinds * 2)[: ufunc.nin]]
    return ufunc(*given, dtype=asked).dtype  # type: ignore[no-any-return]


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
    start = [options["initial"]] if "initial" in options else []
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


@untraced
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


def _fitted(value: Any, array: SymbolicArray) -> Any:
    """A value as an array would keep it."""
    return _entries(value, array.dtype.type)[()] if holds_objects(array) else value


def _entries(value: Any, kind: type) -> Any:
    """A new plain array of objects in the same layout, with each as a number of this `kind`."""
    given = np.asarray(value, object)
    result: Any = np.empty_like(given)
    # Ratios and draws are floats. To make integers of them is refused.
    kept = (kind, Quotient, Unresolved) if kind is np.float64 else (kind,)
    numbers = (each[()] if isinstance(each, np.ndarray) else each for each in given.flat)
    result.flat = [each if type(each) in kept else as_kind(each, kind) for each in numbers]
    return result


def _as_index(index: Any) -> Any:
    if type(index) is tuple:
        return tuple(map(_as_index, index))
    if isinstance(index, SymbolicArray) and index.dtype == _INTEGER:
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
