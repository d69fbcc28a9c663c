"""The search over profiles: sends out scouts, then strengthens, confirms and shrinks their best."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...agents.deviations import Case, Finding, Game, Judge, Lead
from ...agents.deviations.game import fresh_seeds
from ...agents.deviations.respond import candidates
from .climb import climb
from .scout import MENU_COST, MOST_MOVERS, SURE, Block, Scout, Sighting, count_movers
from .shrink import shrink_case

PROFILES = 300
#: Cases that may be tested on fresh draws: at once when they look sure, when the search ends, and
#: after shrinking.
EARLY, FINALISTS = 6, 12
SLOTS = EARLY + FINALISTS + 2

#: Like `map`: the results in order. It may work ahead, and the hunt may leave it unfinished.
Mapper = Callable[[Callable[[Block], Sighting], Iterable[Block]], Iterable[Sighting]]

_BLOCKS = 40
#: A block learns where bidders are indifferent as it goes, so it must not be too short.
_LEAST_BLOCK = 100


@dataclass
class Hunt:
    game: Game
    scout: Scout
    judge: Judge
    rng: np.random.Generator
    budget: int
    tick: Callable[[], None]
    mapper: Mapper = map
    seen: Sighting = field(default_factory=Sighting)

    def run(self, profiles: int | None) -> tuple[Finding, Finding] | None:
        """The strongest finding and its simplest form, if there is any."""
        found = self._exact(profiles) if self.game.exact else self._sampled(profiles)
        return (found, self._simplest(found)) if found else None

    def _exact(self, profiles: int | None) -> Finding | None:
        game, cost = self.game, MENU_COST * min(count_movers(self.game), MOST_MOVERS)
        self._draw_all(profiles or min(PROFILES, max(1, self.budget * 35 // (100 * cost))), cost)
        if profiles:  # what the user asked for comes on top of the directed search
            self.budget = max(self.budget, game.evaluations + 2 * self.budget // 3)
        # With a lie in hand, look on only briefly for a larger one, and then improve the best.
        size, end = max(self.budget // _BLOCKS, _LEAST_BLOCK), self.budget * 0.97
        for _ in self._send([(0, size)] * _BLOCKS):
            if self.seen.leads:
                end = min(end, self._after(0.1), 0.8 * self.budget)
            if game.evaluations + size > end:
                break
        leads = sorted(self.seen.leads, key=lambda lead: -lead.score)[:20]
        finding = self.judge.confirm([lead.case for lead in leads], 0)
        return self._improved(finding) if finding else None

    def _improved(self, finding: Finding) -> Finding:
        """In turns, move the whole profile, and search for the best deviation on it."""
        game, share = self.game, min(self.budget // 32, (self.budget - self.game.evaluations) // 5)
        for _ in range(2):
            cases = [climb(game, finding.case, [0], game.evaluations + share * 3 // 2, self.rng)]
            if share >= 200:
                cases += candidates(game, cases[0].values, cases[0].who, share // 2, self.rng)[:1]
            finding = self.judge.best(cases, 0) or finding
            self.tick()
        return finding

    def _sampled(self, profiles: int | None) -> Finding | None:
        game, size = self.game, self.budget // _BLOCKS
        self._draw_all(profiles or 0, 200)
        start, tested = game.evaluations if profiles else 0, 0
        strong: list[Case] = []
        drawn = 0 if profiles else size // 600 + 1
        for sighting in self._send([(drawn, size)] * 10 * _BLOCKS):
            sure = [lead for lead in self.seen.leads[tested:] if lead.z >= SURE]
            tested = len(self.seen.leads)
            if sure and self.judge.tested < EARLY:
                strong.append(self._strengthened(max(sure, key=lambda lead: lead.score)))
                if finding := self.judge.confirm(strong[-1:], self.budget // 8, self.budget // 10):
                    return finding
            # Keep half of the budget for confirming, or a quarter until there is a lead.
            end = self.budget * (0.5 if self.seen.leads else 0.75)
            if game.evaluations - start + sighting.evaluations // 2 >= end:
                break
        leads = sorted(self.seen.leads, key=lambda lead: -lead.promise)
        # A steady but tiny gain fails its early test only for want of draws, so it runs again.
        strong += [self._strengthened(lead) for lead in leads[:1]]
        cases = [*strong, *(lead.case for lead in leads)][:FINALISTS]
        left = start + self.budget - game.evaluations
        return self.judge.confirm(cases, max(left, self.budget // 2))

    def _strengthened(self, lead: Lead) -> Case:
        draws = int(np.clip(lead.draws * (6 / lead.z) ** 2, 8, 256))
        seeds = fresh_seeds(draws, self.rng)
        return climb(self.game, lead.case, seeds, self._after(0.04), self.rng)

    def _simplest(self, finding: Finding) -> Finding:
        """Shrink; and if too little of the gain turns out to be left, shrink more gently."""
        game = self.game
        for keep in (0.6, 0.95):
            until = self._after(0.02 if game.exact else 0.12) + 200
            case = shrink_case(game, finding, until, self.rng, keep=keep, values_too=True)
            self.tick()
            if simple := self.judge.confirm([case], self.budget // 4, self.budget // 10):
                return simple
        return finding

    def _draw_all(self, profiles: int, cost: int) -> None:
        size = max(1, self.budget // (_BLOCKS * cost))
        while (left := profiles - self.seen.drawn) > 0:  # a sure lead cuts a block short
            for _ in self._send([(min(size, left - start), 0) for start in range(0, left, size)]):
                pass

    def _send(self, orders: list[tuple[int, int]]) -> Iterator[Sighting]:
        """Yield each block's sighting, once it has been added to all that is seen."""
        seeds, seen = fresh_seeds(len(orders), self.rng), self.seen
        blocks = [Block(seed, *order) for seed, order in zip(seeds, orders, strict=True)]
        for sighting in self.mapper(self.scout, blocks):
            self.game.evaluations += sighting.evaluations
            seen.drawn += sighting.drawn
            seen.directed += sighting.directed
            seen.gains += sighting.gains
            seen.leads += sighting.leads
            seen.breaches = sighting.breaches | seen.breaches
            self.tick()
            yield sighting

    def _after(self, share: float) -> int:
        """The count of evaluations when this share more of the budget is spent."""
        return self.game.evaluations + int(share * self.budget)
