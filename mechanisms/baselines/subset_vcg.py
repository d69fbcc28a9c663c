"""VCG among a random subset of the bidders."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from ..arrays import Bools, Floats, Holdings, batches
from ..checks.betting import is_biased
from ..errors import check_whole
from ..markets.market import ONE_COPY, Solution, join
from ..mechanism import Mechanism, Trial
from ..outcome import Expectation

#: The chance that a correct sample is found to contradict the theorem. A run may check millions.
FALSE_ALARM = 1e-12
#: Figures that should be equal may differ by this share of W: the error of an LP solver.
TOLERANCE = 1e-6
#: So many subsets are solved again without one winner, which adds 3% to the default sample.
_SPOT_CHECKS = 8


def harmonic(n: int) -> float:
    return float(scipy.special.digamma(n + 1) + np.euler_gamma) if n > 1 else 1.0


@dataclass(frozen=True)
class SubsetVCG(Mechanism):
    """VCG among s random bidders, s drawn with chance 1/(s H_n). Surplus is exactly W/H_n.

    The expectation is exact up to 10 bidders, or 6 where an LP or MILP solves the market. Beyond
    that it comes from `samples` subsets, spread evenly over the sizes' chances. If the bids are the
    true values, its `surplus` is then `by_theorem`, and has been checked against those subsets.

    Args:
        market: Any market.
        samples: How many subsets are solved where the expectation is not exact. The default is 256,
            or 32 where the market's solver is slow.

    Example:
        >>> from burnlab.mechanisms import SubsetVCG, UnitDemand
        >>> mean = SubsetVCG(UnitDemand(2)).expect([[10, 6], [8, 7], [5, 1], [4, 4]])
        >>> mean.utilities.round(9).tolist()  # they sum to 17 / (1 + 1/2 + 1/3 + 1/4)
        [3.4, 2.68, 1.0, 1.08]
    """

    name = "subset-vcg"
    fast_paths = ("average", "resume")
    samples: int | None = None

    # The theorem is the floor, and holds only for these sizes and this solver.
    _RESTS_ON: ClassVar = {"floor": ("_chances", "_draw", "_vcg_among"), "resume": ("_vcg_among",)}

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.samples is not None:
            check_whole("samples", self.samples, 2, 1_000_000)

    def floor(self, bidders: int) -> float:
        return 1 / harmonic(bidders)

    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        present = self._draw(len(bids), rng.random(1), rng)
        holdings, payments = self._vcg_among(bids, present)
        return holdings[0, 0], payments[0, 0]

    def average(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        present, chances = self._subsets(len(bids), seed)
        solution = self._vcg_among(bids, present)
        allocation = self.market.allocation(solution.holdings, chances)[0]
        worth, paid = self.market.value(values[None], solution.holdings)[0], solution.payments[0]
        if self._enumerates(len(bids)):
            return Expectation.known(allocation, chances @ worth, chances @ paid)
        stakes = np.maximum(self.market.scale(values), self.market.scale(bids))
        sample = Expectation.sampled(allocation, worth, paid, stakes)
        if type(self).floor is not SubsetVCG.floor or not np.array_equal(bids, values):
            return sample
        optimal = self.market.optimal_welfare(bids)
        self._check_theorem(bids, float(optimal), present, worth, paid)
        return sample.with_theorem(optimal / harmonic(len(bids)), 0 * optimal)

    def resume(self, bids: Floats, bidder: int, values: Floats, seed: int) -> Trial:
        present, chances = self._subsets(len(bids), seed)
        chances = chances * present[:, bidder]
        hers = chances > 0
        hers[chances.argmax()] = True  # there must be a subset, be it one that counts for nothing
        present, chances = present[hers], chances[hers]
        solve = self.market.resume((bids * row[:, None] for row in present), bidder, ONE_COPY)
        return lambda reports: self._her_mean(values[bidder], *solve(reports), chances)

    def _check_theorem(
        self, bids: Floats, optimal: float, present: Bools, worth: Floats, paid: Floats
    ) -> None:
        """Raise an error if the sampled subsets contradict a surplus of W/H_n."""
        utilities, share = worth - paid, 1 / harmonic(len(bids))
        surpluses = utilities.sum(axis=1)
        problem = (
            f"should keep a surplus of W/H_n = {share * optimal:.9g}, "
            f"but {len(present):,} sampled subsets keep {surpluses.mean():.9g}"
        )
        # The proof rests on each bidder keeping what she adds to her subset's welfare. Testing that
        # needs no luck. Payments are likeliest in the largest subsets; each tests another winner.
        largest = np.argsort(-present.sum(axis=1), kind="stable")[:_SPOT_CHECKS]
        slack = TOLERANCE * optimal + self.noise(bids)
        turns = np.arange(len(largest))
        ranks = turns % np.maximum(np.count_nonzero(worth[largest], axis=1), 1)
        winners = np.argsort(-worth[largest])[turns, ranks]
        others = (present[largest] & (np.arange(len(bids)) != winners[:, None]))[..., None]
        stacks = (bids * others[part] for part in batches(len(others), bids.size))
        without = np.concatenate([self.market.optimal_welfare(stack) for stack in stacks])
        gains = worth[largest].sum(axis=1) - without
        for subset, winner, added in zip(largest, winners, gains, strict=True):
            if abs(utilities[subset, winner] - added) > slack:
                raise self.inconsistency(
                    f"{problem}. In one of them bidder {winner} keeps "
                    f"{utilities[subset, winner]:.9g}, though she adds {added:.9g} to its welfare",
                    bids,
                )
        if optimal and is_biased(surpluses / optimal - share, -share, 1 - share, FALSE_ALARM):
            raise self.inconsistency(f"{problem}, which is too far off to be luck", bids)

    def _vcg_among(self, bids: Floats, present: Bools) -> Solution:
        """VCG on each subset, as the levels of one profile."""
        slices = (present[part, :, None] for part in batches(len(present), bids.size))
        solved = join((self.market.vcg(bids * part, ONE_COPY) for part in slices), 0)
        return Solution(*(np.ascontiguousarray(part.swapaxes(0, 1)) for part in solved))

    def _enumerates(self, bidders: int) -> bool:
        return bidders <= (10 if self.market.quick else 6)

    def _chances(self, n: int) -> Floats:
        """The chance of each size from 1 to n."""
        return 1 / (np.arange(1, n + 1) * harmonic(n))

    def _subsets(self, n: int, seed: int) -> tuple[Bools, Floats]:
        """All possible subsets with their chances, or a sample of them."""
        if self._enumerates(n):
            present = (np.arange(1, 2**n)[:, None] >> np.arange(n) & 1).astype(np.bool_)
            sizes = present.sum(axis=1)
            chances = self._chances(n)[sizes - 1] / scipy.special.comb(n, sizes)
            return present[chances > 0], chances[chances > 0]
        count = self.samples or (256 if self.market.quick else 32)
        rng = np.random.default_rng(seed)
        spread = (np.arange(count) + rng.random(count)) / count
        return self._draw(n, spread, rng), np.full(count, 1 / count)

    def _draw(self, n: int, levels: Floats, rng: np.random.Generator) -> Bools:
        """A uniform subset for each of `levels`, its size that quantile of the sizes."""
        ladder = self._chances(n).cumsum()
        sizes = ladder.searchsorted(levels * ladder[-1], "right") + 1
        return rng.permuted(np.arange(n) < sizes[:, None], axis=1)
