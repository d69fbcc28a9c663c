"""Mechanism 4 of Ezra, Schoepflin and Shaulker: one item, two bidders, and the benchmark G.

The problem: for values v1 >= v2, Vickrey's auction keeps v1 - v2 and a lottery (v1 + v2) / 2. G is
the larger of the two, but to choose between them by the bids is not truthful. Odds that lean to a
much higher bid, at Myerson's prices for those odds, keep exactly 4G/5.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, as_floats
from ..errors import InputError
from ..markets import Market, UnitDemand
from ..single_parameter import SingleParameter, Terms

#: The box's 3. In floats 0.9 > 3 * 0.3, and the case must not turn on the unit of value.
_THRICE = 3 * (1 + 1e-15)


@dataclass(frozen=True)
class TwoBidderG(SingleParameter):
    """One item, two bidders, and odds of 4 to 1 or even (Mechanism 4). Keeps 4G/5.

    It is truthful in expectation. The lower bidder may win even if she bids 0.

    Args:
        market: A single unit of a single item. There must be exactly two bidders.

    Example:
        >>> from burnlab.mechanisms import TwoBidderG, UnitDemand, benchmark_g
        >>> mean = TwoBidderG(UnitDemand(1)).expect([[20], [4]])
        >>> mean.payments.tolist()  # 5, with chance 4/5
        [4.0, 0.0]
        >>> print(round(mean.surplus / benchmark_g([20, 4]), 9))
        0.8
    """

    name = "two-bidder-g"

    def _sale(self, bids: Floats, rng: np.random.Generator) -> tuple[Bools, Floats]:
        """The paper's box: who wins and what each pays, for the two values `bids`."""
        # Call the higher bidder 1 and the lower 2.
        order = [0, 1] if bids[0] >= bids[1] else [1, 0]
        v1, v2 = bids[order]
        # Each has a chance of the item, and a price to pay only if she gets it.
        if v1 > _THRICE * v2:
            chances, prices = (4 / 5, 1 / 5), (5 * v2 / 4, 0.0)
        else:
            chances, prices = (1 / 2, 1 / 2), (v2 / 5, v1 / 5)
        # Go back to the bidders' own order, and draw the winner.
        won = np.arange(2) == int(rng.random() >= chances[order[0]])
        return won, won * np.take(prices, order)

    def _terms(self, bids: Floats) -> Terms:
        """The box's mean, seen from each bidder's side and for many profiles at once."""
        other = bids[..., ::-1]
        ahead, behind = bids > _THRICE * other, other > _THRICE * bids
        chances = np.where(ahead, 4 / 5, np.where(behind, 1 / 5, 1 / 2))
        prices = np.where(ahead, 5 * other / 4, np.where(behind, 0.0, other / 5))
        return chances, chances * prices

    @classmethod
    def objection(cls, market: Market, bidders: int | None) -> str | None:
        if super().objection(market, bidders) or market.stock[0] != 1:
            return "needs a single unit of a single item, in unit demand or multi-unit"
        return None if bidders in (None, 2) else f"needs exactly two bidders, not {bidders:,}"

    def floor(self, bidders: int) -> float:
        """4/5 of G, which is at least 2W/3, and just that where one value is thrice the other."""
        return 8 / 15


def benchmark_g(values: ArrayLike) -> Floats:
    """G for one item and two bidders: the surplus of Vickrey or of a lottery, whichever is more.

    Args:
        values: The two bidders' values, as a pair, a profile (2, 1), or a stack of either.

    Returns:
        G, with one number for each pair.

    Example:
        >>> from burnlab.mechanisms import benchmark_g
        >>> benchmark_g([[20, 4], [6, 4]]).tolist()  # 20 - 4, and (6 + 4) / 2
        [16.0, 5.0]
    """
    pairs = as_floats(values, "values must be numbers, in pairs.")
    if pairs.shape[-2:] == (2, 1):
        pairs = pairs[..., 0]
    if pairs.shape[-1:] != (2,):
        raise InputError(
            f"G needs one value from each of two bidders, not the shape {pairs.shape}."
        )
    UnitDemand(1).check(pairs.reshape(-1, 2, 1), "values", stack=True)
    first, second = pairs[..., 0], pairs[..., 1]
    return np.maximum(abs(first - second), (first + second) / 2)
