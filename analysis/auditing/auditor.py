"""One audit from start to finish: sets up the game, runs a search, and gives an account of it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ...agents.deviations import Case, Finding, Game, Judge
from ...agents.deviations.evidence import detectable, replays_exactly
from ...agents.deviations.game import fresh_seeds
from ...agents.deviations.outcomes import outcomes
from ...agents.deviations.respond import WINNERS
from ...mechanisms import Custom, InputError
from ...mechanisms.arrays import Floats
from ...mechanisms.checks.draws import FEWEST_DRAWS
from ..report.numbers import number, percent
from ..report.words import counted
from . import given, grid, hunt
from .probes import Probes, Sampler
from .result import Audit, Counterexample, Stage
from .rules import DISAGREEING, Breach, Inspector
from .scout import Scout, Sighting, count_movers
from .shrink import shrink
from .story import Teller
from .thresholds import thresholds

#: Called with the evaluations made and the budget.
Progress = Callable[[int, int], None]

#: The share of alpha left to the test of draws against the expectation.
_AGREEMENT = 0.01
_REPEATS = 16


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
        account = [_drawn_words(drawn)]
        if directed.profiles:
            account.append(
                f"Directed search: {counted(directed.profiles, 'profile')} "
                "with ties, near ties, thresholds, zeros and very large bids."
            )
        largest = max(directed.max_gain or 0, drawn.max_gain or 0) if simplest else 0
        figures: dict[str, Any] = {"drawn": drawn, "directed": directed}
        figures["strongest"] = self._told(strongest) if strongest else None
        return self._conclude(judge, simplest, largest, account, shrinking=True, **figures)

    def over_profile(self, values: Floats) -> Audit:
        game, least = self.game, given.least_budget(self.game)
        movers = given.choose_movers(game, values, self.budget, self.rng)
        judge = self._judge(WINNERS * len(movers) + 1)
        self._compare_draws([values])
        findings, best = given.audit_profile(
            game, values, movers, judge, self.budget, self.rng, self._tick
        )
        gains = [0.0] * len(values)
        for finding in findings:
            for bidder in finding.case.who:
                gains[bidder] = max(gains[bidder], float(finding.gain))
        searched = counted(len(movers), "pair" if game.movers > 1 else "bidder")
        account = [f"Searched the deviations of {searched} on this one profile."]
        if len(movers) < (total := count_movers(game)):
            account.append(
                f"That is a sample of {total:,}. A budget of {total * least} searches all."
            )
        bidders = tuple(sorted({bidder for who in movers for bidder in who}))
        return self._conclude(
            judge, best, max(gains), account, gains=tuple(gains), searched=bidders
        )

    def over_grid(self, points: Sequence[float]) -> Audit:
        game, judge = self.game, self._judge(1)
        rows = grid.grid_rows(game, points)
        self.budget = total = len(rows) ** game.bidders
        self._compare_draws(list(rows[self.rng.integers(len(rows), size=(4, game.bidders))]))
        best = grid.audit_grid(game, rows, judge, self._tick)
        account = [
            f"Checked every lie on all {total:,} profiles whose numbers are among "
            f"{', '.join(map(number, points))}."
        ]
        if not (best or self.inspector.breaches):
            account.append(
                "That is a proof on this grid only: it says nothing of other values or reports."
            )
        return self._conclude(judge, best, best.gain if best else 0, account, grid_profiles=total)

    def again(self, recipe: Mapping[str, Any], values: Floats) -> Audit:
        """Replay a counterexample's `recipe`."""
        game, judge, finding = self.game, self._judge(1), None
        seed, draws = recipe.get("seed"), recipe.get("draws", 0)
        if recipe["kind"] == game.name:
            case = _case_of(game, recipe, values)
            if seed is not None and draws:
                finding = judge.retest(case, seed, draws, self.budget)
            else:
                finding = judge.confirm([case], self.budget, self.budget // 10)
        elif recipe["kind"] != DISAGREEING:
            breaches = self.inspector.breaches_at(values, seed)
            self.inspector.breaches = {breach.kind: breach for breach in breaches}
        elif seed is not None and draws and self._states_mean():
            self.inspector.compare_draws(values, draws, self.alpha, seed, screen=False)
        else:
            self._compare_draws([values])
        gain = finding.gain if finding else 0
        return self._conclude(judge, finding, gain, ["Replayed this one case."])

    def _judge(self, slots: int) -> Judge:
        return Judge(self.game, self.alpha * (1 - _AGREEMENT), slots, self.rng)

    def _tick(self) -> None:
        if self.progress:
            self.progress(min(self.game.evaluations, self.budget), self.budget)

    def _states_mean(self) -> bool:
        """Whether it has both draws and a mean. A function has only one or the other."""
        mechanism = self.game.mechanism
        return not (isinstance(mechanism, Custom) or mechanism.only_draws)

    def _compare_draws(self, profiles: list[Floats]) -> None:
        if not self._states_mean():
            return
        most = min(self.budget // 10, 6000, 5_000_000 // profiles[0].size) // len(profiles)
        level = self.alpha * _AGREEMENT / len(profiles)
        for bids, seed in zip(profiles, fresh_seeds(len(profiles), self.rng), strict=True):
            self.inspector.compare_draws(bids, max(FEWEST_DRAWS, most), level, seed)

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
        game, violations = self.game, self._violations(finding, shrinking)
        if self.progress:
            self.progress(game.evaluations, game.evaluations)
        account.append(
            f"{counted(game.evaluations, 'evaluation')}. "
            f"A gain counts if it exceeds {game.tolerance:g} of the values."
        )
        smallest = None
        if not (game.exact or replays_exactly(game)):
            movers = max(1, len(figures.get("searched", ())))
            smallest, steady = (self._detectable(judge, movers, spread) for spread in (0.5, 0))
            account.append(
                "Outcomes are sampled. A truthful mechanism is accused with chance at most "
                f"{self.alpha:g}. Once the search proposes a deviation, this budget can confirm a "
                f"gain of about {number(smallest, 2)} if draws are as noisy as a coin toss for the "
                f"goods, and of {number(steady, 2)} if it shows in every draw."
            )
        if not violations and "grid_profiles" not in figures:
            account.append(
                "Finding none is no proof: a search gives only a lower bound on the gain."
            )
        return Audit(
            mechanism=game.mechanism.name,
            against=game.name,
            exact=smallest is None,
            evaluations=game.evaluations,
            tolerance=game.tolerance,
            alpha=self.alpha,
            violations=violations,
            max_gain=float(max_gain),
            account=tuple(account),
            detectable_gain=smallest,
            deviation=(game, finding.case) if finding else None,
            **figures,
        )

    def _violations(self, finding: Finding | None, shrinking: bool) -> tuple[Counterexample, ...]:
        found = []
        if finding:
            self._check_repeatable(finding.case)
            found.append(self._told(finding))
        for breach in list(self.inspector.breaches.values()):
            breach = self._simplest(breach) if shrinking else breach
            found.append(Counterexample.of_breach(breach, self.teller.breach(breach)))
        return tuple(found)

    def _told(self, finding: Finding) -> Counterexample:
        return Counterexample.of_finding(self.game, finding, self.teller.finding(finding))

    def _detectable(self, judge: Judge, movers: int, spread: float) -> float:
        """The least gain that the draws set aside could confirm, for values of the usual size."""
        pairs = max(1, self.budget // (4 * movers))
        return float(self.game.in_utility(self.size)) * detectable(spread, 1, pairs, judge.level)

    def _check_repeatable(self, case: Case) -> None:
        """Hidden randomness looks like a gain, so rule it out where an exact gain was found."""
        game = self.game
        if not game.states_mean:
            return
        for bids in (case.values, game.bids(case)):
            allocation, payments = outcomes(game.mechanism, bids[None], None)
            game.evaluations += 1
            for _ in range(_REPEATS):
                self.inspector.check_repeatable(bids, allocation[0, 0], payments[0, 0])

    def _simplest(self, breach: Breach) -> Breach:
        if breach.kind == DISAGREEING:
            return breach
        market, simplest = self.game.market, [breach]
        until = self.game.evaluations + 200 + self.budget // 50

        def holds(bids: Floats) -> bool:
            if self.game.evaluations >= until:
                return False
            found = self.inspector.breaches_at(market.project(bids), breach.seed)
            simplest.extend(same := [other for other in found if other.kind == breach.kind])
            return bool(same)

        shrink(breach.bids, np.ones(breach.bids.shape, np.bool_), holds)
        return simplest[-1]


def _case_of(game: Game, recipe: Mapping[str, Any], values: Floats) -> Case:
    reports, who = game.market.check(recipe["reports"], "reports"), tuple(recipe["bidders"])
    if len(reports) != game.rows or not len(who) == len(set(who)) == game.movers:
        raise InputError("the replay's bidders and reports do not fit its values and kind.")
    claim = [recipe.get("quota", 0)] * (game.width - reports.size)
    return Case(values, who, np.append(reports, claim))


def _drawn_stage(seen: Sighting) -> Stage:
    """The bound is Clopper and Pearson's. The number of profiles was fixed before any was seen."""
    count, lies = seen.drawn, len(seen.gains)
    bound = float(special.betaincinv(lies + 1, count - lies, 0.95)) if lies < count else 1.0
    largest, mean = float(max(seen.gains, default=0)), float(sum(seen.gains)) / count
    return Stage(count, largest, mean, lies, bound)


def _drawn_words(stage: Stage) -> str:
    start = f"Drawn from the prior: {counted(stage.profiles, 'profile')}"
    if stage.with_lie is None:
        return f"{start}."
    if stage.with_lie:
        largest = number(stage.max_gain or 0)
        return f"{start}, with a gain on {stage.with_lie:,} of them, the largest {largest}."
    bound = percent(math.ceil(1000 * (stage.share_bound or 0)) / 1000)
    return (
        f"{start}, with no gain on any. With 95% confidence, "
        f"this search would find one on at most {bound} of the prior's profiles."
    )
