"""What a mechanism did, or does on average."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from .arrays import Floats, Ints
from .display.card import Card, Displayed
from .display.outcomes import bidders_card
from .display.text import number

#: An outcome's allocation, values and payments, before they are made into one.
Means = tuple[Floats, Floats, Floats]
#: Makes one array of a figure of several outcomes.
Join = Callable[[list[Floats]], Floats]

#: A sample's spread says nothing of the outcomes that it missed. So each bidder's variance counts
#: this many more draws, as far from her mean as she can get. With 1.96 squared of them, 1.96 errors
#: reach the 95% limit of Wilson's interval even if she never won.
_UNSEEN_DRAWS = 1.96**2


@dataclass(frozen=True, eq=False, repr=False)
class Outcome(Displayed):
    """Who gets what, what it is truly worth to her, and what she burns.

    For a stack of profiles, every array and total has one more axis in front.

    Attributes:
        allocation: How much each bidder gets of each item, as (n, items).
        values: What each bidder's allocation is worth at her true values, as (n,).
        payments: What each bidder burns, as (n,).

    Example:
        >>> import numpy as np
        >>> from burnlab.mechanisms import VCG, UnitDemand
        >>> outcome = VCG(UnitDemand(1)).draw([[4], [1]], np.random.default_rng(0))
        >>> print(outcome.welfare, outcome.burned, outcome.surplus)
        4.0 1.0 3.0
    """

    allocation: Floats
    values: Floats
    payments: Floats

    _BY_BIDDER: ClassVar[tuple[str, ...]] = ("allocation", "values", "payments")

    @property
    def parts(self) -> Means:
        return self.allocation, self.values, self.payments

    @property
    def utilities(self) -> Floats:
        """What each bidder keeps: her value less her payment."""
        return self.values - self.payments

    @property
    def welfare(self) -> Floats:
        """The sum of the bidders' values."""
        return _total(self.values)

    @property
    def burned(self) -> Floats:
        """The sum of the payments."""
        return _total(self.payments)

    @property
    def surplus(self) -> Floats:
        """The sum of the utilities, which is welfare less what is burned."""
        # Not welfare minus burn: that difference of large totals would lose a small surplus.
        return _total(self.utilities)

    def select(self, bidders: Ints) -> Self:
        """One profile's outcome with its rows in the order of `bidders`."""
        rows = {name: getattr(self, name).take(bidders, 0) for name in self._BY_BIDDER}
        return self._with(**rows)

    def _headline(self) -> str:
        totals = (number(float(np.mean(x))) for x in (self.surplus, self.welfare, self.burned))
        stack = f", on average over {self.surplus.size:,} profiles" * (self.values.ndim > 1)
        return "Surplus {}: welfare {}, of which {} is burned".format(*totals) + f"{stack}."

    def _card(self) -> Card:
        return bidders_card(self._headline(), *self.parts, None)

    def _with(self, **changes: object) -> Self:
        changed = object.__new__(type(self))  # `copy` takes five times as long
        vars(changed).update(vars(self), **changes)
        return changed


@dataclass(frozen=True, eq=False, repr=False)
class Expectation(Outcome):
    """The mean outcome. The errors are standard errors, and zero when it is `exact`.

    Only `surplus` can come from a theorem. Every other figure comes from running the mechanism.

    Attributes:
        allocation: Each bidder's chance of each item, or her mean amount of it, as (n, items).
        values: The mean worth of each bidder's allocation at her true values, as (n,).
        payments: What each bidder burns on average, as (n,).
        exact: Whether the means were calculated, and not estimated from a sample.
        utility_errors: The standard error of each bidder's utility, as (n,).
        welfare_error: The standard error of `welfare`.
        surplus_error: The standard error of `surplus`.
        sampled_because: For one profile of a mechanism that only draws, why they were not
            enumerated; or None.

    Example:
        >>> from burnlab.mechanisms import Lottery, UnitDemand
        >>> mean = Lottery(UnitDemand(1)).expect([[6], [2]])
        >>> print(mean.exact, mean.surplus, mean.surplus_error)
        True 4.0 0.0
    """

    exact: bool
    utility_errors: Floats
    welfare_error: Floats
    surplus_error: Floats
    # The theorem's surplus and the sample's error. It is no argument, so that a copy with other
    # payments, made by `dataclasses.replace`, does not keep the theorem's figure.
    _theorem: tuple[Floats, Floats] | None = field(default=None, init=False)
    sampled_because: str | None = field(default=None, init=False)

    _BY_BIDDER = ("allocation", "values", "payments", "utility_errors")

    @property
    def by_theorem(self) -> bool:
        """Whether `surplus` was taken from a theorem: in whole or in part, and for any profile."""
        return self._theorem is not None

    @property
    def surplus(self) -> Floats:
        return self._theorem[0] if self._theorem else self.sampled_surplus

    @property
    def sampled_surplus(self) -> Floats:
        """The sum of the `utilities`. Unless `by_theorem`, it is the `surplus`."""
        return _total(self.utilities)

    @property
    def sampled_surplus_error(self) -> Floats:
        return self._theorem[1] if self._theorem else self.surplus_error

    def with_theorem(self, surplus: Floats, error: Floats) -> Self:
        """The same sample, with a `surplus` that rests on a theorem, and that figure's `error`."""
        return self._with(_theorem=(surplus, self.sampled_surplus_error), surplus_error=error)

    def with_reason(self, reason: str) -> Self:
        """The same sample, with the reason why it is no more than that."""
        return self._with(sampled_because=reason)

    def _headline(self) -> str:
        error = f" Sampled, with a standard error of {number(np.max(self.surplus_error), 2)}"
        error += " at most" * (self.values.ndim > 1) + " in the surplus."
        theorem = " A theorem gives the surplus, and a sample the rest." * self.by_theorem
        return super()._headline() + (" Exact." if self.exact else theorem or error)

    def _card(self) -> Card:
        errors = None if self.exact else self.utility_errors
        return bidders_card(self._headline(), *self.parts, errors)

    @classmethod
    def known(cls, allocation: Floats, values: Floats, payments: Floats) -> Self:
        """An exact expectation."""
        none = np.zeros(values.shape[:-1])[()]
        return cls(allocation, values, payments, True, np.zeros(values.shape), none, none)

    @classmethod
    def sampled(
        cls, allocation: Floats, values: Floats, payments: Floats, stakes: Floats | None = None
    ) -> Self:
        """An estimate from independent draws of `values` and `payments`, both (..., draws, n).

        `stakes` (..., n) is the most that each bidder can win or lose in a draw. By default it is
        the most that she got in these draws, or if that is nothing, the most that anyone got.
        """
        draws, n = values.shape[-2:]
        if stakes is None:
            seen = np.maximum(values, payments).max(axis=-2)
            stakes = np.where(seen > 0, seen, seen.max(axis=-1, keepdims=True))
        # Products with ones are sums, and several times quicker along these axes.
        worth, paid = (np.ones(draws) @ each / draws for each in (values, payments))
        spread = values - payments
        spread -= (worth - paid)[..., None, :]
        squares = np.einsum("...di,...di->...i", spread, spread)
        totals = values @ np.ones(n), spread @ np.ones(n)
        return cls.from_sums((allocation, worth, paid), squares, totals, stakes)

    @classmethod
    def from_sums(
        cls, means: Means, squares: Floats, totals: tuple[Floats, Floats], stakes: Floats
    ) -> Self:
        """`sampled`, from less than all the draws' figures.

        `squares` (..., n) sums the squared distances of each bidder's utility from its mean.
        `totals` are each draw's welfare, and its surplus less any constant, both (..., draws).
        """
        draws, mean = totals[0].shape[-1], abs(means[1] - means[2])
        unseen = np.sqrt(_UNSEEN_DRAWS) * np.maximum(stakes - mean, mean) / draws
        errors = np.hypot(np.sqrt(squares / (draws - 1) / draws), unseen)
        # A total can miss one bidder's rare win too, but the bidders' misses do not add up.
        overall = np.maximum(np.std(totals, axis=-1, ddof=1) / np.sqrt(draws), unseen.max(-1))
        return cls(*means, False, errors, *overall)

    @classmethod
    def stack(cls, parts: list[Self]) -> Self:
        """The expectations of single profiles, as that of their stack."""
        return cls.joined(parts, np.stack, np.stack)

    @classmethod
    def joined(cls, parts: Sequence[Self], means: Join, errors: Join) -> Self:
        """One expectation from several, given how to join their means and their errors."""

        def join(how: Join, *names: str) -> list[Floats]:
            return [how([getattr(part, name) for part in parts]) for name in names]

        allocation, values, payments = join(means, "allocation", "values", "payments")
        spreads = join(errors, "utility_errors", "welfare_error", "sampled_surplus_error")
        whole = cls(allocation, values, payments, all(part.exact for part in parts), *spreads)
        if any(part.by_theorem for part in parts):
            return whole.with_theorem(*join(means, "surplus"), *join(errors, "surplus_error"))
        return whole


def _total(amounts: Floats) -> Floats:
    total: Floats = amounts.sum(axis=-1)
    return total
