"""What every kind of audit shares: its game and budget, the other rules, and the verdict."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...agents.deviations import Game, MeasuredGain, Verifier
from ...agents.deviations.sequential import detectable
from ...mechanisms.arrays import Floats
from ...mechanisms.checks.draws import FEWEST_DRAWS
from ...mechanisms.seeds import fresh_seeds
from ..report.numbers import number
from ..report.words import counted
from .result import Audit, Counterexample
from .rules import RuleChecker
from .wording import Names, Wording

#: Called with the evaluations made and the budget.
AuditProgress = Callable[[int, int], None]

#: The test of draws against the expectation gets this share of alpha. It screens with a tenth of
#: the budget, but with at most so many draws, of so many numbers in all.
_AGREEMENT, _SCREEN_DRAWS, _SCREEN_CELLS = 0.01, 6000, 5_000_000
_NO_PROOF = "Finding none is no proof: a search gives only a lower bound on the gain."


@dataclass
class Auditor:
    """`size` is the usual size of values. `checker` sees every outcome that the game asks for."""

    game: Game
    budget: int
    alpha: float
    size: float
    rng: np.random.Generator
    names: Names | None
    progress: AuditProgress | None

    def __post_init__(self) -> None:
        self.checker = self.game.watcher = RuleChecker(self.game)
        self._wording = Wording(self.game, *(self.names or ()))
        # An audit that tests several cases on draws first sets the `slots` that they share.
        self.verifier = Verifier(self.game, self.alpha * (1 - _AGREEMENT), 1, self.rng)

    def show_progress(self) -> None:
        if self.progress:
            self.progress(min(self.game.evaluations, self.budget), self.budget)

    def compare_draws(self, profiles: Sequence[Floats]) -> None:
        """Test on these profiles that the mechanism's draws average to its stated expectation."""
        if not self.checker.has_draws_and_mean:
            return
        most = min(self.budget // 10, _SCREEN_DRAWS, _SCREEN_CELLS // profiles[0].size)
        draws, level = max(FEWEST_DRAWS, most // len(profiles)), self.alpha * _AGREEMENT
        for bids, seed in zip(profiles, fresh_seeds(len(profiles), self.rng), strict=True):
            self.checker.compare_draws(bids, draws, level / len(profiles), seed)

    def counterexample(self, found: MeasuredGain) -> Counterexample:
        return Counterexample.of_finding(self.game, found, self._wording.deviation(found))

    def conclude(
        self, found: MeasuredGain | None, account: list[str], searches: int = 1, proof: bool = False
    ) -> Audit:
        """The verdict. `account` says what was searched, in so many `searches` of equal budget.

        With `proof`, nothing was left out, so finding no violation needs no caveat.
        """
        game, verifier, smallest = self.game, self.verifier, None
        violations = [self.counterexample(found)] if found else []
        if found:
            verifier.rule_out_randomness(found)
        for breach in self.checker.breaches.values():
            violations.append(Counterexample.of_breach(breach, self._wording.breach(breach)))
        if self.progress:
            self.progress(game.evaluations, game.evaluations)
        account.append(
            f"{counted(game.evaluations, 'evaluation')}. "
            f"A gain counts if it exceeds {game.tolerance:g} of the values."
        )
        if not game.replayable:
            # About half of a search's budget is set aside for pairs of fresh draws.
            pairs, unit = max(1, self.budget // (4 * searches)), float(game.in_utility(self.size))
            smallest, steady = (unit * detectable(sd, 1, pairs, verifier.level) for sd in (0.5, 0))
            account.append(
                "Outcomes are sampled. A truthful mechanism is accused with chance at most "
                f"{self.alpha:g}. Once the search proposes a deviation, this budget can confirm a "
                f"gain of about {number(smallest, 2)} if draws are as noisy as a coin toss for the "
                f"goods, and of {number(steady, 2)} if it shows in every draw."
            )
        if not violations and not proof:
            account.append(_NO_PROOF)
        return Audit(
            mechanism=game.mechanism.name,
            against=game.name,
            exact=game.replayable,
            evaluations=game.evaluations,
            tolerance=game.tolerance,
            alpha=self.alpha,
            violations=tuple(violations),
            max_gain=found.gain if found else 0.0,
            account=tuple(account),
            detectable_gain=smallest,
            deviation=(game, found.case) if found else None,
        )
