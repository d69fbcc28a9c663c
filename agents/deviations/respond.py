"""The best deviation for given movers with given values, in any game."""

from collections.abc import Sequence

import numpy as np

from ...mechanisms import Outcome
from ...mechanisms.arrays import Floats
from ..explorer import FINALISTS, Explorer, explore
from .evidence import Finding, Judge
from .game import Case, Game, Who, fresh_seeds
from .menu import Menu

#: Of a sampled search's budget, the share that explores. The rest races the best actions found.
_EXPLORING = 0.6
_RACERS = 24
#: A large budget races its actions in so many heats, and so puts up so many cases.
HEATS = 3


def best_deviation(
    game: Game, values: Floats, who: Who, budget: int, alpha: float, rng: np.random.Generator
) -> Finding | None:
    """The best confirmed deviation, within about `budget` evaluations."""
    judge, end = Judge(game, alpha, HEATS, rng), game.evaluations + budget
    searching = budget - 2 * len(FINALISTS) if game.exact else budget // 2
    cases = candidates(game, values, who, searching, rng)
    return judge.best(cases, end - game.evaluations)


def candidates(
    game: Game, values: Floats, who: Who, budget: int, rng: np.random.Generator
) -> list[Case]:
    """The deviations that look best after about `budget` evaluations, for a `Judge` to confirm."""
    if not game.exact:
        return _raced(game, values, who, budget, rng)
    finalists = _explore(game, values, who, [0], budget, rng).finalists()
    cases = [(Case(values, who, action.copy()), gain) for action, gain in finalists]
    return [case for case, gain in cases if gain > game.least_gain(case)]


def _raced(
    game: Game, values: Floats, who: Who, budget: int, rng: np.random.Generator
) -> list[Case]:
    """Explore on a few common seeds, and then race the best actions on fresh ones."""
    truth = game.truth(values, who)
    seeds = fresh_seeds(int(np.clip(np.sqrt(budget) / 6, 2, 64)), rng)
    explorer = _explore(game, values, who, seeds, int(_EXPLORING * budget / len(seeds)), rng)
    # Of the actions that get the same in every draw, only the cheapest can be the best.
    ranked = np.argsort(-explorer.utilities, kind="stable")
    _, first = np.unique(explorer.allocations[ranked], axis=0, return_index=True)
    racers = explorer.reports[ranked[np.sort(first)[:_RACERS]]]
    cases, heats = [], HEATS if budget > 10_000 else 1
    for heat in range(heats):
        menu = Menu(game, values, who, fresh_seeds(min(32, max(8, budget // 400)), rng))
        menu.add(np.vstack([truth, racers[heat::heats]]), types=False)
        if lead := menu.race(rng, lenient=True):
            cases.append(lead.case)
    return cases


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
