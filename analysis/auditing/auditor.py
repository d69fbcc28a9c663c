"""One audit from start to finish: sets up the game, runs a search, and gives an account of it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ...agents.deviations import Case, Finding, Game, Judge
from ...agents.deviations.evidence import detectable, replays_exactly
from ...mechanisms import Custom, InputError
from ...mechanisms.arrays import Floats
from ..prose import counted, number, percent
from . import given, hunt
from .probes import Probes, Sampler
from .result import Audit, Counterexample, Stage
from .rules import DISAGREEING, Breach, Inspector
from .scout import Scout, Sighting, all_movers
from .shrink import shrink
from .story import Teller
from .thresholds import thresholds

#: Called with the evaluations made and the budget.
Progress = Callable[[int, int], None]

#: The share of alpha left to the test of draws against the expectation.
_AGREEMENT = 0.01
_REPEATS = 8


@dataclass
class Auditor:
    game: Game
    teller: Teller
    budget: int
    alpha: float
    rng: np.random.Generator
    progress: Progress | None
    #: The usual size of values.
    size: float
    #: The usual size of values.

    def __post_init__(self) -> None:
        self.inspector = self.game.watcher = Inspector(self.game)

    def over_prior(self, prior: Sampler, profiles: int | None, mapper: hunt.Mapper) -> Audit:
        game, judge = self.game, self._judge(hunt.SLOTS)
        scout = Scout(game, prior, thresholds(game.mechanism))
        probes = Probes(game, prior, scout.thresholds, self.rng)
        self._compare_draws([probes.drawn(), probes.drawn(), probes.directed(), probes.directed()])
        search = hunt.Hunt(game, scout, judge, self.rng, self.budget, self._tick, mapper)
        strongest, simplest = search.run(profiles) or (None, None)
        self.inspector.breaches = search.seen.breaches | self.inspector.breaches

        # Of two estimates of a sampled gain, the larger would be biased.
        findings = [f for f in (strongest, simplest) if f and (f is simplest or not f.draws)]
        directed = Stage(search.seen.directed, float(max((f.gain for f in findings), default=0)))
        drawn = _drawn_stage(search.seen) if game.exact else Stage(search.seen.drawn)
        account = [
            f"Drawn from the prior: {counted(drawn.profiles, 'profile')}{_drawn_words(drawn)}."
        ]
        if directed.profiles:
            account.append(
                f"Directed search: {counted(directed.profiles, 'profile')} "
                "with ties, near ties, thresholds, zeros and very large bids."
            )
        largest = max(directed.max_gain or 0, drawn.max_gain or 0) if simplest else 0
        return self._conclude(
            judge, simplest, largest, account, shrinking=True, drawn=drawn, directed=directed
        )

    def over_profile(self, values: Floats) -> Audit:
        game, judge = self.game, self._judge(given.slots_for(self.game))
        if game.any_values:  # so that a broken rule is shown on these very bids, if it can be
            game.evaluate(game.mechanism, values[None], [0])
        self._compare_draws([values])
        findings, best = given.audit_profile(game, values, judge, self.budget, self.rng, self._tick)
        gains = tuple(
            float(max((f.gain for f in findings if i in f.case.who), default=0))
            for i in range(len(values))
        )
        movers = counted(len(all_movers(game)), "pair" if game.movers > 1 else "bidder")
        account = [f"Searched the deviations of {movers} on this one profile."]
        return self._conclude(judge, best, max(gains), account, gains=gains)

    def over_grid(self, points: Sequence[float]) -> Audit:
        game, judge = self.game, self._judge(1)
        rows = given.grid_rows(game, points)
        self.budget = total = len(rows) ** game.bidders
        self._compare_draws(
            [rows[self.rng.integers(len(rows), size=game.bidders)] for _ in range(4)]
        )
        best = given.audit_grid(game, rows, judge, self._tick)
        account = [
            f"Checked every lie on all {total:,} profiles whose numbers are among "
            f"{', '.join(map(number, sorted(set(points))))}."
        ]
        if not (best or self.inspector.breaches):
            account.append(
                "That is a proof on this grid only: it says nothing of other values or reports."
            )
        return self._conclude(judge, best, best.gain if best else 0, account, grid_profiles=total)

    def again(self, recipe: Mapping[str, Any], values: Floats) -> Audit:
        """Replay a counterexample's `recipe`."""
        game, judge, finding = self.game, self._judge(1), None
        if recipe["kind"] == DISAGREEING:
            self._compare_draws([values])
        elif recipe["kind"] != game.name:
            breaches = self.inspector.breaches_at(values, recipe.get("seed"))
            self.inspector.breaches = {breach.kind: breach for breach in breaches}
        else:
            reports = game.market.check(recipe["reports"], "reports")
            action = np.append(reports, [recipe.get("quota", 0)] * (game.width - reports.size))
            who = tuple(recipe["bidders"])
            if len(reports) != game.rows or len(set(who) & set(range(len(values)))) != game.movers:
                raise InputError("the replay's bidders and reports do not fit its values and kind.")
            finding = judge.confirm([Case(values, who, action)], self.budget, self.budget // 10)
        return self._conclude(
            judge, finding, finding.gain if finding else 0, ["Replayed this one case."]
        )

    def _judge(self, slots: int) -> Judge:
        return Judge(self.game, self.alpha * (1 - _AGREEMENT), slots, self.rng)

    def _tick(self) -> None:
        if self.progress:
            self.progress(min(self.game.evaluations, self.budget), self.budget)

    def _compare_draws(self, profiles: list[Floats]) -> None:
        """A function has one outcome, so only a mechanism with both a draw and a mean is tested."""
        mechanism = self.game.mechanism
        if isinstance(mechanism, Custom) or not mechanism.is_exact(self.game.bidders):
            return
        most = min(self.budget // 10, 6000, 5_000_000 // profiles[0].size) // len(profiles)
        for bids in profiles:
            draws = 2 if mechanism.deterministic else max(2, most)
            self.inspector.compare_draws(
                bids, draws, self.alpha * _AGREEMENT / len(profiles), self.rng
            )

    def _conclude(
        self,
        judge: Judge,
        finding: Finding | None,
        max_gain: float,
        account: list[str],
        *,
        shrinking: bool = False,
        **figures: Any,
    ) -> Audit:
        game, violations = self.game, []
        if self.progress:
            self.progress(game.evaluations, game.evaluations)
        if finding:
            self._check_repeatable(finding)
            violations.append(
                Counterexample.of_finding(game, finding, self.teller.finding(finding))
            )
        for breach in list(self.inspector.breaches.values()):
            breach = self._simplest(breach) if shrinking else breach
            violations.append(Counterexample.of_breach(breach, self.teller.breach(breach)))
        account.append(
            f"{counted(game.evaluations, 'evaluation')}. "
            f"A gain counts if it exceeds {game.tolerance:g} of the values."
        )
        smallest = None
        if not (game.exact or replays_exactly(game)):
            smallest, steady = (self._detectable(judge, spread) for spread in (0.5, 0))
            account.append(
                f"Outcomes are sampled. A truthful mechanism is accused with chance at most "
                f"{self.alpha:g}. Once the search proposes a deviation, this budget can confirm a "
                f"gain of about {number(smallest, 2)} if draws are as noisy as a coin toss for the "
                f"goods, and of {number(steady, 2)} if it shows in every draw."
            )
        if not violations and "grid_profiles" not in figures:
            account.append(
                "Finding none is no proof: a search gives only a lower bound on the gain."
            )
        return Audit(
            game.mechanism.name,
            game.name,
            game.exact,
            game.evaluations,
            game.tolerance,
            self.alpha,
            tuple(violations),
            float(max_gain),
            tuple(account),
            detectable_gain=smallest,
            deviation=(game, finding.case) if finding else None,
            **figures,
        )

    def _detectable(self, judge: Judge, spread: float) -> float:
        """The least gain that the draws set aside could confirm, for values of the usual size."""
        game = self.game
        pairs = self.budget // (4 if game.yardstick else 4 * len(all_movers(game)))
        return float(game.in_utility(self.size)) * detectable(spread, 1, max(1, pairs), judge.level)

    def _check_repeatable(self, finding: Finding) -> None:
        game = self.game
        if isinstance(game.mechanism, Custom) and game.mechanism.is_exact(game.bidders):
            for bids in (finding.case.values, game.bids(finding.case)) * _REPEATS:
                game.mechanism.check_repeatable(bids)
                game.evaluations += 2

    def _simplest(self, breach: Breach) -> Breach:
        if breach.kind == DISAGREEING:
            return breach
        market, simplest = self.game.market, [breach]

        def holds(bids: Floats) -> bool:
            found = self.inspector.breaches_at(market.project(bids), breach.seed)
            simplest.extend(same := [other for other in found if other.kind == breach.kind])
            return bool(same)

        shrink(breach.bids, np.ones(breach.bids.shape, np.bool_), holds)
        return simplest[-1]


def _drawn_stage(seen: Sighting) -> Stage:
    count, lies = seen.drawn, len(seen.gains)
    bound = float(special.betaincinv(lies + 1, count - lies, 0.95)) if lies < count else 1.0
    return Stage(
        count, float(max(seen.gains, default=0)), float(sum(seen.gains)) / count, lies, bound
    )


def _drawn_words(stage: Stage) -> str:
    if stage.with_lie is None:
        return ""
    if stage.with_lie:
        largest = number(stage.max_gain or 0)
        return f", with a gain on {stage.with_lie:,} of them, the largest {largest}"
    bound = percent(math.ceil(1000 * (stage.share_bound or 0)) / 1000)
    return (
        ", with no gain on any. With 95% confidence, "
        f"this search would find one on at most {bound} of the prior's profiles"
    )
