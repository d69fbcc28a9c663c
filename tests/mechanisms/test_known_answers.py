"""Known answers by brute force, by linear programming and in closed form."""

from itertools import permutations, product

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from reference import ANYWHERE

from burnlab.mechanisms import MECHANISMS, VCG, Copies, FirstPrice, Lottery, UnitDemand

U = np.array([[10, 6], [8, 7], [5, 1], [4, 4]])


def harmonic(n):
    return sum(1 / k for k in range(1, n + 1))


def assert_mean(samples, mean):
    assert abs(samples.mean() - mean) < 4 * samples.std() / np.sqrt(len(samples))


def test_vcg_on_four_bidders():
    outcome = VCG(UnitDemand(2)).expect(U)
    assert outcome.exact
    assert (outcome.welfare, outcome.burned, outcome.surplus) == (17, 9, 8)
    assert outcome.utilities.tolist() == [5, 3, 0, 0]


def test_copies_on_four_bidders():
    outcome = Copies(UnitDemand(2), r=2).expect(U)
    assert outcome.exact
    assert outcome.welfare == pytest.approx(12.25)
    assert_allclose(outcome.utilities, [4, 17 / 6, 13 / 12, 1])


def test_first_price_on_four_bidders_who_bid_half():
    outcome = FirstPrice(UnitDemand(2)).expect(U / 2, U)
    assert outcome.values.tolist() == [10, 7, 0, 0]
    assert outcome.payments.tolist() == [5, 3.5, 0, 0]


def test_the_references_give_the_known_answers():
    assert reference.optimal_welfare(U) == reference.scipy_welfare(U) == 17
    assert reference.vcg_utilities(U).tolist() == [5, 3, 0, 0]
    assert_allclose(reference.mechanism_one(U, 2).utilities, [4, 17 / 6, 13 / 12, 1])
    assert_allclose(reference.lottery([[3, 1], [2, 0]]).allocation, [[0.5, 0.5], [0.5, 0]])


@pytest.mark.parametrize(
    ("draw", "n", "k", "lottery", "vcg", "welfare"),
    [
        (lambda u: -np.log(u), 7, 3, 3, 3, 3 * (1 + harmonic(7) - harmonic(3))),
        (lambda u: u, 7, 3, 3 / 2, 3 * 4 / (2 * 8), 3 * (14 - 3 + 1) / (2 * 8)),
        (lambda u: u ** (-1 / 3), 2, 1, 1.5, 0.6, 1.8),
        (lambda u: u ** (-1 / 3) - 1, 2, 1, 0.5, 0.6, 0.8),
    ],
    ids=["exponential", "uniform", "pareto", "shifted-pareto"],
)
def test_k_units_under_a_prior(draw, n, k, lottery, vcg, welfare):
    values = draw(np.random.default_rng(0).random((40_000, n, 1)))
    seats = UnitDemand(1, supply=k)
    assert_mean(Lottery(seats).expect(values[:2000]).surplus, lottery)
    for market, stack in [(seats, values), (UnitDemand(k), values.repeat(k, axis=2))]:
        assert_mean(VCG(market).expect(stack).surplus, vcg)
        assert_mean(market.optimal_welfare(stack), welfare)


def test_first_price_in_equilibrium_burns_as_much_as_vcg():
    n, values = 4, np.random.default_rng(0).random((40_000, 4, 1))
    shaded = FirstPrice(UnitDemand(1)).expect((n - 1) / n * values, values)
    assert_mean(shaded.burned, (n - 1) / (n + 1))
    assert_mean(VCG(UnitDemand(1)).expect(values).burned, (n - 1) / (n + 1))


def test_half_her_value_is_the_best_first_price_bid_against_a_uniform_rival():
    rivals, bids = (np.arange(200) + 0.5) / 200, np.linspace(0, 0.8, 9)[:, None]
    auction = FirstPrice(UnitDemand(1))
    means = np.mean([auction.against([[0.8], [b]], 0)(bids).utilities for b in rivals], axis=0)
    assert bids[means.argmax(), 0] == pytest.approx(0.8 / 2)
    assert means.max() == pytest.approx(0.8**2 / 4)


@pytest.mark.parametrize(
    ("n", "m", "low", "best"), [(2, 1, 0.9, 2.61), (3, 1, 0.9, 3.249), (2, 2, 0.5, 14.375)]
)
def test_no_truthful_mechanism_beats_the_linear_programme(n, m, low, best):
    stack = np.reshape(list(product([1, 10], repeat=n * m)), (-1, n, m))
    chances = np.where(stack == 1, low, 1 - low).prod(axis=(1, 2))
    market = UnitDemand(m)
    copies = [Copies(market, r=r, rounding=how) for r in range(5) for how in ("paper", "tight")]
    for mechanism in [VCG(market), Lottery(market), *copies]:
        assert 0 < chances @ mechanism.expect(stack).surplus <= best + 1e-12


def test_a_second_identity_pays_under_copies():
    copies = Copies(UnitDemand(1), r=2)
    assert copies.expect([[4], [1]]).utilities[1] == pytest.approx(1 / 4)
    sybil = copies.expect([[4], [1], [1e-12]], [[4], [1], [1]])
    assert sybil.utilities[1:].sum() == pytest.approx(1 / 3)


def test_a_coalition_pays_under_vcg():
    vcg = VCG(UnitDemand(1))
    assert vcg.expect([[4], [3]]).surplus == 1
    assert vcg.expect([[4], [0]], [[4], [3]]).surplus == 4


def test_bidders_who_all_want_one_item_of_many_get_nothing():
    values = np.zeros((64, 64))
    values[:, 17] = 1
    copies = Copies(UnitDemand(64), c=1)
    assert copies.expect(values).surplus == 0
    assert copies.floor(64) == 0


@pytest.mark.parametrize("bids", sorted(set(permutations([10, 10, 5]))))
@pytest.mark.parametrize("kind", [VCG, FirstPrice])
def test_the_lowest_index_wins_a_tie_for_one_item(kind, bids):
    outcome = kind(UnitDemand(1)).expect(np.array(bids)[:, None])
    winner = np.arange(3) == bids.index(10)
    assert_array_equal(outcome.allocation[:, 0], winner)
    assert_array_equal(outcome.payments, 10 * winner)
    assert outcome.surplus == 0


def test_the_lowest_indices_win_a_tie_in_a_crowd():
    bids = np.tile([[1], [2], [2]], (40, 1))
    outcome = VCG(UnitDemand(1, supply=5)).expect(bids)
    assert np.flatnonzero(outcome.allocation).tolist() == [1, 2, 4, 5, 7]


HARD = [
    ([[10, 9], [9, 0]], 18, [0, 1]),
    ([[0.3, 0.1], [0.2, 0.15]], 0.45, [0.05, 0]),
    ([[3, 4], [1, 1], [2, 5]], 8, [1, 0, 2]),
    ([[3, 1, 2], [4, 1, 5]], 8, [0, 0]),
    ([[1e17, 0], [0, 1], [0, 0.5]], 1e17, [0, 0.5, 0]),
]


@pytest.mark.parametrize("scale", [1, 1e-9, 1e12])
@pytest.mark.parametrize(("bids", "welfare", "payments"), HARD)
def test_inputs_that_have_broken_other_solvers(bids, welfare, payments, scale):
    bids, vcg = np.array(bids), VCG(UnitDemand(len(bids[0])))
    for order in map(list, permutations(range(len(bids)))):
        outcome = vcg.expect(scale * bids[order])
        assert_allclose(outcome.welfare, scale * welfare, rtol=1e-12)
        assert_allclose(outcome.payments, scale * np.array(payments)[order], rtol=1e-12)


def test_a_small_bidder_wins_beside_a_huge_one():
    outcome = VCG(UnitDemand(2)).expect([[1e17, 0], [0, 1], [0, 0.5]])
    assert outcome.allocation.tolist() == [[1, 0], [0, 1], [0, 0]]


@pytest.mark.parametrize("name", ANYWHERE)
@pytest.mark.parametrize("n", [1, 3, 40])
def test_all_zeros_get_nothing(name, n):
    mechanism, zeros = MECHANISMS[name](UnitDemand(8)), np.zeros((n, 8))
    for outcome in (mechanism.expect(zeros), mechanism.draw(zeros, np.random.default_rng(0))):
        assert_array_equal(outcome.allocation, zeros)
        assert (outcome.welfare, outcome.burned, outcome.surplus) == (0, 0, 0)


@pytest.mark.parametrize("name", ANYWHERE)
def test_a_lone_bidder_gets_her_favourite(name):
    outcome = MECHANISMS[name](UnitDemand(3)).expect([[1, 3, 2]])
    assert outcome.allocation.tolist() == [[0, 1, 0]]
    assert outcome.burned == (3 if name == "first-price" else 0)


@pytest.mark.parametrize("name", ANYWHERE)
@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_scaling_changes_no_allocation(name, scale):
    stack = np.random.default_rng(0).random((20, 5, 3))
    mechanism = MECHANISMS[name](UnitDemand(3))
    plain, scaled = mechanism.expect(stack), mechanism.expect(scale * stack)
    assert_array_equal(scaled.allocation, plain.allocation)
    assert_allclose(scaled.payments / scale, plain.payments, atol=1e-13)
