"""Mechanism 1 of Ezra, Schoepflin and Shaulker: VCG with copies.

The problem: give m indivisible items to n bidders, truthfully, when every payment is burned. VCG
finds the optimal welfare W, but close competition burns nearly all of it. More copies of each item
mean lower prices, but fewer holders can be served in the end. A random number of copies keeps a
surplus of the order of W / log n on every profile, and no truthful mechanism can do better.

In the paper's symbols, v is the reported valuations, r the top level and B the rounding scheme. A
is an allocation and p the payments. A prime marks what belongs to the market with copies.
"""

# ruff: noqa: N806

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..arrays import Floats, Holdings
from ..auction import Auction, Levels
from ..errors import InputError, check_number, check_whole, unknown
from ..markets import Market, Rounding, UnitDemand

#: Twice 2^r must fit in a 64-bit integer.
MAX_R = 60


@dataclass(frozen=True)
class Copies(Auction):
    """VCG on 2^l copies of each item, l drawn from 0 to r, then rounded (Mechanism 1).

    Args:
        market: Unit demand, identical units or a matroid market.
        r: The top level. It defaults to ceil(2 log2 n), and never depends on the reports.
        c: Given in place of `r`, it picks Theorem 9's r for a no-superstar prior with this c.
        rounding: How the copies become real items. "tight" wastes less than the paper's scheme. A
            `Rounding` of your own works for any indivisible goods. Its `chance` is not taken on
            trust, so the expectation comes from its draws. `check_rounding` tests if it is q-valid.

    Example:
        With one copy, the first bidder wins and pays 1. With two, each wins half the time for free:

        >>> from burnlab.mechanisms import Copies, UnitDemand
        >>> mean = Copies(UnitDemand(1), r=1).expect([[4], [1]])
        >>> mean.utilities.tolist()  # (3 + 2) / 2, and (0 + 1/2) / 2
        [2.5, 0.25]
    """

    name = "copies"
    fast_paths = ("average", "average_stack", "resume")
    r: int | None = None
    c: float | None = None
    rounding: Literal["paper", "tight"] | Rounding = "paper"

    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        """The paper's box: the allocation A and the payments p, for the valuations `bids`."""
        v, n, r, B = bids, len(bids), self.top_level(len(bids)), self._scheme

        # 1. Draw the level evenly from 0 to r.
        ell = int(rng.integers(r + 1))
        # 2. Make 2^l copies of each item.
        copies = 2**ell
        # 3, 4. Run VCG on them. The market extends v to v', to which a second copy of an item adds
        # nothing, so that more than n copies are as good as n.
        solution = self.market.vcg(v[None], np.array([min(copies, n)], np.int64))
        A_prime, p_prime = self._charged(v, solution)
        # 5. Round A' to an allocation of the real items.
        A = B.draw(A_prime, copies, rng)
        # 6. Scale each price by the share of her reported value that she keeps, if she held any.
        held, kept = self.market.value(v[None], np.array([[A_prime, A]]))[0]
        p = p_prime * np.divide(kept, held, out=np.zeros(n), where=held > 0)
        return A, p

    def run_stack(
        self, bids: Floats, generators: Sequence[np.random.Generator]
    ) -> tuple[Holdings, Floats]:
        """The box again, with one call of the solver for all the profiles that draw one level."""
        if not self._knows_levels:
            return super().run_stack(bids, generators)
        n, count, drawn = bids.shape[1], self.top_level(bids.shape[1]) + 1, []
        copies = np.array([2 ** int(rng.integers(count)) for rng in generators])
        for level in np.unique(solved := np.minimum(copies, n)):
            (rows,) = (solved == level).nonzero()
            v = bids[rows]
            solution = self.market.vcg(v, np.array([level]))
            each = zip(solution.holdings[:, 0], copies[rows].tolist(), rows, strict=True)
            A = np.array([self._scheme.draw(own, k, generators[row]) for own, k, row in each])
            held, kept = (self.market.value(v, x) for x in (solution.holdings, A[:, None]))
            share = np.divide(kept, held, out=np.zeros(held.shape), where=held > 0)
            drawn.append((rows, A, (self._charge(v, solution) * share)[:, 0]))
        rows, A, p = map(np.concatenate, zip(*drawn, strict=True))
        return A[rows.argsort()], p[rows.argsort()]

    def _levels(self, bidders: int) -> Levels:
        """The box's mean: at level l, a holder keeps q / 2^l of her value and of her price."""
        if bidders not in self._levels_by_bidders:
            count = self.top_level(bidders) + 1
            chances = [(2**ell, self._scheme.chance(2**ell, bidders)) for ell in range(count)]
            copies, weights = Levels.merged(chances, bidders)
            self._levels_by_bidders[bidders] = Levels(copies, weights / count)
        return self._levels_by_bidders[bidders]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.r is not None and self.c is not None:
            raise InputError("give r or c, not both: c only serves to choose r.")
        if self.r is not None:
            check_whole("r", self.r, 0, MAX_R)
        if self.c is not None:
            check_number("c", self.c, 1, self.market.items)
        if self._knows_levels and self.rounding not in ("paper", "tight"):
            raise unknown("rounding", self.rounding, ("paper", "tight"))

    @classmethod
    def objection(cls, market: Market, bidders: int | None) -> str | None:
        if market.rounding(tight=False) is None:
            return f"has no rounding scheme for the {market.name} market"
        return None

    def top_level(self, bidders: int) -> int:
        """r, for this many bidders."""
        if self.r is not None:
            return int(self.r)
        if self.c is not None:
            return self._top_level_for(bidders, self.c)
        return (int(bidders) ** 2 - 1).bit_length()

    def floor(self, bidders: int) -> float | None:
        """max(0, q (1 - n / 2^r) / (r + 1)), the bound behind Theorems 7 and 8."""
        papers = self.market.rounding(tight=False)
        if papers is None or not self._knows_levels:
            return None
        r, q = self.top_level(bidders), papers.chance(1, bidders)
        return max(0.0, q * (1 - bidders / 2.0**r) / (r + 1))

    def average_floor(self, bidders: int, c: float) -> float | None:
        """Theorem 9's 1 / (2 (r + 1)), if r is large enough for this c and every item exists."""
        r = self.top_level(bidders)
        seated = isinstance(self.market, UnitDemand) and self.market.supply.all()
        setting = seated and self._knows_levels
        return 1 / (2 * (r + 1)) if setting and r >= self._top_level_for(bidders, c) else None

    def _top_level_for(self, bidders: int, c: float) -> int:
        crowding = max(1, bidders * c / self.market.items)
        return math.ceil(math.log2(2 * math.e / (math.e - 1) * crowding))

    @cached_property
    def _levels_by_bidders(self) -> dict[int, Levels]:
        return {}

    def _own_objection(self, bidders: int | None) -> str | None:
        """A user's rounding scheme serves any indivisible goods."""
        divisible = self.market.supply.dtype.kind == "f"
        return super()._own_objection(bidders) if self._knows_levels or divisible else None

    @property
    def only_draws(self) -> bool:
        return not self._knows_levels

    @cached_property
    def _knows_levels(self) -> bool:
        return not isinstance(self.rounding, Rounding)

    @cached_property
    def _scheme(self) -> Rounding:
        if isinstance(self.rounding, Rounding):
            return self.rounding
        scheme = self.market.rounding(tight=self.rounding == "tight")
        assert scheme is not None
        return scheme
