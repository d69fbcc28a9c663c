"""VCG at a random number of copies, or among a random number of bidders, with any chances."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Holdings
from ..auction import Auction, Levels, as_levels
from ..baselines.subset_vcg import SubsetVCG
from ..markets import Market


@dataclass(frozen=True)
class CopiesLadder(Auction):
    """VCG on one of several numbers of copies, then tight rounding. Divisible goods need none.

    `rungs` has each number of copies with its chance. More copies than bidders count as that many.
    """

    name = "copies-ladder"
    fast_paths = Auction.fast_paths
    rungs: tuple[tuple[float, float], ...]

    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        numbers, chances = zip(*self.rungs, strict=True)
        copies = min(numbers[rng.choice(len(chances), p=chances)], len(bids))
        virtual, prices = self._charged(bids, self.market.vcg(bids[None], as_levels([copies])))
        if (scheme := self.market.rounding(tight=True)) is None:
            return virtual, prices
        real = scheme.draw(virtual, int(copies), rng)
        before, after = self.market.value(bids[None], np.stack([virtual, real])[None])[0]
        return real, prices * (after / np.where(before > 0, before, 1))

    def _levels(self, bidders: int) -> Levels:
        rungs = [(min(number, bidders), chance) for number, chance in sorted(self.rungs)]
        return Levels.merged(((k, p * kept(self.market, k, bidders)) for k, p in rungs), bidders)


@dataclass(frozen=True, kw_only=True)
class SubsetLadder(SubsetVCG):
    """VCG among s random bidders. A band is drawn, and then s in it with a chance in step with 1/s.

    `bands` has each band's smallest size, its largest, and its chance.
    """

    name = "subset-ladder"
    bands: tuple[tuple[int, int, float], ...]

    def _chances(self, n: int) -> Floats:
        """The chance of each size from 1 to n. A band that reaches beyond n ends there."""
        chances = np.zeros(n)
        for smallest, largest, chance in self.bands:
            sizes = np.arange(min(smallest, n), min(largest, n) + 1)
            chances[sizes - 1] += chance / sizes / (1 / sizes).sum()
        return chances


def kept(market: Market, copies: float, bidders: int) -> float:
    """The chance that a holder keeps her holding under tight rounding."""
    scheme = market.rounding(tight=True)
    return 1.0 if scheme is None else scheme.chance(int(copies), bidders)
