"""The audit of every profile on a grid."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ...agents.deviations import Case, Game, MeasuredGain
from ...agents.deviations.domain import Domain
from ...mechanisms import Custom
from ...mechanisms.arrays import MAX_VALUE, Floats, Ints, batches
from ...mechanisms.errors import InputError, check_number
from ..report.numbers import number
from .auditor import Auditor
from .result import Audit

#: Every profile's outcome is kept in memory, and so is the gain of every row over every other.
_MOST_PROFILES, _MOST_ROWS = 2_000_000, 5000
#: A batch evaluates so many profiles, or compares so many pairs of a true type and a lie.
_BATCH, _BATCH_PAIRS = 2000, 200_000
_PROOF = "That is a proof on this grid only: it says nothing of other values or reports."
_DREW = (
    "That is no proof, as it draws from a global generator, though no draw was seen to change an "
    "answer. Without the grid, it is audited as sampled."
)


def audit_grid(auditor: Auditor, points: Sequence[float]) -> Audit:
    """Check every lie on every profile whose numbers are all among `points`."""
    game = auditor.game
    if auditor.sampling and type(game) is Game and not game.exact:
        raise InputError(
            f"a grid needs exact expectations, but the draws of {game.mechanism.name} must be "
            f"sampled, because {auditor.sampling.reason}. Leave out the grid, or let the mechanism "
            "return its expectation."
        )
    rows = _rows(game, points)
    total = len(rows) ** game.bidders
    auditor.budget = total * game.cost
    auditor.compare_draws(list(rows[auditor.rng.integers(len(rows), size=(4, game.bidders))]))
    best = _best_lie(auditor, rows)
    listed = ", ".join(map(number, points))
    account = [f"Checked every lie on all {total:,} profiles whose numbers are among {listed}."]
    if not (best or auditor.checker.violations):
        drew = isinstance(game.mechanism, Custom) and game.mechanism.global_draws.repeats
        account.append(_DREW if drew else _PROOF)
    return replace(auditor.conclude(best, account, proof=True), grid_profiles=total)


def _rows(game: Game, points: Sequence[float]) -> Floats:
    """Every valid valuation whose numbers are all among `points`."""
    market, n, most = game.market, game.bidders, _MOST_PROFILES // game.cost
    # The table has mean allocations, which can be valued only in a linear market.
    if type(game) is not Game or not game.exact or (game.enumerates and not market.linear):
        raise InputError(
            "a grid proves something only of one bidder's lies under exact expectations. "
            "Leave out the grid, or the question, or let the mechanism return its expectation."
        )
    too_many = InputError(
        f"{len(points)} grid points for {n} bidders with {market.width} values each are past the "
        f"limit of {most:,} profiles. Use fewer points, bidders or items."
    )
    if market.width * np.log(len(points)) > np.log(most):
        raise too_many
    rows = np.array(list(product(points, repeat=market.width)), np.float64)
    rows = rows[(game.valid(rows) == rows).all(axis=1)]
    if n * np.log(max(len(rows), 1)) > np.log(most) or len(rows) > _MOST_ROWS:
        raise too_many
    return market.check(rows, "the grid")


def grid_points(given: Sequence[float], domain: Domain) -> list[float]:
    for point in given:
        check_number("a grid point", point, 0, MAX_VALUE)
    inside = domain.check(np.array(list(given), np.float64), np.ones(1), "the grid")
    if len(points := sorted(set(inside.tolist()))) < 2:
        raise InputError("a grid needs at least two different points, such as 0,1,2.")
    return points


def _best_lie(auditor: Auditor, rows: Floats) -> MeasuredGain | None:
    """Evaluate each profile of `rows` once, and compare every type with every lie."""
    game, n, count = auditor.game, auditor.game.bidders, len(rows)
    shape, total = (count,) * n, count**n

    def profiles(numbers: Ints) -> Floats:
        return rows[np.stack(np.unravel_index(numbers, shape), axis=-1)]

    got, paid = np.empty((total, n, game.items)), np.empty((total, n))
    for part in np.array_split(np.arange(total), -(-total // max(1, _BATCH // game.cost))):
        allocation, payments = game.evaluate(game.mechanism, profiles(part), ())
        got[part], paid[part] = allocation[:, 0], payments[:, 0]
        auditor.show_progress()
    best, largest, sizes = None, 0.0, game.size(rows)
    floors = game.floor(sizes[:, None], sizes)
    for bidder, menus in _menus(n, count):
        worth = game.market.worth(rows[None, :, None], got[menus, bidder][:, None])
        utilities = game.signs[bidder] * worth - paid[menus, bidder][:, None]
        gains = utilities - np.diagonal(utilities, axis1=1, axis2=2)[..., None]
        if auditor.checker.suspects and not game.enumerates:  # or the verifier sees to it
            possible = auditor.checker.possible(got[menus])
            gains *= possible[:, :, None] & possible[:, None]
        places = np.argwhere(gains > np.maximum(floors, largest))
        for menu, truth, lie in places[np.argsort(-gains[tuple(places.T)], kind="stable")]:
            case = Case(profiles(menus[menu, truth]), (bidder,), rows[lie], gains[menu, truth, lie])
            if found := auditor.verifier.best([case]):
                best, largest = found, found.gain
                break
    return best


def _menus(bidders: int, count: int) -> Iterator[tuple[int, Ints]]:
    """Batches of a bidder's menus. A menu numbers the profiles that differ only in her row."""
    numbers = np.arange(count**bidders).reshape((count,) * bidders)
    for bidder in range(bidders):
        menus = np.moveaxis(numbers, bidder, -1).reshape(-1, count)
        yield from ((bidder, menus[part]) for part in batches(len(menus), count**2, _BATCH_PAIRS))
