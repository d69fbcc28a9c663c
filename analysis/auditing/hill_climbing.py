"""Enlarges a gain, by moving the profile and the deviation together."""

import numpy as np

from ...agents.deviations import Case, Game, Seeds, Who
from ...agents.deviations.sequential import growth
from ...mechanisms.arrays import Floats

#: Enough to share the cost of a batch, and few enough to leave many generations.
_OFFSPRING = 8


def _scores(game: Game, values: Floats, who: Who, actions: Floats, seeds: Seeds) -> Floats:
    """The score of each pair of a profile and an action.

    An exact gain is scored as a share of the largest values about, and a sampled one by how quickly
    draws would confirm it.
    """
    count, truths = len(values), game.truth(values, who)
    results = game.play(np.vstack([values, values]), who, np.vstack([truths, actions]), seeds)
    utilities, own = game.utilities(truths, who, results), np.arange(count)
    gains = utilities[own, own + count] - utilities[own, own]
    mean = gains.mean(axis=1)
    least = np.array([game.least_gain(Case(values[k], who, actions[k])) for k in own])
    loss = game.worst_loss(truths, actions)
    scores = mean if game.exact else growth(mean, gains.std(axis=1), loss)
    scores = scores * game.score_factor(game.market.scale(values).max(axis=1))
    return np.where(mean > 2 * least, scores, 0)


def climb(game: Game, case: Case, seeds: Seeds, until: int, rng: np.random.Generator) -> Case:
    """A (1 + 8) evolution strategy, until the game has made `until` evaluations."""
    split = case.values.size
    movable = np.tile(game.market.money, game.bidders) * game.any_values
    money = np.concatenate([movable, game.money]) > 0
    score = -1.0
    while game.evaluations + 2 * _OFFSPRING * len(seeds) * game.cost <= until:
        offspring = np.tile(np.append(case.values, case.action), (_OFFSPRING, 1))
        for child in offspring[1 if score < 0 else 0 :]:  # the parent is measured once too
            child[money] = _mutated(child[money], rng)
        rows = game.valid(offspring[:, :split].reshape(-1, game.market.width))
        values = rows.reshape(_OFFSPRING, *case.values.shape)
        actions = game.project(offspring[:, split:])
        scores = _scores(game, values, case.who, actions, seeds)
        if scores[winner := scores.argmax()] >= score and scores[winner] > 0:
            case, score = Case(values[winner], case.who, actions[winner]), scores[winner]
        elif score < 0:
            break
    return case


def _mutated(numbers: Floats, rng: np.random.Generator) -> Floats:
    """A gain often hangs on numbers that tie or nearly tie, so those tend to move as one."""
    size, pivot = np.median(numbers[numbers > 0]) if numbers.any() else 0, rng.choice(numbers)
    reach = 10 ** rng.uniform(-6, -1) * pivot
    tied, some = abs(numbers - pivot) <= reach, rng.random(len(numbers)) < rng.random()
    one = np.arange(len(numbers)) == rng.integers(len(numbers))
    chosen = (tied, some, one, one)[rng.integers(4)]

    step, leap = rng.choice([-1, 1]) * 10 ** rng.uniform(-4, 0.3), rng.normal()
    placed = [0, pivot + rng.integers(-1, 2) * reach]
    scaled = [numbers * np.exp(exponent) for exponent in (leap, step)]
    shifted = [numbers + size * shift for shift in (leap / 2, step, step, step)]
    changes = [*placed, *scaled, *shifted]
    return np.where(chosen, changes[rng.integers(len(changes))], numbers)
