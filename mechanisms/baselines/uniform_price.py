"""The uniform-price auction for identical units."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Holdings, Ints
from ..markets import Market
from ..markets.multi_unit.market import MultiUnit
from ..mechanism import Mechanism, Trial
from ..outcome import Expectation, Outcome


@dataclass(frozen=True)
class UniformPrice(Mechanism):
    """The highest marginal bids win; each unit burns the highest losing bid. Manipulable.

    That bid may be a winner's own, so she can gain by asking for less than she wants.
    """

    name = "uniform-price"
    truthful = False

    @classmethod
    def objection(cls, market: Market, bidders: int | None) -> str | None:
        return None if isinstance(market, MultiUnit) else "needs the multi-unit market"

    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        held = self.market.optimum(bids[None])[0, 0]
        return held, _charge(bids, held)

    def average(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        return Expectation.known(*(part[0] for part in self._means(bids[None], values[None])))

    def average_stack(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        return Expectation.known(*self._means(bids, values))

    def resume(self, bids: Floats, bidder: int, values: Floats, seed: int) -> Trial:
        m = self.market.items
        solve = self.market.resume([bids], bidder, np.ones(1, np.int64))
        # To her, the rivals are one bidder who makes their m highest bids.
        rivals = np.sort(np.append(np.delete(bids, bidder, axis=0), np.zeros(m)))[::-1][:m]

        def trial(reports: Floats) -> Outcome:
            hers = solve(reports).holdings[:, 0, 0]
            pairs = np.stack(np.broadcast_arrays(reports, rivals), axis=1)
            truth = np.repeat(values[None, bidder : bidder + 1], len(reports), axis=0)
            allocation, worth = self._enjoyed(hers[:, None, None], truth)
            paid = _charge(pairs, np.stack([hers, m - hers], axis=1))
            return Outcome(allocation[:, 0], worth[:, 0], paid[:, 0])

        return trial

    def _means(self, bids: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
        held = self.market.optimum(bids)
        return *self._enjoyed(held, values), _charge(bids, held[:, 0])

    def _enjoyed(self, held: Ints, values: Floats) -> tuple[Floats, Floats]:
        return self.market.allocation(held, np.ones(1)), self.market.value(values, held)[:, 0]


def _charge(bids: Floats, held: Ints) -> Floats:
    """The payments for the counts `held` (..., n)."""
    losing = np.arange(bids.shape[-1]) >= held[..., None]
    payments: Floats = held * (bids * losing).max(axis=(-2, -1))[..., None]
    return payments
