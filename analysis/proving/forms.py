"""Linear forms in the bids, with exact rational coefficients."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, Self

#: Pairs of a variable and a whole coefficient that is not 0, in the order of the variables.
Terms = tuple[tuple[int, int], ...]
#: The variable that always stands for 1, and so carries a form's constant.
ONE = 0
#: A float is read as a fraction with a denominator up to this, if one rounds to it.
_SIMPLE = 10**7
#: Paths repeat most of each other's sums, so this many are kept.
_REMEMBERED = 2**15


class Form(NamedTuple):
    """The sum of `terms` over `denominator`, in lowest terms, so that equal forms are equal."""

    terms: Terms = ()
    denominator: int = 1

    @classmethod
    def of(cls, coefficient: Fraction | int, variable: int = ONE) -> Self:
        terms = ((variable, coefficient.numerator),) if coefficient else ()
        return cls(terms, coefficient.denominator)

    @property
    def is_constant(self) -> bool:
        return not self.terms or self.terms[-1][0] == ONE

    @property
    def constant(self) -> Fraction:
        has_one = self.terms and self.terms[0][0] == ONE
        return Fraction(self.terms[0][1] if has_one else 0, self.denominator)

    @lru_cache(maxsize=_REMEMBERED)  # noqa: B019
    def plus(self, other: "Form", sign: int = 1) -> "Form":
        common = math.lcm(self.denominator, other.denominator)
        mine, theirs = common // self.denominator, sign * common // other.denominator
        total = {variable: k * mine for variable, k in self.terms}
        for variable, k in other.terms:
            total[variable] = total.get(variable, 0) + k * theirs
        return _reduced([term for term in sorted(total.items()) if term[1]], common)

    def times(self, factor: Fraction | int) -> "Form":
        top = factor.numerator
        terms = [(variable, k * top) for variable, k in self.terms] if top else []
        return _reduced(terms, self.denominator * factor.denominator)

    def over(self, other: "Form") -> Fraction | None:
        """The ratio to a form that is not 0, if it is the same for all bids."""
        if not self.terms:
            return Fraction(0)
        top, bottom = self.terms[-1][1] * other.denominator, other.terms[-1][1] * self.denominator
        return ratio if other.times(ratio := Fraction(top, bottom)) == self else None


def _reduced(terms: list[tuple[int, int]], denominator: int) -> Form:
    if denominator > 1 and (shared := math.gcd(denominator, *(k for _, k in terms))) > 1:
        terms, denominator = (
            [(variable, k // shared) for variable, k in terms],
            denominator // shared,
        )
    return Form(tuple(terms), denominator)


@lru_cache(maxsize=4096, typed=True)
def rational(number: Any) -> Fraction:
    """A finite number as it was meant: 0.1 is a tenth, and 1 / 3 is a third.

    >>> rational(0.1), rational(1 / 3), float(rational(2**0.5)) == 2**0.5
    (Fraction(1, 10), Fraction(1, 3), True)
    """
    if isinstance(number, Fraction):
        return number
    if number == (whole := int(number)):
        return Fraction(whole)
    simple = Fraction(value := float(number)).limit_denominator(_SIMPLE)
    return simple if float(simple) == value else Fraction(repr(value))


@dataclass
class Variables:
    """After `ONE` come the bids, row by row, and then the floor of each form in `floors`.

    With a `step`, a bid's variable counts its steps. With a `largest` bid, the bids are bounded.
    """

    bidders: int
    width: int
    step: Fraction = Fraction(0)
    smallest: Fraction = Fraction(0)
    largest: Fraction | None = None
    floors: list[Form] = field(default_factory=list)

    @property
    def bids(self) -> range:
        return range(1, 1 + self.bidders * self.width)

    def row(self, bidder: int) -> range:
        return self.bids[bidder * self.width : (bidder + 1) * self.width]

    def bid(self, variable: int) -> Form:
        return Form.of(self.step or 1, variable)

    def floored(self, variable: int) -> Form | None:
        """The form of which a variable is the floor, if it is one."""
        return self.floors[variable - self.bids.stop] if variable >= self.bids.stop else None

    def is_whole(self, form: Form) -> bool:
        """Whether it is plain that a form is a whole number for all bids."""
        continuous = () if self.step else self.bids
        return form.denominator == 1 and not any(each in continuous for each, _ in form.terms)

    def floor(self, form: Form) -> Form:
        varying = form.plus(Form.of(form.constant), -1)
        if self.is_whole(varying):
            return varying.plus(Form.of(math.floor(form.constant)))
        if form not in self.floors:
            self.floors.append(form)
        return Form.of(1, self.bids.stop + self.floors.index(form))
