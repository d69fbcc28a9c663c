"""The unit-demand solver against brute force and against SciPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import DECIMAL, TIED, markets, optimal_welfare, scipy_welfare, vcg_utilities

from burnlab.mechanisms import VCG, FirstPrice, UnitDemand


def check_levels(values, supply, copies, welfare):
    """Every level is feasible, optimal and charged as VCG, up to the largest bid's rounding."""
    n, m = values.shape
    holdings, payments = UnitDemand(m, supply).vcg(values[None], np.array(copies))
    noise = 1e-13 * values.max()
    for count, held, paid in zip(copies, holdings[0], payments[0], strict=True):
        seated = held >= 0
        worth = np.where(seated, values[np.arange(n), held], 0)
        assert (np.bincount(held[seated], minlength=m) <= supply * count).all()
        assert (worth[seated] > 0).all()
        assert ((paid >= 0) & (paid <= worth)).all()
        assert_allclose(worth.sum(), float(welfare(values, supply * count)), 0, n * noise)
        assert_allclose(worth - paid, vcg_utilities(values, supply * count, welfare), 0, n * noise)


def mid_sized(kind, n, m, rng):
    values = rng.random((n, m))
    return {
        "uniform": values,
        "tied": np.floor(4 * values),
        "decimal": np.round(values, 1),
        "sparse": values * (rng.random((n, m)) < 0.4),
        "alike": np.linspace(1, 2, m) + 0.1 * values,
        "product": np.outer(rng.random(n), rng.random(m)),
    }[kind]


KINDS = ["uniform", "tied", "decimal", "sparse", "alike", "product"]


@settings(max_examples=250)
@given(markets())
def test_every_level_matches_brute_force(market):
    check_levels(*market, [1, 2, 4, 8], optimal_welfare)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("n", "supply", "copies"),
    [
        (90, [13, 7, 21, 5, 11], [1, 2]),
        (70, [3, 0, 1, 5, 2, 1], [1, 3, 5, 6, 70]),
        (80, [37, 19], [1]),
        (30, [1] * 24, [1, 2]),
        (12, [1] * 30, [1, 2]),
    ],
)
def test_deep_uneven_trees_match_scipy(kind, n, supply, copies):
    values = mid_sized(kind, n, len(supply), np.random.default_rng(n))
    check_levels(values, np.array(supply), copies, scipy_welfare)


@pytest.mark.parametrize("kind", KINDS)
def test_resuming_beside_deep_trees_matches_scipy(kind):
    supply = [13, 7, 0, 21, 5]
    values = mid_sized(kind, 60, 5, np.random.default_rng(1))
    vcg = VCG(UnitDemand(5, supply))
    resumed = [vcg.against(values, i)(values[i]).utilities[0] for i in range(60)]
    assert_allclose(resumed, vcg_utilities(values, supply, scipy_welfare), atol=1e-11)


@given(markets(cells=(TIED, DECIMAL), bidders=5), st.data())
def test_one_huge_bid_costs_the_others_no_precision(market, data):
    values, supply = market
    n, m = values.shape
    giant, item = data.draw(st.integers(0, n - 1)), data.draw(st.integers(0, m - 1))
    values[giant, item] = 1e17
    outcome = VCG(UnitDemand(m, supply)).expect(values)
    assert_allclose(outcome.utilities, vcg_utilities(values, supply), rtol=1e-15, atol=1e-12)
    if supply[item]:
        fewer = supply - (np.arange(m) == item)
        others = np.delete(values, giant, axis=0)
        harm = optimal_welfare(others, supply) - optimal_welfare(others, fewer)
        assert outcome.payments[giant] == pytest.approx(float(harm), abs=1e-12)


@given(markets())
def test_first_price_burns_the_whole_optimum(market):
    values, supply = market
    outcome = FirstPrice(UnitDemand(len(supply), supply)).expect(values)
    assert_allclose(outcome.burned, float(optimal_welfare(values, supply)), rtol=1e-13)
    assert_array_equal(outcome.utilities, 0)


def test_optimal_welfare_of_a_stack_and_of_one_profile():
    stack = np.random.default_rng(0).integers(5, size=(20, 5, 3))
    market = UnitDemand(3, [2, 0, 1])
    right = [optimal_welfare(values, [2, 0, 1]) for values in stack]
    assert market.optimal_welfare(stack).tolist() == right
    assert market.optimal_welfare(stack[0]).tolist() == right[0]


def test_a_billion_seats_are_free():
    outcome = VCG(UnitDemand(2, [10**9, 1])).expect([[3, 5], [2, 6], [1, 0]])
    assert outcome.values.tolist() == [3, 6, 1]
    assert outcome.payments.tolist() == [0, 2, 0]


def test_laying_out_a_large_profile_changes_nothing_not_even_a_tie(monkeypatch):
    bids = np.random.default_rng(0).integers(4, size=(1, 60, 5)).astype(float)
    market, copies = UnitDemand(5), np.array([1, 2, 8, 32])
    plain = market.vcg(bids, copies)
    monkeypatch.setattr("burnlab.mechanisms.markets.unit_demand.market._CACHED_CELLS", 0)
    np.testing.assert_array_equal(market.vcg(bids, copies), plain)


@pytest.mark.parametrize("n", [20, 300, 500, 2000])
def test_ties_go_to_the_first_bidders_however_many_bid(n):
    rng = np.random.default_rng(n)
    bids = np.array([rng.random(n), rng.integers(3, size=n)])[..., None]
    held = UnitDemand(1, supply=n // 5).vcg(bids, np.ones(1, np.int64)).holdings[:, 0]
    for profile, items in zip(bids[..., 0], held, strict=True):
        first = sorted(range(n), key=lambda i: (-profile[i], i))[: n // 5]
        assert np.flatnonzero(items == 0).tolist() == sorted(first)
