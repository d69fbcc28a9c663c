"""What the mechanisms for k identical units, one to a bidder, have in common."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from .arrays import Bools, Floats, Holdings, Ints, with_reports
from .markets import Market, MultiUnit, UnitDemand
from .mechanism import Mechanism, Trial
from .outcome import Expectation, Means, Outcome

#: For each bid, the chance of a unit and the expected payment.
Terms = tuple[Floats, Floats]
#: One bidder's reports (count,) to her terms under each.
Offer = Callable[[Floats], Terms]


class SingleParameter(Mechanism):
    """Sells k identical units, one to a bidder, so that a bid is a single number.

    The market is unit demand with one item of supply k, or multi-unit, where only the first
    marginal value is read. A subclass gives one `_sale`, and the `_terms` that are its mean.
    """

    fast_paths = ("average", "average_stack", "resume")
    _RESTS_ON: ClassVar = {"average": ("_sale",), "resume": ("_terms",), "floor": ("_terms",)}

    @classmethod
    def objection(cls, market: Market, bidders: int | None) -> str | None:
        if isinstance(market, MultiUnit) or (isinstance(market, UnitDemand) and market.items == 1):
            return None
        return "needs identical units: the multi-unit market, or unit demand with one item"

    @property
    def units(self) -> int:
        """k."""
        return int(self.market.stock[0])

    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        won, payments = self._sale(bids[:, 0], rng)
        return self.market.holdings(self._allocation(won)), payments

    def average(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        return Expectation.known(*self._means(self._terms(bids[..., 0]), values[..., 0]))

    def average_stack(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        return self.average(bids, values, seed)

    def resume(self, bids: Floats, bidder: int, values: Floats, seed: int) -> Trial:
        terms = self._facing(bids[:, 0], bidder)
        return lambda reports: Outcome(*self._means(terms(reports[:, 0]), values[bidder, :1]))

    @abstractmethod
    def _sale(self, bids: Floats, rng: np.random.Generator) -> tuple[Bools, Floats]:
        """One draw of the winners and the payments, for `bids` (n,)."""

    @abstractmethod
    def _terms(self, bids: Floats) -> Terms:
        """The exact mean of `_sale`, for `bids` (..., n)."""

    def _facing(self, bids: Floats, bidder: int) -> Offer:
        """`_terms` for one bidder, as a function of her reports (count,)."""

        def terms(reports: Floats) -> Terms:
            stacks = with_reports(bids, bidder, reports)
            chances, payments = np.hstack([np.stack(self._terms(s))[..., bidder] for s in stacks])
            return chances, payments

        return terms

    def _means(self, terms: Terms, values: Floats) -> Means:
        chances, payments = terms
        return self._allocation(chances), chances * values, payments

    def _allocation(self, chances: Floats | Bools) -> Floats:
        allocation = np.zeros((*chances.shape, self.market.items))
        allocation[..., 0] = chances
        return allocation


def ranked(bids: Floats) -> tuple[Floats, Ints]:
    """`bids` (..., n) in falling order, and each one's place there. The lowest index wins a tie."""
    order = np.argsort(-bids, axis=-1, kind="stable")
    places = np.empty_like(order)
    np.put_along_axis(places, order, np.arange(bids.shape[-1]), axis=-1)
    return np.take_along_axis(bids, order, axis=-1), places


def placing(bids: Floats, bidder: int) -> Callable[[Floats], Ints]:
    """Her place in `ranked`, as a function of her reports."""
    earlier, later = np.sort(-bids[:bidder]), np.sort(-bids[bidder + 1 :])
    return lambda reports: earlier.searchsorted(-reports, "right") + later.searchsorted(-reports)
