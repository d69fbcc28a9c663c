"""Whether an audit enumerates the draws of a mechanism that only draws, or samples them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...agents.deviations import Game, Sampler
from ...agents.deviations.enumerated import can_enumerate, enumerating
from ...mechanisms.arrays import Floats
from ...mechanisms.distribution import EnumerationError
from .blocks import count_movers

#: So many profiles tell how many ways the draws can fall in.
_TRIAL_PROFILES = 4
#: A search of the prior enumerates if the budget of a sampled one would cover so many profiles.
#: By default that takes in the 120 orders of five bidders.
_LEAST_PROFILES = 1200
#: A search of one profile does if it covers so many reports for each bidder or pair.
_LEAST_PER_MOVER = 300
#: Each trial profile is checked against a real draw for so much of the budget, within these bounds.
_BUDGET_PER_CHECK, _CHECKS = 400, (2, 200)


class Sampling(NamedTuple):
    """Why draws are sampled, and the evaluations that it took to find that out."""

    reason: str
    evaluations: int = 0
    #: Whether an enumeration was tried, and went wrong on the way.
    failed: bool = False


def choose_method(
    game: Game, budget: int, profiles: Sequence[Floats], needed: int
) -> tuple[Game, Sampling | None]:
    """The game with enumerated draws, if they are few enough; or else itself, and why.

    The `budget` must cover `needed` profiles like the `profiles`.
    """
    if not can_enumerate(game):
        return game, None
    checks = int(np.clip(budget // _BUDGET_PER_CHECK, *_CHECKS))
    try:
        return enumerating(game, profiles, budget // needed, checks), None
    except EnumerationError as error:
        return game, Sampling(str(error), error.calls)


def trial_profiles(
    game: Game, prior: Sampler, given: Floats | None, points: Sequence[float] | None
) -> list[Floats]:
    """Profiles like those of the audit. They take nothing from its random stream."""
    if given is not None:
        return [given]
    rng, shape = np.random.default_rng(0), (game.bidders, game.market.width)
    return [
        prior(rng) if points is None else game.valid(rng.choice(points, shape))
        for _ in range(_TRIAL_PROFILES)
    ]


def profiles_needed(game: Game, *, one_profile: bool) -> int:
    """How many profiles an exact search must cover, to be worth more than a sampled one."""
    return _LEAST_PER_MOVER * max(1, count_movers(game)) if one_profile else _LEAST_PROFILES
