"""Equilibrium bids for first-price and all-pay sales of identical units, and Tullock contests.

A bidder at quantile q of the prior wins one of k units with the chance x(q) that fewer than k of
her n - 1 rivals rank above her. By revenue equivalence she expects to burn the integral of v dx up
to q. That is her all-pay bid, and over x(q) her first-price bid.
"""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.random import Generator
from numpy.typing import ArrayLike

from ...mechanisms.arrays import MAX_SUPPLY, MAX_VALUE, Floats
from ...mechanisms.errors import InputError, check_number, check_whole
from ..distributions import Discrete, Distribution

#: A bid of 0 wins nothing, so a bidder who has no rival to beat bids this share of her value.
TOKEN = 1e-12
#: Quantiles that crowd towards both ends, where tails and contests are decided.
_RANKS = 1 / (1 + np.exp(-np.linspace(-30, 30, 16_001)))
_TINY = 1e-280

_Prior = Distribution | ArrayLike


class SymmetricEquilibrium:
    """The symmetric equilibrium of `bidders` who each want one of `units`, with i.i.d. values.

    `prior` is a `Distribution`, or a sample of values that are equally likely. Where it has an
    atom, no pure equilibrium exists: the bidder draws her quantile evenly from those that the atom
    covers, and bids as that quantile would. Such a prior, and so every sample, needs an `rng`.
    Bids are exact for atoms, and otherwise good to about four digits of the value.
    """

    def __init__(self, prior: _Prior, bidders: int, units: int = 1) -> None:
        check_whole("bidders", bidders, 1, MAX_SUPPLY)
        check_whole("units", units, 1, MAX_SUPPLY)
        self.bidders, self.units = int(bidders), int(units)
        if isinstance(prior, Distribution) and not prior.has_atoms:
            self.mixed, self._ranks = False, self._fine_ranks()
            self._values = prior.quantile(self._ranks)
            between = (self._values[1:] + self._values[:-1]) / 2
        else:
            self.mixed, (self._values, self._ranks) = True, _atoms(prior)
            between = self._values
        self._chances = self.chance(self._ranks)
        self._burns = np.append(0, np.cumsum(between * np.diff(self._chances)))
        self._burns += self._values[0] * self._chances[0]

    def chance(self, ranks: Floats) -> Floats:
        """The chance of a unit for a bidder at each quantile."""
        if self.units >= self.bidders:
            return np.ones_like(ranks)
        return np.asarray(scipy.special.betainc(self.bidders - self.units, self.units, ranks))

    def first_price(self, values: ArrayLike, rng: Generator | None = None) -> Floats:
        """The bid for each of `values`, of any shape, where only winners burn."""
        return self._bids(values, rng, winners_only=True)

    def all_pay(self, values: ArrayLike, rng: Generator | None = None) -> Floats:
        """The bid for each of `values`, of any shape, where everyone burns."""
        return self._bids(values, rng, winners_only=False)

    def _bids(self, given: ArrayLike, rng: Generator | None, *, winners_only: bool) -> Floats:
        values = _amounts("values", given)
        if self.units >= self.bidders:
            return TOKEN * values
        if not self.mixed:
            table = _over(self._burns, self._chances, self._values) if winners_only else self._burns
            return np.asarray(np.minimum(np.interp(values, self._values, table), values))
        if rng is None:
            raise InputError("this prior has atoms, so its equilibrium is mixed: give an rng.")
        first, last = (self._values.searchsorted(values, side) for side in ("left", "right"))
        low, high = self._ranks[first], self._ranks[last]
        chances = self.chance(low + (high - low) * rng.random(values.shape))
        burns = self._burns[first] + values * (chances - self._chances[first])
        bids = _over(burns, chances, values) if winners_only else burns
        return np.asarray(np.clip(bids, 0, values))

    def _fine_ranks(self) -> Floats:
        """`_RANKS`, and more where the chance of a unit rises, which in a crowd is steep."""
        rising = scipy.special.betaincinv(
            max(self.bidders - self.units, 1), self.units, _RANKS[::4]
        )
        return np.union1d(_RANKS, rising[(rising > _RANKS[0]) & (rising < _RANKS[-1])])


def first_price_bids(
    values: ArrayLike, prior: _Prior, bidders: int, units: int = 1, rng: Generator | None = None
) -> Floats:
    """`SymmetricEquilibrium.first_price`, for a single use."""
    return SymmetricEquilibrium(prior, bidders, units).first_price(values, rng)


def all_pay_bids(
    values: ArrayLike, prior: _Prior, bidders: int, units: int = 1, rng: Generator | None = None
) -> Floats:
    """`SymmetricEquilibrium.all_pay`, for a single use."""
    return SymmetricEquilibrium(prior, bidders, units).all_pay(values, rng)


class Contest(NamedTuple):
    """A Tullock equilibrium: each contestant's effort, and her chance of the prize."""

    efforts: Floats
    shares: Floats


def tullock_equilibrium(values: ArrayLike = 1.0, costs: ArrayLike = 1.0) -> Contest:
    """The one equilibrium where all know each other's value for the prize and cost of effort.

    The two broadcast to (..., contestants). With w = value / cost and a total effort E, a share is
    max(0, 1 - E / w). A lone contestant has no best effort, and makes a token one.
    """
    prices = _amounts("costs", costs)
    check_number("each cost", float(prices.min(initial=1)), 0, above=True)
    worths = np.atleast_1d(_amounts("values", values) / prices)
    top = worths.max(axis=-1, keepdims=True)
    with np.errstate(divide="ignore", over="ignore"):
        dearness = np.where(top > 0, top, 1.0) / worths
    # The j keenest alone would make a total of (j - 1) / sum(1 / w); the true total is the largest.
    alone = np.arange(worths.shape[-1]) / np.sort(dearness, axis=-1).cumsum(axis=-1)
    total = alone.max(axis=-1, keepdims=True)
    total = np.where(total > 0, total, TOKEN)
    shares = np.maximum(0, 1 - total * dearness)
    shares = _over(shares, shares.sum(axis=-1, keepdims=True), shares)
    return Contest(shares * total * top, shares)


def _atoms(prior: _Prior) -> tuple[Floats, Floats]:
    """The rising atoms, and the quantiles at which they start and end: one more than atoms."""
    if isinstance(prior, Discrete):
        points, which = np.unique(np.array(prior.points, np.float64), return_inverse=True)
        ends = np.bincount(which, prior.probabilities).cumsum()
    elif isinstance(prior, Distribution):
        points = np.unique(prior.quantile(_RANKS))
        ends, step = np.zeros(len(points)), 1.0
        for _ in range(50):  # bisection, as a distribution has only its quantiles
            step /= 2
            ends += step * (prior.quantile(ends + step) <= points)
    else:
        points, counts = np.unique(_amounts("the prior's sample", prior), return_counts=True)
        if not len(points):
            raise InputError("the prior's sample is empty: give at least one value.")
        ends = counts.cumsum()
    return points, np.append(0, ends / ends[-1])


def _over(above: Floats, below: Floats, otherwise: Floats) -> Floats:
    return np.where(below > _TINY, above / np.maximum(below, _TINY), otherwise)


def _amounts(name: str, given: ArrayLike) -> Floats:
    try:
        amounts = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {given!r}.") from None
    if not ((amounts >= 0) & (amounts <= MAX_VALUE)).all():
        raise InputError(f"{name} must be numbers from 0 to {MAX_VALUE:g}.")
    return amounts
