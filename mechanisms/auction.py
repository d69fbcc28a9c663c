"""Auctions that maximise reported welfare: their shared expectation, VCG and first price."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Holdings, Ints
from .markets import Market, Solution
from .mechanism import Mechanism, Trial
from .outcome import Expectation, Outcome

_SLICE_BIDDERS = 2000
#: Holdings at all levels may be this many numbers; beyond that, goods go apart if they can.
_MOST_CELLS = 20_000_000


class Levels(NamedTuple):
    """The markets that an auction solves, by rising number of copies.

    A level's weight is the chance that it is drawn and that a holder there keeps her holding.
    """

    copies: Ints
    weights: Floats


@dataclass(frozen=True)
class Auction(Mechanism):
    """Maximises reported welfare at one or more levels. Subclasses set those and the charge."""

    @property
    def deterministic(self) -> bool:
        return type(self)._realise is Auction._realise

    def _levels(self, bidders: int) -> Levels:
        return Levels(np.ones(1, np.int64), np.ones(1))

    def _charge(self, bids: Floats, solution: Solution) -> Floats:
        """Each bidder's payment at each level. It may use only her own row of the arguments."""
        return solution.payments

    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        return self._realise(bids, rng)

    def average(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        return Expectation.known(*(part[0] for part in self._means(bids[None], values[None])))

    def average_stack(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        # A slice at a time keeps the arrays of all levels small, and in the processor's cache.
        size = _SLICE_BIDDERS // bids.shape[1] + 1
        slices = [slice(start, start + size) for start in range(0, len(bids), size)]
        means = [self._means(bids[part], values[part]) for part in slices]
        return Expectation.known(*map(np.concatenate, zip(*means, strict=True)))

    def resume(self, bids: Floats, bidder: int, values: Floats, seed: int) -> Trial:
        levels = self._levels(len(bids))
        solve = self.market.resume([bids], bidder, levels.copies)

        def trial(reports: Floats) -> Outcome:
            truth = np.repeat(values[None, bidder : bidder + 1], len(reports), axis=0)
            means = self._settle(solve(reports), reports[:, None], truth, levels.weights)
            return Outcome(*(part[:, 0] for part in means))

        return trial

    def _realise(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        return self._solve(bids, 1)

    def _solve(self, bids: Floats, copies: int) -> tuple[Holdings, Floats]:
        solution = self.market.vcg(bids[None], np.array([copies], np.int64))
        return solution.holdings[0, 0], self._charge(bids[None], solution)[0, 0]

    def _means(self, bids: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
        levels = self._levels(bids.shape[1])
        parts = bids.size * len(levels.copies) // _MOST_CELLS + 1
        if parts > 1 and len(markets := self.market.split(parts)) > 1:
            return self._means_apart(markets, bids, values)
        return self._settle(self.market.vcg(bids, levels.copies), bids, values, levels.weights)

    def _means_apart(
        self, markets: list[Market], bids: Floats, values: Floats
    ) -> tuple[Floats, Floats, Floats]:
        each, start = [], 0
        for market in markets:
            own, true = (rows[..., start : start + market.width].copy() for rows in (bids, values))
            each.append(replace(self, market=market)._means(own, true))
            start += market.width
        allocations, worth, paid = zip(*each, strict=True)
        return np.concatenate(allocations, axis=2), np.sum(worth, 0), np.sum(paid, 0)

    def _settle(
        self, solution: Solution, bids: Floats, values: Floats, weights: Floats
    ) -> tuple[Floats, Floats, Floats]:
        return (
            self.market.allocation(solution.holdings, weights),
            weights @ self.market.value(values, solution.holdings),
            weights @ self._charge(bids, solution),
        )


@dataclass(frozen=True)
class VCG(Auction):
    """The best allocation; each bidder burns the harm that she does to the others."""

    name = "vcg"


@dataclass(frozen=True)
class FirstPrice(Auction):
    """The best allocation; winners burn their bids. Manipulable."""

    name = "first-price"
    truthful = False

    def _charge(self, bids: Floats, solution: Solution) -> Floats:
        return self.market.value(bids, solution.holdings)
