"""A number that depends on the bids. Whatever it cannot do exactly, it refuses to do."""

import math
import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, ClassVar, NoReturn

import numpy as np

from .forms import Form, rational
from .run import NEGATIVE, POSITIVE, ZERO, Run

#: The constants that it computes with.
NUMBERS = (int, float, Fraction, np.bool_, np.integer, np.floating)
#: A constant with a denominator up to this, if that is a power of two, leaves floats exact.
_EXACT_DENOMINATOR = 2**20


def _comparison(signs: int, plain: Callable[[Any, Any], Any]) -> Callable[["Symbolic", Any], Any]:
    def compare(self: "Symbolic", other: Any) -> Any:
        if (form := self._form_of(other)) is not None:
            holds = self.run.holds(self.form.plus(form, -1), signs)
        elif type(other) is Quotient or not isinstance(other, NUMBERS):
            return NotImplemented
        else:  # infinity or NaN
            holds = plain(0.0, other)
        # The two kinds of truth value differ, in `~a` and in `a + b`.
        return np.bool_(holds) if issubclass(self._kind_with(other), np.generic) else bool(holds)

    return compare


def _refusal(reason: str) -> Callable[..., NoReturn]:
    def refuse(self: Any, *_: Any) -> NoReturn:
        self.run.refuse(reason)
        raise AssertionError

    return refuse


class _Opaque:
    """Refuses each way in which a value could leave the run without a trace."""

    __slots__ = ()
    __float__ = __complex__ = _refusal(
        "it hands a number that depends on the bids to code that needs a real float"
    )
    __repr__ = __str__ = __format__ = _refusal(
        "it writes a number that depends on the bids as text"
    )
    __hash__ = _refusal("it keeps a number that depends on the bids in a set, or as a key")
    __reduce_ex__ = _refusal("it pickles a number that depends on the bids")

    def __copy__(self) -> Any:
        return self

    def __deepcopy__(self, _: object) -> Any:
        return self


class Symbolic(_Opaque):
    """A linear `form` that is not constant. It passes for a number of the type `kind`.

    It is `exact` if floats would have computed it without rounding, as they do with whole numbers.
    """

    __slots__ = ("exact", "form", "kind", "run")
    #: `arrays` sets this, so that NumPy hands it the universal functions.
    __array_ufunc__: ClassVar[Any]

    def __init__(self, run: Run, form: Form, kind: type, exact: bool) -> None:
        self.run, self.form, self.kind, self.exact = run, form, kind, exact

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """So that the user's `isinstance` takes the branch that it would for a real number."""
        return self.kind

    def __getattr__(self, name: str) -> Any:
        if name[0] == "_" or not hasattr(self.kind, name):
            raise AttributeError(name)
        self.run.refuse(f"it uses .{name} of a number that depends on the bids")

    def as_kind(self, kind: type) -> Any:
        """What `kind(self)` would be."""
        number = math.trunc(self) if _is_integer(kind) and not _is_integer(self.kind) else self
        if type(number) is not Symbolic:
            return kind(number)
        return (
            number if number.kind is kind else Symbolic(self.run, number.form, kind, number.exact)
        )

    # Comparing

    __lt__ = _comparison(NEGATIVE, operator.lt)
    __le__ = _comparison(NEGATIVE | ZERO, operator.le)
    __gt__ = _comparison(POSITIVE, operator.gt)
    __ge__ = _comparison(POSITIVE | ZERO, operator.ge)
    __eq__ = _comparison(ZERO, operator.eq)
    __ne__ = _comparison(NEGATIVE | POSITIVE, operator.ne)
    __hash__ = _Opaque.__hash__  # type: ignore[assignment]

    def __bool__(self) -> bool:
        return self.run.holds(self.form, NEGATIVE | POSITIVE)

    # Arithmetic

    def __add__(self, other: Any, sign: int = 1) -> Any:
        if (form := self._form_of(other)) is None:
            return (
                self._kind_with(other)(sign * other)
                if isinstance(other, NUMBERS)
                else NotImplemented
            )
        return self._result(self.form.plus(form, sign), other)

    def __sub__(self, other: Any) -> Any:
        return self.__add__(other, -1)

    def __rsub__(self, other: Any) -> Any:
        return (-self).__add__(other)

    def __neg__(self) -> "Symbolic":
        return Symbolic(self.run, self.form.times(-1), self.kind, self.exact)

    def __pos__(self) -> "Symbolic":
        return self

    def __abs__(self) -> "Symbolic":
        # Both answers are right at 0, so neither needs a path of its own there.
        number = self if self.run.value(self.form) >= 0 else -self
        self.run.holds(number.form, ZERO | POSITIVE)
        return number

    def __mul__(self, other: Any) -> Any:
        if type(other) is Symbolic:
            self.run.refuse("it multiplies two numbers that depend on the bids")
        if (form := self._form_of(other)) is None:
            return (
                self._kind_with(other)(self._signum() * other)
                if isinstance(other, NUMBERS)
                else NotImplemented
            )
        return self._result(self.form.times(form.constant), other)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Any) -> Any:
        return self._divided(other, flipped=False)

    def __rtruediv__(self, other: Any) -> Any:
        return self._divided(other, flipped=True)

    def __pow__(self, other: Any) -> Any:
        if type(other) is Symbolic or other != 1:
            self.run.refuse("it takes a power of a number that depends on the bids")
        return self * other

    __rpow__ = _refusal("it has an exponent that depends on the bids")

    def __floordiv__(self, other: Any) -> Any:
        if type(other) is Symbolic:
            self.run.refuse("it divides by a number that depends on the bids")
        if (form := self._form_of(other)) is None:
            return NotImplemented
        if not is_dyadic(form.constant):
            # 0.3 // 0.1 is 2, so on whole steps this is wrong at every turn.
            return as_kind(math.floor(self / other), self._kind_with(other))
        quotient = Symbolic(self.run, self.form.times(1 / form.constant), self.kind, self.exact)
        return as_kind(math.floor(quotient), self._kind_with(other))

    def __mod__(self, other: Any) -> Any:
        quotient = self.__floordiv__(other)
        return quotient if quotient is NotImplemented else self - quotient * other

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return self // other, self % other

    __rfloordiv__ = __rmod__ = _refusal("it divides by a number that depends on the bids")

    # Rounding

    def __floor__(self) -> Any:
        if not self.exact and self.run.variables.is_whole(self.form):
            self.run.refuse(
                "it cuts the decimals off a number that is whole only in exact arithmetic (in "
                "floats, 100 * 0.29 is just below 29, so use round)"
            )
        return _number(self.run, self.run.floor(self.form), int, True)

    def __ceil__(self) -> Any:
        return -math.floor(-self)

    def __trunc__(self) -> Any:
        return math.floor(self) if self >= 0 else math.ceil(self)

    def __round__(self, digits: int | None = None) -> Any:
        unit, run = Fraction(10) ** -(digits or 0), self.run
        raised = self.form.times(1 / unit).plus(Form.of(Fraction(1, 2)))
        nearest = run.floor(raised)
        if run.holds(raised.plus(nearest, -1), ZERO):  # a half goes to the even side
            nearest = run.floor(nearest.times(Fraction(1, 2))).times(2)
        return _number(run, nearest.times(unit), int if digits is None else self.kind, unit >= 1)

    def __int__(self) -> int:
        """A real integer takes a path for each of its values, so there must be few."""
        if self.run.variables.largest is None:
            self.run.refuse("it needs a real integer from the bids, which takes a --max-bid")
        if type(whole := math.trunc(self)) is not Symbolic:
            return int(whole)
        value = self.run.value(whole.form)
        self.run.holds(whole.form.plus(Form.of(value), -1), ZERO)
        return int(value)

    def __index__(self) -> int:
        if not _is_integer(self.kind):
            raise TypeError("a float cannot be interpreted as an integer")
        return self.__int__()

    # What NumPy's scalars can do

    shape, ndim, size = (), 0, 1

    def round(self, decimals: int = 0) -> Any:
        return round(self, decimals)

    def item(self) -> Any:
        return self.as_kind(int if _is_integer(self.kind) else float)

    def is_integer(self) -> bool:
        return bool(self == round(self))

    def copy(self) -> "Symbolic":
        return self

    tolist, conjugate, sum, max, min = item, copy, copy, copy, copy

    def _form_of(self, other: Any) -> Form | None:
        """None for what is no finite number."""
        if type(other) is Symbolic:
            if other.run is not self.run:
                self.run.refuse("it keeps a number from one call for the next")
            return other.form
        if isinstance(other, NUMBERS):
            return _constant(other)
        if isinstance(other, Decimal | complex):
            self.run.refuse(f"it mixes the bids with a {type(other).__name__}")
        return None

    def _kind_with(self, other: Any, dividing: bool = False) -> type:
        return _common_kind(self.kind, other.__class__, dividing)

    def _result(self, form: Form, other: Any) -> Any:
        if self.kind is int and isinstance(other, np.integer) and other.__class__ is not np.int64:
            self.run.refuse("it computes with the bids in another type than float64 or int64")
        if not self.exact or type(other) is Symbolic:
            exact = self.exact and other.exact
        else:
            exact = is_dyadic(rational(other))
        return _number(self.run, form, self._kind_with(other), exact)

    def _signum(self) -> float:
        return {NEGATIVE: -1.0, ZERO: 0.0, POSITIVE: 1.0}[self.run.sign(self.form)]

    def _divided(self, other: Any, flipped: bool) -> Any:
        form, kind = self._form_of(other), self._kind_with(other, dividing=True)
        if form is None and not isinstance(other, NUMBERS):
            return NotImplemented
        top, bottom = (other, self) if flipped else (self, other)
        if form is None or not bottom:  # the answer is 0, infinite or NaN, by the signs alone
            top, bottom = (x._signum() if type(x) is Symbolic else x for x in (top, bottom))
            return kind(top) / kind(bottom)
        if type(bottom) is not Symbolic:
            inverse = 1 / form.constant
            return _number(
                self.run, self.form.times(inverse), kind, self.exact and is_dyadic(inverse)
            )
        above = form if flipped else self.form
        if (ratio := above.over(bottom.form)) is not None:
            return kind(ratio)
        return Quotient(Symbolic(self.run, above, kind, False), bottom)


def _cross_multiplied(name: str) -> Callable[["Quotient", Any], Any]:
    def compare(self: "Quotient", other: Any) -> Any:
        if type(other) is Quotient and other.bottom.form == self.bottom.form:
            excess = self.top.form.plus(other.top.form, -1)
        elif type(other) in (Symbolic, Quotient):
            self.nonlinear()
        elif (bound := self.top._form_of(other)) is None:
            return getattr(self.top, name)(other)
        else:
            excess = self.top.form.plus(self.bottom.form.times(bound.constant), -1)
        signed = excess if self.bottom > 0 else excess.times(-1)
        return getattr(Symbolic(self.run, signed, self.top.kind, False), name)(0)

    return compare


class Quotient(_Opaque):
    """`top / bottom`, where the bottom is not 0. To compare it with a constant is still linear."""

    __slots__ = ("bottom", "run", "top")

    def __init__(self, top: Symbolic, bottom: Symbolic) -> None:
        self.top, self.bottom, self.run = top, bottom, bottom.run

    __lt__, __le__, __gt__, __ge__ = map(
        _cross_multiplied, ("__lt__", "__le__", "__gt__", "__ge__")
    )
    __eq__, __ne__ = map(_cross_multiplied, ("__eq__", "__ne__"))

    nonlinear = _refusal("it computes with a ratio of numbers that depend on the bids")
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __neg__ = __abs__ = nonlinear
    __truediv__ = __rtruediv__ = __pow__ = __bool__ = __float__ = __int__ = __round__ = nonlinear
    __hash__ = nonlinear


def as_kind(number: Any, kind: type) -> Any:
    """`kind(number)`, for a symbolic number too."""
    return number.as_kind(kind) if type(number) is Symbolic else kind(number)


def form_of(number: Any) -> Form:
    """The form of a symbolic number or of a finite constant."""
    if type(number) is Quotient:
        number.nonlinear()
    return number.form if type(number) is Symbolic else Form.of(rational(number))


def is_dyadic(number: Fraction) -> bool:
    """Whether floats hold a number, and its small multiples, exactly."""
    return _EXACT_DENOMINATOR % number.denominator == 0


@lru_cache(maxsize=4096, typed=True)
def _constant(number: Any) -> Form | None:
    return Form.of(rational(number)) if -math.inf < number < math.inf else None


@cache
def _is_integer(kind: type) -> bool:
    return issubclass(kind, int | np.integer | np.bool_)


@cache
def _common_kind(first: type, second: type, dividing: bool) -> type:
    whole = not dividing and _is_integer(first) and _is_integer(second)
    if issubclass(first, np.generic) or issubclass(second, np.generic):
        return np.int64 if whole else np.float64
    return int if whole else float


def _number(run: Run, form: Form, kind: type, exact: bool) -> Any:
    """A form from which the bids have cancelled is an ordinary number again."""
    if form.is_constant:
        return kind(int(form.constant) if _is_integer(kind) else float(form.constant))
    return Symbolic(run, form, kind, exact)
