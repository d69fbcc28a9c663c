"""What a game's actions lead to. Arrays start with K actions, and then S outcomes of each.

The outcomes are one expectation, or a draw for each seed, or all that the draws can give. Only
those last have `chances` (K, S). An action with fewer than S repeats one, with a chance of 0.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.distribution import OutcomeDistribution, weighted_mean


class Received(NamedTuple):
    """What the movers get (K, S, items) and pay (K, S)."""

    got: Floats
    paid: Floats
    chances: Floats | None = None

    @classmethod
    def join(cls, parts: Sequence[Self], axis: int) -> Self:
        """Along the actions (axis 0) or the seeds (axis 1)."""
        if parts[0].chances is not None:
            most = max(part.paid.shape[1] for part in parts)
            parts = [part._widened(most) for part in parts]
        columns = (each for each in zip(*parts, strict=True) if each[0] is not None)
        return cls(*(np.concatenate(each, axis) for each in columns))

    @classmethod
    def gather(cls, parts: Sequence[Self], places: Sequence[Ints]) -> Self:
        """The actions of all the `parts`, each at its place."""
        order = np.concatenate(places).argsort()
        return cls(*(each[order] for each in cls.join(parts, axis=0) if each is not None))

    def expected(self, figures: Floats) -> Floats:
        """`figures` (types, K, S), or if there are chances, their means as (types, K, 1)."""
        if self.chances is None:
            return figures
        return np.moveaxis(weighted_mean(self.chances, np.moveaxis(figures, 0, -1)), -1, 0)

    def means(self) -> tuple[Floats, Floats]:
        """What they get and pay: on average, if there are chances."""
        return _means(self.chances, self.got, self.paid)

    def _widened(self, count: int) -> Self:
        assert self.chances is not None
        places = np.arange(count)
        real = places < self.paid.shape[1]
        got, paid, chances = (each[:, places * real] for each in (*self[:2], self.chances))
        return type(self)(got, paid, chances * real)


class Outcomes(NamedTuple):
    """Everyone's allocation (K, S, n, items) and payments (K, S, n)."""

    allocation: Floats
    payments: Floats
    chances: Floats | None = None

    @classmethod
    def padded(cls, found: Sequence[OutcomeDistribution]) -> Self:
        counts = np.array([[len(each.chances)] for each in found])
        places = np.arange(counts.max())
        real = places < counts
        rows = counts.cumsum(axis=0) - counts + places * real
        columns = zip(*(each[:3] for each in found), strict=True)
        chances, allocation, payments = (np.concatenate(each)[rows] for each in columns)
        return cls(allocation, payments, chances * real)

    def share(self, rows: Sequence[int]) -> Received:
        """What the bidders in these rows get, and what they pay together."""
        got = self.allocation[:, :, list(rows)].reshape(*self.payments.shape[:2], -1)
        return Received(got, self.payments[:, :, list(rows)].sum(axis=2), self.chances)

    def means(self) -> tuple[Floats, Floats]:
        """The allocation and the payments: on average, if there are chances."""
        return _means(self.chances, self.allocation, self.payments)


class Payoffs(NamedTuple):
    """The `means` of what the movers get and pay, and their utilities (K, S)."""

    got: Floats
    paid: Floats
    utilities: Floats

    @property
    def gains(self) -> Floats:
        """On each seed, what the second action gains over the first."""
        return np.asarray(self.utilities[1] - self.utilities[0])


def one_by_one(bids: Floats, found: Sequence[OutcomeDistribution]) -> tuple[Floats, Floats, Floats]:
    """Bids, allocations and payments with a row for each outcome of each profile, and S of 1."""
    allocation = np.concatenate([each.allocations for each in found])
    payments = np.concatenate([each.payments for each in found])
    counts = [len(each.chances) for each in found]
    return bids.repeat(counts, axis=0), allocation[:, None], payments[:, None]


def _means(chances: Floats | None, goods: Floats, money: Floats) -> tuple[Floats, Floats]:
    if chances is None:
        return goods, money
    return weighted_mean(chances, goods), weighted_mean(chances, money)
