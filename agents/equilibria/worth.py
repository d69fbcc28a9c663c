"""Values any bidder's mean outcome from a few numbers, so that one table serves all her types.

A *summary* of an outcome is a row whose mean over profiles can be taken. A type's payoff from that
mean is its product with her *weights*. The last entry of a summary is the payment, with weight -1.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...mechanisms import Market
from ...mechanisms.arrays import Floats

#: Reference valuations that differ by less than this share of the largest count as alike.
_RANK = 1e-4


@dataclass(frozen=True, eq=False)
class Worth:
    """In a linear market, a summary is the allocation, and her weights are her values.

    In any other, a summary is the allocation's worth to some reference `valuations`. Her weights
    are the mixture of those that values some reference `allocations` most nearly as she does.
    """

    market: Market
    valuations: Floats
    allocations: Floats

    @classmethod
    def linear(cls, market: Market) -> Self:
        return cls(market, np.empty((0, market.width)), np.empty((0, market.items)))

    @property
    def size(self) -> int:
        """The length of a summary."""
        return 1 + (len(self.valuations) or self.market.items)

    def of(self, allocations: Floats) -> Floats:
        """The summaries of `allocations` (count, items), without the payments."""
        if not len(self.valuations):
            return allocations
        return self.market.worth(self.valuations, allocations[:, None])

    def weights(self, values: Floats) -> Floats:
        """The weights of each row of `values`."""
        if len(self.valuations):
            mixing = np.linalg.pinv(self.of(self.allocations), _RANK)
            values = self.market.worth(values[:, None], self.allocations) @ mixing.T
        return np.column_stack([values, np.full(len(values), -1.0)])
