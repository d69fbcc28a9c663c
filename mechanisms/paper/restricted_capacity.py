"""Mechanism 2 of Ezra, Schoepflin and Shaulker: VCG with restricted capacity.

The problem: share m divisible goods among n bidders with concave values, truthfully, when every
payment is burned. A cap on what one bidder may hold lowers the competition, and so the prices, but
also the welfare. A random cap keeps a surplus of the order of W / log n on every profile.

In the paper's symbols, v is the reported valuations, r the top level, and q the capacity: the
largest share of any good that one bidder may hold. x is the amounts, and p the payments.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Holdings
from ..auction import Auction, Levels
from ..errors import check_whole
from ..markets import Divisible, Market
from .copies import MAX_R


@dataclass(frozen=True)
class RestrictedCapacity(Auction):
    """VCG with nobody allowed more than 2^-l of any good, l drawn from 0 to r (Mechanism 2).

    It is truthful for every draw.

    Args:
        market: A market of divisible goods.
        r: The top level. It defaults to ceil(log2 n).

    Example:
        With q = 1, the first bidder takes all and pays 1. With q = 1/2, each gets half for free:

        >>> from burnlab.mechanisms import Divisible, RestrictedCapacity
        >>> mean = RestrictedCapacity(Divisible(1)).expect([[4], [1]])
        >>> mean.allocation.tolist(), mean.payments.tolist()
        ([[0.75], [0.25]], [0.5, 0.0])
    """

    name = "restricted-capacity"
    fast_paths = ("average", "average_stack", "resume")
    r: int | None = None

    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        """The paper's box: the amounts x and the payments p, for the valuations `bids`."""
        assert isinstance(self.market, Divisible)  # `objection` refuses any other
        v, r = bids, self.top_level(len(bids))

        # 1. Draw the level evenly from 0 to r.
        ell = int(rng.integers(r + 1))
        # 2. It sets the capacity.
        q = 2.0**-ell
        # 3, 4. Run VCG on the valuations v^q, to which more than q of a good adds nothing.
        x, p = self._charged(v, self.market.capped_vcg(v[None], q))
        return x, p

    def _levels(self, bidders: int) -> Levels:
        """The box's mean: each capacity q, as the 1 / q bidders who use up a good at that cap."""
        count = self.top_level(bidders) + 1
        return Levels(2 ** np.arange(count, dtype=np.int64), np.full(count, 1 / count))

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
