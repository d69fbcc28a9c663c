"""Best response: the most profitable report that a search can find and a replay confirms."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..mechanisms import InputError, Mechanism
from ..mechanisms.arrays import Floats
from ..mechanisms.errors import check_number, check_whole
from .deviations import Game
from .deviations.respond import best_deviation
from .explorer import FINALISTS, Explorer, explore

BUDGET = 1000
TOLERANCE = 1e-9
#: Where only draws tell an outcome: so many for each unit of budget, and the chance of a false lie.
DRAWS, SEARCH_ALPHA = 8, 1e-4

#: A sampled gain must stand a one-sided t-test at this level, on so many fresh pairs of estimates.
_ALPHA, _PAIRS = 1e-6, 10
_REPLAYS = 1 + len(FINALISTS) + 2 * _PAIRS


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
    more than `tolerance` times the most that she could get, plus the market's rounding error.
    A mechanism that only draws is instead run about 8 times `budget` times.
    """
    check_search(budget, tolerance)
    market = mechanism.market
    bids = market.check(bids)
    seed = _seed(rng)
    if mechanism.only_draws:
        check_whole("bidder", bidder, 0, len(bids) - 1)
        game = Game(mechanism, len(bids), tolerance=tolerance)
        finding = best_deviation(game, bids, (bidder,), DRAWS * budget, SEARCH_ALPHA, rng)
        report, gain = (finding.case.action, finding.gain) if finding else (bids[bidder].copy(), 0)
        return Response(report, float(gain), game.evaluations)
    trial = mechanism.against(bids, bidder, seed=seed)
    explorer = explore(market, trial, bids, bidder, budget - _REPLAYS, tolerance / 10, rng)
    least = tolerance * float(market.scale(bids[bidder])) + mechanism.noise(bids)
    replay = _Replay(mechanism, bids, bidder, least)
    report, gain = replay.confirm(explorer, seed, rng)
    return Response(report.copy(), gain, explorer.spent + replay.count)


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
        for report, promised in explorer.finalists():
            if promised <= gain:
                break
            honest = self._utility(truth, seed) if honest is None else honest
            replayed = self._utility(report, seed) - honest
            if replayed > gain:
                best, gain = report, replayed
        if best is not truth and not self.exact:
            gain = self._fresh_gain(best, rng)
        return (best, gain) if gain > self.least else (truth, 0.0)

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
