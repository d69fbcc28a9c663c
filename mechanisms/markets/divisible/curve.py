"""What a family of concave valuations provides to the divisible market."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Floats, Holdings, Ints, Profiles
from ..market import Resumed, Solution

#: The most steps or pieces in a valuation.
MAX_PARTS = 1000


@dataclass(frozen=True)
class Curve(ABC):
    """How a row of numbers values amounts of goods. By default it has a coefficient for each.

    The methods serve those of `Market` with the same names.

    Example:
        >>> import numpy as np
        >>> from burnlab.mechanisms import Sqrt
        >>> Sqrt().worth(np.array([[3.0], [5.0]]), np.array([4.0])).tolist()
        [6.0, 10.0]
    """

    name: ClassVar[str]
    quick: ClassVar[bool] = True

    def money(self, items: int) -> Floats:
        """1 for each column that scales with the unit of value. Its length is the row's width."""
        return np.ones(items)

    def check_supply(self, supply: Floats) -> None:
        """Refuse a supply that cannot be solved precisely."""
        return

    def check(self, rows: Floats, what: str) -> None:
        """Refuse rows of non-negative numbers that are not valuations."""
        return

    def project(self, rows: Floats) -> Floats:
        return rows

    def from_draws(self, draws: Floats, supply: Floats) -> Floats:
        return self.project(draws)

    def exposure(self, allocation: Floats) -> Floats:
        return allocation

    def worth(self, rows: Floats, amounts: Floats) -> Floats:
        """What the same `amounts` (items,) are worth to each of `rows` (..., width)."""
        flat = rows.reshape(1, -1, rows.shape[-1])
        holdings = np.broadcast_to(amounts, (1, 1, flat.shape[1], len(amounts)))
        return self.value(flat, holdings).reshape(rows.shape[:-1])

    def noise(self, bids: Floats, supply: Floats) -> float:
        """What a contest between two large bids can leave in a small price."""
        return 1e-13 * float(np.sort(self.worth(bids, supply))[-2:-1].sum())

    def appetite(self, bids: Floats, supply: Floats) -> Floats:
        """How much of each good each row has a use for, as (..., items)."""
        return self.demand(bids, supply, np.zeros(len(supply)))

    def optimum(self, bids: Floats, supply: Floats) -> Holdings:
        return self.vcg(bids, supply, np.ones(1, np.int64)).holdings

    @abstractmethod
    def value(self, values: Floats, holdings: Floats) -> Floats:
        """What `holdings` (profiles, levels, n, items) are worth under (profiles, n, width)."""

    @abstractmethod
    def demand(self, bids: Floats, shelves: Floats, prices: Floats) -> Floats:
        """The least that each row can buy from its shelf to be best off."""

    @abstractmethod
    def vcg(self, bids: Floats, supply: Floats, copies: Ints) -> Solution:
        """VCG with each bidder's amounts capped at `supply` over each of `copies`."""

    @abstractmethod
    def resume(self, rivals: Profiles, bidder: int, supply: Floats, copies: Ints) -> Resumed:
        """`vcg` for one more bidder, who takes the place `bidder` in each profile of `rivals`."""
