"""A learner's fixed reports, what each has won and burned, and how she finds better ones.

A report's mean allocation and payment do not depend on who makes it, so a round teaches her its
payoff at all of her values.
"""

import math
from typing import NamedTuple, Self, TypeVar

import numpy as np
from numpy.random import Generator

from ..mechanisms import Mechanism
from ..mechanisms.arrays import Floats, Ints, inline_kernel, kernel
from .costs import stakes, within
from .deviations.misreports import singles
from .equilibria.bands import Bands
from .equilibria.candidates import Candidates
from .equilibria.game import Types, even_steps

#: So many valuations stand for a bidder's own, when she judges which reports she needs.
_TYPES = 256
#: Where her values say something of her rivals', she learns apart in so many bands.
_BANDS = 6
#: Her other bands take this share of a round's weight, over the root of the rounds so far.
_POOLED = 0.5
#: New reports stray by about this share from those that she plays.
_SPREAD = 0.2
#: Payoffs count as equal within this share of her stake.
ROUNDING = 1e-10
#: How closely exponential weights gather round her start. It decides only between near equals.
_PULL = 5.0
#: The weight that stands for no rounds at all, so that a blank table has means.
_BLANK = 1e-9

_Rows = TypeVar("_Rows", Floats, Ints)


class Tastes(NamedTuple):
    """Some of a bidder's valuations by rising stake, her bands, and the most that she can burn."""

    values: Floats
    bands: Bands
    limit: float

    @classmethod
    def of(cls, mechanism: Mechanism, typical: Floats, limit: float, independent: bool) -> Self:
        """From `typical` rows, of which at least one has a stake."""
        own = stakes(mechanism, typical)
        rising = own.argsort(kind="stable")[np.count_nonzero(own == 0) :]
        values = typical[_middles(rising, _TYPES)]
        distinct = values[np.sort(np.unique(values, axis=0, return_index=True)[1])]
        centres = _middles(distinct, 1 if independent else min(_BANDS, len(distinct)))
        return cls(values, Bands(centres), limit)

    def band(self, values: Floats) -> int:
        return int(self.bands.of(values[None])[0]) if len(self.bands.centres) > 1 else 0


class ReportTable:
    """For each band of her values and each of the `reports`, the sums of its outcomes."""

    def __init__(self, mechanism: Mechanism, tastes: Tastes, reports: Floats) -> None:
        self.tastes, self.rounds = tastes, 0
        self.reports, self.offers = reports, stakes(mechanism, reports)
        shape = len(tastes.bands.centres), len(reports)
        #: What each won, in the form of `slopes`, what it burned, and the weight of its rounds.
        self.won = np.zeros((*shape, reports.shape[1]))
        self.burned, self.weights = np.zeros((2, *shape))

    @classmethod
    def first(cls, mechanism: Mechanism, tastes: Tastes, size: int, rng: Generator) -> Self:
        """About `size` reports. Nothing is known yet, so most lie anywhere below her values."""
        values = tastes.values
        shares = rng.random((len(values), 1)) * np.sqrt(rng.random(values.shape))
        played = np.vstack([values[::4], values * shares**mechanism.market.money])
        return cls(mechanism, tastes, _new_reports(mechanism, tastes, played, size, rng))

    def successor(
        self, mechanism: Mechanism, others: Floats, size: int, kept: int, rng: Generator
    ) -> tuple[Self, Ints]:
        """A blank table of about `size` reports, around her best ones and some `others`.

        It starts with up to `kept` of the best, whose places in this table are returned too.
        """
        values = self.tastes.values
        payoffs = np.array([self.payoffs(band, values) for band in range(len(self.won))])
        best = payoffs[self.tastes.bands.of(values), np.arange(len(values))].argmax(axis=1)
        best = best[self.offers[best] > 0]
        votes = np.bincount(best, minlength=len(self.offers))
        places = np.argsort(-votes, kind="stable")[: min(kept, np.count_nonzero(votes))]
        played = np.vstack([self.reports[best], others])
        fresh = _new_reports(mechanism, self.tastes, played, size - len(places), rng)
        return type(self)(mechanism, self.tastes, np.vstack([self.reports[places], fresh])), places

    def add(
        self, band: int, won: Floats, burned: Floats, first: int = 0, weight: float = 1.0
    ) -> None:
        """Take in a round's `slopes` and payments, of the reports from the `first` on."""
        self.rounds += 1
        assert won.shape == self.won[band, first : first + len(burned)].shape  # no kernel checks
        pooled = weight * _POOLED / math.sqrt(self.rounds)
        _add(self.won, self.burned, self.weights, band, first, won, burned, weight, pooled)

    def inherit(self, old: Self, places: Ints) -> None:
        """Take over the records of its first reports, which had these `places` in `old`."""
        kept, self.rounds = len(places), old.rounds
        self.won[:, :kept], self.burned[:, :kept] = old.won[:, places], old.burned[:, places]
        self.weights[:, :kept] = old.weights[:, places]

    def payoffs(self, band: int, values: Floats) -> Floats:
        """Each report's mean payoff to each row of `values`."""
        totals = values @ self.won[band].T - self.burned[band]
        return np.asarray(totals / (self.weights[band] + _BLANK))

    def policy(
        self, values: Floats, stake: float, start: float, rate: float = math.inf, doubt: float = 0.0
    ) -> Floats:
        """Her chance of making each report: exponential weights at a `rate`, or all on the best.

        Of equals she prefers an offer near `start` times her stake: a winner whose price is 0 would
        otherwise let her bid sink. Each report counts further rounds of weight `doubt` that paid 0.
        """
        band, tuning = self.tastes.band(values), (float(start), rate, doubt + _BLANK)
        sums = self.won[band], self.burned[band], self.weights[band]
        return _policy(sums, self.offers, values.copy(), stake, tuning)


def _new_reports(
    mechanism: Mechanism, tastes: Tastes, played: Floats, count: int, rng: Generator
) -> Floats:
    """About `count`: the solver's candidates around what is `played`, and bids on one column."""
    market, values = mechanism.market, tastes.values
    alone = min(int(market.money.sum()), count // 3)
    seen = played[rng.integers(len(played), size=alone)]
    lone = within(mechanism, market.project(singles(seen, market, rng)), tastes.limit, ties=True)
    some = values[even_steps(len(values), count, rng)]
    types = Types(some, np.full(count, tastes.limit), np.zeros(count, np.int64))
    near = Candidates.around(mechanism, types, played, count - alone, _SPREAD, rng)
    return np.unique(np.vstack([near.reports, lone]), axis=0)


@kernel
def _policy(
    sums: tuple[Floats, Floats, Floats],
    offers: Floats,
    values: Floats,
    stake: float,
    tuning: tuple[float, float, float],
) -> Floats:
    (won, burned, weights), (start, rate, doubt) = sums, tuning
    chances, best, total = np.empty(len(offers)), 0, 0.0
    for k in range(len(offers)):
        payoff = -burned[k]
        for column in range(len(values)):
            payoff += won[k, column] * values[column]
        payoff /= stake * (weights[k] + doubt)
        gap = abs(offers[k] - start * stake) / (offers[k] + (start if start else 1.0) * stake)
        chances[k] = payoff - ROUNDING * gap if rate == np.inf else rate * payoff - _PULL * gap
        best = k if chances[k] > chances[best] else best
    top = chances[best]
    for k in range(len(offers)):
        chances[k] = 1.0 * (k == best) if rate == np.inf else np.exp(max(chances[k] - top, -700.0))
        total += chances[k]
    for k in range(len(offers)):
        chances[k] /= total
    return chances


@inline_kernel
def _add(
    all_won: Floats,
    all_burned: Floats,
    weights: Floats,
    own_band: int,
    first: int,
    won: Floats,
    burned: Floats,
    own_weight: float,
    other_weight: float,
) -> None:
    for band in range(len(weights)):
        weight = own_weight if band == own_band else other_weight
        for k in range(len(won)):
            for column in range(won.shape[1]):
                all_won[band, first + k, column] += weight * won[k, column]
            all_burned[band, first + k] += weight * burned[k]
            weights[band, first + k] += weight


def _middles(rows: _Rows, count: int) -> _Rows:
    """The middle row of each of `count` equal parts."""
    return rows[(2 * np.arange(count) + 1) * len(rows) // (2 * count)]
