"""What no mechanism can do on exponential values: Theorems 17 and 19, and the bound of H_n."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, optimize, sparse

from ...mechanisms import RunError, benchmark_g
from ...mechanisms.arrays import Floats
from ...mechanisms.baselines.subset_vcg import harmonic
from .check import Measurement, Setup

#: Values above this share one type. They have a chance of 5e-5.
_TOP = 10.0
#: The solver may leave the rarest types short of their optimum.
_SOLVER_ERROR = 1e-5


class Optimum(NamedTuple):
    """The best surplus, and each type's chance of the item and expected payment."""

    surplus: float
    chances: Floats
    payments: Floats


def best_mechanism(values: Floats, masses: Floats, bidders: int) -> Optimum:
    """The LP over all Bayesian-truthful sales of one item, for i.i.d. draws of rising `values`.

    Symmetry loses nothing. A type has a chance x and a payment p >= 0, and y is the mean chance of
    the types from there up. If no type envies a neighbour, none envies any, and x rises. Then
    Border's conditions, a cap on each y, say just which x some real auction gives.
    """
    count, tails = len(values), masses[::-1].cumsum()[::-1]
    one, diagonal = sparse.eye_array(count), sparse.diags_array
    rise = sparse.eye_array(count - 1, count, k=1) - sparse.eye_array(count - 1, count)
    # No type gains by the next report up, or down, or by staying away.
    blocks: Any = [
        [diagonal(values[:-1]) @ rise, -rise, None],
        [-diagonal(values[1:]) @ rise, rise, None],
        [-diagonal(values), one, sparse.csr_array((count, count))],
    ]
    later = diagonal(tails[1:] / tails[:-1], offsets=1)
    means = sparse.hstack([diagonal(masses / tails), sparse.csr_array((count, count)), later - one])
    border = (1 - np.maximum(1 - tails, 0) ** bidders) / (bidders * tails)
    highest = np.concatenate([np.ones(count), np.full(count, np.inf), border])
    solved = optimize.linprog(  # type: ignore[call-overload]
        # Scaled so that rare types stay above the solver's tolerance.
        count * np.concatenate([-masses * values, masses, np.zeros(count)]),
        sparse.block_array(blocks),
        np.zeros(3 * count - 2),
        means,
        np.zeros(count),
        np.column_stack([np.zeros(3 * count), highest]),
    )
    if not solved.success:
        raise RunError(f"the LP for the best mechanism failed: {solved.message}")
    chances, payments, _ = np.split(np.asarray(solved.x), 3)
    return Optimum(float(bidders * masses @ (values * chances - payments)), chances, payments)


def exponential_optimum(bidders: int, cells: int) -> tuple[float, float]:
    """Surplus that one mechanism reaches on Exponential(1) values, and surplus that none exceeds.

    Values are rounded up to a grid of step h. The LP's mechanism stays truthful for the real
    values, which gives the first figure. For the second, average any truthful mechanism's chances
    over each cell. The LP allows those, and utility is their integral, so only the density's fall
    within a cell, a factor of (e^h - 1) / h, and the values above the grid can be lost.
    """
    step = _TOP / cells
    starts = step * np.arange(cells + 1)
    masses = -np.diff(np.exp(-starts), append=0)
    totals = -np.diff((starts + 1) * np.exp(-starts), append=0)
    best = best_mechanism(starts + step, masses, bidders)
    reached = bidders * (totals @ best.chances - masses @ best.payments)
    return float(reached), float(best.surplus * np.expm1(step) / step + bidders * np.exp(-_TOP))


def _best_ratio(claimed: float, mean: float, bidders: int, cells: int) -> Measurement:
    reached, most = exponential_optimum(bidders, cells)
    instance = {"prior": "exponential", "n": bidders, "mean_benchmark": mean}
    return Measurement(
        holds=mean / reached >= claimed * (1 - _SOLVER_ERROR),
        claimed=claimed,
        measured=mean / reached,
        interval=(mean / most, mean / reached),
        instance=instance | {"surplus_reached": reached, "surplus_at_most": most},
        evidence=(
            f"An LP over all Bayesian-truthful mechanisms, with values in {cells + 1:,} cells. The "
            "figure is its mechanism's, on continuous values. The interval is the error of the "
            "cells, not of sampling: no mechanism gets below its low end."
        ),
    )


def _two_bidders(claimed: float, benchmark: Callable[[Floats], Floats], cells: int) -> Measurement:
    """Two exponentials are a sum of mean 2, split uniformly. Every kink lies on this grid."""
    split = np.linspace(0, 1, 1025)
    mean = 2 * integrate.trapezoid(benchmark(np.column_stack([split, 1 - split])), split)
    return _best_ratio(claimed, float(mean), 2, cells)


def theorem_17(setup: Setup) -> Measurement:
    return _two_bidders(3 / 2, lambda pairs: pairs.max(axis=1), setup.effort.cells)


def theorem_19(setup: Setup) -> Measurement:
    return _two_bidders(5 / 4, benchmark_g, setup.effort.cells)


def many_bidders(setup: Setup) -> Measurement:
    def among(n: int) -> Measurement:
        welfare = integrate.quad(lambda z: 1 - (1 - np.exp(-z)) ** n, 0, 50)[0]
        return _best_ratio(harmonic(n), welfare, n, setup.effort.cells // 2)

    return min(map(among, (4, 16, 64)), key=lambda found: found.measured / found.claimed)
