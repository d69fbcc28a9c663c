"""Makes a counterexample easy to read: few non-zero bids, and round numbers."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ...agents.deviations import Case, Game
from ...agents.deviations.confirm import MeasuredGain
from ...mechanisms.arrays import Bools, Floats
from ...mechanisms.seeds import fresh_seeds
from .rules import DISAGREEING, Breach, RuleChecker

#: A number with more digits than this is no easier to read for being rounded.
_DIGITS = 12
#: A simpler sampled case gets these batches of draws in turn, until it clearly passes or fails.
_STAGES = (48, 144, 576)


def shrink_case(
    game: Game,
    found: MeasuredGain,
    until: int,
    rng: np.random.Generator,
    *,
    keep: float,
    values_too: bool,
) -> Case:
    """A simpler case that seems to keep the share `keep` of the gain. It still needs confirming."""
    case, n = found.case, game.bidders
    rows = np.vstack([case.values, game.reports(case.action)])
    free = np.broadcast_to(np.arange(len(rows))[:, None] >= (0 if values_too else n), rows.shape)
    check = _GainCheck(game, found, keep, rng)

    def unpack(rows: Floats) -> Case:
        action = case.action.copy()
        action[: rows[n:].size] = rows[n:].ravel()
        return Case(game.market.project(rows[:n]), case.who, game.project(action[None])[0])

    def holds(rows: Floats) -> bool:
        simpler = unpack(rows)
        allowed = game.evaluations < until and game.admits(case, simpler.values)
        return allowed and check.holds(simpler)

    honest = {n + place: bidder for place, bidder in enumerate(case.who)}
    return unpack(_shrink(rows, free, holds, honest))


def shrink_breach(checker: RuleChecker, breach: Breach, budget: int) -> Breach:
    """The same rule broken on the simplest bids that so many evaluations find."""
    game, until = checker.game, checker.game.evaluations + budget

    def holds(bids: Floats) -> bool:
        nonlocal breach
        if game.evaluations >= until:
            return False
        same = checker.breaches_at(game.market.project(bids), breach.seed).get(breach.kind)
        breach = same or breach
        return same is not None

    if breach.kind != DISAGREEING:
        _shrink(breach.bids, np.ones(breach.bids.shape, np.bool_), holds)
    return breach


class _GainCheck:
    """Judges a simpler case by how its draws differ from the original's on the same seeds.

    Most simplifications change few draws or none, so a few draws settle most questions.
    """

    def __init__(
        self, game: Game, found: MeasuredGain, keep: float, rng: np.random.Generator
    ) -> None:
        self._game, self._original, self._gain = game, found.case, found.gain
        self._stages = [fresh_seeds(draws, rng) for draws in ((1,) if game.exact else _STAGES)]
        self._known: list[Floats] = []
        self._needed = keep * found.gain

    def holds(self, case: Case) -> bool:
        needed = max(self._needed * self._burden(case), 2 * self._game.least_gain(case))
        changes = np.empty(0)
        for stage, seeds in enumerate(self._stages):
            if stage == len(self._known):
                self._known.append(self._game.pair(self._original, seeds).gains)
            gains = self._game.pair(case, seeds).gains
            if not gains.any() and self._known[stage].any():
                return False
            changes = np.append(changes, gains - self._known[stage])
            margin = self._gain + changes.mean() - needed
            if abs(margin) > 2 * changes.std() / np.sqrt(len(changes)):
                return bool(margin > 0)
        return False

    def _burden(self, case: Case) -> float:
        """A sampled gain is harder to confirm where one draw can lose more than before."""
        before = 0 if self._game.exact else self._game.worst_loss_of(self._original)
        return max(1.0, self._game.worst_loss_of(case) / before) if before else 1.0


def _shrink(
    rows: Floats, free: Bools, holds: Callable[[Floats], bool], honest: dict[int, int] | None = None
) -> Floats:
    """Simplify the `free` cells while `holds`. `honest` maps a report's row to its true values'."""
    tried, usual = {rows.tobytes()}, rows[: min(honest or [len(rows)])].max()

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
        any(attempt(_rounded(rows, digits)) for digits in (1, 2, 3))
        for cells in _regions(rows.shape, free):
            attempt(np.where(cells, 0, rows))
        for report, truth in (honest or {}).items():
            for column in np.flatnonzero(rows[report]):
                simpler = rows.copy()
                simpler[report, column] = rows[truth, column]
                attempt(simpler)
        # Equal numbers move together first, as a tie may be the point; then each by itself.
        for value in np.unique(rows[free])[::-1]:
            any(attempt(np.where(rows == value, near, rows)) for near in _rounder(value, usual))
        for place in np.argwhere(free & (rows > 0)):
            cell = np.zeros(rows.shape, np.bool_)
            cell[tuple(place)] = True
            any(attempt(np.where(cell, near, rows)) for near in _rounder(rows[cell][0], usual))
    return rows


def _regions(shape: tuple[int, ...], free: Bools) -> Iterator[Bools]:
    """Whole rows, whole columns, then single cells."""
    row, column = np.indices(shape)
    yield from (row == i for i in np.flatnonzero(free.any(axis=1)))
    yield from (column == j for j in range(shape[1]))
    yield from ((row == i) & (column == j) for i, j in np.argwhere(free))


def _rounded(rows: Floats, digits: int) -> Floats:
    return np.array([float(f"{x:.{digits}g}") for x in rows.ravel()]).reshape(rows.shape)


def _rounder(value: float, usual: float) -> Iterator[float]:
    """Numbers of the `usual` size in place of an extreme one; then those with fewer digits."""
    if value and usual:
        power = math.floor(math.log10(usual))
        small = [float(f"1e{power - shift}") for shift in range(1, 7)]
        large = [float(f"{k}e{power + shift}") for shift in range(7) for k in (1, 2)]
        yield from (x for x in small if x > 10 * value)
        yield from (x for x in large if usual < x <= value / 2)
    for digits in range(1, _DIGITS):
        if not value or float(f"{value:.{digits}g}") == value:
            return
        power = math.floor(math.log10(value)) - digits + 1
        below = math.floor(value / 10.0**power)
        nearest = [float(f"{k}e{power}") for k in (below, below + 1)]
        yield from sorted(nearest, key=lambda x: abs(x - value))
