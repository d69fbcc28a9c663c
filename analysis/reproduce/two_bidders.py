"""The exact ratios of Mechanisms 3 and 4: Theorems 16 and 18."""

import numpy as np

from ...mechanisms import Market, UnitDemand, benchmark_g
from ...mechanisms.arrays import Floats
from .check import Check, Setup, exact_surplus
from .instances import Comparison, markets, worst_case
from .results import Measurement


def _ratio(benchmark: Floats, surplus: Floats) -> Floats:
    """Capped at 1e12, so that a mechanism with no surplus still gives a number."""
    return benchmark / np.maximum(surplus, 1e-12 * benchmark)


def _theorem_16(setup: Setup) -> Measurement:
    def compare(market: Market) -> Comparison:
        mechanism = setup.subjects.two_bidder(market)

        def sides(values: Floats, welfare: Floats) -> tuple[Floats, float]:
            return _ratio(welfare, exact_surplus(mechanism, values)), 3 / 2

        return Comparison(market, 2, sides, equality=True)

    return worst_case(setup, map(compare, markets("any")))


def _theorem_18(setup: Setup) -> Measurement:
    market = UnitDemand(1)
    mechanism = setup.subjects.two_bidder_g(market)

    def sides(values: Floats, welfare: Floats) -> tuple[Floats, float]:
        return _ratio(benchmark_g(values), exact_surplus(mechanism, values)), 5 / 4

    # Only the ratio of the two values matters. Whole numbers hit the switch at 3 to 1 exactly.
    pairs = np.indices((61, 61), np.float64).reshape(2, -1).T[1:, :, None]
    comparison = Comparison(market, 2, sides, equality=True)
    return worst_case(setup, [comparison], [comparison.worst(pairs)])


THEOREM_16 = Check(
    _theorem_16,
    name="theorem-16",
    statement="For any two monotone valuations, W is exactly 3/2 of Mechanism 3's surplus.",
    figure="W over surplus, where it is farthest from 3/2",
    relation="=",
    method="search",
)
THEOREM_18 = Check(
    _theorem_18,
    name="theorem-18/ratio",
    statement="G, the better of Vickrey and a lottery, is just 5/4 of Mechanism 4's surplus.",
    figure="G over surplus, where it is farthest from 5/4",
    relation="=",
    method="search",
    misprint=(
        "The last line of the proof of Theorem 18 has (v2 - v1/5) twice. One should be "
        "(v1 - v2/5). The mechanism's box is right."
    ),
)
