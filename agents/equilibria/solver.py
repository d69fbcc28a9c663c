"""One attempt at a Bayes-Nash equilibrium: from a start, through the dynamics, to a judgement."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...mechanisms.arrays import Floats
from ...mechanisms.seeds import fresh_seeds
from ..streams import Purpose, stream
from .dynamics import STAGES, play_stage, schedule
from .game import BayesianGame, Policy
from .judge import TOLERANCE, Judgement, judge
from .policies import Logit, Multiple

#: The shares of an attempt's budget for the dynamics, for each brief judgement, and for the last.
_DYNAMICS, _BRIEF, _FINAL = 0.4, 0.05, 0.45
#: The first start gets so many times the budget of each other, which need only show where it ends.
_FIRST = 3
#: A plainer policy is kept unless another's gain is less by this share of what is tolerated.
_MARGIN = 0.2
#: Attempts are compared on the same rounds, in so many batches. There is a round for so many
#: evaluations of the whole budget, but no more than so many.
_BATCHES, _EVALUATIONS_A_ROUND, _MOST_ROUNDS = 16, 500, 4000
#: The default budgets for a role where a report is one number, and for each doubling of its
#: numbers up to eight: with a shortcut, and without. They are less where an evaluation is slow.
_BUDGETS, _WIDE_BUDGETS = (40_000_000, 2_000_000), (50_000_000, 1_000_000)
_SLOW_MARKET, _VALUED, _SMALL_PROFILE = 20_000, 20, 256


class Found(NamedTuple):
    """Where an attempt ended."""

    #: Those who are solved for began at so many times their values.
    start: float
    #: The policy of each role that is solved for.
    policies: dict[int, Policy]
    judgement: Judgement
    evaluations: int
    #: A round's mean surplus, burn and optimal welfare, in batches (3, batches).
    outcomes: Floats


def default_budget(game: BayesianGame) -> int:
    """Evaluations that take seconds with a shortcut, and about a minute with a plain function."""
    market, slow = game.market, not game.mechanism.has_shortcut
    if not market.quick:
        return _SLOW_MARKET
    budget = _BUDGETS[slow] + _WIDE_BUDGETS[slow] * float(np.log2(min(market.width, 8)))
    budget *= np.sqrt(len(game.solving))
    budget /= max(1, game.population.size * market.width / _SMALL_PROFILE)
    budget /= 1 if market.linear or slow else _VALUED
    return int(float(f"{max(budget, _SLOW_MARKET):.2g}"))


class Attempt:
    """Is made in at most `STEPS` calls of `advance`.

    Each step draws from its own stream, so an attempt may move between processes.
    """

    STEPS = STAGES + 3

    def __init__(
        self, game: BayesianGame, starts: Sequence[float], number: int, budget: int, seed: int
    ) -> None:
        """The attempt from `starts[number]`, with its share of the `budget` of them all."""
        self.game, self._start, self._seed, self._number = game, starts[number], seed, number
        self._budget = budget * (1 if number else _FIRST) // (_FIRST + len(starts) - 1)
        self._rounds = min(_MOST_ROUNDS, budget // _EVALUATIONS_A_ROUND)
        self.step = self._spent = 0
        start = Multiple(game.market, self._start)
        first: list[Policy] = [role.fixed or start for role in game.roles]
        self._latest = self._best = first
        self._least = np.inf

    def advance(self) -> Found | None:
        """Take the next step. The last one returns the result."""
        game, before = self.game, self.game.evaluations
        rng = stream(self._seed, Purpose.EQUILIBRIUM, self.step, self._number)
        judgement = self._take(self.step, rng)
        self.step, self._spent = self.step + 1, self._spent + game.evaluations - before
        if judgement is None:
            return None
        policies = {role: self._best[role] for role in game.solving}
        common = stream(self._seed, Purpose.EQUILIBRIUM, self.STEPS)
        outcomes = mean_outcomes(game, self._best, self._rounds, common)
        return Found(self._start, policies, judgement, self._spent, outcomes)

    def _take(self, step: int, rng: Generator) -> Judgement | None:
        """Try the start as it is, play the stages, choose how pure to be, and judge."""
        game, final = self.game, int(_FINAL * self._budget)
        if step == 0:
            self._consider([self._latest], rng)
            if not self._least:  # no lie was found at all, as under a truthful mechanism
                if (judgement := judge(game, self._best, final, rng)).settled:
                    return judgement
                self._least = judgement.high
        elif step <= STAGES:
            stage = schedule(game, int(_DYNAMICS * self._budget))[step - 1]
            self._latest = play_stage(game, self._latest, stage, rng)
        elif step == STAGES + 1:
            purer = [p.purer() if isinstance(p, Logit) else p for p in self._latest]
            self._consider([purer, self._latest], rng)
        else:
            return judge(game, self._best, final, rng)
        return None

    def _consider(self, contenders: Sequence[list[Policy]], rng: Generator) -> None:
        """Keep any that is clearly nearer to an equilibrium than the best so far."""
        (seed,), budget = fresh_seeds(1, rng), int(_BRIEF * self._budget)
        for policies in contenders:
            brief = judge(self.game, policies, budget, np.random.default_rng(seed))
            if brief.high + _MARGIN * TOLERANCE * max(brief.utility, 0) < self._least:
                self._best, self._least = policies, brief.high


def mean_outcomes(
    game: BayesianGame, policies: Sequence[Policy], rounds: int, rng: Generator
) -> Floats:
    """The mean surplus, burn and optimal welfare of about so many fresh rounds, in batches."""
    crowds, market = game.crowds(_BATCHES * -(-rounds // _BATCHES), rng), game.market
    figures = []
    for bids, values in zip(game.bids(policies, crowds, rng), crowds.values, strict=True):
        order = rng.permutation(len(bids))
        outcome = game.mechanism.select(order).draw(bids[order], rng, values[order])
        figures.append((outcome.surplus, outcome.burned))
    table = np.vstack([np.transpose(figures), market.optimal_welfare(crowds.values)])
    return np.asarray(table.reshape(3, _BATCHES, -1).mean(axis=2))
