"""The audit of one given profile."""

from collections.abc import Callable, Sequence

import numpy as np

from ...agents import best_response
from ...agents.deviations import Case, Finding, Game, Judge
from ...agents.deviations.game import Who
from ...agents.deviations.respond import candidates
from ...mechanisms.arrays import Floats
from .scout import some_movers
from .shrink import shrink_case

#: The fewest evaluations that are worth spending on one bidder: exact, and sampled.
_LEAST_EXACT, _LEAST_SAMPLED = 300, 2000
_MOST_EXACT = 5000
#: A search without the shortcut solves each profile afresh, and at most so many numbers in all.
_MOST_PLAIN_CELLS = 200_000


def least_budget(game: Game) -> int:
    """What the search of one bidder or pair takes."""
    return _LEAST_EXACT if game.exact else _LEAST_SAMPLED


def choose_movers(game: Game, values: Floats, budget: int, rng: np.random.Generator) -> list[Who]:
    """Everyone, if the budget allows. If not, up to half are winners, who are rare in a crowd."""
    most = max(1, budget // least_budget(game))
    drawn = some_movers(game, most, rng)
    if not game.any_values:
        return drawn
    # This also shows a broken rule on these very bids, if it can be.
    allocation, _ = game.evaluate(game.mechanism, values[None], [0])
    if game.movers > 1 or most >= game.bidders:
        return drawn
    winners = rng.permutation(np.flatnonzero(allocation[0, 0].any(axis=1)))[: (most + 1) // 2]
    chosen = dict.fromkeys([*winners.tolist(), *rng.permutation(drawn).ravel().tolist()])
    return [(bidder,) for bidder in sorted(list(chosen)[:most])]


def audit_profile(
    game: Game,
    values: Floats,
    movers: Sequence[Who],
    judge: Judge,
    budget: int,
    rng: np.random.Generator,
    tick: Callable[[], None],
) -> tuple[list[Finding], Finding | None]:
    """The best finding for each bidder or pair that has one, and the best of all, simplified."""
    findings: list[Finding] = []
    each = budget // len(movers)
    for who in movers:
        cases = _candidates(game, values, who, each, rng)
        findings += filter(None, [judge.best(cases, each // 2, each // 2)])
        tick()
    if not findings:
        return [], None
    best = max(findings, key=lambda finding: finding.gain)
    until = game.evaluations + min(max(budget // 8, 200), 4 * each)
    keep = 1 - 5e-4 if game.exact else 0.97
    case = shrink_case(game, best, until, rng, keep=keep, values_too=False)
    simple = judge.confirm([case], each // 2, each // 2)
    if simple is None or (not simple.draws and simple.gain < (1 - 1e-3) * best.gain):
        return findings, best
    # Two estimates of one gain would only puzzle, and the larger of them is biased.
    if simple.draws or simple.gain > best.gain:
        findings[findings.index(best)] = simple
    return findings, simple


def _candidates(
    game: Game, values: Floats, who: Who, budget: int, rng: np.random.Generator
) -> list[Case]:
    if type(game) is not Game or not game.mechanism.has_shortcut:
        searching = min(budget, _MOST_EXACT) if game.exact else budget // 2
        return candidates(game, values, who, searching, rng)
    quick, tolerance = int(np.clip(budget, 50, _MOST_EXACT)), max(game.tolerance / 1000, 1e-12)
    response = best_response(game.mechanism, values, who[0], rng, budget=quick, tolerance=tolerance)
    game.evaluations += response.evaluations
    cases = [Case(values, who, response.report)] if response.gain else []
    # The shortcut's checks are a sample, so spend what is left on a search of the real solver.
    left = min(budget - response.evaluations, _MOST_PLAIN_CELLS // values.size, _MOST_EXACT)
    if game.exact and left >= _LEAST_EXACT:
        cases += candidates(game, values, who, left, rng)
    return cases
