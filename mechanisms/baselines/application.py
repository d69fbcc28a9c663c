"""Apply first, and be tested afterwards: those who are refused have paid as well."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..single_parameter import Offer, SingleParameter, Terms

#: The number who pass is within so many standard deviations of its mean, and so many people more,
#: but for a chance below 1e-15 (Bernstein's inequality).
_DEVIATIONS, _SLACK = 8.5, 25


@dataclass(frozen=True, eq=False)
class Application(SingleParameter):
    """Whoever bids at least her `hours` applies, and burns them and her `fare`. Manipulable.

    She then passes a test with her `pass_chance`. If more pass than there are units, lots are
    drawn among them. The three arrays have an entry for each row of a census, and the fare is in
    the burned unit.
    """

    name = "application"
    truthful, reads_rows = False, True
    pass_chance: Floats = field(repr=False)
    hours: Floats = field(repr=False)
    fare: Floats = field(repr=False)
    #: Each bidder's row. By default the bidders are the rows, in order.
    rows: Ints | None = field(default=None, repr=False)

    __eq__, __hash__ = object.__eq__, object.__hash__  # the base's would compare only markets

    def for_rows(self, rows: Ints) -> Self:
        return replace(self, rows=rows)

    def select(self, bidders: Ints) -> Self:
        return self.for_rows(bidders if self.rows is None else self.rows[bidders])

    def applicants(self, bids: Floats) -> Bools:
        """Who applies, for `bids` (..., n)."""
        return (bids > 0) & (bids >= self._own(self.hours))

    def _sale(self, bids: Floats, rng: np.random.Generator) -> tuple[Bools, Floats]:
        applied, won = self.applicants(bids), np.zeros(len(bids), np.bool_)
        passed = applied & (rng.random(len(bids)) < self._own(self.pass_chance))
        won[rng.permutation(np.flatnonzero(passed))[: self.units]] = True
        return won, self._burned(applied)

    def _terms(self, bids: Floats) -> Terms:
        applied = self.applicants(bids)
        chances = applied * self._own(self.pass_chance)
        for profile in chances.reshape(-1, bids.shape[-1]):
            profile[profile > 0] *= _chances_in_draw(profile[profile > 0], self.units)
        return chances, self._burned(applied)

    def _facing(self, bids: Floats, bidder: int) -> Offer:
        """All that her report decides is whether she applies."""
        applying = np.where(np.arange(len(bids)) == bidder, np.inf, bids)
        chance, burned = (each[bidder] for each in self._terms(applying))
        hers = self.select(np.array([bidder]))
        return lambda reports: (
            hers.applicants(reports) * chance,
            hers.applicants(reports) * burned,
        )

    def _burned(self, applied: Bools) -> Floats:
        return applied * (self._own(self.hours) + self._own(self.fare))

    def _own(self, column: Floats) -> Floats:
        return column if self.rows is None else column[self.rows]


def _chances_in_draw(passing: Floats, units: int) -> Floats:
    """Each applicant's chance of a unit once she has passed: the mean of min(1, k / (1 + S)).

    S is the number of others who pass. Its law is the inverse Fourier transform of a product with
    a factor for each of them, and is needed only on a window about its mean.
    """
    mean, spread = passing.sum(), math.sqrt(passing @ (1 - passing))
    reach = _DEVIATIONS * spread + _SLACK
    first, last = max(0, int(mean - reach)), min(len(passing) - 1, int(mean + reach))
    if last < units:
        return np.ones(len(passing))
    size = (last - first + 1) | 1  # odd, so that no factor is 0
    counts = first + (np.arange(size) - first) % size  # the count that each residue stands for
    weights = np.fft.rfft(np.minimum(1, units / (1 + counts))) / size
    weights[1:] *= 2  # for their conjugates
    factors = 1 + passing[:, None] * (np.exp(2j * np.pi * np.arange(len(weights)) / size) - 1)
    return np.asarray(np.clip((1 / factors @ (factors.prod(axis=0) * weights)).real, 0, 1))
