"""Best response: the most profitable report that a search can find and a replay confirms."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..mechanisms import InputError, Market, Mechanism
from ..mechanisms.arrays import Floats
from ..mechanisms.errors import check_number, check_whole
from .candidates import NO_ANCHOR, TRUTH, column_scales, structured
from .explorer import Explorer

BUDGET = 1000
TOLERANCE = 1e-9

#: Finalists keep at most these shares of the best gain: a lie right on an edge may not replay.
_FINALISTS = (1, 1 - 1e-6, 1 - 1e-4, 1 - 1e-2, 0.5)
#: A sampled gain must stand a one-sided t-test at this level, on so many fresh pairs of estimates.
_ALPHA, _PAIRS = 1e-6, 10
_REPLAYS = 1 + len(_FINALISTS) + 2 * _PAIRS
#: The shares of the budget spent by the end of the stages in turn.
_STRUCTURED, _BISECTED, _POLISHED, _EVOLVED = 0.35, 0.72, 0.88, 0.92


@dataclass(frozen=True, eq=False)
class Response:
    """A search's result: the truth with a gain of 0, or a lie with what it gains in expectation.

    The gain is a lower bound on what lying can win. A gain of 0 proves nothing.
    """

    report: Floats
    gain: float
    evaluations: int


def check_search(budget: int, tolerance: float) -> None:
    check_whole("budget", budget, 50, 1_000_000)
    check_number("tolerance", tolerance, 1e-12, 1)


def best_response(
    mechanism: Mechanism,
    bids: ArrayLike,
    bidder: int,
    rng: np.random.Generator,
    *,
    budget: int = BUDGET,
    tolerance: float = TOLERANCE,
) -> Response:
    """Search for a report that serves `bidder` better than `bids[bidder]`, her true values.

    The mechanism is evaluated at most `budget` times, replays included. A lie counts if it gains
    more than `tolerance` times her largest value, plus the market's rounding error.
    """
    check_search(budget, tolerance)
    market = mechanism.market
    bids = market.check(bids)
    seed = _seed(rng)
    trial = mechanism.against(bids, bidder, seed=seed)
    truth, allowed = bids[bidder], budget - _REPLAYS
    scales = _scales(market, bids, bidder)

    explorer = Explorer(
        market, trial, allowed, resolution=tolerance * (scales[0] * market.money).max() / 10
    )
    explorer.visit(truth[None], np.array([NO_ANCHOR]))
    won = market.exposure(explorer.allocations[TRUTH])
    reports, anchors = structured(market, bids, bidder, won, int(_STRUCTURED * allowed))
    explorer.visit(reports[1:], anchors[1:])
    explorer.bisect(int(_BISECTED * allowed))
    explorer.polish(int(_POLISHED * allowed))
    explorer.evolve(int(_EVOLVED * allowed), scales, rng)
    explorer.bisect(allowed)
    explorer.evolve(allowed, scales, rng)

    replay = _Replay(
        mechanism, bids, bidder, tolerance * float(market.scale(truth)) + market.noise(bids)
    )
    report, gain = replay.confirm(explorer, seed, rng)
    return Response(report.copy(), gain, explorer.spent + replay.count)


def _scales(market: Market, bids: Floats, bidder: int) -> Floats:
    """Two rows of sizes for random reports: her own, and the whole profile's. Neither is 0."""
    own, every = column_scales(market, bids[[bidder]]), column_scales(market, bids)
    every[every == 0] = 1
    return np.array([np.where(own > 0, own, every), every])


def _seed(rng: np.random.Generator) -> int:
    if not isinstance(rng, np.random.Generator):
        raise InputError(f"rng must be a generator, as from numpy.random.default_rng, not {rng!r}.")
    return int(rng.integers(2**63))


@dataclass
class _Replay:
    """Checks findings through `expect`, which shares no state with the search's shortcut."""

    mechanism: Mechanism
    bids: Floats
    bidder: int
    least: float
    count: int = 0
    exact: bool = True

    def confirm(
        self, explorer: Explorer, seed: int, rng: np.random.Generator
    ) -> tuple[Floats, float]:
        truth = self.bids[self.bidder]
        best, gain, honest = truth, self.least, None
        for report, promised in self._finalists(explorer):
            if promised <= gain:
                break
            honest = self._utility(truth, seed) if honest is None else honest
            replayed = self._utility(report, seed) - honest
            if replayed > gain:
                best, gain = report, replayed
        if best is not truth and not self.exact:
            gain = self._fresh_gain(best, rng)
        return (best, gain) if gain > self.least else (truth, 0.0)

    def _finalists(self, explorer: Explorer) -> Iterator[tuple[Floats, float]]:
        gains = explorer.utilities - explorer.utilities[TRUTH]
        for share in _FINALISTS:
            index = np.where(gains <= share * gains.max(), gains, -np.inf).argmax()
            yield explorer.reports[index], gains[index]

    def _fresh_gain(self, report: Floats, rng: np.random.Generator) -> float:
        """The best of many noisy estimates flatters itself, so measure it again; 0 if in doubt."""
        truth, seeds = self.bids[self.bidder], [_seed(rng) for _ in range(_PAIRS)]
        gains = np.array([self._utility(report, s) - self._utility(truth, s) for s in seeds])
        margin = special.stdtrit(_PAIRS - 1, 1 - _ALPHA) * gains.std(ddof=1) / np.sqrt(_PAIRS)
        return float(gains.mean()) if gains.mean() - margin > self.least else 0.0

    def _utility(self, report: Floats, seed: int) -> float:
        profile = self.bids.copy()
        profile[self.bidder] = report
        mean = self.mechanism.expect(profile, self.bids, seed=seed)
        self.count += 1
        self.exact &= mean.exact
        return float(mean.utilities[self.bidder])
