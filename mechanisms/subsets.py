"""VCG among a random subset of the bidders, and the paper's Mechanism 3 as its smallest case."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .arrays import Bools, Floats, Holdings, Ints
from .errors import check_whole
from .markets import Market
from .markets.market import Solution, join
from .mechanism import Mechanism, Trial
from .outcome import Expectation, Outcome

_ONE_COPY = np.ones(1, np.int64)
_SLICE_CELLS = 500_000


def harmonic(n: int) -> float:
    return float(special.digamma(n + 1) + np.euler_gamma) if n > 1 else 1.0


@dataclass(frozen=True)
class SubsetVCG(Mechanism):
    """VCG among s random bidders, s drawn with chance 1/(s H_n). Surplus is exactly W/H_n.

    The expectation is exact up to 10 bidders, or 6 where an LP or MILP solves the market. Beyond
    that, welfare and utilities come from `samples` subsets, spread evenly over the sizes' chances.
    """

    name = "subset-vcg"
    samples: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.samples is not None:
            check_whole("samples", self.samples, 2, 1_000_000)

    def floor(self, bidders: int) -> float:
        return 1 / harmonic(bidders)

    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        present = self._draw(len(bids), rng.random(1), rng)
        holdings, payments = self._solve(bids, present)
        return holdings[0, 0], payments[0, 0]

    def average(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        present, chances = self._subsets(len(bids), seed)
        solution = self._solve(bids, present)
        allocation = self.market.allocation(solution.holdings, chances)[0]
        worth, paid = self.market.value(values[None], solution.holdings)[0], solution.payments[0]
        if self._is_exact(len(bids)):
            return Expectation.known(allocation, chances @ worth, chances @ paid)
        # At their own bids the bidders' utilities sum to exactly W/H_n, as each gets her Shapley
        # value over H_n. Scaling the sample to that sum leaves only lies to make surplus uncertain.
        claimed = self.market.value(bids[None], solution.holdings)[0]
        sampled = chances @ (claimed - paid)
        known = self.market.optimal_welfare(bids) / harmonic(len(bids))
        shares = sampled if sampled.sum() > 0 else self.market.scale(bids)
        estimate = Expectation.sampled(allocation, worth, paid)
        lies = Expectation.sampled(allocation, worth, claimed)
        utilities = known * shares / (shares.sum() or 1) + lies.utilities
        return Expectation(
            allocation,
            utilities + estimate.payments,
            estimate.payments,
            False,
            estimate.utility_errors,
            Expectation.sampled(allocation, worth - claimed + paid, paid).welfare_error,
            lies.surplus_error,
        )

    def resume(self, bids: Floats, bidder: int, values: Floats, seed: int) -> Trial:
        present, chances = self._subsets_with(bidder, len(bids), seed)
        solve = self.market.resume((bids * row[:, None] for row in present), bidder, _ONE_COPY)

        def trial(reports: Floats) -> Outcome:
            holdings, payments = solve(reports)
            truth = np.repeat(values[None, bidder : bidder + 1], len(reports), axis=0)
            return Outcome(
                self.market.allocation(holdings, chances)[:, 0],
                self.market.value(truth, holdings)[..., 0] @ chances,
                payments[..., 0] @ chances,
            )

        return trial

    def _solve(self, bids: Floats, present: Bools) -> Solution:
        """VCG on each subset, as the levels of one profile."""
        size = _SLICE_CELLS // bids.size + 1
        slices = (present[start : start + size, :, None] for start in range(0, len(present), size))
        solved = join((self.market.vcg(bids * part, _ONE_COPY) for part in slices), 0)
        return Solution(*(np.ascontiguousarray(part.swapaxes(0, 1)) for part in solved))

    def _is_exact(self, bidders: int) -> bool:
        return bidders <= (10 if self.market.quick else 6)

    def _subsets(self, n: int, seed: int) -> tuple[Bools, Floats]:
        """All subsets with their chances, or a sample of them."""
        if self._is_exact(n):
            present = (np.arange(1, 2**n)[:, None] >> np.arange(n) & 1).astype(np.bool_)
            sizes = present.sum(axis=1)
            return present, 1 / (sizes * harmonic(n) * special.comb(n, sizes))
        count, rng = self._samples, np.random.default_rng(seed)
        return self._draw(n, _spread(count, rng), rng), np.full(count, 1 / count)

    @staticmethod
    def _draw(n: int, levels: Floats, rng: np.random.Generator) -> Bools:
        """A uniform subset for each of `levels`, its size that quantile of the sizes."""
        ladder = np.cumsum(1 / np.arange(1, n + 1))
        return _subsets_of(ladder.searchsorted(levels * ladder[-1]) + 1, n, rng)

    def _subsets_with(self, bidder: int, n: int, seed: int) -> tuple[Bools, Floats]:
        """The subsets that hold `bidder`, with their chances. Their sizes are uniform."""
        if self._is_exact(n):
            present, chances = self._subsets(n, seed)
            return present[present[:, bidder]], chances[present[:, bidder]]
        count, rng = max(8, round(self._samples / harmonic(n))), np.random.default_rng(seed)
        rivals = _subsets_of((_spread(count, rng) * n).astype(np.int64), n - 1, rng)
        return np.insert(rivals, bidder, True, axis=1), np.full(count, 1 / (count * harmonic(n)))

    @property
    def _samples(self) -> int:
        return self.samples or (256 if self.market.quick else 32)


@dataclass(frozen=True)
class TwoBidder(SubsetVCG):
    """VCG, or all to one bidder for free, each with chance 1/3 (Mechanism 3). Keeps 2W/3.

    Of the grand bundle, a bidder takes the part that she reports a use for.
    """

    name = "two-bidder"

    @classmethod
    def objection(cls, market: Market, bidders: int | None) -> str | None:
        return None if bidders in (None, 2) else f"needs exactly two bidders, not {bidders:,}"


def _subsets_of(sizes: Ints, n: int, rng: np.random.Generator) -> Bools:
    present = np.zeros((len(sizes), n), np.bool_)
    for row, size in zip(present, sizes, strict=True):
        row[rng.choice(n, size, replace=False)] = True
    return present


def _spread(count: int, rng: np.random.Generator) -> Floats:
    """A uniform number in each of `count` equal parts of [0, 1)."""
    return (np.arange(count) + rng.random(count)) / count
