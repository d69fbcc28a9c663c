"""Lemma 10 and Theorem 9, over a grid of no-superstar priors."""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ...agents import NoSuperstar
from ...mechanisms import UnitDemand
from ...mechanisms.arrays import Floats
from ..estimates import ratio_estimate
from .check import Check, Setup, exact_surplus
from .results import ROW_ERROR, TOLERANCE, Measurement

_BIDDERS, _ITEMS = (2, 8, 32, 128), (2, 8, 32)
#: With a value of 1 for the favourite and 0 for the rest, Lemma 10 is nearly tight.
_PRIORS = ("exponential", "favourite only")
_E = math.e / (math.e - 1)

#: From a market, c and profiles: the ratio's numerators and denominators, and its bound.
_Ratio = Callable[[UnitDemand, float, Floats], tuple[Floats, Floats, float]]


class _Point(NamedTuple):
    prior: str
    n: int
    m: int
    c: float
    share: float
    low: float
    high: float
    floor: float


def _grid(most: int) -> Iterator[tuple[str, int, int, float]]:
    for prior, n, m in product(_PRIORS, _BIDDERS, _ITEMS):
        if max(n, m) <= most:
            yield from ((prior, n, m, float(c)) for c in sorted({1, 2, max(1, m // 4), m}))


def _sample(prior: str, n: int, m: int, c: float, setup: Setup) -> Floats:
    draws = setup.effort.draws
    values = NoSuperstar("exponential", c=c).sample(draws * n, setup.rng, np.zeros(m))
    if prior == "favourite only":
        values = np.eye(m)[values.argmax(axis=1)]
    return values.reshape(draws, n, m)


def _over_grid(setup: Setup, ratio: _Ratio) -> Measurement:
    grid, draws = list(_grid(setup.effort.bidders)), setup.effort.draws
    points = []
    for prior, n, m, c in grid:
        above, below, bound = ratio(UnitDemand(m), c, _sample(prior, n, m, c, setup))
        share = ratio_estimate(above, below, ROW_ERROR / len(grid))
        assert share is not None
        points.append(_Point(prior, n, m, c, share.value, *share.ends, bound))
    refuted = [point for point in points if point.high < point.floor - TOLERANCE]
    worst = min(refuted or points, key=lambda point: point.share / point.floor)
    clear = sum(point.low >= point.floor for point in points)
    return Measurement(
        holds=not refuted,
        claimed=worst.floor,
        measured=worst.share,
        interval=(worst.low, worst.high),
        instance={"prior": worst.prior, "n": worst.n, "m": worst.m, "c": worst.c},
        evidence=(
            f"{draws:,} profiles from each of {len(grid)} priors, on a grid of n, m and c. The "
            f"interval lies wholly above the bound for {clear}, and wholly below it for "
            f"{len(refuted)}. Other priors may come closer."
        ),
        points=tuple(point._asdict() for point in points),
    )


def _lemma_10(setup: Setup) -> Measurement:
    def ratio(market: UnitDemand, c: float, values: Floats) -> tuple[Floats, Floats, float]:
        crowding = max(1, values.shape[1] * c / market.items)
        return market.optimal_welfare(values), values.max(axis=2).sum(axis=1), 1 / (_E * crowding)

    return _over_grid(setup, ratio)


def _theorem_9(setup: Setup) -> Measurement:
    def ratio(market: UnitDemand, c: float, values: Floats) -> tuple[Floats, Floats, float]:
        r = math.ceil(math.log2(2 * _E * max(1, values.shape[1] * c / market.items)))
        surplus = exact_surplus(setup.subjects.copies(market, c=c), values)
        return surplus, market.optimal_welfare(values), 1 / (2 * (r + 1))

    return _over_grid(setup, ratio)


CHECKS = [
    Check(
        _theorem_9,
        name="theorem-9",
        statement=(
            "For independent no-superstar bidders, Mechanism 1 with "
            "r = ceil(log2(2e / (e - 1) max(1, nc/m))) keeps 1 / (2 (r + 1)) of W on average."
        ),
        figure="mean surplus over mean optimal welfare",
        relation=">=",
        method="estimate",
    ),
    Check(
        _lemma_10,
        name="lemma-10",
        statement=(
            "For independent no-superstar bidders, mean optimal welfare is at least "
            "(1 - 1/e) / max(1, nc/m) of the mean total value of their favourites."
        ),
        figure="mean optimal welfare over the mean total of favourites",
        relation=">=",
        method="estimate",
        misprint="The proof of Lemma 10 announces cases by n and m. They go by nc and m.",
    ),
]
