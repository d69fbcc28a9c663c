"""A NumPy generator with no randomness of its own, which puts each draw to a `Choose`."""

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from .choices import MOST_OPTIONS, Choices, Choose, NotEnumerable
from .uniform import Unresolved

#: NumPy takes chances whose sum is this near to 1.
_CHANCE_ERROR = math.sqrt(np.finfo(float).eps)
#: Compiled code can get past the methods, and draw from these bits. Nothing else does.
_BITS = np.random.PCG64(0)
#: Each call is first made on this, for NumPy's own errors, and for the shape and type of a result.
_REAL = np.random.default_rng(0)


class EnumeratingGenerator(np.random.Generator):
    """NumPy's generator, with each draw put to `choose`. Call `check` after each use.

    Args:
        choose: Makes each choice, so whoever supplies it can walk the whole tree of them.
        number: Converts each number that is given. Chances are worked out in its arithmetic.

    Example:
        >>> rng = EnumeratingGenerator(lambda count, chances=None: count - 1)
        >>> int(rng.integers(6)), rng.random() < 0.5
        (5, False)
    """

    def __init__(self, choose: Choose, number: Callable[[Any], Any] = float) -> None:
        super().__init__(_BITS)
        self._choices, self._start = Choices(choose, number), _BITS.state

    def __reduce__(self) -> NoReturn:
        self._choices.refuse("it copies rng")

    def check(self) -> None:
        """Raise `NotEnumerable` if a refusal was swallowed, or compiled code drew on its own."""
        self.check_refusals()
        if _BITS.state != self._start:
            raise NotEnumerable("compiled code draws from rng")

    def check_refusals(self) -> None:
        """The quick part of `check`. Draws made before it can no longer be compared with others."""
        self._choices.ranked = []
        if self._choices.refusal:
            raise NotEnumerable(self._choices.refusal)

    def integers(
        self,
        low: Any,
        high: Any = None,
        size: Any = None,
        dtype: Any = np.int64,
        endpoint: bool = False,
    ) -> Any:
        like = _REAL.integers(low, high, size, dtype, endpoint)
        low, high = (0, low) if high is None else (low, high)
        if not isinstance(like, np.ndarray):
            count = int(high) - int(low) + bool(endpoint)
            return type(like)(int(low) + self._choices.all_evenly([count])[0])
        lows, highs = ([int(end) for end in _spread(ends, like.shape)] for ends in (low, high))
        counts = [b - a + bool(endpoint) for a, b in zip(lows, highs, strict=True)]
        drawn = zip(lows, self._choices.all_evenly(counts), strict=True)
        return np.array([a + index for a, index in drawn], like.dtype).reshape(like.shape)

    def choice(
        self,
        a: Any,
        size: Any = None,
        replace: bool = True,
        p: Any = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Any:
        choices = self._choices
        _REAL.choice(a, size, replace, p if choices.in_floats else None, axis, shuffle)
        if not (shuffle or replace):
            choices.refuse("it uses rng.choice with shuffle=False")
        things = np.asarray(a)
        count = things.shape[axis] if things.ndim else int(things.item())
        drawn = self._sample(count, 1 if size is None else int(np.prod(size)), replace, p)
        places = drawn[0] if size is None else np.array(drawn, np.int64).reshape(size)
        if not things.ndim:
            return places
        if size is not None and not np.ndim(places) and things.ndim == 1:
            return things[drawn].reshape(())
        return things.take(places, axis)

    def permutation(self, x: Any, axis: int = 0) -> Any:
        if isinstance(x, int | np.integer):
            return np.arange(x)[self._order(max(int(x), 0))]
        _REAL.permutation(x, axis)
        things = np.asarray(x)
        return things.take(self._order(things.shape[axis]), axis)

    def permuted(self, x: Any, *, axis: int | None = None, out: Any = None) -> Any:
        result = _REAL.permuted(things := np.array(x), axis=axis, out=out)
        if axis is None:
            result[...] = things.ravel()[self._order(things.size)].reshape(things.shape)
            return result
        rows, mixed = np.moveaxis(things, axis, -1), np.moveaxis(result, axis, -1)
        for place in np.ndindex(rows.shape[:-1]):
            mixed[place] = rows[place][self._order(rows.shape[-1])]
        return result

    def shuffle(self, x: Any, axis: int = 0) -> None:
        if type(x) is list and axis == 0:
            x[:] = [x[place] for place in self._order(len(x))]
        elif type(x) is np.ndarray and x.ndim:
            x[...] = self.permutation(x, axis)
        else:  # NumPy swaps entries, which on rows that are views is no permutation
            self._choices.refuse("it shuffles something other than a list or an array")

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        chances = p if self._choices.in_floats else np.zeros(np.shape(p))
        like = _REAL.binomial(n, chances, size)
        pairs = zip(_spread(n, np.shape(like)), _spread(p, np.shape(like)), strict=True)
        drawn = [self._successes(int(trials), chance) for trials, chance in pairs]
        if not isinstance(like, np.ndarray):
            return drawn[0]
        return np.array(drawn, like.dtype).reshape(like.shape)

    def random(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        if out is not None or (dtype is not np.float64 and np.dtype(dtype) != np.float64):
            self._choices.refuse("it uses rng.random with dtype or out")
        if size is None:
            return Unresolved.fresh(self._choices, numpy=False)
        drawn: Any = np.empty(size, object)
        drawn.flat[:] = [Unresolved.fresh(self._choices, numpy=True) for _ in range(drawn.size)]
        return drawn

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        if self._choices.in_floats:
            _REAL.uniform(low, high, size)
        if size is None and not (np.ndim(low) or np.ndim(high)):
            return Unresolved.fresh(self._choices, numpy=False).between(low, high)
        shape = np.broadcast_shapes(np.shape(low), np.shape(high)) if size is None else size
        drawn = self.random(shape)
        each = zip(drawn.flat, _spread(low, drawn.shape), _spread(high, drawn.shape), strict=True)
        drawn.flat[:] = [draw.between(a, b) for draw, a, b in each]
        return drawn

    def _order(self, count: int) -> list[int]:
        return self._sample(count, count, False, None)

    def _sample(self, count: int, size: int, replace: bool, p: Any) -> list[int]:
        """So many places below `count`, with chances in proportion to `p` if that is given."""
        choices = self._choices
        if p is None and replace:
            return choices.all_evenly([count] * size)
        if count > MOST_OPTIONS:
            choices.refuse("its draws can fall in too many ways")
        left = list(range(count))
        if p is None:
            return [left.pop(k) for k in choices.all_evenly(range(count, count - size, -1))]
        weights = [choices.number(chance) for chance in p]
        if not choices.in_floats:  # or NumPy has checked them
            _check_chances(weights, count, 1 if replace else size)
        if replace:
            return [choices.pick(weights) for _ in range(size)]
        return [left.pop(choices.pick([weights[k] for k in left])) for _ in range(size)]

    def _successes(self, trials: int, p: Any) -> int:
        if trials**2 > MOST_OPTIONS:
            self._choices.refuse("it uses rng.binomial with many trials")
        if not 0 <= (chance := self._choices.number(p)) <= 1:
            raise ValueError("p < 0, p > 1 or p is NaN")
        one = self._choices.number(1)
        terms = (
            math.prod([chance] * k + [1 - chance] * (trials - k), start=one * math.comb(trials, k))
            for k in range(trials + 1)
        )
        return self._choices.pick(list(terms))


def _spread(numbers: Any, shape: tuple[int, ...]) -> list[Any]:
    spread: list[Any] = np.broadcast_to(numbers, shape).ravel().tolist()
    return spread


def _check_chances(chances: list[Any], count: int, positive: int) -> None:
    if len(chances) != count or min(chances) < 0 or not abs(sum(chances) - 1) <= _CHANCE_ERROR:
        raise ValueError("p must be a probability for each option, and sum to 1")
    if positive > 1 and sum(bool(chance > 0) for chance in chances) < positive:
        raise ValueError("Fewer non-zero entries in p than size")


def _refused(name: str) -> property:
    return property(lambda rng: rng._choices.refuse(f"it uses rng.{name}"))


for _name in set(dir(np.random.Generator)) - set(vars(EnumeratingGenerator)):
    if not _name.startswith("_"):
        setattr(EnumeratingGenerator, _name, _refused(_name))
