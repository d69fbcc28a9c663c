"""The best allocation for the reports: at VCG's prices, at the bids, or at a uniform price."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..auction import Auction
from ..markets import Market, MultiUnit, Solution
from ..mechanism import Trial
from ..outcome import Outcome


@dataclass(frozen=True)
class VCG(Auction):
    """The best allocation; each bidder burns the harm that she does to the others.

    Args:
        market: Any market.

    Example:
        >>> from burnlab.mechanisms import VCG, UnitDemand
        >>> mean = VCG(UnitDemand(2)).expect([[10, 6], [8, 7], [5, 1], [4, 4]])
        >>> print(mean.welfare, mean.utilities)
        17.0 [5. 3. 0. 0.]
    """

    name = "vcg"


@dataclass(frozen=True)
class FirstPrice(Auction):
    """The best allocation; winners burn their bids. Manipulable.

    Args:
        market: Any market.

    Example:
        The first bidder's value is 4. She bids 2, wins, and keeps the difference:

        >>> from burnlab.mechanisms import FirstPrice, UnitDemand
        >>> FirstPrice(UnitDemand(1)).expect([[2], [1]], values=[[4], [1]]).utilities.tolist()
        [2.0, 0.0]
    """

    name = "first-price"
    truthful = False
    fast_paths = Auction.fast_paths

    def _charge(self, bids: Floats, solution: Solution) -> Floats:
        return self.market.value(bids, solution.holdings)


@dataclass(frozen=True)
class UniformPrice(Auction):
    """The highest marginal bids win; each unit burns the highest losing bid. Manipulable.

    That bid may be a winner's own, so she can gain by asking for less than she wants.

    Args:
        market: A market of identical units, `MultiUnit`.

    Example:
        The bids of 9 and 8 win the two units, and the highest losing bid is 6:

        >>> from burnlab.mechanisms import MultiUnit, UniformPrice
        >>> UniformPrice(MultiUnit(2)).expect([[9, 5], [8, 6]]).payments.tolist()
        [6.0, 6.0]
    """

    name = "uniform-price"
    truthful = False
    fast_paths = ("average", "average_stack", "resume")

    @classmethod
    def objection(cls, market: Market, bidders: int | None) -> str | None:
        return None if isinstance(market, MultiUnit) else "needs the multi-unit market"

    def _charge(self, bids: Floats, solution: Solution) -> Floats:
        return _payments(bids[:, None], solution.holdings)

    def resume(self, bids: Floats, bidder: int, values: Floats, seed: int) -> Trial:
        m = self.market.items
        solve = self.market.resume([bids], bidder, np.ones(1, np.int64))
        # To her, the rivals are one bidder who makes their m highest bids.
        rivals = np.sort(np.append(np.delete(bids, bidder, axis=0), np.zeros(m)))[::-1][:m]

        def trial(reports: Floats) -> Outcome:
            hers = solve(reports).holdings
            pairs = np.stack(np.broadcast_arrays(reports, rivals), axis=1)
            paid = _payments(pairs[:, None], np.concatenate([hers, m - hers], axis=2))
            return self._her_mean(values[bidder], hers, paid[..., :1], np.ones(1))

        return trial


def _payments(bids: Floats, held: Ints) -> Floats:
    """The payments for the counts `held` (..., n)."""
    losing = np.arange(bids.shape[-1]) >= held[..., None]
    payments: Floats = held * (bids * losing).max(axis=(-2, -1))[..., None]
    return payments
