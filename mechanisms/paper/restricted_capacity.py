"""Mechanism 2 of Ezra, Schoepflin and Shaulker."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Holdings
from ..auction import Auction, Levels
from ..errors import check_whole
from ..markets import Market
from ..markets.divisible.market import Divisible
from .copies import MAX_R


@dataclass(frozen=True)
class RestrictedCapacity(Auction):
    """VCG with nobody allowed more than 2^-l of any good, l drawn from 0 to r (Mechanism 2).

    It is truthful for every draw. `r` defaults to ceil(log2 n).
    """

    name = "restricted-capacity"
    r: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.r is not None:
            check_whole("r", self.r, 0, MAX_R)

    @classmethod
    def objection(cls, market: Market, bidders: int | None) -> str | None:
        if isinstance(market, Divisible):
            return None
        return f"needs divisible goods, not the {market.name} market"

    def top_level(self, bidders: int) -> int:
        """r, for this many bidders."""
        return (int(bidders) - 1).bit_length() if self.r is None else int(self.r)

    def floor(self, bidders: int) -> float:
        """Theorem 15's 1 / (2 (r + 1)) if 2^r >= n. Below that, equal linear bids keep nothing.

        With welfare S_l at level l, Claim 14 leaves a surplus of at least S_(l-1) - S_l there.
        Level r is free and worth at least S_(r-1) / 2, so the levels sum to at least W / 2.
        """
        r = self.top_level(bidders)
        return 1 / (2 * (r + 1)) if 2**r >= bidders else 0.0

    def _realise(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        level = int(rng.integers(self.top_level(len(bids)) + 1))
        return self._solve(bids, 2**level)

    def _levels(self, bidders: int) -> Levels:
        count = self.top_level(bidders) + 1
        return Levels(2 ** np.arange(count, dtype=np.int64), np.full(count, 1 / count))
