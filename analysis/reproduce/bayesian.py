"""Lemma 10 and Theorem 9, over a grid of no-superstar priors."""

import math
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from ...agents import NoSuperstar
from ...mechanisms import UnitDemand
from ...mechanisms.arrays import Floats
from ..estimates import ratio_estimate
from .check import ROW_ERROR, TOLERANCE, Measurement, Setup, exact_surplus

_BIDDERS, _ITEMS = (2, 8, 32, 128), (2, 8, 32)
#: With a value of 1 for the favourite and 0 for the rest, Lemma 10 is nearly tight.
_PRIORS = ("exponential", "favourite only")
_E = math.e / (math.e - 1)

#: A ratio's numerators and denominators, one for each profile, and the bound on it.
_Ratio = tuple[Floats, Floats, float]
_Sides = Callable[[UnitDemand, float, float, Floats], _Ratio]


def lemma_10(setup: Setup) -> Measurement:
    def ratio(market: UnitDemand, c: float, crowding: float, values: Floats) -> _Ratio:
        return market.optimal_welfare(values), values.max(axis=2).sum(axis=1), 1 / (_E * crowding)

    return _over_grid(setup, ratio)


def theorem_9(setup: Setup) -> Measurement:
    def ratio(market: UnitDemand, c: float, crowding: float, values: Floats) -> _Ratio:
        r = math.ceil(math.log2(2 * _E * crowding))
        surplus = exact_surplus(setup.subjects.copies(market, c=c), values)
        return surplus, market.optimal_welfare(values), 1 / (2 * (r + 1))

    return _over_grid(setup, ratio)


def _sample(prior: str, n: int, m: int, c: float, setup: Setup) -> Floats:
    draws = setup.effort.draws
    values = NoSuperstar("exponential", c=c).sample(draws * n, setup.rng, np.zeros(m))
    if prior == "favourite only":
        values = np.eye(m)[values.argmax(axis=1)]
    return values.reshape(draws, n, m)


def _over_grid(setup: Setup, ratio: _Sides) -> Measurement:
    """`ratio` is given the market, c, the crowding max(1, nc/m), and the profiles."""
    grid = [
        (prior, n, m, float(c))
        for prior, n, m in product(_PRIORS, _BIDDERS, _ITEMS)
        if max(n, m) <= setup.effort.bidders
        for c in sorted({1, 2, max(1, m // 4), m})
    ]
    points: list[dict[str, Any]] = []
    for prior, n, m, c in grid:
        values = _sample(prior, n, m, c, setup)
        above, below, bound = ratio(UnitDemand(m), c, max(1, n * c / m), values)
        share = ratio_estimate(above, below, ROW_ERROR / len(grid))
        assert share is not None
        figures = {"share": share.value, "low": share.low, "high": share.high, "floor": bound}
        points.append({"prior": prior, "n": n, "m": m, "c": c} | figures)
    refuted = [point for point in points if point["high"] < point["floor"] - TOLERANCE]
    worst = min(refuted or points, key=lambda point: point["share"] / point["floor"])
    clear = sum(point["low"] >= point["floor"] for point in points)
    return Measurement(
        holds=not refuted,
        claimed=worst["floor"],
        measured=worst["share"],
        interval=(worst["low"], worst["high"]),
        instance={key: worst[key] for key in ("prior", "n", "m", "c")},
        evidence=f"{setup.effort.draws:,} profiles from each of {len(grid)} priors, on a grid of "
        f"n, m and c. The interval lies wholly above the bound for {clear}, and wholly below it "
        f"for {len(refuted)}. Other priors may come closer.",
        points=tuple(points),
    )
