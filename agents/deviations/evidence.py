"""Decides whether a deviation gains: by replay where that is exact, and else by betting.

The test bets on fresh paired draws. A stake is a fixed share of the wealth so far, and wins or
loses in proportion to the draw's gain. If the deviation gains nothing, wealth is a non-negative
supermartingale, so by Ville's inequality it ever reaches 1/alpha with chance at most alpha,
however often one looks. This needs no normal law, only a bound on one draw's loss, which
payments between 0 and the bid provide.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ...mechanisms.arrays import Floats
from ...mechanisms.seeds import Probe
from .game import Case, Coalition, Game, fresh_seeds

#: Wealth is split evenly among bettors who stake these shares of what they can lose.
_STAKES = 0.98 / 2.5 ** np.arange(8)
_FIRST_DRAWS, _MOST_DRAWS = 64, 1024


class Side(NamedTuple):
    """What the movers get, pay and make of it on average."""

    got: Floats
    paid: float
    utility: float


@dataclass(frozen=True, eq=False)
class Finding:
    """A deviation that gains. If `draws` is 0 the gain is exact; else it has a 95% interval."""

    case: Case
    honest: Side
    deviant: Side
    draws: int = 0
    interval: tuple[float, float] | None = None

    @property
    def gain(self) -> float:
        return self.deviant.utility - self.honest.utility


class Evidence:
    """The fresh draws of one case."""

    def __init__(self, game: Game, case: Case) -> None:
        self.game, self.case, self.least = game, case, game.least_gain(case)
        self.gains = np.empty(0)
        self._loss = float(game.worst_loss(game.truth(case.values, case.who), case.action))
        self._got, self._paid, self._utility = np.zeros((2, game.items)), np.zeros(2), np.zeros(2)

    def gather(self, draws: int, rng: np.random.Generator) -> None:
        results, utilities = self.game.pair(self.case, fresh_seeds(draws, rng))
        self.gains = np.append(self.gains, utilities[1] - utilities[0])
        self._got += results.got.sum(axis=1)
        self._paid += results.paid.sum(axis=1)
        self._utility += utilities.sum(axis=1)

    @property
    def loss(self) -> float:
        """A bound on one draw's loss. Only a mechanism that breaks other rules can exceed it."""
        worst = -float(self.gains.min(initial=0))
        return max(self._loss if worst <= self._loss + self.least else 2 * worst, self.least)

    def rejects(self, alpha: float) -> bool:
        return log_wealth(self.gains - self.least, self.loss + 2 * self.least) >= -math.log(alpha)

    def promise(self) -> float:
        """An optimistic rate at which wealth would grow with more draws."""
        spread = float(self.gains.std())
        hope = self.gains.mean() + 1.5 * spread / np.sqrt(len(self.gains)) - self.least
        return float(growth(hope, spread, self.loss))

    def finding(self, *, exact: bool = False) -> Finding:
        count = len(self.gains)
        honest, deviant = (
            Side(self._got[k] / count, self._paid[k] / count, self._utility[k] / count)
            for k in (0, 1)
        )
        if exact:
            return Finding(self.case, honest, deviant)
        return Finding(self.case, honest, deviant, count, self._interval())

    def _interval(self) -> tuple[float, float]:
        """The means that betting cannot rule out, which stays valid whenever the draws stopped."""

        def bound(gains: Floats) -> float:
            loss, mean = max(self.loss, -gains.min()) + 2 * self.least, gains.mean()
            edge = -loss * (1 - 1e-9)

            def surprise(guess: float) -> float:
                return log_wealth(gains - guess, loss + guess) + math.log(0.025)

            if mean <= edge or surprise(edge) <= 0:
                return -loss
            return float(optimize.brentq(surprise, edge, mean, xtol=1e-9 * loss))

        return bound(self.gains), -bound(-self.gains)


def log_wealth(gains: Floats, loss: float) -> float:
    """After betting on draws, none of which is below -`loss`, from a wealth of 1."""
    each = np.log1p(_STAKES[:, None] * (gains / loss)).sum(axis=1)
    return float(special.logsumexp(each) - np.log(len(_STAKES)))


def growth(mean: Floats | float, spread: Floats | float, loss: Floats | float) -> Floats:
    """Roughly the log wealth that a draw adds: less if the gain is noisy or dwarfed by `loss`."""
    gain = np.maximum(mean, 0)
    rate: Floats = gain**2 / np.maximum(2 * np.square(spread) + gain * loss, 1e-300)
    return rate


def detectable(spread: float, loss: float, draws: int, alpha: float) -> float:
    """The gain that so many draws would confirm about half the time, by inverting `growth`."""
    rate = np.log(len(_STAKES) / alpha) / draws
    return float((rate * loss + np.hypot(rate * loss, np.sqrt(8 * rate) * spread)) / 2)


def replays_exactly(game: Game) -> bool:
    """Whether the mechanism's stated expectation is all that the movers care about."""
    return game.states_mean and type(game) in (Game, Coalition)


def replay(game: Game, case: Case) -> Finding | None:
    """The case's exact outcome, gain or not, by the mechanism's plain path; None if sampled."""
    if replays_exactly(game):
        game.evaluations += 2
        honest, deviant = (_side(game, case, bids) for bids in (case.values, game.bids(case)))
        return Finding(case, honest, deviant)
    if not game.exact:
        return None
    evidence = Evidence(game, case)
    evidence.gather(1, np.random.default_rng(0))
    return evidence.finding(exact=True)


def _side(game: Game, case: Case, bids: Floats) -> Side:
    hers = game.mechanism.expect(bids, case.values).select(np.array(case.who))
    return Side(hers.allocation.ravel(), float(hers.burned), float(hers.surplus))


@dataclass
class Judge:
    """Confirms cases. The chance that it ever confirms one wrongly is at most `alpha`.

    Each sampled case uses up one of `slots` equal parts of alpha.
    """

    game: Game
    alpha: float
    slots: int
    rng: np.random.Generator
    tested: int = 0

    @property
    def level(self) -> float:
        return self.alpha / self.slots

    def confirm(self, cases: Sequence[Case], budget: int, precision: int = 0) -> Finding | None:
        """Spend up to `budget` evaluations, and `precision` more to measure a confirmed gain."""
        end, trials = self.game.evaluations + budget, []
        for case in cases:
            if finding := replay(self.game, case):
                if finding.gain > self.game.least_gain(case):
                    return finding
            elif self.tested < self.slots:
                self.tested += 1
                trials.append(trial := Evidence(self.game, case))
                trial.gather(_FIRST_DRAWS, self.rng)
                if trial.gains.min() > trial.least and self._is_certain(trial):
                    return trial.finding(exact=True)
        while trials:
            # Which case gets the next draws may depend on the past: each bet stays fair.
            trial = max(trials, key=Evidence.promise)
            if trial.rejects(self.level):
                for _ in range(precision // (2 * _MOST_DRAWS)):
                    trial.gather(_MOST_DRAWS, self.rng)
                if trial.gains.mean() > trial.least:  # a rare ruin may only now have shown
                    return trial.finding()
            room = (end - self.game.evaluations) // 2
            if room < 1 or (trial.promise() == 0 and len(trial.gains) >= _MOST_DRAWS):
                break
            trial.gather(min(room, _MOST_DRAWS, len(trial.gains) // 2), self.rng)
        return None

    def best(self, cases: Sequence[Case], budget: int, precision: int = 0) -> Finding | None:
        """Like `confirm`; but where replays are exact, the largest gain and not the first."""
        if not (self.game.exact or replays_exactly(self.game)):
            return self.confirm(cases, budget, precision)
        findings = filter(None, (self.confirm([case], 0) for case in cases))
        return max(findings, key=lambda finding: finding.gain, default=None)

    def _is_certain(self, trial: Evidence) -> bool:
        """Whether neither outcome asks for a random number, so that one draw is the expectation."""
        if np.ptp(trial.gains) > 0 or not self.game.any_values:
            return False
        probe = Probe()
        self.game.pair(trial.case, probe)
        return not probe.used
