"""The search over profiles: first those that the prior draws, then those where faults hide."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import combinations, islice

import numpy as np

from ...agents.deviations import Case, Finding, Game, Judge, Lead, Menu
from ...agents.deviations.game import Who, fresh_seeds
from ...agents.deviations.respond import candidates
from ...mechanisms.arrays import Floats
from .climb import climb
from .probes import Probes
from .shrink import shrink_case

PROFILES = 300
#: Cases that may be tested on fresh draws: at once when they look sure, and when the search ends.
EARLY, FINALISTS = 6, 12
SLOTS = EARLY + FINALISTS + 2

_ACTIONS, _MENU_COST = 10, 18
_MOST_COALITIONS = 45


@dataclass
class Tally:
    """One stage's figures. A gain is the best found on a profile, so a lower bound."""

    profiles: int = 0
    gains: list[float] = field(default_factory=list)


def all_movers(game: Game) -> list[Who]:
    """Every bidder, or the first so many pairs."""
    most = _MOST_COALITIONS if game.movers > 1 else None
    return list(islice(combinations(range(game.bidders), game.movers), most))


@dataclass
class Hunt:
    game: Game
    probes: Probes
    judge: Judge
    rng: np.random.Generator
    budget: int
    tick: Callable[[], None]
    drawn: Tally = field(default_factory=Tally)
    directed: Tally = field(default_factory=Tally)

    def run(self, profiles: int | None) -> tuple[Finding, Finding] | None:
        """The strongest finding and its simplest form, if there is any."""
        found = self._exact(profiles) if self.game.exact else self._sampled(profiles)
        return found and (found, self._simplest(found))

    # With exact outcomes

    def _exact(self, profiles: int | None) -> Finding | None:
        game, movers = self.game, all_movers(self.game)
        affordable = max(1, self.budget // (3 * _MENU_COST * len(movers)))
        leads: list[Lead] = []
        for _ in range(profiles or min(PROFILES, affordable)):
            values = self.probes.drawn()
            menus = [self._menu(values, who) for who in movers]
            own = [lead.gain for menu in menus if (lead := menu.lead(true_type=True))]
            self.drawn.profiles += 1
            self.drawn.gains += [max(own)] if own else []
            leads += filter(None, (menu.lead() for menu in menus))
        if profiles:  # what the user asked for comes on top of the directed search
            self.budget = max(self.budget, game.evaluations + 2 * self.budget // 3)

        # With a lie in hand, look on only briefly for a larger one, and then improve the best.
        end = self._after(0.15 if leads else 1)
        while game.evaluations < min(end, self.budget * (0.8 if leads else 0.97)):
            self.directed.profiles += 1
            deep = self.rng.random() < 0.05
            if lead := self._menu(
                self.probes.directed(), self.probes.movers(), 4 if deep else 1
            ).lead():
                end = min(end, self._after(0.15))
                leads.append(lead)
        return self._best_of(leads)

    def _best_of(self, leads: list[Lead]) -> Finding | None:
        leads = sorted(leads, key=lambda lead: -lead.score)[:20]
        share = min(self.budget // 8, int(0.8 * (self.budget - self.game.evaluations))) // 4
        case = next((f.case for lead in leads if (f := self.judge.confirm([lead.case], 0))), None)
        if case is None:
            return None
        cases = [case]
        for _ in range(2):
            cases.append(
                climb(self.game, cases[-1], [0], self.game.evaluations + share * 3 // 2, self.rng)
            )
            if share >= 200:
                best = candidates(self.game, cases[-1].values, case.who, share // 2, self.rng)[:1]
                pair = [self.judge.confirm([rival], 0) for rival in (cases[-1], *best)]
                cases += [max(filter(None, pair), key=lambda f: f.gain).case] if any(pair) else []
            self.tick()
        finding = self.judge.confirm(cases[::-1], 0)
        self.directed.gains += [finding.gain] if finding else []
        return finding

    # With draws

    def _sampled(self, profiles: int | None) -> Finding | None:
        game, leads = self.game, []
        for tally, values in self._profiles(profiles):
            tally.profiles += 1
            menu = self._menu(values, self.probes.movers())
            if menu.lead():
                menu.bisect(6, self.rng, types=game.any_values)
            if not (lead := menu.race(self.rng)):
                continue
            if lead.z < 4.5 or self.judge.tested >= EARLY:
                leads.append(lead)
                continue
            case = self._strengthened(lead)
            if finding := self.judge.confirm([case], self.budget // 12, self.budget // 10):
                return self._noted(finding)
            leads.append(lead._replace(case=case))
        leads.sort(key=lambda lead: -lead.score * min(1, lead.z / 3) ** 2)
        cases = [lead.case for lead in leads[:FINALISTS]]
        return self._noted(self.judge.confirm(cases, max(self.budget - game.evaluations, 0)))

    def _profiles(self, profiles: int | None) -> Iterator[tuple[Tally, Floats]]:
        """Drawn and directed profiles in turn, until half the budget is spent."""
        while True:
            owed = self.drawn.profiles < (profiles or 0)
            if self.game.evaluations >= self.budget // 2 and not owed:
                return
            turn = 2 * self.drawn.profiles <= self.directed.profiles
            if owed or (turn and not profiles) or not self.game.any_values:
                yield self.drawn, self.probes.drawn()
            else:
                yield self.directed, self.probes.directed()

    def _strengthened(self, lead: Lead) -> Case:
        draws = int(np.clip(lead.draws * (6 / lead.z) ** 2, 8, 256))
        return climb(
            self.game, lead.case, fresh_seeds(draws, self.rng), self._after(0.04), self.rng
        )

    def _noted(self, finding: Finding | None) -> Finding | None:
        self.directed.gains += [finding.gain] if finding else []
        return finding

    # Both

    def _menu(self, values: Floats, who: Who, depth: int = 1) -> Menu:
        game, probes = self.game, self.probes
        menu = Menu(game, values, who, fresh_seeds(2 if game.any_values else 8, self.rng))
        if game.any_values:
            menu.add(
                np.vstack([game.truth(values, who), probes.actions(values, who, _ACTIONS * depth)])
            )
            tried = len(menu.actions)
            for _ in range(2 * depth if game.exact else 1):
                menu.shoot(1, self.rng)
            if len(menu.actions) > tried:
                probes.remember(game.with_type(values, who, menu.actions[-2]))
        else:
            menu.add(np.vstack([game.truth(values, who), probes.types(who, 4)]))
            menu.add(probes.actions(values, who, _ACTIONS), types=False)
        self.tick()
        return menu

    def _simplest(self, finding: Finding) -> Finding:
        game, draws = self.game, 1
        if not game.exact:
            low, high = finding.interval or (0, 0)
            # Enough common draws to tell a gain from half of it.
            draws = int(np.clip(4 * finding.draws * ((high - low) / finding.gain) ** 2, 8, 1000))
        until = self._after(0.02 if game.exact else 0.15) + 200
        case = shrink_case(
            game,
            finding.case,
            fresh_seeds(draws, self.rng),
            until,
            keep=0.5 if game.exact else 0.4,
            values_too=game.any_values,
        )
        self.tick()
        return self.judge.confirm([case], self.budget // 5, self.budget // 10) or finding

    def _after(self, share: float) -> int:
        """The count of evaluations when this share more of the budget is spent."""
        return self.game.evaluations + int(share * self.budget)
