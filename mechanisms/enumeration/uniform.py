"""A uniform draw that is never given a value. Each comparison decides only as much as it needs."""

import math
import operator
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NoReturn, Self

import numpy as np

from .choices import MOST_OPTIONS, Choices

#: Added to a float so many times its own range, a draw loses digits, and real draws start to tie.
_COARSE = 10**6
#: Outside this range, the products of floats lose digits or overflow.
_TINY, _HUGE = 1e-280, 1e280
_AS_A_NUMBER = "it uses a uniform draw as a number, and not only in comparisons"

_Relation = Callable[[Any, Any], Any]


class _Draw:
    """The ends of the interval that a draw is known to lie in."""

    __slots__ = ("high", "low", "ranking")

    def __init__(self, low: Any, high: Any) -> None:
        self.low, self.high = low, high
        #: Once it has been compared with another draw, the order that it has a place in.
        self.ranking: list[object] | None = None


class Unresolved:
    """`scale * u + shift` for a uniform u, of which only what comparisons have shown is known.

    All the numbers that are made from one draw share what is known of it, so their comparisons
    agree. If it stands for a `numpy` float they give NumPy's booleans, on which `~` and `+` differ.
    """

    __slots__ = ("_choices", "_draw", "_numpy", "_scale", "_shift")
    __array_priority__ = 100  # so that NumPy's numbers come to the methods below as they are

    def __init__(self, choices: Choices, draw: _Draw, scale: Any, shift: Any, numpy: bool) -> None:
        self._choices, self._draw, self._numpy = choices, draw, numpy
        self._scale, self._shift = scale, shift

    @classmethod
    def fresh(cls, choices: Choices, *, numpy: bool) -> Self:
        """A new draw between 0 and 1."""
        zero, one = choices.number(0), choices.number(1)
        return cls(choices, _Draw(zero, one), one, zero, numpy)

    def between(self, low: Any, high: Any) -> "Unresolved":
        """A fresh draw, stretched from `low` to `high`."""
        low, high = self._known(low), self._known(high)
        if high < low:
            raise ValueError("high - low < 0")
        return self._with(high - low, low, None)

    # Comparisons

    def _compare(self, other: Any, holds: _Relation) -> Any:
        if isinstance(other, np.ndarray):
            return holds(self._boxed(), other)
        if isinstance(other, Unresolved):
            sign, numpy = self._sign_beside(other), other._numpy
        else:
            sign, numpy = self._sign(self._known(other)), isinstance(other, np.generic)
        return np.bool_(holds(sign, 0)) if numpy or self._numpy else holds(sign, 0)

    def _sign(self, number: Any) -> float:
        """That of this less `number`. It is 0 only for a constant, as a tie has no chance."""
        if self._choices.in_floats and math.isnan(number):
            return math.nan
        if self._scale == 0:
            return 1 if self._shift > number else -1 if self._shift < number else 0
        cut, draw = (number - self._shift) / self._scale, self._draw
        if not draw.low < cut < draw.high:
            below = bool(cut >= draw.high)
        elif below := self._pick([cut - draw.low, draw.high - cut]) == 0:
            draw.high = cut
        else:
            draw.low = cut
        return -1 if below == bool(self._scale > 0) else 1

    def _sign_beside(self, other: "Unresolved") -> float:
        if other._draw is self._draw:
            gap = self._scale - other._scale, self._shift - other._shift
            return Unresolved(self._choices, self._draw, *gap, False)._sign(0)
        if other._scale == 0:
            return self._sign(other._shift)
        if self._scale == 0:
            return -other._sign(self._shift)
        if self._ends() != other._ends() and (
            sign := self._sign_outside(other) or -other._sign_outside(self)
        ):
            return sign
        # Both now have the same range, so either is as likely to be the larger.
        if (rising := bool(self._scale > 0)) != bool(other._scale > 0):
            self._choices.refuse("it compares a uniform draw with the negative of another")
        self._rank()
        other._rank()
        ranked = self._choices.ranked
        return -1 if (ranked.index(self._draw) < ranked.index(other._draw)) == rising else 1

    def _sign_outside(self, other: "Unresolved") -> float:
        """-1 if this is below the range of `other`, 1 if it is above, and 0 if it is inside."""
        least, most = sorted(other._ends())
        return -1 if self._sign(least) < 0 else 1 if self._sign(most) > 0 else 0

    def _rank(self) -> None:
        """Give the draw a place among those that have one, by how far up its interval it lies."""
        draw, ranked = self._draw, self._choices.ranked
        if draw.ranking is None:
            ranked.insert(self._choices.evenly(len(ranked) + 1), draw)
            draw.ranking = ranked
        elif draw.ranking is not ranked:
            self._choices.refuse("it keeps a draw from one call to the next")

    def _pick(self, lengths: list[Any]) -> int:
        """One of the parts of the draw's interval."""
        if self._draw.ranking is not None:
            self._choices.refuse("it compares a uniform draw both with others and with a number")
        return self._choices.pick(lengths)

    def _ends(self) -> list[Any]:
        return [self._scale * end + self._shift for end in (self._draw.low, self._draw.high)]

    def __lt__(self, other: Any) -> Any:
        return self._compare(other, operator.lt)

    def __le__(self, other: Any) -> Any:
        return self._compare(other, operator.le)

    def __gt__(self, other: Any) -> Any:
        return self._compare(other, operator.gt)

    def __ge__(self, other: Any) -> Any:
        return self._compare(other, operator.ge)

    def __eq__(self, other: object) -> Any:
        return self._compare(other, operator.eq)

    def __ne__(self, other: object) -> Any:
        return self._compare(other, operator.ne)

    # Arithmetic

    def _with(self, scale: Any, shift: Any, operand: Any) -> "Unresolved":
        if self._choices.in_floats:
            fine = _TINY < abs(scale) < _HUGE and abs(shift) <= _COARSE * abs(scale)
            if not (fine or (scale == 0 and math.isfinite(shift))):
                self._choices.refuse("it mixes a uniform draw with a number of a far other size")
        numpy = self._numpy or isinstance(operand, np.generic)
        return Unresolved(self._choices, self._draw, scale, shift, numpy)

    def _known(self, other: Any) -> Any:
        if isinstance(other, Unresolved):
            self._choices.refuse("it does arithmetic on two uniform draws")
        return self._choices.number(other)

    def _boxed(self) -> Any:
        """As an array, which NumPy then pairs with each number of another."""
        box = np.empty((), object)
        box[()] = Unresolved(self._choices, self._draw, self._scale, self._shift, True)
        return box

    def __add__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return self._boxed() + other
        return self._with(self._scale, self._shift + self._known(other), other)

    def __sub__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return self._boxed() - other
        return self._with(self._scale, self._shift - self._known(other), other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return self._boxed() * other
        factor = self._known(other)
        return self._with(self._scale * factor, self._shift * factor, other)

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return self._boxed() / other
        divisor = self._known(other)
        return self._with(self._scale / divisor, self._shift / divisor, other)

    def __neg__(self) -> "Unresolved":
        return self._with(-self._scale, -self._shift, None)

    __radd__, __rmul__ = __add__, __mul__

    # Rounding

    def __floor__(self) -> int:
        least, most = sorted(self._ends())
        # Another arithmetic may round to numbers of its own.
        first, last = map(int, (math.floor(least), -math.floor(-most) - 1))
        if last <= first:
            return first
        if last - first >= MOST_OPTIONS:
            self._choices.refuse("its draws can fall in too many ways")
        edges = [least, *range(first + 1, last + 1), most]
        cell = self._pick([high - low for low, high in pairwise(edges)])
        ends = sorted((edge - self._shift) / self._scale for edge in edges[cell : cell + 2])
        self._draw.low, self._draw.high = ends
        return first + cell

    def __ceil__(self) -> int:
        return -math.floor(-self)

    def __int__(self) -> int:
        return math.floor(self) if self >= 0 else math.ceil(self)

    __trunc__ = __int__

    def _as_a_number(self, *_: Any) -> NoReturn:
        self._choices.refuse(_AS_A_NUMBER)

    __float__ = __bool__ = __hash__ = __repr__ = __format__ = __reduce_ex__ = _as_a_number
    __pow__ = __rpow__ = __rtruediv__ = __round__ = __abs__ = _as_a_number
    __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = __divmod__ = _as_a_number

    def __getattr__(self, name: str) -> Any:
        """For `np.log(draws)`, NumPy looks for a method `log`."""
        if name.startswith("_") or not (hasattr(np.float64, name) or hasattr(np, name)):
            raise AttributeError(name)
        self._as_a_number()
