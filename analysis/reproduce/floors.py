"""Bounds on every profile: Lemma 3, Claims 6 and 14, and Theorems 7, 8 and 15."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...mechanisms import Divisible, Market, MultiUnit, UnitDemand, WeightedMatroid
from ...mechanisms.arrays import Floats
from .check import Check, Setup, exact_surplus
from .instances import Comparison, Q, sized_markets, worst_case
from .results import Measurement

_BIDDERS = (2, 3, 4, 8, 16)
_ONE_ITEM = {
    "unit-demand": UnitDemand,
    "multi-unit": MultiUnit,
    "matroid": WeightedMatroid,
    "divisible": Divisible,
}


def _lemma_3(kind: str, setup: Setup) -> Measurement:
    def compare(market: Market, n: int, r: int) -> Comparison:
        mechanism = setup.subjects.copies(market, r=r)

        def sides(values: Floats, welfare: Floats) -> tuple[Floats, Floats]:
            held = market.vcg(values, np.array([2**r])).holdings
            copied = market.value(values, held).sum(axis=(1, 2))
            bound = Q[kind] / (r + 1) * (1 - copied / (2**r * welfare))
            return exact_surplus(mechanism, values) / welfare, bound

        return Comparison(market, n, sides, {"r": r})

    return worst_case(
        setup, [compare(*at, r) for at in sized_markets(kind, (3, 5, 9)) for r in (1, 2, 4)]
    )


def _payments(kind: str, setup: Setup) -> Measurement:
    """Claims 6 and 14 compare k copies with 2k. A capacity of 1/k is k copies, each 1/k as big."""
    divisible = kind == "divisible"

    def compare(market: Market, n: int, k: int) -> Comparison:
        def sides(values: Floats, welfare: Floats) -> tuple[Floats, Floats]:
            held, paid = setup.subjects.vcg(market, values, np.array([k, 2 * k]))
            before, after = market.value(values, held).sum(axis=2).T
            gain = after - (before / 2 if divisible else before)
            return gain / welfare, paid[:, 1].sum(axis=1) / (2 * welfare)

        return Comparison(market, n, sides, {"q": 1 / (2 * k)} if divisible else {"k": k})

    return worst_case(
        setup, [compare(*at, k) for at in sized_markets(kind, (3, 5, 9)) for k in (1, 2)]
    )


def proved_share(kind: str, n: int) -> float:
    """The share of W that the proofs give, at the paper's r."""
    if kind == "divisible":
        return 1 / (2 * (math.ceil(math.log2(n)) + 1))
    r = math.ceil(2 * math.log2(n))
    return Q[kind] * (1 - n / 2.0**r) / (r + 1)


def _theorem(kind: str, setup: Setup) -> Measurement:
    build = setup.subjects.restricted_capacity if kind == "divisible" else setup.subjects.copies

    def compare(market: Market, n: int) -> Comparison:
        mechanism, bound = build(market), proved_share(kind, n)

        def sides(values: Floats, welfare: Floats) -> tuple[Floats, float]:
            return exact_surplus(mechanism, values) / welfare, bound

        return Comparison(market, n, sides)

    sizes = [2**power for power in range(1, setup.effort.bidders.bit_length())]
    one_item = [compare(_ONE_ITEM[kind](1), n).worst(_one_item_profiles(n)) for n in sizes]
    finding = worst_case(setup, [compare(*at) for at in sized_markets(kind, _BIDDERS)], one_item)
    points = (
        {"n": n, "share": worst.measured, "floor": worst.claimed}
        for n, worst in zip(sizes, one_item, strict=True)
    )
    evidence = f"Tied and falling values for one item, up to n = {sizes[-1]:,}. {finding.evidence}"
    return replace(finding, evidence=evidence, points=tuple(points))


def _one_item_profiles(n: int) -> Floats:
    """Profiles for one item: k equal bidders, values that fall as a power, and exponentials."""
    rank = np.arange(1.0, n + 1)
    ties = [rank <= 2**power + extra for power in range(n.bit_length()) for extra in (0, 1)]
    tails = [rank**-power for power in (0.1, 0.5, 1, 2)]
    return np.array([*ties, *tails, np.log((n + 1) / rank)])[..., None]


def _floor(
    name: str, text: str, figure: str, run: Callable[[Setup], Measurement], **more: str
) -> Check:
    figure = f"{figure}, as a share of optimal welfare W"
    return Check(
        run, name=name, statement=text, figure=figure, relation=">=", method="search", **more
    )


def _copies() -> Iterator[Check]:
    for kind in Q:
        text = (
            f"In the {kind} market, Mechanism 1's surplus is at least q / (r + 1) times "
            "(W less 2^-r of the optimal welfare with 2^r copies)."
        )
        yield _floor(f"lemma-3/{kind}", text, "surplus", partial(_lemma_3, kind))
    for kind in Q:
        text = (
            f"In the {kind} market, going from k copies to 2k adds welfare of at least half of "
            "VCG's payments with 2k."
        )
        yield _floor(f"claim-6/{kind}", text, "the added welfare", partial(_payments, kind))
    for name, kind in zip(("theorem-7", "theorem-8", "matroid-bound"), Q, strict=True):
        text = (
            f"In the {kind} market, Mechanism 1 with r = ceil(2 log2 n) keeps "
            f"q (1 - n / 2^r) / (r + 1) of W, with q = {Q[kind]:g}: an O(log n) approximation."
        )
        yield _floor(name, text, "surplus", partial(_theorem, kind))


COPIES = list(_copies())
RESTRICTED_CAPACITY = [
    _floor(
        "claim-14",
        "For concave bidders, the welfare at capacity q less half of that at 2q is at least "
        "half of VCG's payments at q.",
        "that difference",
        partial(_payments, "divisible"),
        misprint="The telescoping sum in the proof of Claim 14 subtracts B(i - 1) from the supply. "
        "It should add it.",
    ),
    _floor(
        "theorem-15",
        "For concave bidders, Mechanism 2 with r = ceil(log2 n) keeps 1 / (2 (r + 1)) of W.",
        "surplus",
        partial(_theorem, "divisible"),
    ),
]
