import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from reference import markets, optimal_welfare, scipy_welfare

from burnlab.agents import best_response
from burnlab.mechanisms import InputError, SubsetVCG, TwoBidder, UnitDemand
from burnlab.scenarios import read_table

U = [[10, 6], [8, 7], [5, 1], [4, 4]]


def harmonic(n):
    return sum(1 / k for k in range(1, n + 1))


def test_the_known_answer():
    outcome = SubsetVCG(UnitDemand(2)).expect(U)
    assert outcome.exact
    assert_allclose(outcome.welfare, 10.68)
    assert_allclose(outcome.utilities, [3.4, 2.68, 1, 1.08])


@settings(max_examples=50)
@given(markets())
def test_surplus_is_optimal_welfare_over_the_harmonic_number(market):
    values, supply = market
    outcome = SubsetVCG(UnitDemand(len(supply), supply)).expect(values)
    assert_allclose(outcome.surplus, float(optimal_welfare(values, supply)) / harmonic(len(values)))


def test_draws_average_to_the_expectation():
    mechanism, rng = SubsetVCG(UnitDemand(2)), np.random.default_rng(0)
    utilities = np.array([mechanism.draw(U, rng).utilities for _ in range(3000)])
    errors = utilities.std(axis=0) / np.sqrt(3000)
    assert utilities.min() >= 0
    assert (abs(utilities.mean(axis=0) - [3.4, 2.68, 1, 1.08]) < 4.5 * errors).all()


def shapley_for_one_item(values):
    """Each layer of value is shared evenly among those who reach it."""
    rising = np.sort(values)
    shares = np.cumsum(np.diff(rising, prepend=0) / np.arange(len(values), 0, -1))
    return shares[np.argsort(np.argsort(values))]


def test_a_large_market_has_the_theorems_surplus_and_honest_errors():
    values = np.random.default_rng(1).exponential(size=30)
    outcome = SubsetVCG(UnitDemand(1), samples=4000).expect(values[:, None])
    assert not outcome.exact
    assert outcome.surplus_error == 0
    assert_allclose(outcome.surplus, values.max() / harmonic(30))
    expected = shapley_for_one_item(values) / harmonic(30)
    assert (abs(outcome.utilities - expected) < 5 * outcome.utility_errors + 1e-3).all()


def test_a_large_market_values_lies_at_true_values():
    values = np.random.default_rng(2).exponential(size=(30, 1))
    mechanism = SubsetVCG(UnitDemand(1), samples=4000)
    honest, doubled = mechanism.expect(values), mechanism.expect(2 * values, values)
    # Doubling every bid keeps the winners and doubles the payments.
    assert doubled.surplus_error > 0
    assert abs(doubled.surplus - (honest.welfare - 2 * honest.burned)) < 4 * doubled.surplus_error


def test_trying_reports_in_a_large_market_estimates_her_utility():
    values = np.random.default_rng(3).exponential(size=30)
    top, mechanism = int(values.argmax()), SubsetVCG(UnitDemand(1), samples=8000)
    utility = mechanism.against(values[:, None], top)([[values[top]]]).utilities[0]
    assert utility == pytest.approx(shapley_for_one_item(values)[top] / harmonic(30), rel=0.05)


@pytest.mark.parametrize("bidders", [4, 20])
def test_the_search_finds_no_lie(bidders):
    rng = np.random.default_rng(4)
    values, mechanism = rng.random((bidders, 3)), SubsetVCG(UnitDemand(3))
    assert [best_response(mechanism, values, i, rng).gain for i in range(4)] == [0] * 4


def test_household(real_data):
    values = read_table(real_data / "household.csv").values
    assert SubsetVCG(UnitDemand(50)).expect(values).surplus == pytest.approx(585.37418, abs=1e-5)


def test_two_bidder_is_the_box_of_the_paper():
    outcome = TwoBidder(UnitDemand(1)).expect([[4], [1]])
    assert_allclose(outcome.allocation.ravel(), [2 / 3, 1 / 3])
    assert_allclose(outcome.payments, [1 / 3, 0])
    values = np.random.default_rng(5).random((2, 4))
    assert_allclose(TwoBidder(UnitDemand(4)).expect(values).surplus, 2 / 3 * scipy_welfare(values))


def test_two_bidder_names_what_applies_to_three():
    with pytest.raises(InputError, match=r"exactly two bidders, not 3\. These apply: copies, vcg"):
        TwoBidder(UnitDemand(1)).expect([[1], [2], [3]])
