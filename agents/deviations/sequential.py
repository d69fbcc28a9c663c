"""A sequential test of whether a deviation gains, where the mechanism gives only draws.

The test bets on fresh paired draws. A stake is a fixed share of the wealth so far, and wins or
loses in proportion to the draw's gain. If the deviation gains nothing, wealth is a non-negative
supermartingale, so by Ville's inequality it ever reaches 1/alpha with chance at most alpha,
however often one looks. This needs no normal law, only a bound on one draw's loss, which
payments between 0 and the bid provide.
"""

import numpy as np
import scipy

from ...mechanisms.arrays import Floats
from ...mechanisms.seeds import fresh_seeds
from .game import Case, Game
from .results import Payoffs

#: Wealth is split evenly among bettors who stake these shares of what they can lose.
_STAKES = 0.98 / 2.5 ** np.arange(8)
#: A case keeps its promise while its mean gain is less than so many standard errors too low.
_OPTIMISM = 1.5


class SequentialTest:
    """The fresh draws of one case. They depend on `seed` alone, however they are batched."""

    def __init__(self, game: Game, case: Case, seed: int, draws: int) -> None:
        self._game, self._rng = game, np.random.default_rng(seed)
        self.case, self.seed, self.least = case, seed, game.least_gain(case)
        self.gains, self._sums = np.empty(0), [np.zeros(())] * 3
        self.draw(draws)

    def draw(self, count: int) -> None:
        pairs = self._game.pair(self.case, fresh_seeds(count, self._rng))
        self.gains = np.append(self.gains, pairs.gains)
        self._sums = [total + new.sum(axis=1) for total, new in zip(self._sums, pairs, strict=True)]
        # One draw's loss is bounded. Only a mechanism that breaks other rules can exceed the bound.
        bound, worst = self._game.worst_loss_of(self.case), -float(self.gains.min())
        self._loss = max(bound if worst <= bound + self.least else 2 * worst, self.least)

    def means(self) -> Payoffs:
        return Payoffs(*(total / len(self.gains) for total in self._sums))

    def rejects(self, alpha: float) -> bool:
        """Whether wealth has ever reached 1/alpha, with no rare ruin since to undo the gain."""
        peak = log_wealth(self.gains - self.least, self._loss + 2 * self.least).max()
        return bool(peak >= -np.log(alpha) and self.gains.mean() > self.least)

    def promise(self) -> float:
        """An optimistic rate at which wealth would grow with more draws."""
        spread = float(self.gains.std())
        hope = self.gains.mean() + _OPTIMISM * spread / np.sqrt(len(self.gains)) - self.least
        return float(growth(hope, spread, self._loss))

    def interval(self) -> tuple[float, float]:
        return interval(self.gains, self._loss + 2 * self.least)


def log_wealth(gains: Floats, loss: float) -> Floats:
    """After each bet on draws, none of which is below -`loss`, from a wealth of 1."""
    each = np.log1p(_STAKES[:, None] * (gains / loss)).cumsum(axis=1)
    return np.asarray(scipy.special.logsumexp(each, axis=0) - np.log(len(_STAKES)))


def interval(gains: Floats, loss: float) -> tuple[float, float]:
    """The means that betting cannot rule out: a 95% interval, whenever the draws stopped.

    `loss` bounds a gain too, as the truth gets her at least 0, and a lie at most her values.
    """

    def lowest(draws: Floats) -> float:
        bound = max(loss, -float(draws.min()))
        edge, mean = -bound * (1 - 1e-9), draws.mean()

        def surprise(guess: float) -> float:
            each = np.log1p(_STAKES[:, None] * ((draws - guess) / (bound + guess))).sum(axis=1)
            return float(scipy.special.logsumexp(each) + np.log(0.025 / len(_STAKES)))

        if mean <= edge or surprise(edge) <= 0:
            return -bound
        return float(scipy.optimize.brentq(surprise, edge, mean, xtol=1e-9 * bound))

    return lowest(gains), -lowest(-gains)


def growth(mean: Floats | float, spread: Floats | float, loss: Floats | float) -> Floats:
    """Roughly the log wealth that a draw adds: less if the gain is noisy or dwarfed by `loss`."""
    gain = np.maximum(mean, 0)
    return np.asarray(gain**2 / np.maximum(2 * np.square(spread) + gain * loss, 1e-300))


def detectable(spread: float, loss: float, draws: int, alpha: float) -> float:
    """The gain that so many draws would confirm about half the time, by inverting `growth`."""
    rate = np.log(len(_STAKES) / alpha) / draws
    return float((rate * loss + np.hypot(rate * loss, np.sqrt(8 * rate) * spread)) / 2)
