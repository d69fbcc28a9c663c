"""Truthfulness, ex-post rationality, and draws that bear out the expectation behind both."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ...agents import best_response
from ...mechanisms import Divisible, Expectation, Mechanism, UnitDemand
from ...mechanisms.arrays import Floats, Holdings
from ...mechanisms.checks.draws import FEWEST_DRAWS, DrawTest
from .check import Check, Setup, Violation, largest_violation
from .instances import Q, instance_of, random_profiles, sized_markets
from .results import ROW_ERROR, Measurement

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


class _Case(NamedTuple):
    mechanism: Mechanism
    bidders: int
    details: dict[str, int]


def _cases(setup: Setup, kind: str, *, each_draw: bool) -> Iterator[_Case]:
    """The paper's mechanism for this kind of market, in each setting."""
    subjects = setup.subjects
    if kind in Q:
        for market, n in sized_markets(kind, (2, 4, 7)):
            yield _Case(subjects.copies(market), n, {})
        return
    build, sizes, probe = {
        "divisible": (subjects.restricted_capacity, (3, 5), Divisible(1)),
        "any": (subjects.two_bidder, (2,), UnitDemand(1)),
        "one item": (subjects.two_bidder_g, (2,), UnitDemand(1)),
    }[kind]
    seeds = {n: distinct_draws(build(probe), n) for n in sizes if each_draw}
    for market, n in sized_markets(kind, sizes):
        if each_draw:
            for seed in seeds[n]:
                yield _Case(OneDraw(market, build(market), seed), n, {"draw_seed": seed})
        else:
            yield _Case(build(market), n, {})


def _profiles(setup: Setup, kind: str, case: _Case, count: int) -> Floats:
    """A kind with a single setting can afford more profiles, and a slow solver fewer."""
    market = case.mechanism.market
    count = count * 10 if kind == "one item" else count if market.quick else max(1, count // 8)
    return random_profiles(market, count, case.bidders, setup.rng)


def _truthful(kind: str, setup: Setup, *, each_draw: bool = False) -> Measurement:
    gains, evaluations = [], 0
    for case in _cases(setup, kind, each_draw=each_draw):
        market, effort = case.mechanism.market, setup.effort
        budget = effort.budget if market.quick else max(50, effort.budget // 4)
        for values in _profiles(setup, kind, case, -(-effort.profiles // (3 if each_draw else 1))):
            for bidder in setup.rng.permutation(case.bidders)[: 3 if market.quick else 1].tolist():
                best = best_response(case.mechanism, values, bidder, setup.rng, budget=budget)
                lie = {"bidder": bidder, "report": best.report.tolist()}
                gain = best.gain / float(market.scale(values).max() or 1)
                instance = instance_of(market, values, **case.details, **lie)
                gains.append((gain, instance if gain else {}))
                evaluations += best.evaluations
    rule = "the deterministic rule of one draw, for each draw" if each_draw else "expected utility"
    evidence = (
        f"{len(gains):,} best-response searches tried {evaluations:,} reports on {rule}. "
        "A gain below 1e-9 of her values, plus solver error, counts as 0. "
        "A lie that the search missed may exist."
    )
    return largest_violation(gains, evidence, tolerance=0)


def _rational(kind: str, setup: Setup) -> Measurement:
    losses = []
    for case in _cases(setup, kind, each_draw=False):
        market = case.mechanism.market
        for values in _profiles(setup, kind, case, 6 * setup.effort.profiles):
            scale = float(market.scale(values).max() or 1)
            for seed in setup.rng.integers(2**32, size=12).tolist():
                utilities = case.mechanism.draw(values, np.random.default_rng(seed)).utilities
                loss, bidder = 0.0 - float(utilities.min()) / scale, int(utilities.argmin())
                losses.append((loss, instance_of(market, values, draw_seed=seed, bidder=bidder)))
    evidence = (
        f"Every bidder in {len(losses):,} real draws on random profiles. Whoever gets nothing "
        "meets the bound exactly. A loss in a rarer draw would be missed."
    )
    return largest_violation(losses, evidence)


def _draws_agree(kind: str, setup: Setup) -> Measurement:
    effort = setup.effort
    tests = [
        DrawTest(case.mechanism, values)
        for case in _cases(setup, kind, each_draw=False)
        for values in _profiles(setup, kind, case, -(-effort.profiles // 6))
    ]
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
        "the expectation by Chernoff's bound. A gap of a few percent would be missed."
    )
    return largest_violation([found], evidence, tolerance=0)


def _checks(
    source: str, who: str, kind: str, *, each_draw: bool = False, misprint: str | None = None
) -> Iterator[Check]:
    suffix, when = f"/{kind}" if kind in Q else "", "any draw" if each_draw else "expectation"
    check = partial(Check, relation="<=", method="search")
    yield check(
        partial(_truthful, kind, each_draw=each_draw),
        name=f"{source}/truthful{suffix}",
        statement=f"Under {who}, no false report beats the truth in {when}.",
        figure="the best gain from lying, as a share of the largest value",
        misprint=misprint,
    )
    yield check(
        partial(_rational, kind),
        name=f"{source}/rational{suffix}",
        statement=f"Under {who}, no draw charges an honest bidder more than she gets.",
        figure="the largest loss, as a share of the largest value",
    )
    yield check(
        partial(_draws_agree, kind),
        name=f"{source}/draws{suffix}",
        statement=f"Under {who}, real draws average to the stated expectation.",
        figure="a confirmed gap between a mean of draws and its expectation, over the larger",
    )


_PAYMENT = "The proof of Claim 1 gives a bidder's expected payment as p'. It is (q / 2^l) p'."

COPIES = [
    check
    for kind in Q
    for check in _checks("claim-1", f"Mechanism 1 in the {kind} market", kind, misprint=_PAYMENT)
]
RESTRICTED_CAPACITY = list(_checks("theorem-11", "Mechanism 2", "divisible", each_draw=True))
TWO_BIDDER = list(_checks("mechanism-3", "Mechanism 3", "any", each_draw=True))
TWO_BIDDER_G = list(_checks("theorem-18", "Mechanism 4", "one item"))
