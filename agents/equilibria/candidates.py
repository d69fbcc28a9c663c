"""The finite set of reports that a role chooses from, and how it follows the role's play."""

from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from ...mechanisms import Mechanism
from ...mechanisms.arrays import Floats, Ints
from ..costs import scaled, stakes, within
from ..deviations.misreports import nearby, scattered
from .game import Types, even_steps

#: The shares of new candidates that are edits of what was played, and from anywhere at all.
_EDITED, _ANYWHERE = 0.1, 0.1
#: The chance that a candidate drops a bid other than its highest.
_DROPPED = 0.1
#: A candidate's range reaches at most this factor from its centre.
_WIDEST = 1.1
#: If there are at most so many different limits, each is offered exactly by some candidates.
_LIMITS = 8


class Candidates(NamedTuple):
    """Each is a short range of multiples of a report, from which a bid is drawn evenly.

    Bidders who chose among single reports would tie, and outbidding them by a hair would pay.
    Those who are held back by a limit do tie, so a candidate at a limit has no range.
    """

    reports: Floats
    #: The least and the greatest factor of each (2, count), and the most that it can offer.
    factors: Floats
    offers: Floats

    @classmethod
    def around(
        cls,
        mechanism: Mechanism,
        types: Types,
        played: Floats,
        count: int,
        spread: float,
        rng: Generator,
    ) -> Self:
        """About `count`, of which most lie within a share `spread` of what the `types` played."""
        market = mechanism.market
        played = played[stakes(mechanism, played).argsort(kind="stable")]
        edits, far = int(_EDITED * count), int(_ANYWHERE * count)
        near = played[even_steps(len(played), count - edits - far, rng)]
        # Half move as a whole, as play may keep to a line, such as equal bids on all units.
        noise, whole = rng.standard_normal(near.shape), rng.random((len(near), 1)) < 0.5
        noise = np.where(whole, noise[:, :1] * market.money, noise)
        if market.width > 1:  # no factor takes a bid to 0, where asking for less often ends
            lesser = near * market.money < (near * market.money).max(axis=1, keepdims=True)
            near = near * ~(lesser & (market.money > 0) & (rng.random(near.shape) < _DROPPED))
        rows = [
            np.zeros(market.width),
            near * np.exp(spread * noise),
            nearby(played[even_steps(len(played), edits, rng)], market, rng),
            scattered(np.vstack([types.values, played]), far, market, rng),
        ]
        return cls._with_ranges(mechanism, market.project(np.vstack(rows)), types.limits, rng)

    @classmethod
    def _with_ranges(
        cls, mechanism: Mechanism, rows: Floats, limits: Floats, rng: Generator
    ) -> Self:
        """Each range reaches half way to the next offer, so that together they leave no gaps."""
        exact = np.unique(limits)
        exact = exact if len(exact) <= _LIMITS else exact[-1:]
        caps = rng.choice(exact, len(rows))
        caps[stakes(mechanism, rows) > 2 * caps] = exact[-1]
        rows = np.unique(within(mechanism, rows, caps, ties=True), axis=0)
        rows = rows[stakes(mechanism, rows).argsort(kind="stable")]
        offers = stakes(mechanism, rows)
        ratios = np.divide(offers[1:], offers[:-1], np.ones(len(rows) - 1), where=offers[:-1] > 0)
        steps = np.minimum(np.sqrt(ratios), _WIDEST)
        factors = np.array([1 / np.append(1, steps), np.append(steps, 1)])
        factors[:, np.isclose(offers[:, None], exact, 1e-12, 0).any(axis=1)] = 1
        return cls(rows, factors, offers * factors[1])

    def draw(self, mechanism: Mechanism, rng: Generator, chosen: Ints | None = None) -> Floats:
        """A bid from each of the `chosen` candidates, by default from all."""
        which = slice(None) if chosen is None else chosen
        low, high = self.factors[:, which]
        factors = low + (high - low) * rng.random(low.shape)
        return scaled(mechanism.market, self.reports[which], factors)
