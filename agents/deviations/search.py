"""Best response: the most profitable report that a search can find and a replay confirms."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...mechanisms import InputError, Mechanism
from ...mechanisms.arrays import Floats
from ...mechanisms.checks.shortcut import TIE_COST, PlainPath
from ...mechanisms.errors import check_number, check_whole
from ...mechanisms.seeds import fresh_seeds
from . import Game
from .candidates import TRUTH
from .limits import LimitedReports, capped
from .optimiser import FINALISTS, Explorer, explore
from .respond import best_deviation

BUDGET = 1000
TOLERANCE = 1e-9
#: Where only draws tell an outcome: so many for each unit of budget, and the chance of a false lie.
DRAWS, SEARCH_ALPHA = 8, 1e-4

#: A sampled gain must stand a one-sided t-test at this level, on so many fresh pairs of estimates.
_ALPHA, _PAIRS = 1e-6, 10
#: Besides the truth, one report in so many goes through the plain path, within these bounds. A
#: profile of more numbers than this, which is slow to solve afresh, gets the fewest.
_CHECKED_ONE_IN, _CHECKED, _LARGE_PROFILE = 200, (3, 24), 20_000
#: The budget set aside for telling ties from faults allows for so many ties.
_TIES = 3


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
    limit: float = math.inf,
) -> Response:
    """Search for a report that serves `bidder` better than `bids[bidder]`, her true values.

    The mechanism is evaluated at most `budget` times, replays included. A lie counts if it gains
    more than `tolerance` times the most that she could get, plus the market's rounding error.
    A mechanism that only draws is instead run about 8 times `budget` times.

    No report that is tried or returned offers more than `limit`. Her honest report is then her
    values scaled down to the limit, and the gain is over that report, at her true values.

    The search tries reports by the mechanism's shortcut. The truth, the finalists and a spread of
    other reports also go through `expect`, and if the two disagree it raises `InconsistencyError`.
    """
    check_search(budget, tolerance)
    market = mechanism.market
    values = market.check(bids)
    check_whole("bidder", bidder, 0, len(values) - 1)
    if limit != math.inf:
        check_number("limit", limit, 0, math.inf)
    bids = values.copy()
    bids[[bidder]] = capped(mechanism, values[[bidder]], limit)
    seed = _seed(rng)
    if mechanism.only_draws:
        game = Game(mechanism, len(bids), tolerance=tolerance, limit=limit)
        finding = best_deviation(game, values, (bidder,), DRAWS * budget, SEARCH_ALPHA, rng)
        report, gain = (finding.case.action, finding.gain) if finding else (bids[bidder].copy(), 0)
        return Response(report, float(gain), game.evaluations)
    trial = mechanism.against(bids, bidder, values, seed=seed)
    plain = PlainPath(mechanism, bids, bidder, values)
    honest = plain.outcome(bids[bidder], seed)
    spread = int(np.clip(budget // _CHECKED_ONE_IN * (bids.size <= _LARGE_PROFILE), *_CHECKED))
    checks = 1 + spread + len(FINALISTS) + TIE_COST * (_TIES if plain.exact else 1)
    exploring = budget - checks - (0 if plain.exact else 2 * _PAIRS)
    space = LimitedReports(mechanism, limit)
    explorer = explore(space, trial, bids, bidder, exploring, tolerance / 10, rng)
    least = tolerance * float(market.scale(values[bidder])) + mechanism.noise(values)

    best, gain = _replay(plain, explorer, honest, spread, checks, least, seed, rng)
    if best != TRUTH and not plain.exact:
        gain = _fresh_gain(plain, explorer.reports[best], least, rng)
    report = explorer.reports[best] if gain else bids[bidder]
    return Response(report.copy(), gain, explorer.spent + plain.count)


def _seed(rng: np.random.Generator) -> int:
    if not isinstance(rng, np.random.Generator):
        raise InputError(f"rng must be a generator, as from numpy.random.default_rng, not {rng!r}.")
    return int(rng.integers(2**63))


def _replay(
    plain: PlainPath,
    explorer: Explorer,
    honest: Floats,
    spread: int,
    budget: int,
    least: float,
    seed: int,
    rng: np.random.Generator,
) -> tuple[int, float]:
    """The best report by the plain path and its gain, once that path has borne out the shortcut."""
    outcomes, gains = {TRUTH: honest}, {TRUTH: least}

    def replay(index: int) -> None:
        if index not in outcomes:
            value, payment = outcomes[index] = plain.outcome(explorer.reports[index], seed)
            gains[index] = float((value - payment) - (honest[0] - honest[1]))

    for index in explorer.spread(spread, rng):
        replay(index)
    for index, promised in explorer.finalists():
        if promised > max(gains.values()):
            replay(index)
    for index, outcome in outcomes.items():
        report, quick = explorer.reports[index], explorer.outcomes[index]
        if not plain.agree(report, quick, outcome) and plain.count + TIE_COST <= budget:
            plain.investigate(report, quick, outcome, seed, rng)
    best = max(gains, key=gains.__getitem__)
    return best, 0.0 if best == TRUTH else gains[best]


def _fresh_gain(plain: PlainPath, report: Floats, least: float, rng: np.random.Generator) -> float:
    """The best of many noisy estimates flatters itself, so measure it again; 0 if in doubt."""
    truth, seeds = plain.bids[plain.bidder], fresh_seeds(_PAIRS, rng)
    changes = np.array([plain.outcome(report, s) - plain.outcome(truth, s) for s in seeds])
    gains = changes[:, 0] - changes[:, 1]
    margin = special.stdtrit(_PAIRS - 1, 1 - _ALPHA) * gains.std(ddof=1) / np.sqrt(_PAIRS)
    return float(gains.mean()) if gains.mean() - margin > least else 0.0
