"""The matroid market's solvers and mechanisms, against brute force, an LP and known answers."""

import json
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import DECIMAL, MIXED_SCALE, SEEDS, TIED
from scipy.optimize import linprog

from burnlab.agents import IID, Group, best_response
from burnlab.mechanisms import VCG, Copies, FirstPrice, Lottery, PostedPrice, SubsetVCG, TwoBidder
from burnlab.mechanisms.markets.matroid.kinds import (
    GraphicMatroid,
    LaminarMatroid,
    OracleMatroid,
    PartitionMatroid,
    UniformMatroid,
)
from burnlab.mechanisms.markets.matroid.market import WeightedMatroid
from burnlab.sim import BurnModel

M = np.array([[9, 5, 1], [8, 6, 2], [7, 3, 0], [4, 4, 4]], float)
NESTED = [UniformMatroid(2), PartitionMatroid([[0, 1]], [1]), LaminarMatroid([[1, 2], [2]], [1, 1])]
MARKETS = [
    WeightedMatroid(3, [1, 2, 1], matroids=[*NESTED, last])
    for last in (UniformMatroid(1), GraphicMatroid([[0, 1], [1, 2], [0, 2]]))
]
both_solvers = pytest.mark.parametrize("market", MARKETS, ids=["flow", "intersection"])
few = settings(max_examples=settings().max_examples // 3)


def random_matroid(rng, m, nested):
    order, kind = rng.permutation(m).tolist(), rng.integers(3 if nested else 5)
    a, b, c = sorted(rng.integers(m + 1, size=3))
    if kind == 0:
        return UniformMatroid(int(rng.integers(m + 1)))
    if kind == 1:
        return PartitionMatroid([order[:a], order[a:c]], rng.integers(3, size=2))
    if kind == 2:
        sets = [order[:a], order[:c], order[a:b], order[c:]]
        return LaminarMatroid(sets, rng.choice([0, 1, 1, 2, 2, 3], 4))
    return GraphicMatroid(rng.integers(4, size=(m, 2)))


@st.composite
def cases(draw):
    n, m = draw(st.integers(1, 4)), draw(st.integers(1, 5))
    cell, rng = (
        draw(st.sampled_from([TIED, DECIMAL, MIXED_SCALE])),
        np.random.default_rng(draw(SEEDS)),
    )
    bids = np.reshape(draw(st.lists(cell, min_size=n * m, max_size=n * m)), (n, m))
    nested = draw(st.booleans())
    matroids = [random_matroid(rng, m, nested) for _ in range(n)]
    return bids, WeightedMatroid(m, rng.choice([0, 1, 1, 1, 2], m), matroids=matroids)


def bundles(matroid, items):
    subsets = (c for size in range(len(items) + 1) for c in combinations(items, size))
    return [bundle for bundle in subsets if matroid.allows(frozenset(bundle))]


def brute_force(bids, matroids, seats):
    """The best of all allocations, as an exact fraction."""

    @cache
    def best(i, left):
        if i == len(bids):
            return Fraction(0)
        return max(
            sum(Fraction(bids[i, j]) for j in bundle)
            + best(i + 1, tuple(count - (j in bundle) for j, count in enumerate(left)))
            for bundle in bundles(matroids[i], np.flatnonzero(np.array(left) * bids[i]).tolist())
        )

    return best(0, tuple(seats))


def without(bids, bidder):
    return bids * (np.arange(len(bids)) != bidder)[:, None]


@given(cases())
def test_vcg_agrees_with_brute_force(case):
    bids, market = case
    levels = np.array([1, 2, 8])
    holdings, payments = (part[0] for part in market.vcg(bids[None], levels))
    for copies, held, paid in zip(levels, holdings, payments, strict=True):
        seats = market.supply * copies
        assert (held.sum(axis=0) <= seats).all()
        assert bids[held].all()
        best = brute_force(bids, market.matroids, seats)
        assert abs(sum(map(Fraction, bids[held])) - best) <= 1e-29 * bids.max()
        for i, matroid in enumerate(market.matroids):
            assert matroid.allows(frozenset(np.flatnonzero(held[i]).tolist()))
            others = best - sum(map(Fraction, bids[i, held[i]]))
            harm = brute_force(without(bids, i), market.matroids, seats) - others
            assert paid[i] == pytest.approx(float(harm), rel=1e-14, abs=1e-29 * bids.max())
        np.testing.assert_array_equal(market.vcg(bids[None], copies[None]).holdings[0, 0], held)


@few
@given(SEEDS, st.booleans())
def test_flow_agrees_with_intersection(seed, tied):
    rng = np.random.default_rng(seed)
    bids = rng.integers(4, size=(2, 9, 6)) / 10 if tied else rng.random((2, 9, 6))
    matroids, supply = [random_matroid(rng, 6, True) for _ in range(9)], rng.integers(3, size=6)
    oracles = [OracleMatroid(matroid.allows) for matroid in matroids]
    flow, slow = (WeightedMatroid(6, supply, matroids=each) for each in (matroids, oracles))
    assert (flow.quick, slow.quick) == (True, False)
    ours, theirs = (Copies(market, r=2).expect(bids) for market in (flow, slow))
    np.testing.assert_allclose(ours.utilities, theirs.utilities, atol=1e-14)
    np.testing.assert_allclose(ours.welfare, theirs.welfare, atol=1e-14)


@pytest.mark.parametrize("nested", [True, False])
def test_vcg_agrees_with_an_lp(nested):
    rng, n, m = np.random.default_rng(1), 24, 6
    bids, matroids = rng.random((n, m)), [random_matroid(rng, m, nested) for _ in range(n)]
    rows, bounds = list(np.tile(np.eye(m), n)), [3] * m
    for i, matroid in enumerate(matroids):
        independent = list(map(set, bundles(matroid, range(m))))
        for members in map(set, bundles(UniformMatroid(m), range(m))):
            rows.append(np.isin(np.arange(n * m), [i * m + j for j in members]))
            bounds.append(max(len(members & bundle) for bundle in independent))
    best, *rest = (-linprog(-without(bids, i).ravel(), rows, bounds).fun for i in range(-1, 8))
    outcome = VCG(WeightedMatroid(m, 3, matroids=matroids)).expect(bids)
    assert outcome.welfare == pytest.approx(best)
    np.testing.assert_allclose(outcome.utilities[:8], best - np.array(rest), atol=1e-9)


@few
@given(cases(), SEEDS)
def test_resume_agrees_with_expect(case, seed):
    market, rng = case[1], np.random.default_rng(seed)
    bids = rng.random(case[0].shape) * (case[0] > 0)
    reports = rng.random((3, market.items)) * (rng.random((3, market.items)) < 0.8)
    reports *= [[1e9], [1], [0.5]]
    bidder = int(rng.integers(len(bids)))
    for mechanism in (Copies(market), FirstPrice(market), SubsetVCG(market), Lottery(market)):
        tried = mechanism.against(bids, bidder)(reports)
        stack = np.repeat(bids[None], 3, axis=0)
        stack[:, bidder] = reports
        whole = mechanism.expect(stack, [bids] * 3)
        np.testing.assert_allclose(tried.allocation, whole.allocation[:, bidder], atol=1e-12)
        np.testing.assert_allclose(tried.payments, whole.payments[:, bidder], atol=1e-12)


@few
@given(cases(), st.sampled_from([0, 0.25, 1]))
def test_choosing_in_turn_agrees_with_all_orders(case, price):
    market, rng = case[1], np.random.default_rng(0)
    bids = (2 * rng.random(case[0].shape)) * (case[0] > 0)
    orders, wins = np.array(list(permutations(range(len(bids))))), []
    for order in orders:
        left, won = market.supply.copy(), np.zeros(bids.shape)
        for i in order:
            offers = bundles(market.matroids[i], np.flatnonzero(left).tolist())
            won[i, list(max(offers, key=lambda b: sum(bids[i, j] - price for j in b)))] = 1
            left = left - won[i]
        wins.append(won)
    outcome = (PostedPrice(market, price) if price else Lottery(market)).expect(bids)
    np.testing.assert_allclose(outcome.allocation, np.mean(wins, axis=0), atol=1e-12)
    np.testing.assert_allclose(outcome.payments, price * outcome.allocation.sum(axis=1))
    np.testing.assert_array_equal(market.serve(bids, orders, np.full(market.items, price))[0], wins)


@few
@given(cases())
def test_subsets_keep_their_exact_shares(case):
    bids, market = case
    best = float(brute_force(bids, market.matroids, market.supply))
    share = 1 / sum(1 / k for k in range(1, len(bids) + 1))
    assert SubsetVCG(market).expect(bids).surplus == pytest.approx(best * share)
    pair = market.select(np.array([0, -1]))
    best = float(brute_force(bids[[0, -1]], pair.matroids, market.supply))
    assert TwoBidder(pair).expect(bids[[0, -1]]).surplus == pytest.approx(2 * best / 3)


def test_known_answer_with_quota_two():
    outcome = Copies(WeightedMatroid(3, quota=2), r=2).expect(M)
    assert outcome.welfare == pytest.approx(47 / 3)
    assert outcome.utilities == pytest.approx([13 / 6, 13 / 6, 1, 2])


def test_claiming_a_larger_quota_pays():
    assert Copies(WeightedMatroid(2, quota=1), r=1).expect(np.ones((2, 2))).utilities[0] == 3 / 4
    lying, rng = Copies(WeightedMatroid(2, quota=[2, 1]), r=1), np.random.default_rng(0)
    draws = [lying.draw([[1e-9, 1e-9], [1, 1]], rng) for _ in range(2000)]
    utilities = [draw.allocation[0].max() - draw.payments[0] for draw in draws]
    assert np.mean(utilities) == pytest.approx(7 / 8, abs=0.025)


@pytest.mark.parametrize("matroid", [UniformMatroid(1), GraphicMatroid([[0, 1], [0, 1]])])
@pytest.mark.parametrize(
    ("bids", "payments"),
    [
        ([[10, 9], [9, 0]], [0, 1]),
        ([[0.3, 0.1], [0.2, 0.15]], [0.05, 0]),
        ([[3, 4], [1, 1], [2, 5]], [1, 0, 2]),
        ([[1e17, 0], [0, 1], [0, 0.5]], [0, 0.5, 0]),
        ([[1e100, 1e100], [0.7, 1], [0.2, 0.5]], [0.2, 0.5, 0]),
        ([[10, 0], [10, 0], [5, 0]], [10, 0, 0]),
        ([[0, 0]], [0]),
    ],
)
def test_awkward_profiles(matroid, bids, payments):
    outcome = VCG(WeightedMatroid(2, matroids=matroid)).expect(bids)
    assert outcome.payments == pytest.approx(payments)


def test_without_a_quota_each_item_has_its_own_auction():
    market = WeightedMatroid(3)
    assert VCG(market).expect(M).payments.tolist() == [8, 5, 0, 2]
    assert FirstPrice(market).expect(M).payments.tolist() == [9, 6, 0, 4]


@both_solvers
@pytest.mark.parametrize("rounding", ["paper", "tight"])
@pytest.mark.parametrize("bids", [M, np.ones((4, 3))], ids=["untied", "tied"])
def test_draws_are_feasible_rational_and_average_to_the_expectation(market, rounding, bids):
    mechanism, rng = Copies(market, r=3, rounding=rounding), np.random.default_rng(0)
    draws, mean = [mechanism.draw(bids, rng) for _ in range(400)], mechanism.expect(bids)
    assert not any(market.infeasibility(outcome.allocation) for outcome in [*draws, mean])
    assert min(draw.utilities.min() for draw in draws) >= -1e-14
    for field in ("allocation", "payments"):
        sample = np.array([getattr(draw, field) for draw in draws])
        error = abs(sample.mean(axis=0) - getattr(mean, field))
        assert (error <= 4 * sample.std(axis=0) / 20 + 1e-12).all()


@both_solvers
@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_value_is_no_matter(market, unit):
    bids = np.random.default_rng(0).random((10, 4, 3))
    plain, scaled = Copies(market).expect(bids), Copies(market).expect(bids * unit)
    np.testing.assert_array_equal(scaled.allocation, plain.allocation)
    np.testing.assert_allclose(scaled.payments / unit, plain.payments, atol=1e-14)


@both_solvers
def test_search_finds_lies_only_under_first_price(market):
    rng = np.random.default_rng(0)
    truthful = (
        VCG(market),
        Copies(market),
        SubsetVCG(market),
        Lottery(market),
        PostedPrice(market, 3),
    )
    for bidder, mechanism in enumerate(truthful):
        assert best_response(mechanism, M, bidder % 4, rng, budget=200).gain == 0
    assert best_response(FirstPrice(market), M, 0, rng, budget=200).gain > 1


def test_bidders_keep_their_quotas_when_shuffled():
    quotas = [3, 0, 1, 2]
    model = BurnModel(VCG(WeightedMatroid(3, 4, quotas)), [Group(4, IID("uniform"))])
    for _ in range(6):
        assert model.play(1).round.drawn.allocation.sum(axis=1).tolist() == quotas


def test_ariel_courses(real_data):
    data = json.loads((real_data / "ariel_courses.json").read_text(encoding="utf-8"))
    seats, students = data["item_capacities"], data["valuations"]
    bids = [[row.get(course, 0) for course in seats] for row in students.values()]
    quotas = [data["agent_capacities"][student] for student in students]
    assert WeightedMatroid(23, list(seats.values()), quotas).optimal_welfare(bids) == 22_955
    outcome = VCG(WeightedMatroid(23, 1, quotas)).expect(bids)
    assert (outcome.welfare, outcome.surplus) == (5996, 1944)
