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
    """A deviation that gains. If `draws` is 0 the gain is exact; else it has a 95% interval.

    `seed` makes those draws again.
    """

    case: Case
    honest: Side
    deviant: Side
    draws: int = 0
    interval: tuple[float, float] | None = None
    seed: int | None = None

    @property
    def gain(self) -> float:
        return self.deviant.utility - self.honest.utility


class Evidence:
    """The fresh draws of one case. They depend on `seed` alone, however they are batched."""

    def __init__(self, game: Game, case: Case, seed: int) -> None:
        self._seed, self._rng = seed, np.random.default_rng(seed)
        self.game, self.case, self.least = game, case, game.least_gain(case)
        self.gains = np.empty(0)
        self._loss = float(game.worst_loss(game.truth(case.values, case.who), case.action))
        self._got, self._paid, self._utility = np.zeros((2, game.items)), np.zeros(2), np.zeros(2)

    def gather(self, draws: int) -> None:
        results, utilities = self.game.pair(self.case, fresh_seeds(draws, self._rng))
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
        """Whether wealth has ever reached 1/alpha, with no rare ruin since to undo the gain."""
        peak = log_wealth(self.gains - self.least, self.loss + 2 * self.least).max()
        return bool(peak >= -math.log(alpha) and self.gains.mean() > self.least)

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
        bounds = interval(self.gains, self.loss + 2 * self.least)
        return Finding(self.case, honest, deviant, count, bounds, self._seed)


def log_wealth(gains: Floats, loss: float) -> Floats:
    """After each bet on draws, none of which is below -`loss`, from a wealth of 1."""
    each = np.log1p(_STAKES[:, None] * (gains / loss)).cumsum(axis=1)
    return np.asarray(special.logsumexp(each, axis=0) - np.log(len(_STAKES)))


def interval(gains: Floats, loss: float) -> tuple[float, float]:
    """The means that betting cannot rule out: a 95% interval, whenever the draws stopped.

    `loss` bounds a gain too, as the truth gets her at least 0, and a lie at most her values.
    """

    def lowest(draws: Floats) -> float:
        bound = max(loss, -float(draws.min()))
        edge, mean = -bound * (1 - 1e-9), draws.mean()

        def surprise(guess: float) -> float:
            each = np.log1p(_STAKES[:, None] * ((draws - guess) / (bound + guess))).sum(axis=1)
            return float(special.logsumexp(each)) + math.log(0.025 / len(_STAKES))

        if mean <= edge or surprise(edge) <= 0:
            return -bound
        return float(optimize.brentq(surprise, edge, mean, xtol=1e-9 * bound))

    return lowest(gains), -lowest(-gains)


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
    return game.states_mean and type(game) in (Game, Coalition) and game.limit == math.inf


def replay(game: Game, case: Case) -> Finding | None:
    """The case's exact outcome, gain or not, by the mechanism's plain path; None if sampled."""
    if replays_exactly(game):
        game.evaluations += 2
        bids, values = np.array([case.values, game.bids(case)]), np.array([case.values] * 2)
        mean, who = game.mechanism.expect(bids, values), list(case.who)
        honest, deviant = (
            Side(got[who].ravel(), float(paid[who].sum()), float(utilities[who].sum()))
            for got, paid, utilities in zip(
                mean.allocation, mean.payments, mean.utilities, strict=True
            )
        )
        return Finding(case, honest, deviant)
    if not game.exact:
        return None
    evidence = Evidence(game, case, 0)
    evidence.gather(1)
    return evidence.finding(exact=True)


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
                least = self.game.least_gain(case)
                if case.promised is not None and abs(finding.gain - case.promised) > least / 2:
                    raise self.game.mechanism.unrepeatable(case.values, self.game.bids(case))
                if finding.gain > least:
                    return finding
            elif self.tested < self.slots:
                self.tested += 1
                trials.append(trial := Evidence(self.game, case, *fresh_seeds(1, self.rng)))
                trial.gather(_FIRST_DRAWS)
                if self._is_certain(trial):
                    return trial.finding(exact=True)
        return self._settle(trials, end, precision)

    def retest(self, case: Case, seed: int, draws: int, budget: int) -> Finding | None:
        """Test a case on the draws that once confirmed it, and on more if they no longer do."""
        if self.game.exact or replays_exactly(self.game):
            return self.confirm([case], budget)
        trial = Evidence(self.game, case, seed)
        trial.gather(draws)
        return self._settle([trial], self.game.evaluations + budget, 0)

    def best(self, cases: Sequence[Case], budget: int, precision: int = 0) -> Finding | None:
        """Like `confirm`; but where replays are exact, the largest gain and not the first."""
        if not (self.game.exact or replays_exactly(self.game)):
            return self.confirm(cases, budget, precision)
        findings = filter(None, (self.confirm([case], 0) for case in cases))
        return max(findings, key=lambda finding: finding.gain, default=None)

    def _settle(self, trials: Sequence[Evidence], end: int, precision: int) -> Finding | None:
        """Draw for the most promising case until one is confirmed, or evaluations reach `end`."""
        while trials:
            # Which case gets the next draws may depend on the past: each bet stays fair.
            trial = max(trials, key=Evidence.promise)
            if trial.rejects(self.level):
                if precision > 1:
                    trial.gather(precision // 2)
                if trial.rejects(self.level):
                    return trial.finding()
            room, drawn = (end - self.game.evaluations) // 2, len(trial.gains)
            if room < 1 or (trial.promise() == 0 and drawn >= _MOST_DRAWS):
                break
            trial.gather(min(room, _MOST_DRAWS, drawn // 2 + 1))
        return None

    def _is_certain(self, trial: Evidence) -> bool:
        """Whether neither outcome asks for a random number, so that one draw is the expectation."""
        if trial.gains[0] <= trial.least or np.ptp(trial.gains) > 0 or not self.game.any_values:
            return False
        probe = Probe()
        self.game.pair(trial.case, probe)
        if not probe.used:  # it may still draw from a generator of its own
            trial.gather(_MOST_DRAWS)
        return not probe.used and not np.ptp(trial.gains)
