"""Blocks of profiles to look through. Each has its own seed, so any process can take one."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from ...agents.deviations import Game, Lead, Menu
from ...agents.deviations.game import Who, fresh_seeds
from ...mechanisms.arrays import Floats
from .probes import Probes, Sampler
from .rules import Breach, Inspector

#: About the evaluations of one menu under exact outcomes.
MENU_COST = 17
#: A sampled lead with this z-score is worth confirming at once.
SURE = 4.5
#: On a drawn profile, at most so many bidders or pairs are searched.
MOST_MOVERS = 45

_ACTIONS = 10


class Block(NamedTuple):
    """So many profiles drawn from the prior, and then directed ones up to so many evaluations."""

    seed: int
    drawn: int
    evaluations: int


@dataclass
class Sighting:
    """What a block showed. `gains` has the best for each drawn profile whose own values had one."""

    drawn: int = 0
    directed: int = 0
    evaluations: int = 0
    gains: list[float] = field(default_factory=list)
    leads: list[Lead] = field(default_factory=list)
    breaches: dict[str, Breach] = field(default_factory=dict)


def count_movers(game: Game) -> int:
    return comb(game.bidders, game.movers)


def some_movers(game: Game, most: int, rng: np.random.Generator) -> list[Who]:
    """Every bidder or pair; or if there are more than `most`, so many at random."""
    if count_movers(game) <= most:
        return list(combinations(range(game.bidders), game.movers))
    chosen: set[Who] = set()
    while len(chosen) < most:
        chosen.add(tuple(sorted(rng.choice(game.bidders, game.movers, replace=False).tolist())))
    return sorted(chosen)


@dataclass(frozen=True)
class Scout:
    game: Game
    prior: Sampler
    thresholds: Sequence[float]

    def __call__(self, block: Block) -> Sighting:
        game, rng = copy(self.game), np.random.default_rng(block.seed)
        game.evaluations, game.watcher = 0, (inspector := Inspector(game))
        trip = _Trip(game, Probes(game, self.prior, self.thresholds, rng), rng, Sighting())
        while not trip.sure and trip.seen.drawn < block.drawn:
            trip.visit_drawn()
        while not trip.sure and game.evaluations < block.evaluations:
            (trip.visit_directed if game.any_values else trip.visit_drawn)()
        trip.seen.evaluations, trip.seen.breaches = game.evaluations, inspector.breaches
        return trip.seen


@dataclass
class _Trip:
    game: Game
    probes: Probes
    rng: np.random.Generator
    seen: Sighting
    sure: bool = False

    def visit_drawn(self) -> None:
        self.seen.drawn += 1
        values = self.probes.drawn()
        movers = some_movers(self.game, MOST_MOVERS if self.game.exact else 1, self.rng)
        menus = [self._search(values, who, depth=1) for who in movers]
        if self.game.exact:
            gains = [lead.gain for menu in menus if (lead := menu.lead(true_type=True))]
            self.seen.gains += [max(gains)] if gains else []

    def visit_directed(self) -> None:
        self.seen.directed += 1
        deep = self.game.exact and self.rng.random() < 0.05
        (who,) = some_movers(self.game, 1, self.rng)
        self._search(self.probes.directed(), who, depth=4 if deep else 1)

    def _search(self, values: Floats, who: Who, depth: int) -> Menu:
        menu = self._menu(values, who, depth)
        lead = menu.lead()
        if lead and not self.game.exact:
            menu.bisect(6, self.rng, types=self.game.any_values)
            lead = menu.race(self.rng)
            self.sure = lead is not None and lead.z >= SURE
        if lead:
            self.seen.leads.append(lead)
        return menu

    def _menu(self, values: Floats, who: Who, depth: int) -> Menu:
        game, probes, truth = self.game, self.probes, self.game.truth(values, who)
        if not game.any_values:
            menu = Menu(game, values, who, fresh_seeds(8, self.rng))
            menu.add(np.vstack([truth, probes.types(who, 4)]))
            menu.add(probes.actions(values, who, _ACTIONS), types=False)
            return menu
        menu = Menu(game, values, who, fresh_seeds(2, self.rng))
        menu.add(np.vstack([truth, probes.actions(values, who, _ACTIONS * depth)]))
        tried = len(menu.actions)
        for _ in range(2 * depth if game.exact else 1):
            menu.shoot(1, self.rng)
        if len(menu.actions) > tried:  # the last but one is a point of indifference
            probes.remember(game.with_type(values, who, menu.actions[-2]))
        return menu
