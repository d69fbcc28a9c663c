"""Mechanism 1 of Ezra, Schoepflin and Shaulker."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..arrays import Floats, Holdings
from ..auction import Auction, Levels
from ..errors import InputError, check_number, check_whole, unknown
from ..markets import Market, Rounding, UnitDemand
from ..mechanism import Mechanism, Trial
from ..outcome import Expectation

MAX_R = 60


@dataclass(frozen=True)
class Copies(Auction):
    """VCG on 2^l copies of each item, l drawn from 0 to r, then rounded (Mechanism 1).

    `r` defaults to ceil(2 log2 n). Given `c` instead, it is Theorem 9's choice for a no-superstar
    prior. Neither depends on the reports. `rounding="tight"` wastes less than the paper's scheme.
    A `Rounding` of your own works for any indivisible goods. Its `chance` is not taken on trust,
    so the expectation is then sampled; `check_rounding` tests whether it is q-valid.
    """

    name = "copies"
    r: int | None = None
    c: float | None = None
    rounding: Literal["paper", "tight"] | Rounding = "paper"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.r is not None and self.c is not None:
            raise InputError("give r or c, not both: c only serves to choose r.")
        if self.r is not None:
            check_whole("r", self.r, 0, MAX_R)
        if self.c is not None:
            check_number("c", self.c, 1, self.market.items)
        if self._built_in and self.rounding not in ("paper", "tight"):
            raise unknown("rounding", self.rounding, ("paper", "tight"))

    @classmethod
    def objection(cls, market: Market, bidders: int | None) -> str | None:
        if market.rounding(tight=False) is None:
            return f"has no rounding scheme for the {market.name} market"
        return None

    def average(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        if self._built_in:
            return super().average(bids, values, seed)
        return Mechanism.average(self, bids, values, seed)

    def average_stack(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        if self._built_in:
            return super().average_stack(bids, values, seed)
        return Mechanism.average_stack(self, bids, values, seed)

    def resume(self, bids: Floats, bidder: int, values: Floats, seed: int) -> Trial:
        if self._built_in:
            return super().resume(bids, bidder, values, seed)
        return Mechanism.resume(self, bids, bidder, values, seed)

    @property
    def only_draws(self) -> bool:
        return not self._built_in

    def top_level(self, bidders: int) -> int:
        """r, for this many bidders."""
        if self.r is not None:
            return int(self.r)
        if self.c is not None:
            return self._top_level_for(bidders, self.c)
        return (int(bidders) ** 2 - 1).bit_length()

    def _realise(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        copies = 2 ** int(rng.integers(self.top_level(len(bids)) + 1))
        virtual, prices = self._solve(bids, min(copies, len(bids)))
        real = self._scheme.draw(virtual, copies, rng)
        before, after = self.market.value(bids[None], np.stack([virtual, real])[None])[0]
        kept = np.divide(after, before, out=np.zeros_like(after), where=before > 0)
        return real, prices * kept

    def _levels(self, bidders: int) -> Levels:
        if bidders not in self._known_levels:
            self._known_levels[bidders] = self._weigh_levels(bidders)
        return self._known_levels[bidders]

    def _weigh_levels(self, bidders: int) -> Levels:
        count = self.top_level(bidders) + 1
        # With n copies nobody competes, so all the higher levels share that one solution.
        weights: dict[int, float] = {}
        for level in range(count):
            solved = min(2**level, bidders)
            weights[solved] = weights.get(solved, 0) + self._scheme.chance(2**level, bidders)
        return Levels(np.array(list(weights), np.int64), np.array(list(weights.values())) / count)

    def floor(self, bidders: int) -> float | None:
        """max(0, q (1 - n / 2^r) / (r + 1)), the bound behind Theorems 7 and 8."""
        papers = self.market.rounding(tight=False)
        if papers is None or not self._built_in:
            return None
        r, q = self.top_level(bidders), papers.chance(1, bidders)
        return max(0.0, q * (1 - bidders / 2.0**r) / (r + 1))

    def average_floor(self, bidders: int, c: float) -> float | None:
        """Theorem 9's 1 / (2 (r + 1)), if r is large enough for this c and every item exists."""
        r = self.top_level(bidders)
        setting = (
            isinstance(self.market, UnitDemand) and self.market.supply.all() and self._built_in
        )
        return 1 / (2 * (r + 1)) if setting and r >= self._top_level_for(bidders, c) else None

    def _top_level_for(self, bidders: int, c: float) -> int:
        crowding = max(1, bidders * c / self.market.items)
        return math.ceil(math.log2(2 * math.e / (math.e - 1) * crowding))

    @cached_property
    def _known_levels(self) -> dict[int, Levels]:
        return {}

    def _objection(self, bidders: int | None) -> str | None:
        divisible = self.market.supply.dtype.kind == "f"
        return super()._objection(bidders) if self._built_in or divisible else None

    @property
    def _built_in(self) -> bool:
        return not isinstance(self.rounding, Rounding)

    @cached_property
    def _scheme(self) -> Rounding:
        if isinstance(self.rounding, Rounding):
            return self.rounding
        scheme = self.market.rounding(tight=self.rounding == "tight")
        assert scheme is not None
        return scheme
