"""The free lottery, also known as random serial dictatorship."""

from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Floats, Holdings, Ints
from .errors import check_whole
from .mechanism import Mechanism, Trial
from .outcome import Expectation, Outcome
from .turns import affordable, distinct, turns

#: Large markets get fewer orders by default: one expectation places about this many bidders.
_PLACES = 2_000_000


@dataclass(frozen=True)
class Lottery(Mechanism):
    """Free. In random order, each bidder takes the best of what is left.

    The expectation is exact in small markets. In large ones it is the mean over `samples` random
    orders: 1,000 by default, and fewer beyond 2,000 bidders.
    """

    name = "lottery"
    samples: int | None = None

    def __post_init__(self) -> None:
        if self.samples is not None:
            check_whole("samples", self.samples, 2, 1_000_000)

    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        holdings, _ = self.market.serve(bids, rng.permutation(len(bids))[None])
        return holdings[0, 0], np.zeros(len(bids))

    def average(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        if affordable(self.market, len(bids)):
            shelves, chances = turns(self.market, bids)
            chosen = self.market.choose(bids, shelves)
            each = self.market.allocation(chosen.swapaxes(1, 2).copy(), np.ones(1))
            worth = self.market.value(values[:, None].copy(), chosen)[..., 0]
            allocation = np.einsum("is,isj->ij", chances, each)
            return Expectation.known(allocation, (chances * worth).sum(1), np.zeros(len(bids)))
        orders = self._orders(len(bids), seed)
        holdings, _ = self.market.serve(bids, orders)
        allocation = self.market.allocation(holdings, np.full(len(orders), 1 / len(orders)))[0]
        worth = self.market.value(values[None], holdings)[0]
        return Expectation.sampled(allocation, worth, np.zeros_like(worth))

    def resume(self, bids: Floats, bidder: int, values: Floats, seed: int) -> Trial:
        shelves, chances = self._shelves(bids, bidder, seed)

        def trial(reports: Floats) -> Outcome:
            chosen = self.market.choose(reports, shelves)
            truth = np.repeat(values[None, bidder : bidder + 1], len(reports), axis=0)
            worth = self.market.value(truth, chosen)[..., 0] @ chances
            allocation = self.market.allocation(chosen, chances)[:, 0]
            return Outcome(allocation, worth, np.zeros(len(reports)))

        return trial

    def _shelves(self, bids: Floats, bidder: int, seed: int) -> tuple[Bools, Floats]:
        """What `bidder` may find at her turn, and how likely. Only those before her decide that."""
        if affordable(self.market, len(bids)):
            eager = bids.copy()
            eager[bidder] = 1  # so that she takes something from every shelf
            shelves, chances = turns(self.market, eager)
            return shelves, chances[bidder].copy()
        orders = self._orders(len(bids), seed)
        shelves, which = distinct(self.market.serve(bids, orders, until=bidder)[1])
        return shelves, np.bincount(which) / len(orders)

    def _orders(self, bidders: int, seed: int) -> Ints:
        samples = self.samples or min(1000, max(32, _PLACES // bidders))
        orders = np.tile(np.arange(bidders, dtype=np.int64), (samples, 1))
        return np.random.default_rng(seed).permuted(orders, axis=1, out=orders)
