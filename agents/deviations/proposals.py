"""Proposes the best deviations for given movers with given values, in any game."""

import numpy as np

from ...mechanisms import Outcome
from ...mechanisms.arrays import Floats
from ...mechanisms.seeds import fresh_seeds
from .game import Case, Game, Who
from .optimiser import ReportSearch, optimise
from .sequential import growth

#: Of a sampled search's budget, this share explores. The rest races so many actions in rounds.
_EXPLORING, _RACERS, _ROUNDS = 0.6, 24, 3
#: The most cases that a sampled search proposes, since each takes a part of the verifier's alpha.
MOST_PROPOSED = 3


def propose(
    game: Game, values: Floats, who: Who, budget: int, rng: np.random.Generator
) -> list[Case]:
    """The deviations that look best after about `budget` evaluations. None is confirmed yet."""
    if game.exact:
        search = _optimised(game, values, who, [0], budget, rng)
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


def _race(
    game: Game, values: Floats, who: Who, racers: Floats, end: int, rng: np.random.Generator
) -> Floats:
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
    game: Game, values: Floats, who: Who, seeds: list[int], budget: int, rng: np.random.Generator
) -> ReportSearch:
    def trial(actions: Floats) -> Outcome:
        got, _, utilities = game.payoffs(values, who, actions, seeds)
        return Outcome(got.mean(axis=1), utilities.mean(axis=1), np.zeros(len(actions)))

    # A rival's bid, as an action: in each of the movers' rows.
    rivals = np.delete(values, who, axis=0)[:, np.arange(game.width) % game.market.width]
    actions = game.project(np.vstack([game.truth(values, who), rivals]))
    return optimise(game, trial, actions, 0, max(budget, 24), game.tolerance / 1000, rng)
