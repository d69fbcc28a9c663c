"""Makes a counterexample easy to read: few non-zero bids, and round numbers."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...agents.deviations.game import Case, Game
from ...mechanisms.arrays import Bools, Floats
from .climb import measure

_DIGITS = 12


def shrink_case(
    game: Game, case: Case, seeds: Sequence[int], until: int, *, keep: float, values_too: bool
) -> Case:
    """A simpler case that keeps the share `keep` of its score. It still needs confirming."""
    n, width = case.values.shape
    own = game.reports(np.arange(game.width))
    rows = np.vstack([case.values, game.reports(case.action)])
    free = np.arange(len(rows)) >= (0 if values_too else n)

    def unpack(rows: Floats) -> Case:
        action = case.action.copy()
        action[own] = rows[n:]
        return Case(game.market.project(rows[:n]), case.who, game.project(action[None])[0])

    def score(rows: Floats) -> float:
        trial = unpack(rows)
        return float(measure(game, trial.values[None], case.who, trial.action[None], seeds)[1][0])

    needed = keep * score(rows)
    if needed <= 0:
        return case
    honest = {n + place: bidder for place, bidder in enumerate(case.who)}

    def holds(rows: Floats) -> bool:
        return game.evaluations + 2 * len(seeds) <= until and score(rows) >= needed

    return unpack(shrink(rows, free[:, None].repeat(width, axis=1), holds, honest))


def shrink(
    rows: Floats, free: Bools, holds: Callable[[Floats], bool], honest: dict[int, int] | None = None
) -> Floats:
    """Simplify the `free` cells while `holds`. `honest` maps a report's row to its true values'."""
    tried = {rows.tobytes()}

    def attempt(simpler: Floats) -> bool:
        nonlocal rows
        simpler = np.where(free, simpler, rows)
        if simpler.tobytes() in tried:
            return False
        tried.add(simpler.tobytes())
        if passed := holds(simpler):
            rows = simpler
        return passed

    for _ in range(2):
        for cells in _regions(rows.shape, free):
            attempt(np.where(cells, 0, rows))
        for report, truth in (honest or {}).items():
            for column in np.flatnonzero(rows[report]):
                simpler = rows.copy()
                simpler[report, column] = rows[truth, column]
                attempt(simpler)
        any(attempt(_rounded(rows, digits)) for digits in (1, 2, 3))
        # Equal numbers move together first, as a tie may be the point; then each by itself.
        for value in np.unique(rows[free])[::-1]:
            any(attempt(np.where(rows == value, near, rows)) for near in _rounder(value))
        for place in np.argwhere(free & (rows > 0)):
            cell = np.zeros(rows.shape, np.bool_)
            cell[tuple(place)] = True
            any(attempt(np.where(cell, near, rows)) for near in _rounder(rows[cell][0]))
    return rows


def _regions(shape: tuple[int, ...], free: Bools) -> Iterator[Bools]:
    """Whole rows, whole columns, then single cells."""
    row, column = np.indices(shape)
    yield from (row == i for i in np.flatnonzero(free.any(axis=1)))
    yield from (column == j for j in range(shape[1]))
    yield from ((row == i) & (column == j) for i, j in np.argwhere(free))


def _rounded(rows: Floats, digits: int) -> Floats:
    return np.array([float(f"{x:.{digits}g}") for x in rows.ravel()]).reshape(rows.shape)


def _rounder(value: float) -> Iterator[float]:
    """Numbers beside `value` with fewer digits, the shortest first."""
    for digits in range(1, _DIGITS):
        if not value or float(f"{value:.{digits}g}") == value:
            return
        power = math.floor(math.log10(value)) - digits + 1
        below = math.floor(value / 10.0**power)
        yield from sorted(
            (float(f"{k}e{power}") for k in (below, below + 1)), key=lambda x: abs(x - value)
        )
