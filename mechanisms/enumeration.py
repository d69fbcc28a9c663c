"""Exact expectations from code that draws: run it once for each sequence of its choices.

The code gets an `EnumeratingGenerator` in place of NumPy's. That has no randomness of its own. It
asks a `Choose` for each choice, so whoever supplies that can walk the whole tree of them.
"""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn, Protocol, TypeVar

import numpy as np

T = TypeVar("T")

#: NumPy takes chances whose sum is this near to 1.
_CHANCE_ERROR = math.sqrt(np.finfo(float).eps)
_ENUMERATED = frozenset({"choice", "integers", "permutation", "random", "shuffle", "uniform"})


class NotEnumerable(BaseException):
    """A draw that cannot be listed. It is no `Exception`, so that the user's code lets it pass."""


class Choose(Protocol):
    def __call__(self, count: int, chances: Sequence[Any] | None = None) -> int:
        """One of `count` options, which are equally likely unless they have positive `chances`."""


def enumerate_draws(
    work: Callable[[np.random.Generator], T], most: int
) -> Iterator[tuple[float, T]]:
    """The chance and the result of `work(rng)`, for each sequence of draws that it can make.

    Raises `NotEnumerable` if there are more than `most`, or if a draw is of another kind.
    """
    walk = _Walk(most)
    rng = EnumeratingGenerator(walk.choose)
    for _ in range(most):
        result = work(rng)
        rng.check()
        yield walk.chance, result
        if not walk.advance():
            return
    raise NotEnumerable(f"its draws can fall in more than {most:,} ways")


class _Walk:
    """A depth-first walk, which reaches each node by replaying the choices above it."""

    def __init__(self, most: int) -> None:
        self.most, self.depth, self.chance = most, 0, 1.0
        self.path: list[list[int]] = []  # the option taken, and how many there are

    def choose(self, count: int, chances: Sequence[Any] | None = None) -> int:
        if self.depth == len(self.path):
            if max(count, self.depth) > self.most:
                raise NotEnumerable(f"its draws can fall in more than {self.most:,} ways")
            self.path.append([0, count])
        option, expected = self.path[self.depth]
        if count != expected:
            raise NotEnumerable("the same draws led it to different choices")
        self.depth += 1
        self.chance *= 1 / count if chances is None else chances[option]
        return option

    def advance(self) -> bool:
        if self.depth != len(self.path):
            raise NotEnumerable("the same draws led it to different choices")
        self.depth, self.chance = 0, 1.0
        while self.path and self.path[-1][0] + 1 == self.path[-1][1]:
            self.path.pop()
        if self.path:
            self.path[-1][0] += 1
        return bool(self.path)


class EnumeratingGenerator(np.random.Generator):
    """NumPy's generator, with each draw put to `choose`. Call `check` after each use.

    Chances are worked out in the arithmetic of `number`, which converts each number that is given.
    """

    def __init__(self, choose: Choose, number: Callable[[Any], Any] = float) -> None:
        self._bits = np.random.PCG64(0)
        super().__init__(self._bits)
        self._choose, self._number, self._start = choose, number, self._bits.state
        self._refusal: str | None = None

    def __getattribute__(self, name: str) -> Any:
        if name[0] != "_" and name not in _ENUMERATED and hasattr(np.random.Generator, name):
            self.refuse(f"it uses rng.{name}")
        return super().__getattribute__(name)

    def __reduce__(self) -> NoReturn:
        self.refuse("it copies rng")

    def refuse(self, reason: str) -> NoReturn:
        self._refusal = reason
        raise NotEnumerable(reason)

    def check(self) -> None:
        """Raise `NotEnumerable` if a refusal was swallowed, or compiled code drew on its own."""
        if self._refusal or self._bits.state != self._start:
            raise NotEnumerable(self._refusal or "compiled code draws from rng")

    def pick(self, weights: Sequence[Any]) -> int:
        """An index, with a chance in proportion to its weight."""
        options = [index for index, weight in enumerate(weights) if weight > 0]
        if len(options) == 1:
            return options[0]
        total = sum(weights[index] for index in options)
        return options[self._choose(len(options), [weights[index] / total for index in options])]

    def integers(
        self,
        low: Any,
        high: Any = None,
        size: Any = None,
        dtype: Any = np.int64,
        endpoint: bool = False,
    ) -> Any:
        low, high = (0, low) if high is None else (low, high)
        shape = np.broadcast_shapes(np.shape(low), np.shape(high)) if size is None else size
        bounds = zip(
            np.broadcast_to(low, shape).flat, np.broadcast_to(high, shape).flat, strict=True
        )
        drawn = [int(a) + self._evenly(int(b) - int(a) + endpoint) for a, b in bounds]
        return np.array(drawn, dtype).reshape(shape)[()]

    def choice(
        self,
        a: Any,
        size: Any = None,
        replace: bool = True,
        p: Any = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Any:
        if not (shuffle or replace):
            self.refuse("it uses rng.choice with shuffle=False")
        counted = np.ndim(a) == 0
        count = operator.index(a) if counted else np.shape(a)[axis]
        weights = None if p is None else [self._number(chance) for chance in p]
        if weights is not None and (
            len(weights) != count or min(weights) < 0 or not abs(sum(weights) - 1) <= _CHANCE_ERROR
        ):
            raise ValueError("p must be a probability for each option, and sum to 1")
        drawn = self._sample(count, 1 if size is None else int(np.prod(size)), replace, weights)
        places = drawn[0] if size is None else np.array(drawn, np.int64).reshape(size)
        return places if counted else np.asanyarray(a).take(places, axis)

    def permutation(self, x: Any, axis: int = 0) -> Any:
        things = np.arange(operator.index(x)) if np.ndim(x) == 0 else np.asanyarray(x)
        count = things.shape[axis]
        return things.take(self._sample(count, count, False, None), axis)

    def shuffle(self, x: Any, axis: int = 0) -> None:
        if isinstance(x, np.ndarray):
            x[...] = self.permutation(x, axis)
        else:
            for place, thing in enumerate([x[k] for k in self.permutation(len(x))]):
                x[place] = thing

    def random(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        if out is not None or np.dtype(dtype) != np.float64:
            self.refuse("it uses rng.random with dtype or out")
        return self.uniform(0, 1, size)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        if np.ndim(low) or np.ndim(high):
            self.refuse("it uses rng.uniform with arrays of bounds")
        low, high = self._number(low), self._number(high)
        if high < low:
            raise ValueError("high - low < 0")
        drawn = np.empty(() if size is None else size, object)
        for place in np.ndindex(drawn.shape):
            drawn[place] = Unresolved(self, [self._number(0), self._number(1)], high - low, low)
        return drawn[()]

    def _evenly(self, count: int) -> int:
        if count < 1:
            raise ValueError("there is nothing to choose from")
        return self._choose(count) if count > 1 else 0

    def _sample(self, count: int, size: int, replace: bool, weights: list[Any] | None) -> list[int]:
        if replace:
            return [self.pick(weights) if weights else self._evenly(count) for _ in range(size)]
        if count > 10**6:
            self.refuse("it draws from too many options")
        left = [k for k in range(count) if not weights or weights[k] > 0]
        if size > len(left):
            raise ValueError("cannot take a larger sample than there are options")
        return [
            left.pop(self.pick([weights[k] for k in left]) if weights else self._evenly(len(left)))
            for _ in range(size)
        ]


class Unresolved:
    """`scale * u + shift` for a uniform u, of which only what comparisons have shown is known.

    `span` holds the ends of the interval that u is known to lie in. It is shared by all the numbers
    that are made from one draw, so their comparisons agree.
    """

    __slots__ = ("_rng", "_scale", "_shift", "_span")

    def __init__(self, rng: EnumeratingGenerator, span: list[Any], scale: Any, shift: Any) -> None:
        self._rng, self._span, self._scale, self._shift = rng, span, scale, shift

    def _compare(self, other: Any, holds: Callable[[Any, Any], Any]) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if isinstance(other, Unresolved) and other._span is self._span:
            slope = self._scale - other._scale
            return holds(Unresolved(self._rng, self._span, slope, self._shift), other._shift)
        other = self._known(other)
        if self._scale == 0:
            return bool(holds(self._shift, other))
        cut, (low, high) = (other - self._shift) / self._scale, self._span
        if low < cut < high:
            below = self._rng.pick([cut - low, high - cut]) == 0
            self._span[below] = cut
        else:
            below = bool(cut >= high)
        # Equality has no chance, so one side is strictly less.
        return holds(0, 1) if below == bool(self._scale > 0) else holds(1, 0)

    def _known(self, other: Any) -> Any:
        if isinstance(other, Unresolved):
            self._rng.refuse("it combines two draws of rng.random")
        return self._rng._number(other)

    def _affine(self, factor: Any = 1, term: Any = 0) -> Any:
        if isinstance(factor, np.ndarray) or isinstance(term, np.ndarray):
            return NotImplemented
        factor, term = self._known(factor), self._known(term)
        return Unresolved(self._rng, self._span, self._scale * factor, self._shift * factor + term)

    def __lt__(self, other: Any) -> Any:
        return self._compare(other, operator.lt)

    def __le__(self, other: Any) -> Any:
        return self._compare(other, operator.le)

    def __gt__(self, other: Any) -> Any:
        return self._compare(other, operator.gt)

    def __ge__(self, other: Any) -> Any:
        return self._compare(other, operator.ge)

    def __add__(self, other: Any) -> Any:
        return self._affine(term=other)

    def __sub__(self, other: Any) -> Any:
        return self._affine(term=-other)

    def __rsub__(self, other: Any) -> Any:
        return self._affine(-1, other)

    def __mul__(self, other: Any) -> Any:
        return self._affine(other)

    def __truediv__(self, other: Any) -> Any:
        return self._affine(1 / self._known(other))

    def __neg__(self) -> Any:
        return self._affine(-1)

    __radd__, __rmul__ = __add__, __mul__

    def __floor__(self) -> int:
        whole = math.floor(min(self._scale * end + self._shift for end in self._span))
        while self >= whole + 1:
            whole += 1
        return int(whole)

    def __int__(self) -> int:
        return math.floor(self) if self >= 0 else -math.floor(-self)

    def _as_a_number(self, *_: Any) -> NoReturn:
        self._rng.refuse("it uses rng.random() as a number, and not only in comparisons")

    __float__ = __bool__ = __hash__ = __eq__ = __ne__ = __repr__ = __reduce_ex__ = _as_a_number
    __pow__ = __rpow__ = __rtruediv__ = __round__ = __abs__ = _as_a_number
