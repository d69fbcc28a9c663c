"""Best response: the most profitable deviation that a search finds and the verifier confirms."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from ...mechanisms import Custom, InputError, Mechanism, Outcome
from ...mechanisms.arrays import Floats
from ...mechanisms.distribution import EnumerationError
from ...mechanisms.errors import check_number, check_whole
from ...mechanisms.seeds import fresh_seeds
from .confirm import Verifier
from .enumerated import can_enumerate, enumerating
from .game import Case, Game, Who
from .optimiser import FINALISTS, ReportSearch, optimise
from .sequential import growth
from .shortcut import ShortcutGame

BUDGET, SEARCH_TOLERANCE = 1000, 1e-9
#: Where only draws tell an outcome: so many for each unit of budget, and the chance of a false lie.
_DRAWS, _ALPHA = 8, 1e-4
#: Of a sampled search's budget, this share explores. The rest races so many actions in rounds.
_EXPLORING, _RACERS, _ROUNDS = 0.6, 24, 3
#: Draws are enumerated if the budget then covers so many actions. So many real draws check that.
_LEAST_ACTIONS, _CHECKS = 250, 20
#: The most cases that a sampled search proposes, since each takes a part of the verifier's alpha.
MOST_PROPOSED = 3


@dataclass(frozen=True, eq=False)
class Response:
    """A search's result: the truth with a gain of 0, or a lie with what it gains in expectation.

    The gain is a lower bound on what lying can win. A gain of 0 proves nothing.

    Attributes:
        report: The best report that was found.
        gain: Her expected utility under that report, less that under the truth.
        evaluations: How often the search evaluated the mechanism.

    Example:
        >>> import numpy as np
        >>> from burnlab.agents import best_response
        >>> from burnlab.mechanisms import VCG, UnitDemand
        >>> rng = np.random.default_rng(0)
        >>> response = best_response(VCG(UnitDemand(1)), [[4], [1]], 0, rng, budget=100)
        >>> response.report.tolist(), response.gain
        ([4.0], 0.0)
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
    rng: Generator,
    *,
    budget: int = BUDGET,
    tolerance: float = SEARCH_TOLERANCE,
    limit: float = np.inf,
) -> Response:
    """Search for a report that serves `bidder` better than `bids[bidder]`, her true values.

    The search tries reports by the mechanism's shortcut. The truth, the finalists and a spread of
    other reports also go through `expect`.

    Args:
        mechanism: The mechanism, which the search treats as a black box.
        bids: A row for each bidder. Hers holds her true values, and the others stand.
        bidder: The index of the bidder who searches.
        rng: The search's source of randomness.
        budget: The most evaluations of the mechanism, replays included. A mechanism that only draws
            is instead run about 8 times as often, on enumerated draws if they are few enough.
        tolerance: A lie counts if it gains more than this share of the most that she could get,
            plus the market's rounding error.
        limit: No report that is tried or returned offers more than this. Her honest report is then
            her values scaled down to the limit, and the gain is over that report, at her true
            values.

    Returns:
        The best lie that was found and confirmed, or else the truth with a gain of 0.

    Raises:
        InconsistencyError: If the shortcut and `expect` disagree.

    Example:
        Under first price she does best to bid just over her rival:

        >>> import numpy as np
        >>> from burnlab.agents import best_response
        >>> from burnlab.mechanisms import FirstPrice, UnitDemand
        >>> lie = best_response(FirstPrice(UnitDemand(1)), [[4], [1]], 0, np.random.default_rng(0))
        >>> lie.report.round(2).tolist(), round(lie.gain, 2)
        ([1.0], 3.0)
    """
    check_search(budget, tolerance)
    values = mechanism.market.check(bids)
    check_whole("bidder", bidder, 0, len(values) - 1)
    if limit != np.inf:
        check_number("limit", limit, 0)
    if not isinstance(rng, Generator):
        raise InputError(f"rng must be a generator, as from numpy.random.default_rng, not {rng!r}.")
    (seed,) = fresh_seeds(1, rng)
    if mechanism.only_draws:
        drawn = Game(mechanism, len(values), tolerance=tolerance, limit=limit)
        (report,), gain, evaluations = best_deviation(drawn, values, (bidder,), budget, rng)
        return Response(report, gain, evaluations)
    game = ShortcutGame(mechanism, values, int(bidder), seed, tolerance=tolerance, limit=limit)
    found = Verifier(game, _ALPHA, 1, rng).best(game.propose(budget, rng))
    report, gain = (found.case.action, found.gain) if found else (game.plain.bids[bidder], 0.0)
    return Response(report.copy(), gain, game.evaluations + game.plain.count)


def best_deviation(game: Game, values: Floats, who: Who, budget: int, rng: Generator) -> Move:
    """The best confirmed deviation of the movers `who`, with a `budget` as in `best_response`."""
    if game.exact:
        return _best_deviation(game, values, who, budget, rng)
    budget, exact, wasted = budget * _DRAWS, game, 0
    if can_enumerate(game):
        try:
            exact = enumerating(game, [values], budget // _LEAST_ACTIONS, _CHECKS)
            return _best_deviation(exact, values, who, budget, rng)
        except EnumerationError as error:
            wasted = error.calls if exact is game else exact.evaluations - game.evaluations
    move = _best_deviation(game, values, who, budget, rng)
    return move._replace(evaluations=move.evaluations + wasted)


def _best_deviation(game: Game, values: Floats, who: Who, budget: int, rng: Generator) -> Move:
    end = game.evaluations + budget
    searching = budget - 2 * len(FINALISTS) * game.cost if game.exact else budget // 2
    cases = propose(game, values, who, searching, rng)
    verifier = Verifier(game, _ALPHA, MOST_PROPOSED, rng)
    found = verifier.best(cases, end - game.evaluations)
    # A function claims to be exact just by taking no rng.
    if found and (isinstance(game.mechanism, Custom) or game.enumerates):
        verifier.rule_out_randomness(found)
    action = found.case.action if found else game.honest(values, who)
    reports = game.reports(action)[game.present(action), :]
    return Move(reports, found.gain if found else 0.0, game.evaluations)


def propose(game: Game, values: Floats, who: Who, budget: int, rng: Generator) -> list[Case]:
    """The deviations that look best after about `budget` evaluations. None is confirmed yet."""
    if game.exact:
        search = _optimised(game, values, who, [0], budget // game.cost, rng)
        cases = [Case(values, who, search.reports[k].copy(), g) for k, g in search.finalists()]
        return [case for case in cases if (case.promised or 0) > game.least_gain(case)]
    # Explore on a few common seeds, and then race the best actions on fresh ones.
    end = game.evaluations + budget
    seeds = fresh_seeds(int(np.clip(np.sqrt(budget) / 6, 2, 64)), rng)
    search = _optimised(game, values, who, seeds, int(_EXPLORING * budget / len(seeds)), rng)
    # Of the actions that get the same in every draw, only the cheapest can be the best.
    ranked = np.argsort(-search.utilities, kind="stable")
    _, first = np.unique(search.allocations[ranked], axis=0, return_index=True)
    racers = search.reports[ranked[np.sort(first)[:_RACERS]]]
    return [Case(values, who, action) for action in _race(game, values, who, racers, end, rng)]


def _race(game: Game, values: Floats, who: Who, racers: Floats, end: int, rng: Generator) -> Floats:
    """Successive halving, until evaluations reach `end`. A racer stays while it may yet gain."""
    truth, gains = game.truth(values, who), np.empty((len(racers), 0))
    least = game.least_gain(Case(values, who, truth))
    for left in range(_ROUNDS, 0, -1):
        draws = max(8, (end - game.evaluations) // (left * (len(racers) + 1)))
        actions = np.vstack([game.honest(values, who), racers])
        utilities = game.payoffs(values, who, actions, fresh_seeds(draws, rng)).utilities
        gains = np.hstack([gains, utilities[1:] - utilities[0]])
        spread = gains.std(axis=1)
        hope = gains.mean(axis=1) + min(2, left - 1) * spread / np.sqrt(gains.shape[1]) - least
        rates = growth(hope, spread, game.worst_loss(truth, racers))
        room = max(MOST_PROPOSED, len(racers) // 2) if left > 1 else MOST_PROPOSED
        kept = np.argsort(-rates, kind="stable")[: min(room, np.count_nonzero(rates))]
        racers, gains = racers[kept], gains[kept]
        if not len(racers):
            break
    return racers


def _optimised(
    game: Game, values: Floats, who: Who, seeds: list[int], budget: int, rng: Generator
) -> ReportSearch:
    def trial(actions: Floats) -> Outcome:
        got, _, utilities = game.payoffs(values, who, actions, seeds)
        return Outcome(got.mean(axis=1), utilities.mean(axis=1), np.zeros(len(actions)))

    # A rival's bid, as an action: in each of the movers' rows.
    rivals = np.delete(values, who, axis=0)[:, np.arange(game.width) % game.market.width]
    actions = game.project(np.vstack([game.truth(values, who), rivals]))
    return optimise(game, trial, actions, 0, max(budget, 24), game.tolerance / 1000, rng)
