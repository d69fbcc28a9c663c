"""Prior-free sales of identical units: Hartline and Roughgarden's, and the paper's Mechanism 4."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..markets import Market, UnitDemand
from ..single_parameter import SingleParameter, Terms

#: Mechanism 4's ratio. In floats 0.9 > 3 * 0.3, and the case must not turn on the unit of value.
_THRICE = 3 * (1 + 1e-15)


@dataclass(frozen=True)
class HartlineRoughgarden(SingleParameter):
    """A lottery for k units among the top 2^j bidders, at the next highest bid; j is random.

    j is uniform from ceil(log2 k) to ceil(log2 n). The lowest index wins a tie for the last place,
    and a bid of 0 never enters. With k >= n, everyone is served for free.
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
        order = np.argsort(-bids, axis=-1, kind="stable")
        places = np.empty_like(order)
        np.put_along_axis(places, order, np.arange(bids.shape[-1]), axis=-1)
        ranked = np.take_along_axis(bids, order, axis=-1)
        return self._lotteries(bids, places, ranked, (bids > 0).sum(axis=-1, keepdims=True))

    def _facing(self, bids: Floats, bidder: int) -> Callable[[Floats], Terms]:
        earlier, later = np.sort(-bids[:bidder]), np.sort(-bids[bidder + 1 :])
        rivals = -np.sort(np.concatenate([earlier, later]))
        # Where in a lottery she ranks is no matter to its price, so she may as well come first.
        ranked = np.concatenate([[np.inf], rivals])
        keen = np.array([np.count_nonzero(rivals) + 1])

        def terms(reports: Floats) -> Terms:
            places = earlier.searchsorted(-reports, "right") + later.searchsorted(-reports, "left")
            return self._lotteries(reports, places, ranked, keen)

        return terms

    def _lotteries(self, bids: Floats, places: Ints, ranked: Floats, keen: Ints) -> Terms:
        """The terms for `bids` at `places` among the falling `ranked`, `keen` of them above 0."""
        n = ranked.shape[-1]
        sizes = self._sizes(n)
        chances, payments = np.zeros((2, *bids.shape))
        for size in sizes:
            odds = np.minimum(1, self.units / np.clip(keen, 1, size))
            chance = ((places < size) & (bids > 0)) * odds
            chances += chance
            payments += chance * (ranked[..., size, None] if size < n else 0.0)
        return chances / len(sizes), payments / len(sizes)

    def _sizes(self, bidders: int) -> list[int]:
        low, high = max(self.units - 1, 0).bit_length(), (bidders - 1).bit_length()
        return [2**j for j in range(low, max(low, high) + 1)]


@dataclass(frozen=True)
class TwoBidderG(SingleParameter):
    """One item, two bidders, and odds of 4 to 1 or even (Mechanism 4). Keeps 4G/5.

    A bid above three times the other wins with chance 4/5 and pays 5/4 of the other, who otherwise
    wins for free, even if she bids 0. Closer bids toss a coin; its winner pays 1/5 of the other.
    """

    name = "two-bidder-g"

    @classmethod
    def objection(cls, market: Market, bidders: int | None) -> str | None:
        if super().objection(market, bidders) or market.stock[0] != 1:
            return "needs a single unit of a single item, in unit demand or multi-unit"
        return None if bidders in (None, 2) else f"needs exactly two bidders, not {bidders:,}"

    def floor(self, bidders: int) -> float:
        """4/5 of G, which is at least 2W/3, and just that where one value is thrice the other."""
        return 8 / 15

    def _sale(self, bids: Floats, rng: np.random.Generator) -> tuple[Bools, Floats]:
        chances, prices = self._offers(bids)
        won = np.arange(2) == int(rng.random() >= chances[0])
        return won, won * prices

    def _terms(self, bids: Floats) -> Terms:
        chances, prices = self._offers(bids)
        return chances, chances * prices

    @staticmethod
    def _offers(bids: Floats) -> tuple[Floats, Floats]:
        """Each bidder's chance, and what she pays if she wins."""
        other = bids[..., ::-1]
        ahead, behind = bids > _THRICE * other, other > _THRICE * bids
        return (
            np.where(ahead, 4 / 5, np.where(behind, 1 / 5, 1 / 2)),
            np.where(ahead, 5 * other / 4, np.where(behind, 0.0, other / 5)),
        )


def benchmark_g(values: ArrayLike) -> Floats:
    """G for one item and two bidders: the surplus of Vickrey or of a lottery, whichever is more.

    `values` is a pair, a profile (2, 1), or a stack of either.
    """
    try:
        pairs = np.asarray(values, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError("values must be numbers, in pairs.") from None
    if pairs.shape[-2:] == (2, 1):
        pairs = pairs[..., 0]
    if pairs.shape[-1:] != (2,):
        raise InputError(
            f"G needs one value from each of two bidders, not the shape {pairs.shape}."
        )
    UnitDemand(1).check(pairs.reshape(-1, 2, 1), "values", stack=True)
    first, second = pairs[..., 0], pairs[..., 1]
    best: Floats = np.maximum(abs(first - second), (first + second) / 2)
    return best
