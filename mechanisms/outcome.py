"""What a mechanism did, or does on average."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from .arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Outcome:
    """Who gets what, what it is truly worth to her, and what she burns.

    For a stack of profiles, every array and total has one more axis in front.
    """

    allocation: Floats  # (n, items)
    values: Floats  # (n,)
    payments: Floats  # (n,)

    _BY_BIDDER: ClassVar[tuple[str, ...]] = ("allocation", "values", "payments")

    @property
    def utilities(self) -> Floats:
        return self.values - self.payments

    @property
    def welfare(self) -> Floats:
        return _total(self.values)

    @property
    def burned(self) -> Floats:
        return _total(self.payments)

    @property
    def surplus(self) -> Floats:
        # Not welfare minus burn: that difference of large totals would lose a small surplus.
        return _total(self.utilities)

    def select(self, bidders: Ints) -> Self:
        """One profile's outcome with its rows in the order of `bidders`."""
        rows = {name: getattr(self, name).take(bidders, axis=0) for name in self._BY_BIDDER}
        return type(self)(**vars(self) | rows)


@dataclass(frozen=True, eq=False)
class Expectation(Outcome):
    """The mean outcome. The errors are standard errors, and zero when it is `exact`."""

    exact: bool
    utility_errors: Floats  # (n,)
    welfare_error: Floats
    surplus_error: Floats

    _BY_BIDDER = ("allocation", "values", "payments", "utility_errors")

    @classmethod
    def known(cls, allocation: Floats, values: Floats, payments: Floats) -> Self:
        """An exact expectation."""
        none = np.zeros(values.shape[:-1])[()]
        return cls(allocation, values, payments, True, np.zeros(values.shape), none, none)

    @classmethod
    def sampled(cls, allocation: Floats, values: Floats, payments: Floats) -> Self:
        """An estimate from independent draws of `values` and `payments`, both (..., draws, n)."""
        utilities, root = values - payments, np.sqrt(values.shape[-2])
        return cls(
            allocation,
            values.mean(axis=-2),
            payments.mean(axis=-2),
            False,
            utilities.std(axis=-2, ddof=1) / root,
            _total(values).std(axis=-1, ddof=1) / root,
            _total(utilities).std(axis=-1, ddof=1) / root,
        )

    @classmethod
    def stack(cls, parts: list[Self]) -> Self:
        """The expectations of single profiles, as that of their stack."""
        arrays = {
            name: np.stack([getattr(part, name) for part in parts])
            for name in vars(parts[0])
            if name != "exact"
        }
        return cls(exact=all(part.exact for part in parts), **arrays)


def _total(amounts: Floats) -> Floats:
    total: Floats = amounts.sum(axis=-1)
    return total
