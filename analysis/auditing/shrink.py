"""Makes a counterexample easy to read: few non-zero bids, and round numbers."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import chain

import numpy as np
from numpy.random import Generator

from ...agents.deviations import Case, Game, MeasuredGain, Who
from ...mechanisms.arrays import Bools, Floats
from ...mechanisms.seeds import fresh_seeds
from .rulebook import DISAGREEING, INFEASIBLE
from .rules import Breach, RuleChecker

#: A number with more digits than this is no easier to read for being rounded.
_DIGITS = 12
#: A simpler sampled case gets these batches of draws in turn, until it clearly passes or fails.
_STAGES = (48, 144, 576)
_Check = Callable[[Case], bool]


def shrink_case(
    checker: RuleChecker,
    found: MeasuredGain,
    until: int,
    rng: Generator,
    *,
    keep: float,
    values_too: bool,
) -> Case:
    """A simpler case that seems to keep the share `keep` of the gain. It still needs confirming."""
    game, case, n = checker.game, found.case, checker.game.bidders
    still_gains = _gain_check(game, found, keep, rng)

    def unpack(rows: Floats) -> Case:
        action = np.append(rows[n:], case.action[rows[n:].size :])  # a claimed quota stays
        return Case(game.valid(rows[:n]), case.who, game.project(action[None])[0])

    def holds(rows: Floats) -> bool:
        simpler = unpack(rows)
        allowed = game.evaluations < until and game.admits(case, simpler.values)
        return allowed and still_gains(simpler) and not checker.is_impossible(simpler)

    rows = np.vstack([case.values, game.reports(case.action)])
    return unpack(simplify(rows, holds, n, case.who, fixed=0 if values_too else n))


def shrink_breach(checker: RuleChecker, breach: Breach, budget: int) -> Breach:
    """The same rule broken on the simplest bids that so many evaluations find."""
    game, until = checker.game, checker.game.evaluations + budget

    def holds(bids: Floats) -> bool:
        nonlocal breach
        if game.evaluations >= until:
            return False
        same = checker.breaches_at(game.valid(bids), breach.seed).get(breach.kind)
        if same and _unwanted(game, same) > _unwanted(game, breach):
            return False
        breach = same or breach
        return same is not None

    if breach.kind != DISAGREEING:
        simplify(breach.bids, holds, game.bidders)
    return breach


def _unwanted(game: Game, breach: Breach) -> int:
    """How many goods an impossible allocation gives for bids of 0, which look like a mere edge."""
    if breach.kind != INFEASIBLE or not breach.outcome:
        return 0
    unwanted = (game.market.exposure(breach.outcome[0]) > 0) & (breach.bids == 0)
    return int(unwanted[: game.bidders - game.sellers].sum())


def rounded(value: float, digits: int) -> float:
    """To so many significant digits."""
    return float(f"{value:.{digits}g}")


def _gain_check(game: Game, found: MeasuredGain, keep: float, rng: Generator) -> _Check:
    """Judges a simpler case by how its draws differ from the original's on the same seeds.

    Most simplifications change few draws or none, so a few draws settle most questions.
    """
    stages = [fresh_seeds(draws, rng) for draws in ((1,) if game.exact else _STAGES)]
    original = cache(lambda stage: game.pair(found.case, stages[stage]).gains)
    loss = 0 if game.exact else game.worst_loss_of(found.case)

    def still_gains(case: Case) -> bool:
        # A sampled gain is harder to confirm where one draw can lose more than before.
        burden = max(1.0, game.worst_loss_of(case) / loss) if loss else 1.0
        needed, changes = max(keep * found.gain * burden, 2 * game.least_gain(case)), np.empty(0)
        for stage, seeds in enumerate(stages):
            before, after = original(stage), game.pair(case, seeds).gains
            if before.any() and not after.any():
                return False
            changes = np.append(changes, after - before)
            margin = found.gain + changes.mean() - needed
            if abs(margin) > 2 * changes.std() / np.sqrt(len(changes)):
                return bool(margin > 0)
        return False

    return still_gains


def simplify(
    rows: Floats, holds: Callable[[Floats], bool], bidders: int, who: Who = (), fixed: int = 0
) -> Floats:
    """Simplify all but the first `fixed` rows while `holds`.

    The first `bidders` rows are values. The reports of the movers `who` follow.
    """
    row, column = np.ogrid[: len(rows), : rows.shape[1]]
    tried, usual = {rows.tobytes()}, rows[:bidders].max()
    free = np.broadcast_to(row >= fixed, rows.shape)

    def attempt(cells: Bools, numbers: Floats | float) -> bool:
        nonlocal rows
        simpler = np.where(cells & free, numbers, rows)
        if simpler.tobytes() in tried:
            return False
        tried.add(simpler.tobytes())
        if passed := holds(simpler):
            rows = simpler
        return passed

    def each(cells: Bools) -> Iterator[Bools]:
        return ((row == i) & (column == j) for i, j in np.argwhere(cells))

    for _ in range(2):
        any(attempt(free, np.vectorize(rounded)(rows, digits)) for digits in (1, 2, 3))
        whole_rows = (row == i for i in range(fixed, len(rows)))
        for cells in chain(whole_rows, (column == j for j in column[0]), each(free)):
            attempt(cells, 0)
        for report, truth in enumerate(who, start=bidders):
            for cell in each((row == report) & (rows != 0)):
                attempt(cell, rows[truth])
        # Equal numbers move together first, as a tie may be the point; then each by itself.
        for value in np.unique(rows[free])[::-1]:
            any(attempt(rows == value, near) for near in _rounder(value, usual))
        for cell in each(free & (rows > 0)):
            any(attempt(cell, near) for near in _rounder(rows[cell][0], usual))
    return rows


def _rounder(value: float, usual: float) -> Iterator[float]:
    """Numbers of the `usual` size in place of an extreme one; then those with fewer digits."""
    if value and usual:
        power = math.floor(math.log10(usual))
        small = [float(f"1e{power - shift}") for shift in range(1, 7)]
        large = [float(f"{k}e{power + shift}") for shift in range(7) for k in (1, 2)]
        yield from (x for x in small if x > 10 * value)
        yield from (x for x in large if usual < x <= value / 2)
    for digits in range(1, _DIGITS):
        if not value or rounded(value, digits) == value:
            return
        power = math.floor(math.log10(value)) - digits + 1
        below = math.floor(value / 10.0**power)
        nearest = [float(f"{k}e{power}") for k in (below, below + 1)]
        yield from sorted(nearest, key=lambda x: abs(x - value))
