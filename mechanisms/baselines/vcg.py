"""The best allocation for the reports, at VCG's prices or at the bids themselves."""

from dataclasses import dataclass

from ..arrays import Floats
from ..auction import Auction
from ..markets import Solution


@dataclass(frozen=True)
class VCG(Auction):
    """The best allocation; each bidder burns the harm that she does to the others."""

    name = "vcg"


@dataclass(frozen=True)
class FirstPrice(Auction):
    """The best allocation; winners burn their bids. Manipulable."""

    name = "first-price"
    truthful = False
    fast_paths = Auction.fast_paths

    def _charge(self, bids: Floats, solution: Solution) -> Floats:
        return self.market.value(bids, solution.holdings)
