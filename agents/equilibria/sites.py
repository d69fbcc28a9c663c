"""What patients and a clinic settle on before a day begins, from a large sample of patients."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from ...mechanisms import Mechanism
from ...mechanisms.arrays import Bools, Floats, Ints
from ..population import Population
from .strategy import BiddingFunction, Equilibrium

#: Choices are softened by this share of a typical bid, which makes demand smooth in the waits.
_SOFTNESS = 2e-3
#: Waits and claims are worked out from so many patients, apart from those of the rounds.
_SAMPLE = 20_000


@dataclass(frozen=True)
class ClaimsEquilibrium(Equilibrium):
    """The claims under `Favourites` of alike bidders who value every item."""

    keeps_no_state = bids_in_blocks = True

    def solve(self, mechanism: Mechanism, population: Population) -> BiddingFunction:
        odds = _settled(population).odds
        return lambda people, _: people.values * _claimed(people.values, odds)

    def gain(self, mechanism: Mechanism, population: Population) -> float:
        return _settled(population).gain * population.size

    def check(self, mechanism: Mechanism, population: Population) -> None:
        """A claim burns nothing, so limits do not matter."""


class Claims(NamedTuple):
    """Each patient claims the site with the greatest value times `odds`."""

    odds: Floats
    #: The hours that a patient would gain on average by a best response to those claims.
    gain: float


@lru_cache(maxsize=64)
def _settled(population: Population) -> Claims:
    return settle_claims(_sample(population), population.market.supply, population.size)


@lru_cache(maxsize=64)
def usual_waits(population: Population) -> Floats:
    """The `clearing_waits` for people from a census."""
    return clearing_waits(_sample(population), population.market.supply, population.size)


def _sample(population: Population) -> Floats:
    """Bids that are the same for every seed. Intervals leave their error out."""
    census = population.census
    assert census is not None
    values = census.evenly(_SAMPLE, population.market.width, np.random.default_rng(0))
    return values / census.cost[census.spread(_SAMPLE), None]


def settle_claims(bids: Floats, slots: Ints, patients: int) -> Claims:
    """The symmetric equilibrium of `favourites`: odds that the claims they prompt bear out.

    Choices are softened, less and less, so that a root finder can follow them.
    """
    keen = bids[bids.all(axis=1)]
    if not len(keen):
        return Claims(np.ones(len(slots)), 0.0)
    tastes = np.log(keen / keen.max(axis=1, keepdims=True))

    def error(guess: Floats, softness: float) -> Floats:
        scores = (tastes + np.log(guess.clip(1e-9))) / softness
        claims = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -50))
        shares = (1 / claims.sum(axis=1)) @ claims / len(bids)
        return _odds(shares, slots, patients) - guess

    believed = _odds(slots / slots.sum(), slots, patients)
    for softness in tastes.std() * np.array([1, 0.1, 0.01]):
        believed = scipy.optimize.root(error, believed, args=(softness,), tol=1e-6).x
    claimed = _claimed(bids, believed)
    payoffs = bids * _odds(claimed[bids[:, 0] > 0].sum(axis=0) / len(bids), slots, patients)
    return Claims(believed, float((payoffs.max(axis=1) - payoffs[claimed]).mean()))


def _claimed(bids: Floats, odds: Floats) -> Bools:
    """Marks each patient's best site at these odds."""
    return np.asarray(np.arange(len(odds)) == (bids * odds).argmax(axis=1, keepdims=True))


def _odds(shares: Floats, slots: Ints, patients: int) -> Floats:
    """A claimant's chance at each site, if each of the others claims it with its share."""
    # Slots filled over claims made: E min(X, slots) / E X, for binomial X.
    share, seats = np.clip(shares, 1e-12, 1), np.minimum(slots, patients)
    over = scipy.special.bdtrc(seats, patients, share)
    odds: Floats = scipy.special.bdtr(seats - 1, patients - 1, share) + seats * over / (
        patients * share
    )
    return odds


def clearing_waits(bids: Floats, slots: Ints, patients: int) -> Floats:
    """The wait at each site at which mean demand meets its slots, or 0 where it falls short.

    These minimise the dual of the assignment problem, whose gradient is slots minus demand.
    """
    supply, top = slots / patients, bids.max(axis=1)
    if not top.any():
        return np.zeros(len(slots))
    scale = np.quantile(top[top > 0], max(0.5, 1 - supply.sum()))
    keen = bids[top > 0] / scale

    def dual(waits: Floats) -> tuple[float, Floats]:
        gains = keen - waits
        best = gains.max(axis=1, initial=0)
        odds = np.exp(np.maximum((gains - best[:, None]) / _SOFTNESS, -50))
        total = odds.sum(axis=1) + np.exp(np.maximum(-best / _SOFTNESS, -50))
        utility = (best - keen.max(axis=1) + _SOFTNESS * np.log(total)).sum() / len(bids)
        return utility + supply @ waits, supply - (1 / total) @ odds / len(bids)

    bounds = [(0, None)] * len(slots)
    found = scipy.optimize.minimize(dual, np.zeros(len(slots)), jac=True, bounds=bounds)
    return np.asarray(found.x * scale)
