"""The bids that a mechanism takes: multiples of a step, from a minimum to a maximum."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ...mechanisms.arrays import MAX_VALUE, Floats
from ...mechanisms.errors import InputError, check_number

#: Past so many steps, a float no longer tells one multiple from the next with certainty.
MOST_STEPS = 10**14
#: A given bid may miss its multiple by this share of itself, as 0.1 + 0.2 misses 0.3.
_ROUNDING = 4e-15


@dataclass(frozen=True)
class Domain:
    """Values and reports are multiples of `step`, from `min_bid` to `max_bid`. None is no limit.

    A multiple is the float that its decimals would give: 7 steps of 0.01 are 0.07, which is not
    7 * 0.01. Only amounts of money are limited, and not the quantities that some reports hold.

    >>> Domain(step=0.01, max_bid=5).nearest(np.array([0.0712, 14.0]), np.ones(2)).tolist()
    [0.07, 5.0]
    """

    step: float | None = None
    max_bid: float | None = None
    min_bid: float | None = None

    def __post_init__(self) -> None:
        if self.step is not None:
            check_number("step", self.step, 1e-50, 1e50)
        if self.max_bid is not None:
            check_number("max_bid", self.max_bid, 1e-50, 1e50)
        if self.step and self.max_bid and self.max_bid < self.step:
            raise InputError(f"max_bid is {self.max_bid:g}, which is below the step {self.step:g}.")
        if self.min_bid is not None:
            check_number("min_bid", self.min_bid, 0, 1e50)
            if self.smallest >= self.largest:
                raise InputError(f"fewer than two bids are {self}, so nobody could lie.")

    @cached_property
    def restricted(self) -> bool:
        return bool(self.step or self.max_bid or self.min_bid)

    @cached_property
    def exact_step(self) -> Fraction:
        """The step as it was meant, such as 1/100; or 0 if there is none."""
        step = float(self.step or 0)
        simple = Fraction(step).limit_denominator(10**6)
        return simple if float(simple) == step else Fraction(repr(step))

    @cached_property
    def smallest(self) -> float:
        """The smallest bid in the domain."""
        if not (self.step and self.min_bid):
            return float(self.min_bid or 0)
        return float(self._multiples(np.ceil(np.array(self.min_bid / self.step * (1 - _ROUNDING)))))

    @cached_property
    def largest(self) -> float:
        """The largest bid in the domain."""
        if not self.step:
            return float(self.max_bid or MAX_VALUE)
        steps = math.floor((self.max_bid or MAX_VALUE) / self.step * (1 + _ROUNDING))
        return float(self._multiples(np.array(float(min(steps, MOST_STEPS)))))

    def nearest(self, rows: Floats, money: Floats) -> Floats:
        """`rows` with each of their `money` columns moved to the nearest bid in the domain."""
        if not self.restricted:
            return rows
        bids = rows.clip(self.smallest, self.largest)
        if self.step:
            bids = self._multiples(np.rint(bids / self.step))
        return np.where(money > 0, bids, rows)

    def contains(self, rows: Floats, money: Floats) -> bool:
        return bool((self.nearest(rows, money) == rows).all())

    def check(self, rows: Floats, money: Floats, what: str) -> Floats:
        """Given `rows` without their rounding errors, or an error that names a cell outside."""
        nearest = self.nearest(rows, money)
        for place in np.argwhere(abs(nearest - rows) > _ROUNDING * rows)[:1].tolist():
            cell = f"bidder {place[0]}, item {place[1]} is" if rows.ndim == 2 else "it has"
            raise InputError(f"{what}: {cell} {rows[tuple(place)]:.15g}, but bids are {self}.")
        return nearest

    def __str__(self) -> str:
        limits = [f"multiples of {self.step:.15g}"] if self.step else []
        if self.min_bid and self.max_bid:
            limits.append(f"between {self.min_bid:.15g} and {self.max_bid:.15g}")
        elif self.min_bid:
            limits.append(f"at least {self.min_bid:.15g}")
        elif self.max_bid:
            limits.append(f"at most {self.max_bid:.15g}")
        return ", and ".join(limits) or "any numbers from 0 up"

    def _multiples(self, counts: Floats) -> Floats:
        return counts * float(self.exact_step.numerator) / float(self.exact_step.denominator)


#: Any number from 0 up.
UNRESTRICTED = Domain()
