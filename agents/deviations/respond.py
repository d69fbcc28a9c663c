"""The best deviation for given movers with given values, in any game."""

from collections.abc import Sequence

import numpy as np

from ...mechanisms import Outcome
from ...mechanisms.arrays import Floats
from .evidence import Finding, Judge, growth
from .game import Case, Game, Who, fresh_seeds
from .optimiser import FINALISTS, Explorer, explore

#: Of a sampled search's budget, the share that explores. The rest races the best actions found.
_EXPLORING = 0.6
_RACERS, _ROUNDS = 24, 3
#: The most cases that a sampled search puts up.
WINNERS = 3


def best_deviation(
    game: Game, values: Floats, who: Who, budget: int, alpha: float, rng: np.random.Generator
) -> Finding | None:
    """The best confirmed deviation, within about `budget` evaluations."""
    judge, end = Judge(game, alpha, WINNERS, rng), game.evaluations + budget
    searching = budget - 2 * len(FINALISTS) if game.exact else budget // 2
    cases = candidates(game, values, who, searching, rng)
    return judge.best(cases, end - game.evaluations)


def candidates(
    game: Game, values: Floats, who: Who, budget: int, rng: np.random.Generator
) -> list[Case]:
    """The deviations that look best after about `budget` evaluations, for a `Judge` to confirm."""
    if not game.exact:
        return _raced(game, values, who, budget, rng)
    explorer = _explore(game, values, who, [0], budget, rng)
    cases = [Case(values, who, explorer.reports[k].copy(), g) for k, g in explorer.finalists()]
    return [case for case in cases if (case.promised or 0) > game.least_gain(case)]


def _raced(
    game: Game, values: Floats, who: Who, budget: int, rng: np.random.Generator
) -> list[Case]:
    """Explore on a few common seeds, and then race the best actions on fresh ones."""
    end = game.evaluations + budget
    seeds = fresh_seeds(int(np.clip(np.sqrt(budget) / 6, 2, 64)), rng)
    explorer = _explore(game, values, who, seeds, int(_EXPLORING * budget / len(seeds)), rng)
    # Of the actions that get the same in every draw, only the cheapest can be the best.
    ranked = np.argsort(-explorer.utilities, kind="stable")
    _, first = np.unique(explorer.allocations[ranked], axis=0, return_index=True)
    racers = explorer.reports[ranked[np.sort(first)[:_RACERS]]]
    return [Case(values, who, action) for action in _halved(game, values, who, racers, end, rng)]


def _halved(
    game: Game, values: Floats, who: Who, racers: Floats, end: int, rng: np.random.Generator
) -> Floats:
    """Successive halving, until evaluations reach `end`. A racer stays while it may yet gain."""
    truth, gains = game.truth(values, who), np.empty((len(racers), 0))
    least = game.least_gain(Case(values, who, truth))
    for left in range(_ROUNDS, 0, -1):
        draws = max(8, (end - game.evaluations) // (left * (len(racers) + 1)))
        actions = np.vstack([game.honest(truth), racers])
        results = game.play(values, who, actions, fresh_seeds(draws, rng))
        utilities = game.utilities(truth[None], who, results)[0]
        gains = np.hstack([gains, utilities[1:] - utilities[0]])
        spread = gains.std(axis=1)
        hope = gains.mean(axis=1) + min(2, left - 1) * spread / np.sqrt(gains.shape[1]) - least
        rates = growth(hope, spread, game.worst_loss(truth, racers))
        room = max(WINNERS, len(racers) // 2) if left > 1 else WINNERS
        kept = np.argsort(-rates, kind="stable")[: min(room, np.count_nonzero(rates))]
        racers, gains = racers[kept], gains[kept]
        if not len(racers):
            break
    return racers


def _explore(
    game: Game,
    values: Floats,
    who: Who,
    seeds: Sequence[int],
    budget: int,
    rng: np.random.Generator,
) -> Explorer:
    truth = game.truth(values, who)

    def trial(actions: Floats) -> Outcome:
        results = game.play(values, who, actions, seeds)
        utilities = game.utilities(truth[None], who, results)[0].mean(axis=1)
        return Outcome(results.got.mean(axis=1), utilities, np.zeros(len(actions)))

    # A rival's bid, as an action: in each of the movers' rows.
    rivals = np.delete(values, who, axis=0)[:, np.arange(game.width) % game.market.width]
    actions = game.project(np.vstack([truth, rivals]))
    precision = game.tolerance / 1000
    return explore(game, trial, actions, 0, max(budget, 24), precision, rng, game.hints(truth))
