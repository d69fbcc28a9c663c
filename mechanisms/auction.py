"""The exact expectation and fast paths of every mechanism that maximises reported welfare."""

from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Holdings, Ints, batches
from .markets.market import CERTAIN, ONE_COPY, Market, Solution
from .mechanism import Mechanism, Trial
from .outcome import Expectation, Means, Outcome

#: A batch of so many bidders keeps the arrays of all levels in the processor's cache.
_CACHED_BIDDERS = 2000
#: Holdings at all levels may be this many numbers; beyond that, goods go apart if they can.
_MOST_CELLS = 20_000_000


def as_levels(sharers: ArrayLike) -> Ints:
    """Levels for `Market.vcg`. They stay floats only if one lies between whole numbers."""
    levels = np.array(sharers, np.float64)
    return np.asarray(levels if (levels % 1).any() else levels.astype(np.int64))


class Levels(NamedTuple):
    """The markets that an auction solves.

    At each level so many `sharers` can hold one item: it has that many copies, or if it is
    divisible, each may hold one over that many of it. A level's weight is the chance that it is
    drawn and that a holder there keeps her holding.
    """

    sharers: Ints  # rising
    weights: Floats

    @classmethod
    def merged(cls, levels: Iterable[tuple[float, float]], bidders: int) -> Self:
        """From rising (sharers, weight). From n on nobody competes, so one solve serves all."""
        weights: dict[float, float] = {}
        for sharers, weight in levels:
            weights[min(sharers, bidders)] = weights.get(min(sharers, bidders), 0) + weight
        return cls(as_levels(list(weights)), np.array(list(weights.values())))


class Auction(Mechanism):
    """Maximises reported welfare: by default once, on the real goods and at VCG's prices.

    A subclass may change the `_charge`, or draw a level in `run` and list them all in `_levels`.
    """

    fast_paths = ("average", "average_stack", "resume")
    deterministic = True
    _RESTS_ON: ClassVar = dict.fromkeys(("resume", "floor", "average_floor"), ("_charge",))

    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        return self._charged(bids, self.market.vcg(bids[None], ONE_COPY))

    def average(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        if not self._knows_levels:
            return super().average(bids, values, seed)
        allocation, worth, paid = self._means(bids[None], values[None])
        return Expectation.known(allocation[0], worth[0], paid[0])

    def average_stack(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        if not self._knows_levels:
            return super().average_stack(bids, values, seed)
        parts = batches(len(bids), bids.shape[1], _CACHED_BIDDERS)
        means = [self._means(bids[part], values[part]) for part in parts]
        return Expectation.known(*map(np.concatenate, zip(*means, strict=True)))

    def resume(self, bids: Floats, bidder: int, values: Floats, seed: int) -> Trial:
        if not self._knows_levels:
            return super().resume(bids, bidder, values, seed)
        sharers, weights = self._levels(len(bids))
        solve, hers = self.market.resume([bids], bidder, sharers), values[bidder]

        def trial(reports: Floats) -> Outcome:
            solution = solve(reports)
            paid = self._charge(reports[:, None], solution)
            return self._her_mean(hers, solution.holdings, paid, weights)

        return trial

    @property
    def _knows_levels(self) -> bool:
        """Whether the weights of `_levels` can be trusted. If not, the expectation is sampled."""
        return True

    def _levels(self, bidders: int) -> Levels:
        return Levels(ONE_COPY, CERTAIN)

    def _charge(self, bids: Floats, solution: Solution) -> Floats:
        """Each bidder's payment at each level. `resume` passes only one bidder's rows."""
        return solution.payments

    def _charged(self, bids: Floats, solution: Solution) -> tuple[Holdings, Floats]:
        """The holdings and payments of one profile, solved at one level."""
        return solution.holdings[0, 0], self._charge(bids[None], solution)[0, 0]

    def _means(self, bids: Floats, values: Floats) -> Means:
        levels = self._levels(bids.shape[1])
        parts = bids.size * len(levels.sharers) // _MOST_CELLS + 1
        if parts > 1 and len(markets := self.market.split(parts)) > 1:
            return self._means_apart(markets, bids, values)
        solution, weights = self.market.vcg(bids, levels.sharers), levels.weights
        allocation = self.market.allocation(solution.holdings, weights)
        worth = self.market.value(values, solution.holdings)
        return allocation, weights @ worth, weights @ self._charge(bids, solution)

    def _means_apart(self, markets: list[Market], bids: Floats, values: Floats) -> Means:
        cuts = np.cumsum([market.width for market in markets[:-1]])
        split = zip(markets, np.split(bids, cuts, -1), np.split(values, cuts, -1), strict=True)
        each = (replace(self, market=m)._means(own.copy(), true.copy()) for m, own, true in split)
        allocations, worth, paid = zip(*each, strict=True)
        return np.concatenate(allocations, axis=2), np.sum(worth, 0), np.sum(paid, 0)
