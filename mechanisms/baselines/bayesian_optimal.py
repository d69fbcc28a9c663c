"""The most surplus from identical units and a known i.i.d. prior, by ironing."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
import scipy

from ..arrays import MAX_VALUE, Bools, Floats, as_floats
from ..errors import InputError
from ..single_parameter import Offer, SingleParameter, Terms

Quantile = Callable[[Floats], Floats]

#: The quantiles at which a prior is ironed: even steps, then shrinking ones into the tail.
_LEVELS = np.concatenate([np.arange(4064) / 4096, 1 - np.geomspace(1 / 128, 1e-7, 400)])
_NO_PRIOR = (
    "prior must be a distribution, such as Exponential(), or a list of observed values "
    f"from 0 to {MAX_VALUE:g}."
)


@dataclass(frozen=True)
class Ironing:
    """The ranges of bids that count as ties. A pool (low, high) holds `high` but not `low`.

    Args:
        pools: Rising ranges (low, high) that do not overlap. The last may end at infinity.

    Example:
        Where nine in ten people have the value 1 and the rest 10, all bids above 1 tie:

        >>> from burnlab.mechanisms import Ironing
        >>> Ironing.of([1] * 9 + [10]).pools
        ((0.0, 1.0), (1.0, inf))
    """

    pools: tuple[tuple[float, float], ...]

    def __post_init__(self) -> None:
        edges = np.array(self.pools, np.float64).reshape(-1, 2)
        lows, highs = edges.T
        if not ((lows >= 0).all() and (lows < highs).all() and (highs[:-1] <= lows[1:]).all()):
            raise InputError(
                "pools must be rising ranges [low, high] from 0 up that do not overlap, "
                f"not {edges.tolist()}."
            )
        object.__setattr__(self, "pools", tuple(map(tuple, edges.tolist())))

    @classmethod
    def of(cls, prior: Any) -> Self:
        """The pools that leave the most surplus under a prior.

        Args:
            prior: A distribution, which has a `quantile`, or a list of observed values.

        Returns:
            The pools that `BayesianOptimal` uses for this prior.
        """
        if hasattr(prior, "points"):
            return cls._discrete(np.array(prior.points, float), np.array(prior.probabilities))
        if not hasattr(prior, "quantile") or hasattr(prior, "__len__"):
            observed = _observations(prior)
            return cls._discrete(observed, np.ones(len(observed)))
        if getattr(prior, "has_atoms", False):
            return cls._discrete(*_atoms(prior.quantile))
        return cls._continuous(prior.quantile)

    @classmethod
    def _discrete(cls, points: Floats, chances: Floats) -> Self:
        """A bid rounds up to an atom, whose gain is the step below it times the chance of it."""
        atoms, which = np.unique(points[chances > 0], return_inverse=True)
        masses = np.bincount(which, chances[chances > 0]).astype(np.float64)
        edges = np.concatenate([[0.0], atoms])
        gains = np.diff(edges) * masses[::-1].cumsum()[::-1]
        cuts = edges[_blocks(gains, masses, 1e-12)]
        cuts[-1] = math.inf
        return cls(tuple((a, b) for a, b in pairwise(cuts) if a < b))

    @classmethod
    def _continuous(cls, quantile: Quantile) -> Self:
        """A cell's gain is the integral of 1 - F over its values, or of (1 - F) / f over itself."""
        edges, masses = quantile(_LEVELS), np.diff(_LEVELS)
        nodes, weights = np.polynomial.legendre.leggauss(4)
        inside = quantile(_LEVELS[:-1, None] + masses[:, None] * (nodes + 1) / 2)
        gains = masses * ((inside - edges[:-1, None]) @ weights) / 2
        gains += (1 - _LEVELS[1:]) * np.diff(edges)
        gains[0] += edges[0]  # the jump of a support that starts above 0
        blocks = _blocks(gains, masses, 1e-7)
        edges[0], edges[-1] = 0.0, math.inf
        spans = ((edges[a], edges[b]) for a, b in pairwise(blocks) if b > a + 1)
        return cls(tuple((low, high) for low, high in spans if low < high))

    def bounds(self, bids: Floats) -> tuple[Floats, Floats]:
        """The ends of each bid's pool. Outside all pools, both are the bid."""
        lows, highs = self._edges
        pool = highs.searchsorted(bids)
        inside = bids > lows[pool]
        return np.where(inside, lows[pool], bids), np.where(inside, highs[pool], bids)

    @cached_property
    def _edges(self) -> Floats:
        return np.array([*self.pools, (math.inf, math.inf)]).T.copy()


@dataclass(frozen=True)
class BayesianOptimal(SingleParameter):
    """The most surplus from identical units, for a known i.i.d. prior: VCG with pools of ties.

    It irons (1 - F) / f, serves the k highest with random ties, and charges the least truthful
    payments. It is truthful whatever the bidders' real values.

    Args:
        market: Identical units, sold one to a bidder: `MultiUnit`, or unit demand with one item.
        prior: A distribution, a list of observed values, or an `Ironing`.

    Example:
        A bid of 1 would win half the time for free, so the winner pays 1 for the other half:

        >>> from burnlab.mechanisms import BayesianOptimal, UnitDemand
        >>> mechanism = BayesianOptimal(UnitDemand(1), prior=[1] * 9 + [10])
        >>> mechanism.expect([[10], [1]]).payments.tolist()
        [0.5, 0.0]
    """

    name = "bayesian-optimal"
    prior: Any = field(repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.prior, Ironing):
            object.__setattr__(self, "prior", Ironing.of(self.prior))

    def _sale(self, bids: Floats, rng: np.random.Generator) -> tuple[Bools, Floats]:
        chances, payments = self._terms(bids)
        won, tied = chances == 1, np.flatnonzero((chances > 0) & (chances < 1))
        won[rng.permutation(tied)[: self.units - won.sum()]] = True
        return won, np.divide(payments, chances, out=np.zeros(len(bids)), where=won)

    def _terms(self, bids: Floats) -> Terms:
        k, (lows, ranks) = self.units, self.prior.bounds(bids)
        if k >= bids.shape[-1]:
            return (bids > 0).astype(np.float64), np.zeros(bids.shape)
        loser = np.argpartition(-ranks, k, axis=-1)[..., k, None]
        low, high = (np.take_along_axis(each, loser, -1) for each in (lows, ranks))
        above, level = ((test).sum(-1, keepdims=True) for test in (ranks > high, ranks == high))
        # A bidder who is above the best loser's pool would free her own unit by joining it.
        odds = np.where(ranks > high, (k - above + 1) / (level + 1), (k - above) / level)
        return _offer(ranks, low, high, odds)

    def _facing(self, bids: Floats, bidder: int) -> Offer:
        k, (lows, ranks) = self.units, self.prior.bounds(np.delete(bids, bidder))
        if not 0 < k <= len(ranks):
            return lambda reports: (np.where(reports > 0, float(k > 0), 0), np.zeros(len(reports)))
        last = np.argsort(-ranks)[k - 1]
        odds = (k - (ranks > ranks[last]).sum()) / ((ranks == ranks[last]).sum() + 1)
        return lambda reports: _offer(self.prior.bounds(reports)[1], lows[last], ranks[last], odds)


def _offer(ranks: Floats, low: Floats, high: Floats, odds: Floats) -> Terms:
    """Her chance steps from 0 to `odds` at `low`, and on to 1 at `high`. She pays for each."""
    above, tied = ranks > high, (ranks == high) & (ranks > 0)
    payments = (above | tied) * odds * low + np.where(above, high, 0.0) * (1 - odds)
    return above + tied * odds, payments


def _blocks(gains: Floats, masses: Floats, tilt: float) -> Any:
    """Where the ironed runs of cells start. The `tilt` pools equal rates, which then burn less."""
    rates = gains / (gains.max() or 1.0) / masses * (1 - tilt) ** np.arange(len(gains))
    return scipy.optimize.isotonic_regression(rates, weights=masses).blocks


def _atoms(quantile: Quantile) -> tuple[Floats, Floats]:
    """A discrete distribution's points and their chances, by bisection of its quantiles."""
    atoms = np.unique(quantile(_LEVELS))
    low, high = np.zeros(len(atoms)), np.ones(len(atoms))
    for _ in range(45):
        middle = (low + high) / 2
        past = quantile(middle) > atoms
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return atoms, np.diff([0.0, *high[:-1], 1.0])


def _observations(given: Any) -> Floats:
    values = as_floats(given, _NO_PRIOR).ravel()
    if not len(values) or not ((values >= 0) & (values <= MAX_VALUE)).all():
        raise InputError(_NO_PRIOR)
    return values
