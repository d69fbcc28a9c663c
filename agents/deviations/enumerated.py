"""Decides whether a game can enumerate its mechanism's draws, by trying it on a few profiles."""

import math
from collections.abc import Sequence

import numpy as np

from ...mechanisms.arrays import Floats
from ...mechanisms.distribution import EnumerationError
from ...mechanisms.errors import MechanismError
from ...mechanisms.mechanism import ASKED_TO_SAMPLE
from .game import Game

#: So few ways are always enumerated, since no sample could tell anything from fewer draws.
FEW_WAYS = 8
#: One of the profiles may have so many times the ways that can be afforded on average.
_UNEVEN = 4


def can_enumerate(game: Game) -> bool:
    """Whether all that is left to chance are the draws of a mechanism that states no mean."""
    return game.mechanism.only_draws and game.any_values


def enumerating(game: Game, profiles: Sequence[Floats], affordable: int, checks: int) -> Game:
    """The game with enumerated draws; or an `EnumerationError`, which has the `calls` made.

    On `profiles` the draws must fall in an `affordable` number of ways on average, and agree with
    so many real draws each.
    """
    if not game.most_ways:
        raise EnumerationError(ASKED_TO_SAMPLE)
    affordable = max(affordable, FEW_WAYS)
    trial = game.with_enumeration(True)
    trial.evaluations, trial.watcher = 0, None
    trial.most_ways = min(game.most_ways, affordable * min(_UNEVEN, len(profiles)))
    try:
        for number, values in enumerate(profiles):
            trial.check_seeds = range(number * checks, (number + 1) * checks)
            # The first bids as an action, so that any false identities take part.
            action = game.project(np.resize(values, (1, game.width)))
            trial.play(values, tuple(range(game.movers)), action, ())
        cost = math.ceil(trial.evaluations / len(profiles)) - checks
        if cost > affordable:
            ways = f"about {cost:,} ways, and the budget allows for {affordable:,}"
            raise EnumerationError(f"its draws can fall in {ways}")
    except MechanismError as cause:
        # A real draw that fails is left for the search to find, which explains it.
        error = EnumerationError(f"it {cause.problem}" if cause.problem else str(cause))
        error.calls = trial.evaluations
        raise error from None
    exact = game.with_enumeration(True)
    exact.cost, exact.evaluations = cost, game.evaluations + trial.evaluations
    return exact
