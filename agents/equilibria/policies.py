"""The solver's policies: a logit choice among candidates, or a multiple of her values."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ...mechanisms import Market, Mechanism
from ...mechanisms.arrays import Floats, Ints, kernel
from ..costs import scaled, stakes
from .bands import Bands
from .candidates import Candidates
from .game import Types
from .worth import Worth

#: One who burns nearly all that she wins still has this share of it at stake.
_OF_WORTH = 0.1
#: A candidate is never chosen if it is so many temperatures behind the best.
_HOPELESS = 12.0
#: Odds fall with the square of an offer past so many times her stake. That hardly counts against
#: a real gain, but where only the order of her bids matters, their size would drift without bound.
_USUAL = 2.0
#: In a report of several numbers, odds also fall with the cube of her highest bid's share of her
#: highest value, down to this share. Otherwise a bid that never sets a price, as the first under
#: `UniformPrice`, sinks for no reason, and play ends in weakly dominated bids.
_LEAST_SHARE = 0.25
#: A purer policy's picks, for reports of one number and of several. More would bunch the top bids.
_PICKS, _WIDE_PICKS = 4, 8


@dataclass(frozen=True)
class Multiple:
    """Reports `factor` times her values."""

    market: Market
    factor: float

    def __call__(self, types: Types, rng: Generator) -> Floats:
        return scaled(self.market, types.values, np.array(self.factor))


@dataclass(frozen=True, eq=False)
class Logit:
    """Picks one of the `tables` at random, and then a candidate with odds exp(payoff / noise).

    A table (bands, summary, candidates) holds each candidate's mean outcome, as `worth` sums it up.
    Her noise is `temperature` times what she has at stake, which is at least `floor`. She reports
    the mean of so many `picks`, which comes nearer to a pure strategy.
    """

    mechanism: Mechanism
    candidates: Candidates
    worth: Worth
    bands: Bands
    tables: Floats
    temperature: float
    floor: float = 0.0
    picks: int = 1

    def __call__(self, types: Types, rng: Generator) -> Floats:
        repeated = types.select(np.tile(np.arange(len(types.values)), self.picks))
        picked = self.candidates.draw(self.mechanism, rng, self.choose(repeated, rng)[0])
        means = picked.reshape(self.picks, *types.values.shape).mean(axis=0)
        return self.mechanism.market.project(means)

    def purer(self) -> "Logit":
        return replace(self, picks=_PICKS if self.mechanism.market.width == 1 else _WIDE_PICKS)

    def choose(self, types: Types, rng: Generator) -> tuple[Ints, Floats]:
        """Each type's candidate, and what she has at stake: about her best payoff."""
        count, (tables, bands, *shape) = len(types.values), self.tables.shape
        which = rng.integers(tables, size=count) * bands + self.bands.of(types.values)
        chosen, at_stake = np.zeros(count, np.int64), np.empty(count)
        money = self.mechanism.market.money
        _choose(
            self.tables.reshape(-1, *shape),
            self.candidates.offers,
            self.worth.weights(types.values),
            types.limits,
            stakes(self.mechanism, types.values).copy(),
            (self.candidates.reports * money).max(axis=1),
            (types.values * money).max(axis=1) * (len(money) > 1),
            which,
            rng.random(count),
            self.temperature,
            self.floor,
            chosen,
            at_stake,
        )
        return chosen, at_stake


@kernel
def _choose(
    tables: Floats,
    offers: Floats,
    weights: Floats,
    limits: Floats,
    own: Floats,
    top_bids: Floats,
    top_values: Floats,
    which: Ints,
    luck: Floats,
    temperature: float,
    floor: float,
    chosen: Ints,
    at_stake: Floats,
) -> None:
    """Type t has the stake `own[t]`, and chooses from table `which[t]` by her uniform `luck[t]`."""
    payoffs = np.empty(len(offers))
    for t in range(len(weights)):
        table, allowed = tables[which[t]], len(offers)
        while offers[allowed - 1] > limits[t]:  # the offers rise from 0
            allowed -= 1
        for k in range(allowed):
            payoffs[k] = 0.0
        for entry in range(len(table)):
            weight, row = weights[t, entry], table[entry]
            for k in range(allowed):
                payoffs[k] += weight * row[k]
        best, top = 0, payoffs[0]
        for k in range(allowed):
            if payoffs[k] > top:
                best, top = k, payoffs[k]
        at_stake[t] = max(top, _OF_WORTH * (top + table[-1, best]), 0.0)
        noise, total, chosen[t] = temperature * (at_stake[t] + floor), 0.0, best
        # With next to nothing at stake she would bid at random, so keep her from overbidding.
        while at_stake[t] < floor and allowed > best + 1 and offers[allowed - 1] > own[t]:
            allowed -= 1
        least = top - _HOPELESS * noise
        for k in range(allowed):
            payoffs[k] = np.exp((payoffs[k] - top) / noise) if payoffs[k] > least else 0.0
            if offers[k] > _USUAL * own[t]:
                payoffs[k] *= (_USUAL * own[t] / offers[k]) ** 2
            if top_bids[k] < top_values[t]:
                payoffs[k] *= max(top_bids[k] / top_values[t], _LEAST_SHARE) ** 3
            total += payoffs[k]
        left = luck[t] * total
        for k in range(allowed):
            left -= payoffs[k]
            if left < 0:
                chosen[t] = k
                break
