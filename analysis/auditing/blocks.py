"""Searches a block of profiles. Each block has its own seed, so any process can take one."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from ...agents.deviations import Game, Sampler, Who
from ...agents.deviations.menu import Candidate, Menu
from ...mechanisms.arrays import Floats
from ...mechanisms.seeds import fresh_seeds
from .edge_cases import EdgeCases
from .rulebook import Rulebook
from .rules import Breach, RuleChecker
from .tally import Tally

#: A menu starts with so many deviations. Under exact outcomes it takes about so many evaluations.
_ACTIONS, MENU_COST = 10, 17
#: This share of the exact directed menus is so many times as long, for faults that need two steps.
_DEEP_SHARE, _DEEP = 0.05, 4
#: A sampled candidate with this z-score is worth confirming at once.
SURE = 4.5
#: On a drawn profile, at most so many bidders or pairs are searched: all the pairs among ten.
MOST_MOVERS = 45
#: From so many ways that the draws can fall, a screen covers several times as many profiles.
_SCREENED_WAYS = 6


class Block(NamedTuple):
    """So many profiles drawn from the prior, and then directed ones up to so many evaluations."""

    seed: int
    drawn: int
    evaluations: int


@dataclass
class BlockResult:
    """What a block showed. `gains` has the best for each drawn profile whose own values had one."""

    drawn: int = 0
    directed: int = 0
    evaluations: int = 0
    #: Whether a bidder who told the truth got anything on a drawn profile.
    served: bool = False
    gains: list[float] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)
    breaches: dict[str, Breach] = field(default_factory=dict)
    tally: Tally = field(default_factory=Tally)


def search_block(
    game: Game, rulebook: Rulebook, prior: Sampler, thresholds: list[float], block: Block
) -> BlockResult:
    """Try menus of reports on the block's profiles. A sure sampled candidate ends it early."""
    game, rng, seen = copy(game), np.random.default_rng(block.seed), BlockResult()
    game.evaluations, game.watcher = 0, (checker := RuleChecker(game, rulebook))
    edges = EdgeCases(game, prior, thresholds, rng)

    def possible(bests: Iterable[Candidate | None]) -> list[Candidate]:
        return [best for best in bests if best and not checker.is_impossible(best.case)]

    screening = 0  # evaluations
    while seen.drawn < block.drawn or game.evaluations < block.evaluations:
        if game.cost >= _SCREENED_WAYS and not block.drawn and 2 * screening < game.evaluations:
            seen.directed, before = seen.directed + 1, game.evaluations
            seen.candidates += possible([_screened(edges)])
            screening += game.evaluations - before
            continue
        if drawn := seen.drawn < block.drawn or not game.any_values:
            seen.drawn += 1
            values, depth = prior(rng), 1
            movers = some_movers(game, MOST_MOVERS if game.exact else 1, rng)
        else:
            seen.directed += 1
            depth = _DEEP if game.exact and rng.random() < _DEEP_SHARE else 1
            movers, values = some_movers(game, 1, rng), edges.profile()
        menus = [_menu(edges, values, who, depth) for who in movers]
        found = possible(menu.race(rng) for menu in menus)
        seen.candidates += found
        if not game.exact and any(best.z >= SURE for best in found):
            break
        if drawn and game.exact:
            gains = [best.gain for best in possible(menu.best(true_type=True) for menu in menus)]
            seen.gains += [max(gains)] if gains else []
            seen.served = seen.served or _serves_anyone(game, values, menus)
    seen.evaluations, seen.breaches, seen.tally = game.evaluations, checker.breaches, checker.tally
    return seen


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


def _serves_anyone(game: Game, values: Floats, menus: list[Menu]) -> bool:
    if game.movers:
        return any(menu.results.got[0].any() for menu in menus)
    return bool(game.ask(game.mechanism, values[None], None)[0].any())


def _screened(edges: EdgeCases) -> Candidate | None:
    """A directed profile's menu on a few real draws, with only its best pair enumerated.

    A fault that few profiles have is mostly a large one, so it needs many profiles, not precision.
    """
    game, rough = edges.game, copy(edges)
    rough.game = sampled = game.with_enumeration(False)
    (who,) = some_movers(game, 1, edges.rng)
    best = _menu(rough, edges.profile(), who, 1).best()
    game.evaluations = sampled.evaluations
    if best is None:
        return None
    return Menu(game, best.case.values, who, (), best.case.action[None]).best(true_type=True)


def _menu(edges: EdgeCases, values: Floats, who: Who, depth: int) -> Menu:
    game, rng = edges.game, edges.rng
    if not game.any_values:  # her types must come from the prior, and each seed draws new rivals
        seeds, types = fresh_seeds(8, rng), [game.truth(edges.prior(rng), who) for _ in range(4)]
        menu = Menu(game, values, who, seeds, np.array(types))
        menu.add(edges.actions(values, who, _ACTIONS), types=False)
        return menu
    seeds, lies = fresh_seeds(2, rng), edges.actions(values, who, _ACTIONS * depth)
    menu = Menu(game, values, who, seeds, lies)
    for _ in range(2 * depth if game.exact else 1):
        menu.probe_indifference(rng)
    if len(menu.actions) > 1 + len(lies):  # the last but one is a point of indifference
        edges.remember(game.with_action(values, who, menu.actions[-2]))
    return menu
