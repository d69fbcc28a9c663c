"""Mechanism 2: known answers, its draws and its floor."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from burnlab.mechanisms import InputError, UnitDemand
from burnlab.mechanisms.markets.divisible.curves import Linear, Log, MinLinear, Power, Sqrt, Steps
from burnlab.mechanisms.markets.divisible.market import Divisible
from burnlab.mechanisms.paper.restricted_capacity import RestrictedCapacity

U = [[10, 6], [8, 7], [5, 1], [4, 4]]
CURVES = [Linear(), Sqrt(), Power(0.9), Log(), Steps(2), MinLinear(2)]


@pytest.mark.parametrize(
    ("curve", "welfare", "utilities"),
    [
        ("linear", 175 / 12, [19 / 6, 31 / 12, 1 / 2, 2 / 3]),
        ("sqrt", 23.77821733, [6.80463087, 6.14110767, 1.64095659, 2.27349883]),
    ],
)
def test_known_answers(curve, welfare, utilities):
    outcome = RestrictedCapacity(Divisible(2, curve=curve), r=2).expect(U)
    assert outcome.exact
    assert outcome.welfare == pytest.approx(welfare, abs=1e-8)
    assert outcome.utilities == pytest.approx(utilities, abs=1e-8)


def test_r_defaults_to_the_ceiling_of_log_n():
    mechanism = RestrictedCapacity(Divisible(1))
    assert [mechanism.top_level(n) for n in (1, 2, 3, 4, 5, 256)] == [0, 1, 2, 2, 3, 8]
    assert mechanism.floor(5) == 1 / 8


@pytest.mark.parametrize("curve", CURVES, ids=repr)
def test_draws_average_to_the_expectation(curve):
    market, rng = Divisible(2, [1, 3], curve), np.random.default_rng(2)
    mechanism = RestrictedCapacity(market, r=3)
    bids = market.from_draws(rng.integers(1, 4, (3, market.width)).astype(float))
    seeds = {int(np.random.default_rng(seed).integers(4)): seed for seed in range(40)}
    draws = [mechanism.draw(bids, np.random.default_rng(seeds[level])) for level in range(4)]
    for part in ("allocation", "values", "payments"):
        mean = np.mean([getattr(draw, part) for draw in draws], axis=0)
        assert mean == pytest.approx(getattr(mechanism.expect(bids), part), abs=1e-12)


@given(st.sampled_from(CURVES), st.integers(1, 9), st.integers(0, 2), st.integers(0, 2**32))
def test_surplus_reaches_the_floor(curve, n, extra, seed):
    market, rng = Divisible(2, [1, 3], curve), np.random.default_rng(seed)
    mechanism = RestrictedCapacity(market, r=(n - 1).bit_length() + extra)
    bids = market.from_draws(rng.integers(0, 3, (n, market.width)) ** 4.0)
    least = mechanism.floor(n) * market.optimal_welfare(bids)
    assert mechanism.expect(bids).surplus >= least * (1 - 1e-12)


def test_too_few_levels_guarantee_nothing():
    mechanism = RestrictedCapacity(Divisible(1), r=2)
    assert mechanism.expect(np.ones((5, 1))).surplus == mechanism.floor(5) == 0


def test_it_needs_divisible_goods_and_a_whole_r():
    with pytest.raises(InputError, match=r"needs divisible goods.*These apply: copies"):
        RestrictedCapacity(UnitDemand(2))
    with pytest.raises(InputError, match="r must be a whole number"):
        RestrictedCapacity(Divisible(2), r=1.5)


@pytest.mark.parametrize("curve", ["linear", "sqrt", Steps(2)])
def test_a_large_market_solved_good_by_good_has_the_same_outcome(curve, monkeypatch):
    market, rng = Divisible(3, [1, 2, 0.5], curve), np.random.default_rng(0)
    bids, values = market.from_draws(rng.random((2, 9, market.width)))
    whole = RestrictedCapacity(market).expect(bids, values)
    monkeypatch.setattr("burnlab.mechanisms.auction._MOST_CELLS", 1)
    apart = RestrictedCapacity(market).expect(bids, values)
    for part in ("allocation", "values", "payments"):
        np.testing.assert_allclose(getattr(apart, part), getattr(whole, part), atol=1e-12)


@pytest.mark.parametrize("curve", ["linear", "sqrt"])
def test_a_capacity_is_a_share_of_the_supply(curve):
    market, bids = Divisible(1, 98, curve), np.array([[[4.0], [1.0]]])
    assert_allclose(market.capped_vcg(bids, 1 / 49).holdings, 2)
    for q in (0.4, 0, -1, 2, np.nan):
        with pytest.raises(InputError, match="1 over a whole number"):
            market.capped_vcg(bids, q)
