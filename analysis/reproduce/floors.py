"""Bounds on every profile: Lemma 3, Claims 6 and 14, and Theorems 7, 8, 15, 16 and 18."""

import math
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from ...mechanisms import MARKETS, Market, UnitDemand, benchmark_g
from ...mechanisms.arrays import Floats
from .check import Measurement, Setup, exact_surplus
from .instances import EXAMPLES, Comparison, Q, Sides, sized_markets, worst_case


def lemma_3(kind: str, setup: Setup) -> Measurement:
    def sides(r: int, market: Market, values: Floats, welfare: Floats) -> Sides:
        held = market.vcg(values, np.array([2**r])).holdings
        copied = market.value(values, held).sum(axis=(1, 2))
        bound = Q[kind] / (r + 1) * (1 - copied / (2**r * welfare))
        return exact_surplus(setup.subjects.copies(market, r=r), values) / welfare, bound

    cases = product(sized_markets(kind, (3, 5, 9)), (1, 2, 4))
    return worst_case(setup, [Comparison(*at, partial(sides, r), {"r": r}) for at, r in cases])


def payments(kind: str, setup: Setup) -> Measurement:
    """Claims 6 and 14 compare k copies with 2k. A capacity of 1/k is k copies, each 1/k as big."""

    def sides(k: int, market: Market, values: Floats, welfare: Floats) -> Sides:
        held, paid = setup.subjects.vcg(market, values, np.array([k, 2 * k]))
        before, after = market.value(values, held).sum(axis=2).T
        gain = after - (before / 2 if kind == "divisible" else before)
        return gain / welfare, paid[:, 1].sum(axis=1) / (2 * welfare)

    details = {k: {"q": 1 / (2 * k)} if kind == "divisible" else {"k": k} for k in (1, 2)}
    cases = product(sized_markets(kind, (3, 5, 9)), details)
    return worst_case(setup, [Comparison(*at, partial(sides, k), details[k]) for at, k in cases])


def _proved_share(kind: str, n: int) -> float:
    """The share of W that the proofs give, at the paper's r."""
    if kind == "divisible":
        return 1 / (2 * (math.ceil(math.log2(n)) + 1))
    r = math.ceil(2 * math.log2(n))
    return Q[kind] * (1 - n / 2.0**r) / (r + 1)


def approximation(kind: str, setup: Setup) -> Measurement:
    """Theorems 7, 8 and 15, and the bound for matroids."""
    build = setup.subjects.restricted_capacity if kind == "divisible" else setup.subjects.copies

    def sides(market: Market, values: Floats, welfare: Floats) -> Sides:
        return exact_surplus(build(market), values) / welfare, _proved_share(kind, values.shape[1])

    sizes = [2**power for power in range(1, setup.effort.bidders.bit_length())]
    one_item = {n: Comparison(MARKETS[kind](1), n, sides).worst(_one_item(n)) for n in sizes}
    comparisons = [Comparison(*at, sides) for at in sized_markets(kind, (2, 3, 4, 8, 16))]
    found = worst_case(setup, comparisons, *one_item.values())
    points = ({"n": n, "share": at.measured, "floor": at.claimed} for n, at in one_item.items())
    evidence = f"Tied and falling values for one item, up to n = {sizes[-1]:,}. {found.evidence}"
    return replace(found, evidence=evidence, points=tuple(points))


def _one_item(n: int) -> Floats:
    """Profiles for one item: k equal bidders, values that fall as a power, and exponentials."""
    rank = np.arange(1.0, n + 1)
    ties = [rank <= 2**power + extra for power in range(n.bit_length()) for extra in (0, 1)]
    tails = [rank**-power for power in (0.1, 0.5, 1, 2)]
    return np.array([*ties, *tails, np.log((n + 1) / rank)])[..., None]


def theorem_16(setup: Setup) -> Measurement:
    def sides(market: Market, values: Floats, welfare: Floats) -> Sides:
        return _ratio(welfare, exact_surplus(setup.subjects.two_bidder(market), values)), 3 / 2

    comparisons = [Comparison(market, 2, sides, equality=True) for market in EXAMPLES["any"]]
    return worst_case(setup, comparisons)


def theorem_18(setup: Setup) -> Measurement:
    def sides(market: Market, values: Floats, welfare: Floats) -> Sides:
        surplus = exact_surplus(setup.subjects.two_bidder_g(market), values)
        return _ratio(benchmark_g(values), surplus), 5 / 4

    # Only the ratio of the two values matters. Whole numbers hit the switch at 3 to 1 exactly.
    pairs = np.indices((61, 61), np.float64).reshape(2, -1).T[1:, :, None]
    comparison = Comparison(UnitDemand(1), 2, sides, equality=True)
    return worst_case(setup, [comparison], comparison.worst(pairs))


def _ratio(benchmark: Floats, surplus: Floats) -> Floats:
    """Capped at 1e12, so that a mechanism with no surplus still gives a number."""
    return benchmark / np.maximum(surplus, 1e-12 * benchmark)
