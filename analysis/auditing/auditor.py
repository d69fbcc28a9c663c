"""What every kind of audit shares: its game and budget, the other rules, and the verdict."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...agents.deviations import Case, Game, MeasuredGain, Verifier
from ...agents.deviations.enumerated import can_enumerate
from ...agents.deviations.variants import AuctioneerGame
from ...mechanisms.arrays import Floats
from ...mechanisms.checks.draws import FEWEST_DRAWS
from ...mechanisms.seeds import fresh_seeds
from .account import conditions, effort, method, sampling
from .advice import breach_advice, gain_advice
from .enumeration import Sampling
from .rankings import as_rankings, only_order_matters
from .result import Audit, Counterexample
from .rulebook import INFEASIBLE
from .rules import DEFICIT, Breach, RuleChecker
from .settings import AuditSettings
from .shrink import shrink_case
from .tally import BudgetBalance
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
    settings: AuditSettings
    budget: int
    size: float
    rng: np.random.Generator
    names: Names | None
    progress: AuditProgress | None
    sampling: Sampling | None = None

    def __post_init__(self) -> None:
        self.alpha, self.rulebook = self.settings.alpha, self.settings.rulebook
        self.checker = self.game.watcher = RuleChecker(self.game, self.rulebook)
        self._ordinal: bool | None = None
        self._wording = Wording(self.game, *(self.names or ()))
        # An audit that tests several cases on draws first sets the `slots` that they share.
        self.verifier = Verifier(self.game, self.alpha * (1 - _AGREEMENT), 1, self.rng)
        self.verifier.objection = self.checker.objects_to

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

    def simpler(
        self,
        found: MeasuredGain,
        until: int,
        keep: float,
        *,
        values_too: bool,
        gently: bool = False,
    ) -> Case:
        """`shrink_case`, or rankings if only order matters. `gently` leaves her values cardinal."""
        if not self._is_ordinal(found):
            return shrink_case(
                self.checker, found, until, self.rng, keep=keep, values_too=values_too
            )
        rewritten = {"rivals_too": values_too, "own_too": values_too and not gently}
        return as_rankings(self.game, found, self.checker.is_impossible, self.rng, **rewritten)

    def counterexample(self, found: MeasuredGain, *advice: str) -> Counterexample:
        tell = self._wording.rankings if self._is_ordinal(found) else self._wording.deviation
        told = Counterexample.of_finding(self.game, found, "\n".join([tell(found), *advice]))
        return replace(told, terms=self.settings.terms())

    def conclude(
        self, found: MeasuredGain | None, account: list[str], searches: int = 1, proof: bool = False
    ) -> Audit:
        """The verdict. `account` says what was searched, in so many `searches` of equal budget.

        With `proof`, nothing was left out, so finding no violation needs no caveat.
        """
        game, verifier, smallest = self.game, self.verifier, None
        if found:
            verifier.rule_out_randomness(found)
        violations = [self.counterexample(found, *gain_advice(game))] if found else []
        violations += map(self._broken_rule, self.checker.violations.values())
        violations.sort(key=lambda each: each.kind != INFEASIBLE)  # all else may hang on it
        account += conditions(self.checker)
        if balance := self._balance():
            account.append(balance.words(only_sellers=game.sellers == game.bidders))
        because = self.sampling.reason if self.sampling and can_enumerate(game) else None
        game.evaluations += self.sampling.evaluations if self.sampling else 0
        account += method(game, because)
        if self.progress:
            self.progress(game.evaluations, game.evaluations)
        account.append(effort(game))
        if not game.replayable:
            # About half of a search's budget is set aside for pairs of fresh draws.
            pairs = max(1, self.budget // (4 * searches))
            smallest, words = sampling(game, self.size, pairs, verifier.level, self.alpha)
            account.append(words)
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
            budget_balance=balance,
            ordinal=bool(found and self._ordinal),
            step=game.domain.step,
            max_bid=game.domain.max_bid,
            min_bid=game.domain.min_bid,
            sellers=game.sellers,
            allow=self.rulebook.allow,
            feasible=self.rulebook.feasible_name,
            kept=float(game.kept) if isinstance(game, AuctioneerGame) else None,
            base_fee=float(game.base_fee) if isinstance(game, AuctioneerGame) else None,
            shortfalls=self.checker.tally.shortfalls,
            enumerated=game.enumerates,
            sampled_because=because,
        )

    def _is_ordinal(self, found: MeasuredGain) -> bool:
        if self._ordinal is None:
            self._ordinal = only_order_matters(self.game, found)
        return self._ordinal

    def _broken_rule(self, breach: Breach) -> Counterexample:
        if self.game.enumerates and breach.seed is None:
            breach = self.checker.as_a_real_draw(breach)
        story = "\n".join([self._wording.breach(breach), *breach_advice(self.checker, breach)])
        return replace(Counterexample.of_breach(breach, story), terms=self.settings.terms())

    def _balance(self) -> BudgetBalance | None:
        tally, example = self.checker.tally, self.checker.breaches.get(DEFICIT)
        if example and example.outcome and tally.outcomes:
            return BudgetBalance.of(tally, example.bids, -float(example.outcome[1].sum()))
        return BudgetBalance.of(tally, None, None) if tally.outcomes else None
