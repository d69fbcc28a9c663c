"""Truthfulness, ex-post rationality, and draws that bear out the expectation behind both."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...agents import best_response
from ...mechanisms import Divisible, Expectation, Mechanism, UnitDemand
from ...mechanisms.arrays import Floats, Holdings
from ...mechanisms.checks.draws import FEWEST_DRAWS, DrawTest
from .check import ROW_ERROR, Measurement, Setup, Violation, largest_violation
from .instances import Q, instance_of, random_profiles, sized_markets

#: Enough seeds to meet each of four equally likely draws, but for a chance below 1e-24.
_SEEDS = 200
#: The rows that test draws: Mechanism 1 in each of its markets, and the other three mechanisms.
_DRAW_ROWS = len(Q) + 3


@dataclass(frozen=True)
class OneDraw(Mechanism):
    """The deterministic rule that a mechanism becomes once its random numbers are fixed."""

    mechanism: Mechanism
    seed: int

    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        return self.mechanism.run(bids, np.random.default_rng(self.seed))

    def average(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        outcome = self._outcome(*self.run(bids, np.random.default_rng(self.seed)), values)
        return Expectation.known(outcome.allocation, outcome.values, outcome.payments)


def distinct_draws(mechanism: Mechanism, bidders: int) -> list[int]:
    """A seed for each rule of a one-item mechanism, told apart on rising and falling bids."""
    rising = np.arange(1.0, bidders + 1)[:, None]
    probes = np.stack([rising, rising[::-1]])
    seeds: dict[bytes, int] = {}
    for seed in range(_SEEDS):
        allocations, payments = mechanism.draws(probes, [seed])
        seeds.setdefault(allocations.tobytes() + payments.tobytes(), seed)
    return list(seeds.values())


def _cases(
    setup: Setup, kind: str, count: int, *, each_draw: bool = False, slowed: int = 8
) -> Iterator[tuple[Mechanism, Floats]]:
    """The paper's mechanism for this kind of market in each setting, with `count` profiles."""
    build, sizes = {
        "divisible": (setup.subjects.restricted_capacity, (3, 5)),
        "any": (setup.subjects.two_bidder, (2,)),
        "one item": (setup.subjects.two_bidder_g, (2,)),
    }.get(kind, (setup.subjects.copies, (2, 4, 7)))
    probe = Divisible(1) if kind == "divisible" else UnitDemand(1)
    seeds = {n: distinct_draws(build(probe), n) for n in sizes if each_draw}
    for market, n in sized_markets(kind, sizes):
        # A kind with a single setting can afford more profiles, and a slow solver fewer.
        afforded = 10 * count if kind == "one item" else count if market.quick else count // slowed
        whole = build(market)
        for rule in [OneDraw(market, whole, seed) for seed in seeds[n]] if each_draw else [whole]:
            for values in random_profiles(market, max(1, afforded), n, setup.rng):
                yield rule, values


def truthful(kind: str, setup: Setup, *, each_draw: bool) -> Measurement:
    gains, evaluations, effort = [], 0, setup.effort
    count = math.ceil(effort.profiles / 3) if each_draw else effort.profiles
    # A slow market too needs several profiles: few have a bidder who pays for two items.
    for mechanism, values in _cases(setup, kind, count, each_draw=each_draw, slowed=2):
        market = mechanism.market
        budget = effort.budget if market.quick else max(50, effort.budget // 4)
        draw = {"draw_seed": mechanism.seed} if isinstance(mechanism, OneDraw) else {}
        for bidder in setup.rng.permutation(len(values))[: 3 if market.quick else 2].tolist():
            best = best_response(mechanism, values, bidder, setup.rng, budget=budget)
            gain = best.gain / float(market.scale(values).max() or 1)
            lie = instance_of(market, values, **draw, bidder=bidder, report=best.report.tolist())
            gains.append((gain, lie if gain else {}))
            evaluations += best.evaluations
    rule = "the deterministic rule of one draw, for each draw" if each_draw else "expected utility"
    evidence = (
        f"{len(gains):,} best-response searches tried {evaluations:,} reports on {rule}. "
        "A gain below 1e-9 of her values, plus solver error, counts as 0. "
        "A lie that the search missed may exist."
    )
    return largest_violation(gains, evidence, tolerance=0)


def rational(kind: str, setup: Setup) -> Measurement:
    losses = []
    for mechanism, values in _cases(setup, kind, 6 * setup.effort.profiles):
        market = mechanism.market
        scale = float(market.scale(values).max() or 1)
        for seed in setup.rng.integers(2**32, size=12).tolist():
            utilities = mechanism.draw(values, np.random.default_rng(seed)).utilities
            loss, bidder = 0.0 - float(utilities.min()) / scale, int(utilities.argmin())
            losses.append((loss, instance_of(market, values, draw_seed=seed, bidder=bidder)))
    evidence = (
        f"Every bidder in {len(losses):,} real draws on random profiles. Whoever gets nothing "
        "meets the bound exactly. A loss in a rarer draw would be missed."
    )
    return largest_violation(losses, evidence)


def draws_agree(kind: str, setup: Setup) -> Measurement:
    effort = setup.effort
    tests = [DrawTest(*case) for case in _cases(setup, kind, math.ceil(effort.profiles / 6))]
    alpha = ROW_ERROR / (_DRAW_ROWS * len(tests))
    found: Violation = (0.0, {})
    for test in tests:
        market = test.mechanism.market
        draws = effort.draws if market.quick else max(FEWEST_DRAWS, effort.draws // 16)
        if gap := test.find(alpha, setup.rng, draws):
            size = abs(gap.drawn - gap.stated) / max(abs(gap.drawn), abs(gap.stated))
            found = size, instance_of(market, test.bids, fault=str(gap), draw_seed=gap.seed)
            break
    evidence = (
        f"{sum(test.evaluations for test in tests):,} real draws on up to {len(tests)} random "
        "profiles. Each bidder's items, value and payment, and the totals, are compared with "
        "the expectation by Chernoff's bound, which would miss a gap of a few percent. On "
        f"{sum(test.enumerated for test in tests)} of the profiles, every way that the draws can "
        "fall was also run, which would show a gap of a millionth."
    )
    return largest_violation([found], evidence, tolerance=0)
