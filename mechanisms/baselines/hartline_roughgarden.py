"""Hartline and Roughgarden's prior-free sale of identical units."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..single_parameter import Offer, SingleParameter, Terms, placing, ranked


@dataclass(frozen=True)
class HartlineRoughgarden(SingleParameter):
    """A lottery for k units among the top 2^j bidders, at the next highest bid; j is random.

    j is uniform from ceil(log2 k) to ceil(log2 n). The lowest index wins a tie for the last place,
    and a bid of 0 never enters. With k >= n, everyone is served for free.

    Args:
        market: Identical units, sold one to a bidder: `MultiUnit`, or unit demand with one item.

    Example:
        Half the time the first bidder wins and pays 2. Otherwise the two draw lots for free:

        >>> from burnlab.mechanisms import HartlineRoughgarden, UnitDemand
        >>> HartlineRoughgarden(UnitDemand(1)).expect([[6], [2]]).utilities.tolist()
        [3.5, 0.5]
    """

    name = "hartline-roughgarden"

    def floor(self, bidders: int) -> float | None:
        """1 / (2 (1 + log2(n / k))), for powers of two k <= n and bidders who want one unit."""
        k, n = self.units, int(bidders)
        proved = self.market.items == 1 and k <= n and k.bit_count() == n.bit_count() == 1
        return 1 / (2 * len(self._sizes(n))) if proved else None

    def _sale(self, bids: Floats, rng: np.random.Generator) -> tuple[Bools, Floats]:
        size = rng.choice(self._sizes(len(bids)))
        order = np.argsort(-bids, kind="stable")[: np.count_nonzero(bids)]
        won = np.zeros(len(bids), np.bool_)
        won[rng.permutation(order[:size])[: self.units]] = True
        return won, won * (bids[order[size]] if size < len(order) else 0.0)

    def _terms(self, bids: Floats) -> Terms:
        falling, places = ranked(bids)
        return self._lotteries(bids, places, falling, (bids > 0).sum(axis=-1, keepdims=True))

    def _facing(self, bids: Floats, bidder: int) -> Offer:
        place, rivals = placing(bids, bidder), np.sort(np.delete(bids, bidder))[::-1]
        # Where in a lottery she ranks is no matter to its price, so she may as well come first.
        falling = np.concatenate([[np.inf], rivals])
        keen = np.array([np.count_nonzero(rivals) + 1])
        return lambda reports: self._lotteries(reports, place(reports), falling, keen)

    def _lotteries(self, bids: Floats, places: Ints, falling: Floats, keen: Ints) -> Terms:
        """The terms for `bids` at `places` among the falling `falling`, `keen` of them above 0."""
        n = falling.shape[-1]
        sizes = self._sizes(n)
        chances, payments = np.zeros((2, *bids.shape))
        for size in sizes:
            odds = np.minimum(1, self.units / np.clip(keen, 1, size))
            chance = ((places < size) & (bids > 0)) * odds
            chances += chance
            payments += chance * (falling[..., size, None] if size < n else 0.0)
        return chances / len(sizes), payments / len(sizes)

    def _sizes(self, bidders: int) -> list[int]:
        low, high = max(self.units - 1, 0).bit_length(), (bidders - 1).bit_length()
        return [2**j for j in range(low, max(low, high) + 1)]
