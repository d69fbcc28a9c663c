"""Contests: a bid is an effort, and is burned whether it wins or not."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..markets import Market
from ..single_parameter import Offer, SingleParameter, Terms, placing, ranked


@dataclass(frozen=True)
class AllPay(SingleParameter):
    """The k highest bids win a unit each, and everyone burns her bid. Manipulable.

    The lowest index wins a tie, and a bid of 0 never wins.

    Args:
        market: Identical units, sold one to a bidder: `MultiUnit`, or unit demand with one item.

    Example:
        >>> from burnlab.mechanisms import AllPay, UnitDemand
        >>> AllPay(UnitDemand(1)).expect([[5], [2]], values=[[8], [4]]).utilities.tolist()
        [3.0, -2.0]
    """

    name = "all-pay"
    truthful = False

    @property
    def deterministic(self) -> bool:
        return type(self)._sale is AllPay._sale

    def _sale(self, bids: Floats, rng: np.random.Generator) -> tuple[Bools, Floats]:
        return self._terms(bids)[0] > 0, bids.copy()

    def _terms(self, bids: Floats) -> Terms:
        return self._at(ranked(bids)[1], bids)

    def _facing(self, bids: Floats, bidder: int) -> Offer:
        place = placing(bids, bidder)
        return lambda reports: self._at(place(reports), reports)

    def _at(self, places: Ints, bids: Floats) -> Terms:
        return ((places < self.units) & (bids > 0)).astype(np.float64), bids.copy()


@dataclass(frozen=True)
class Tullock(SingleParameter):
    """One item, won with a chance in proportion to the bid; everyone burns hers. Manipulable.

    If all bid 0, nobody wins.

    Args:
        market: A single unit of a single item.

    Example:
        >>> from burnlab.mechanisms import Tullock, UnitDemand
        >>> mean = Tullock(UnitDemand(1)).expect([[3], [1]])
        >>> mean.allocation.tolist(), mean.payments.tolist()
        ([[0.75], [0.25]], [3.0, 1.0])
    """

    name = "tullock"
    truthful = False

    @classmethod
    def objection(cls, market: Market, bidders: int | None) -> str | None:
        if super().objection(market, bidders) or market.stock[0] != 1:
            return "needs a single unit of a single item, in unit demand or multi-unit"
        return None

    def _sale(self, bids: Floats, rng: np.random.Generator) -> tuple[Bools, Floats]:
        ends = bids.cumsum()
        winner = ends.searchsorted(rng.random() * ends[-1], "right")
        return np.arange(len(bids)) == winner, bids.copy()

    def _terms(self, bids: Floats) -> Terms:
        return _shares(bids, bids.sum(axis=-1, keepdims=True)), bids.copy()

    def _facing(self, bids: Floats, bidder: int) -> Offer:
        rivals = np.delete(bids, bidder).sum()
        return lambda reports: (_shares(reports, reports + rivals), reports.copy())


def _shares(efforts: Floats, totals: Floats) -> Floats:
    return efforts / np.where(totals > 0, totals, 1.0)
