"""The audit over many profiles: search blocks of them, then enlarge, confirm and shrink a gain."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from ...agents.deviations import Case, MeasuredGain, Sampler
from ...agents.deviations.menu import Candidate
from ...agents.deviations.search import propose
from ...mechanisms.seeds import fresh_seeds
from ..report.numbers import number, percent
from ..report.words import counted
from .auditor import Auditor
from .blocks import MENU_COST, MOST_MOVERS, SURE, Block, BlockResult, count_movers, search_block
from .edge_cases import EdgeCases
from .hill_climbing import climb
from .result import Audit, SearchStage
from .rulebook import INFEASIBLE
from .shrink import shrink_breach
from .thresholds import thresholds

#: Like `map`: the results in order. It may work ahead, and the search may leave it unfinished.
Mapper = Callable[[Callable[[Block], BlockResult], Iterable[Block]], Iterable[BlockResult]]

#: So many profiles with no lie bound their share by 1%. They get at most so many % of the budget.
_PROFILES, _DRAWN_PERCENT = 300, 35
#: Where each takes many calls they get less, since the directed search finds more with those.
_ENUMERATED_PERCENT = 15
#: So many cases may be tested on fresh draws at once when they look sure, and so many at the end.
_EARLY, _FINALISTS = 6, 12
#: The shares of the gain that shrinking aims to keep: first boldly, and if that fails, gently.
_KEPT = (0.6, 0.95)
#: A case so many times the usual values is scaled down, by at most so many powers of ten.
_HUGE, _MOST_POWERS = 100, 20
#: The budget is cut into blocks for workers. A block learns as it goes, so it must not be short.
_BLOCKS, _LEAST_BLOCK = 40, 100
#: The shares of the budget for looking on once an exact lie is seen, and for one sampled climb.
_LOOKING_ON, _CLIMBING = 0.1, 0.04
#: Shrinking a case, or searching its profile afresh, takes at least so many profiles.
_LEAST_STEP = 200
#: The mechanism is traced on so many profiles, to see which code it runs.
_TRACED = 5
_NOBODY_SERVED = (
    "Nobody who told the truth got anything on those profiles, so they show little. "
    "Give the size of real bids with --scale or --max-bid."
)


class PriorSearch:
    """Searches profiles drawn from the prior, and then directed ones, which have edge cases."""

    def __init__(self, auditor: Auditor, prior: Sampler, mapper: Mapper) -> None:
        self.auditor, self.game, self.rng = auditor, auditor.game, auditor.rng
        self.budget, self.verifier, self.seen = auditor.budget, auditor.verifier, BlockResult()
        self.verifier.slots = _EARLY + _FINALISTS + len(_KEPT)
        self._least = _LEAST_STEP * self.game.cost
        numbers = thresholds(self.game, [prior(np.random.default_rng(k)) for k in range(_TRACED)])
        search = partial(search_block, self.game, auditor.rulebook, prior, numbers)
        self._search = partial(mapper, search)
        self._edges = EdgeCases(self.game, prior, numbers, self.rng)

    def audit(self, profiles: int | None) -> Audit:
        """Draw so many `profiles`, by default as many as the budget allows, and then direct."""
        auditor, seen, edges = self.auditor, self.seen, self._edges
        drawn = [edges.prior(self.rng) for _ in range(2)]
        auditor.compare_draws([*drawn, edges.profile(), edges.profile()])
        strongest = self._exact(profiles) if self.game.exact else self._sampled(profiles)
        simplest = self._simplest(strongest) if strongest else None
        for kind, breach in (seen.breaches | auditor.checker.breaches).items():
            shrinking = self._least + auditor.budget // 50
            seen.breaches[kind] = shrink_breach(auditor.checker, breach, shrinking)
        auditor.checker.breaches = seen.breaches

        gain = simplest.gain if simplest else 0.0
        if strongest and not strongest.draws:  # the larger of two estimates would be biased
            gain = max(gain, strongest.gain)
        stage, outcome = _drawn_stage(seen) if self.game.exact else (SearchStage(seen.drawn), "")
        account = [f"Drawn from the prior: {counted(seen.drawn, 'profile')}{outcome}."]
        if self.game.exact and not (seen.served or simplest):
            account.append(_NOBODY_SERVED)
        if seen.directed:
            largest = "the largest" if self.game.domain.max_bid else "very large"
            cases = f"ties, near ties, thresholds, zeros and {largest} bids"
            account.append(f"Directed search: {counted(seen.directed, 'profile')} with {cases}.")
        return replace(
            auditor.conclude(simplest, account),
            max_gain=max(gain, stage.max_gain or 0) if simplest else 0.0,
            drawn=stage,
            directed=SearchStage(seen.directed, gain),
            strongest=auditor.counterexample(strongest) if strongest else None,
        )

    def _exact(self, profiles: int | None) -> MeasuredGain | None:
        game = self.game
        cost = MENU_COST * game.cost * min(count_movers(game), MOST_MOVERS)
        share = _ENUMERATED_PERCENT if game.enumerates else _DRAWN_PERCENT
        affordable = max(1, self.budget * share // (100 * cost))
        self._draw_all(profiles or min(_PROFILES, affordable), cost)
        if profiles:  # what the user asked for comes on top of the directed search
            self.budget = max(self.budget, game.evaluations + 2 * self.budget // 3)
        # With a lie in hand, look only briefly for a larger one, and keep a fifth to enlarge it.
        size, end = max(self.budget // _BLOCKS, _LEAST_BLOCK), self.budget * 0.97
        for _ in self._run([(0, size)] * _BLOCKS):
            if self.seen.candidates:
                end = min(end, self._after(_LOOKING_ON), 0.8 * self.budget)
            if game.evaluations + size > end:
                break
        ranked = sorted(self.seen.candidates, key=lambda each: -each.score)[:20]
        found = self.verifier.first([each.case for each in ranked])
        return self._enlarged(found) if found else None

    def _enlarged(self, found: MeasuredGain) -> MeasuredGain:
        """In turns, move the whole profile, and search for the best deviation on it."""
        game, share = self.game, min(self.budget // 32, (self.budget - self.game.evaluations) // 5)
        for _ in range(2):
            cases = [climb(game, found.case, [0], game.evaluations + share * 3 // 2, self.rng)]
            if share >= self._least:
                cases += propose(game, cases[0].values, cases[0].who, share // 2, self.rng)[:1]
            found = self.verifier.best(cases) or found
            self.auditor.show_progress()
        return found

    def _sampled(self, profiles: int | None) -> MeasuredGain | None:
        game, size, candidates = self.game, self.budget // _BLOCKS, self.seen.candidates
        self._draw_all(profiles or 0, 200)
        start, considered = game.evaluations if profiles else 0, 0
        climbed: list[Case] = []
        drawn = 0 if profiles else size // 600 + 1
        for result in self._run([(drawn, size)] * 10 * _BLOCKS):
            sure = [each for each in candidates[considered:] if each.z >= SURE]
            considered = len(candidates)
            if sure and self.verifier.tested < _EARLY:
                climbed.append(self._climbed(max(sure, key=lambda each: each.score)))
                if found := self.verifier.best(climbed[-1:], self.budget // 8, self.budget // 10):
                    return found
            # Keep half of the budget for confirming, or a quarter until there is a candidate.
            end = self.budget * (0.5 if candidates else 0.75)
            if game.evaluations - start + result.evaluations // 2 >= end:
                break
        ranked = sorted(candidates, key=lambda each: -each.promise)
        # A steady but tiny gain fails its early test only for want of draws, so it runs again.
        climbed += [self._climbed(each) for each in ranked[:1]]
        cases = [*climbed, *(each.case for each in ranked)][:_FINALISTS]
        left = start + self.budget - game.evaluations
        return self.verifier.first(cases, max(left, self.budget // 2))

    def _climbed(self, candidate: Candidate) -> Case:
        """Climb on enough common draws to give the candidate a z-score of about 6."""
        draws = int(np.clip(candidate.draws * (6 / candidate.z) ** 2, 8, 256))
        seeds = fresh_seeds(draws, self.rng)
        return climb(self.game, candidate.case, seeds, self._after(_CLIMBING), self.rng)

    def _simplest(self, found: MeasuredGain) -> MeasuredGain:
        found = self._scaled_down(found)
        for keep in _KEPT:
            until = self._after(0.02 if self.game.exact else 0.12) + self._least
            case = self.auditor.simpler(found, until, keep, values_too=True, gently=keep > _KEPT[0])
            self.auditor.show_progress()
            if simple := self.verifier.best([case], self.budget // 4, self.budget // 10):
                return simple
        return found

    def _scaled_down(self, found: MeasuredGain) -> MeasuredGain:
        """The same case nearer to the usual values, if it gains as much for its size there."""
        game, case = self.game, found.case
        excess = game.market.scale(case.values).max() / (self.auditor.size or np.inf)
        if not (game.exact and game.any_values and excess >= _HUGE):
            return found
        for power in range(min(int(np.log10(excess)), _MOST_POWERS), 0, -1):
            factor = 10.0**power
            values = game.valid(case.values / factor**game.market.money)
            action = game.project(case.action[None] / factor**game.money)[0]
            smaller = self.verifier.best([Case(values, case.who, action)])
            if smaller and smaller.gain * game.in_utility(factor) >= _KEPT[0] * found.gain:
                return smaller
        return found

    def _draw_all(self, profiles: int, cost: int) -> None:
        """Search so many profiles from the prior, each of which takes about `cost` evaluations."""
        size = max(1, self.budget // (_BLOCKS * cost))
        while (left := profiles - self.seen.drawn) > 0:  # a sure candidate cuts a block short
            list(self._run([(min(size, left - start), 0) for start in range(0, left, size)]))

    def _run(self, sizes: list[tuple[int, int]]) -> Iterator[BlockResult]:
        """Yield each block's result, once it has been added to all that is seen."""
        seeds, seen, checker = fresh_seeds(len(sizes), self.rng), self.seen, self.auditor.checker
        blocks = [Block(seed, *size) for seed, size in zip(seeds, sizes, strict=True)]
        for result in self._search(blocks):
            self.game.evaluations += result.evaluations
            seen.drawn += result.drawn
            seen.directed += result.directed
            seen.served |= result.served
            seen.gains += result.gains
            seen.candidates += result.candidates
            seen.breaches = result.breaches | seen.breaches
            checker.tally.add(result.tally)
            checker.suspects |= INFEASIBLE in result.breaches
            self.auditor.show_progress()
            yield result

    def _after(self, share: float) -> int:
        """The count of evaluations when this share more of the budget is spent."""
        return self.game.evaluations + int(share * self.budget)


def _drawn_stage(seen: BlockResult) -> tuple[SearchStage, str]:
    """What the drawn profiles showed, in figures and in words.

    The bound is Clopper and Pearson's. The number of profiles was fixed before any was seen.
    """
    count, lies = seen.drawn, len(seen.gains)
    bound = float(special.betaincinv(lies + 1, count - lies, 0.95)) if lies < count else 1.0
    largest, mean = float(max(seen.gains, default=0)), float(sum(seen.gains)) / count
    stage = SearchStage(count, largest, mean, lies, bound)
    if lies:
        return stage, f", with a gain on {lies:,} of them, the largest {number(largest)}"
    return stage, (
        ", with no gain on any. With 95% confidence, this search would find one on at most "
        f"{percent(np.ceil(1000 * bound) / 1000)} of the prior's profiles"
    )
