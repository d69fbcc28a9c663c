"""A menu of waits and chances, made truthful for a finite crowd.

A menu with fixed terms cannot be kept: more people may choose a sure unit than there are units. So
each person states the longest wait that she would accept, and draws a ticket. People are served by
their statements, and within a band of statements by their tickets. Each then waits the least that
she could have stated and still been served. So the truth is best whatever the others say and
whichever tickets are drawn, and nobody waits longer than she stated.

In a large crowd this comes to two tiers at most: a draw, and a sure unit for those who lose it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import MAX_VALUE, Bools, Floats
from ..errors import InputError, check_number
from ..single_parameter import Offer, SingleParameter, Terms
from .bayesian_optimal import BayesianOptimal, Ironing


@dataclass(frozen=True)
class Menu(SingleParameter):
    """Serves the highest bids above `reserve`. Bids in one of the `bands` tie, and lots are drawn.

    Only those who are served pay.

    Args:
        market: Identical units, sold one to a bidder: `MultiUnit`, or unit demand with one item.
        bands: Rising ranges [low, high] of bids that tie. A band holds `high` but not `low`.
        reserve: The least that anyone who is served pays. No band may start below it.

    Example:
        In the band, the first bidder would have a chance of 2/5. She waits 60 for the other 3/5:

        >>> from burnlab.mechanisms import Menu, UnitDemand
        >>> fast_track = Menu(UnitDemand(1, supply=2), bands=[[0, 60]])
        >>> outcome = fast_track.expect([[90], [50], [20], [10], [5]])
        >>> outcome.allocation[:, 0].tolist(), outcome.payments.tolist()
        ([1.0, 0.25, 0.25, 0.25, 0.25], [36.0, 0.0, 0.0, 0.0, 0.0])
    """

    name = "best-menu"
    bands: Sequence[Sequence[float]] = ()
    reserve: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("reserve", self.reserve, 0, MAX_VALUE)
        if any(len(band) != 2 for band in self.bands):
            raise InputError(f"bands must be pairs, such as [[0, 60]], not {self.bands}.")
        object.__setattr__(self, "bands", Ironing(tuple((a, b) for a, b in self.bands)).pools)
        if min((low for low, _ in self.bands), default=math.inf) < self.reserve:
            raise InputError(f"no band may start below the reserve of {self.reserve:g}.")

    def _sale(self, bids: Floats, rng: np.random.Generator) -> tuple[Bools, Floats]:
        lows, ranks = self._auction.prior.bounds(self._admitted(bids))
        tickets = rng.permutation(len(bids))
        order = np.lexsort((tickets, -ranks))
        won = (order.argsort() < self.units) & (ranks > 0)
        waits = np.zeros(len(bids))
        for loser in order[self.units : self.units + 1]:  # the first, if there is one
            waits = np.where(tickets < tickets[loser], lows[loser], ranks[loser])
        return won, np.where(won, np.maximum(waits, self.reserve), 0.0)

    def _terms(self, bids: Floats) -> Terms:
        return self._with_reserve(self._auction._terms(self._admitted(bids)))

    def _facing(self, bids: Floats, bidder: int) -> Offer:
        offer = self._auction._facing(self._admitted(bids), bidder)
        return lambda reports: self._with_reserve(offer(self._admitted(reports)))

    @cached_property
    def _auction(self) -> BayesianOptimal:
        """It has the same mean outcome, but charges each winner her mean wait."""
        return BayesianOptimal(self.market, Ironing(tuple((a, b) for a, b in self.bands)))

    def _admitted(self, bids: Floats) -> Floats:
        return np.where(bids > self.reserve, bids, 0.0)

    def _with_reserve(self, terms: Terms) -> Terms:
        chances, payments = terms
        return chances, np.maximum(payments, self.reserve * chances)
