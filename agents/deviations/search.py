"""Best response: the most profitable deviation that a search finds and the verifier confirms."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...mechanisms import Custom, InputError, Mechanism
from ...mechanisms.arrays import Floats
from ...mechanisms.errors import check_number, check_whole
from ...mechanisms.seeds import fresh_seeds
from .confirm import Verifier
from .game import Game, Who
from .optimiser import FINALISTS
from .proposals import MOST_PROPOSED, propose
from .shortcut import ShortcutGame

BUDGET, SEARCH_TOLERANCE = 1000, 1e-9
#: Where only draws tell an outcome: so many for each unit of budget, and the chance of a false lie.
_DRAWS, _ALPHA = 8, 1e-4


@dataclass(frozen=True, eq=False)
class Response:
    """A search's result: the truth with a gain of 0, or a lie with what it gains in expectation.

    The gain is a lower bound on what lying can win. A gain of 0 proves nothing.
    """

    report: Floats
    gain: float
    evaluations: int


class Move(NamedTuple):
    """A `Response` in any game: a report for each mover, then those of any false identities."""

    reports: Floats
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
    tolerance: float = SEARCH_TOLERANCE,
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
    values = mechanism.market.check(bids)
    check_whole("bidder", bidder, 0, len(values) - 1)
    if limit != math.inf:
        check_number("limit", limit, 0)
    if not isinstance(rng, np.random.Generator):
        raise InputError(f"rng must be a generator, as from numpy.random.default_rng, not {rng!r}.")
    (seed,) = fresh_seeds(1, rng)
    if mechanism.only_draws:
        drawn = Game(mechanism, len(values), tolerance=tolerance, limit=limit)
        (report,), gain, evaluations = best_deviation(drawn, values, (bidder,), budget, rng)
        return Response(report, gain, evaluations)
    game = ShortcutGame(mechanism, values, bidder, seed, tolerance=tolerance, limit=limit)
    found = Verifier(game, _ALPHA, 1, rng).best(game.propose(budget, rng))
    report, gain = (found.case.action, found.gain) if found else (game.plain.bids[bidder], 0.0)
    return Response(report.copy(), gain, game.evaluations + game.plain.count)


def best_deviation(
    game: Game, values: Floats, who: Who, budget: int, rng: np.random.Generator
) -> Move:
    """The best confirmed deviation of the movers `who`, with a `budget` as in `best_response`."""
    budget *= 1 if game.exact else _DRAWS
    end = game.evaluations + budget
    searching = budget - 2 * len(FINALISTS) if game.exact else budget // 2
    cases = propose(game, values, who, searching, rng)
    verifier = Verifier(game, _ALPHA, MOST_PROPOSED, rng)
    found = verifier.best(cases, end - game.evaluations)
    if found and isinstance(game.mechanism, Custom):  # it claims to be exact just by taking no rng
        verifier.rule_out_randomness(found)
    action = found.case.action if found else game.honest(values, who)
    return Move(game.submitted(action), found.gain if found else 0.0, game.evaluations)
