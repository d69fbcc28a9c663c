"""Mechanism 1 of Ezra, Schoepflin and Shaulker."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from .arrays import Floats, Holdings
from .auction import Auction, Levels
from .errors import InputError, check_number, check_whole, unknown
from .markets import Rounding

MAX_R = 60


@dataclass(frozen=True)
class Copies(Auction):
    """VCG on 2^l copies of each item, l drawn from 0 to r, then rounded (Mechanism 1).

    `r` defaults to ceil(2 log2 n). Given `c` instead, it is Theorem 9's choice for a no-superstar
    prior. Neither depends on the reports. `rounding="tight"` wastes less than the paper's scheme.
    """

    name = "copies"
    r: int | None = None
    c: float | None = None
    rounding: Literal["paper", "tight"] = "paper"

    def __post_init__(self) -> None:
        if self.r is not None and self.c is not None:
            raise InputError("give r or c, not both: c only serves to choose r.")
        if self.r is not None:
            check_whole("r", self.r, 0, MAX_R)
        if self.c is not None:
            check_number("c", self.c, 1, self.market.items)
        if self.rounding not in ("paper", "tight"):
            raise unknown("rounding", self.rounding, ("paper", "tight"))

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

    def floor(self, bidders: int) -> float:
        """max(0, q (1 - n / 2^r) / (r + 1)), the bound behind Theorems 7 and 8."""
        r = self.top_level(bidders)
        q = self.market.rounding(tight=False).chance(1, bidders)
        return max(0.0, q * (1 - bidders / 2.0**r) / (r + 1))

    def average_floor(self, bidders: int, c: float) -> float | None:
        """Theorem 9's 1 / (2 (r + 1)), if r is large enough for this c and every item exists."""
        r = self.top_level(bidders)
        applies = r >= self._top_level_for(bidders, c) and self.market.supply.all()
        return 1 / (2 * (r + 1)) if applies else None

    def _top_level_for(self, bidders: int, c: float) -> int:
        crowding = max(1, bidders * c / self.market.items)
        return math.ceil(math.log2(2 * math.e / (math.e - 1) * crowding))

    @cached_property
    def _known_levels(self) -> dict[int, Levels]:
        return {}

    @cached_property
    def _scheme(self) -> Rounding:
        return self.market.rounding(tight=self.rounding == "tight")
