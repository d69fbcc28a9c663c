"""Mechanism 3 of Ezra, Schoepflin and Shaulker: two bidders with any monotone valuations.

The problem: what share of the optimal welfare W can two bidders be sure to keep? VCG burns much
only when each could make good use of all the items, and then a gift of them all is worth much. An
even mix of VCG and the two gifts keeps exactly 2W/3, and no truthful mechanism is sure of more.

In the paper's symbols, v is the reported valuations, A the allocation and p the payments.
"""

# ruff: noqa: N806

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Holdings
from ..baselines.subset_vcg import SubsetVCG
from ..markets import Market


@dataclass(frozen=True)
class TwoBidder(SubsetVCG):
    """VCG, or all to one bidder for free, each with chance 1/3 (Mechanism 3). Keeps 2W/3.

    Of the grand bundle, a bidder takes the part that she reports a use for.

    Args:
        market: Any market. There must be exactly two bidders.
        samples: It has no effect, since the expectation for two bidders is exact.

    Example:
        >>> from burnlab.mechanisms import TwoBidder, UnitDemand
        >>> mean = TwoBidder(UnitDemand(1)).expect([[6], [3]])
        >>> mean.utilities.round(9).tolist()  # (6 - 3) / 3 + 6 / 3, and 3 / 3
        [3.0, 1.0]
    """

    name = "two-bidder"
    # These three cases are those of `SubsetVCG` for n = 2, so its expectation and theorem hold.
    fast_paths = ("average", "resume")
    floor = SubsetVCG.floor

    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        """The paper's box: the allocation A and the payments p, for the valuations `bids`."""
        v, takes_part = bids, np.zeros((1, 2), np.bool_)

        # 1. With chance 1/3, run VCG on both bidders.
        # 2, 3. Otherwise run it on one of them, each with chance 1/3. She has no rival, so she gets
        # the grand bundle and pays nothing.
        count = 2 if rng.random() >= 2 / 3 else 1
        takes_part[0, rng.choice(2, count, replace=False)] = True
        A, p = self._vcg_among(v, takes_part)
        return A[0, 0], p[0, 0]

    @classmethod
    def objection(cls, market: Market, bidders: int | None) -> str | None:
        return None if bidders in (None, 2) else f"needs exactly two bidders, not {bidders:,}"
