"""The audit of one given profile, and of every profile on a grid."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from ...agents import best_response
from ...agents.deviations import Case, Finding, Game, Judge
from ...agents.deviations.game import Who
from ...agents.deviations.respond import HEATS, candidates
from ...mechanisms import InputError
from ...mechanisms.arrays import MAX_VALUE, Floats
from ...mechanisms.errors import check_number
from .scout import all_movers
from .shrink import shrink_case

MAX_GRID_PROFILES = 2_000_000
_MOST_EXACT, _LEAST = 5000, 300
_BATCH = 2000


def slots_for(game: Game) -> int:
    return HEATS * len(all_movers(game)) + 1


def audit_profile(
    game: Game,
    values: Floats,
    judge: Judge,
    budget: int,
    rng: np.random.Generator,
    tick: Callable[[], None],
) -> tuple[list[Finding], Finding | None]:
    """The best finding for each bidder or pair that has one, and the best of all, simplified."""
    movers = all_movers(game)
    findings: list[Finding] = []
    each = max(_LEAST, budget // len(movers))
    for who in movers:
        cases = _candidates(game, values, who, each, rng)
        findings += filter(None, [judge.best(cases, each // 2, each // 2)])
        tick()
    if not findings:
        return [], None
    best = max(findings, key=lambda finding: finding.gain)
    until, keep = game.evaluations + max(budget // 8, 500), 1 - 5e-4 if game.exact else 0.97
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
    if type(game) is Game and game.mechanism.has_shortcut:
        response = best_response(
            game.mechanism,
            values,
            who[0],
            rng,
            budget=int(np.clip(budget, 1000 if game.market.quick else 0, _MOST_EXACT)),
            tolerance=max(game.tolerance / 1000, 1e-12),
        )
        game.evaluations += response.evaluations
        return [Case(values, who, response.report)] if response.gain else []
    return candidates(
        game, values, who, min(budget, _MOST_EXACT) if game.exact else budget // 2, rng
    )


def grid_rows(game: Game, points: Sequence[float]) -> Floats:
    """Every valid valuation whose numbers are all among `points`."""
    market, n = game.market, game.bidders
    if type(game) is not Game or not game.exact:
        raise InputError(
            "a grid proves something only of one bidder's lies under exact expectations. "
            "Leave out the grid, or the question, or let the mechanism return its expectation."
        )
    for point in points:
        check_number("a grid point", point, 0, MAX_VALUE)
    if len(points := sorted(set(points))) < 2:
        raise InputError("a grid needs at least two different points, such as 0,1,2.")
    too_many = InputError(
        f"{len(points)} grid points for {n} bidders with {market.width} values each are past the "
        f"limit of {MAX_GRID_PROFILES:,} profiles. Use fewer points, bidders or items."
    )
    if market.width * np.log(len(points)) > np.log(MAX_GRID_PROFILES):
        raise too_many
    rows = np.array(list(product(points, repeat=market.width)), np.float64)
    rows = rows[(market.project(rows) == rows).all(axis=1)]
    if n * np.log(max(len(rows), 1)) > np.log(MAX_GRID_PROFILES) or len(rows) > 5000:
        raise too_many
    return market.check(rows, "the grid")


def audit_grid(game: Game, rows: Floats, judge: Judge, tick: Callable[[], None]) -> Finding | None:
    """Evaluate each profile of `rows` once, and compare every type with every lie."""
    n, count = game.bidders, len(rows)
    shape, total = (count,) * n, count**n
    got, paid = np.empty((total, n, game.items)), np.empty((total, n))
    for start in range(0, total, _BATCH):
        part = np.arange(start, min(start + _BATCH, total))
        allocation, payments = game.evaluate(
            game.mechanism, rows[np.stack(np.unravel_index(part, shape), axis=1)], ()
        )
        got[part], paid[part] = allocation[:, 0], payments[:, 0]
        tick()
    best, largest = None, 0.0
    floors = game.tolerance * np.maximum(game.size(rows), game.yardstick)[:, None]
    for bidder in range(n):
        # A line is the profiles that differ only in her row: her menu against some rivals.
        lines = np.moveaxis(np.arange(total).reshape(shape), bidder, -1).reshape(-1, count)
        for chunk in np.array_split(lines, -(-len(lines) * count**2 // 200_000)):
            utilities = (
                game.market.worth(rows[None, :, None], got[chunk, bidder][:, None])
                - paid[chunk, bidder][:, None]
            )
            gains = utilities - np.diagonal(utilities, axis1=1, axis2=2)[..., None]
            gains[gains <= floors] = 0
            if gains.max(initial=0) > largest:
                line, truth, lie = np.unravel_index(gains.argmax(), gains.shape)
                values = rows[list(np.unravel_index(chunk[line, truth], shape))]
                if finding := judge.confirm([Case(values, (bidder,), rows[lie])], 0):
                    best, largest = finding, finding.gain
    return best
