"""Stacks and resumed solves give the same as the plain path."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from reference import SEEDS, markets, untied_markets

from burnlab.mechanisms import VCG, Copies, FirstPrice, Lottery, UnitDemand

TRUTHFUL = [VCG, Lottery, Copies, partial(Copies, r=2, rounding="tight")]
KINDS = [*TRUTHFUL, FirstPrice]
PARTS = ["allocation", "values", "payments"]
TOTALS = ["welfare", "burned", "surplus", "utility_errors", "welfare_error", "surplus_error"]


def check_against(mechanism, bids, values, rng):
    n, m = bids.shape
    bidder = rng.integers(n)
    reports = rng.random((5, m)) * (rng.random((5, m)) < 0.7) * [[0], [0.3], [1], [2], [1e6]]
    tried = mechanism.against(bids, bidder, values, seed=7)(reports)
    for row, report in enumerate(reports):
        changed = bids.copy()
        changed[bidder] = report
        plain = mechanism.expect(changed, values, seed=7)
        for part in PARTS:
            assert_allclose(getattr(tried, part)[row], getattr(plain, part)[bidder], atol=1e-9)


def check_stack(mechanism, bids, values):
    whole = mechanism.expect(bids, values, seed=7)
    for row, pair in enumerate(zip(bids, values, strict=True)):
        single = mechanism.expect(*pair, seed=7)
        assert whole.exact == single.exact
        for part in PARTS + TOTALS:
            assert_allclose(getattr(whole, part)[row], getattr(single, part), rtol=1e-12)


@settings(max_examples=60)
@given(untied_markets(), SEEDS)
def test_against_equals_expect_on_the_changed_profile(market, seed):
    bids, values, supply = market
    for kind in KINDS:
        mechanism = kind(UnitDemand(len(supply), supply))
        # A stream of its own, or a report could repeat a bid and tie with it.
        check_against(mechanism, bids, values, np.random.default_rng([seed, 1]))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("supply", [[1] * 10, [5, 0, 11, 3], [40, 3, 1]])
def test_against_equals_expect_where_the_lottery_is_sampled(kind, supply):
    rng, market = np.random.default_rng(0), UnitDemand(len(supply), supply)
    bids, values = rng.random((2, 30, len(supply))) * (rng.random((2, 30, len(supply))) < 0.8)
    assert not Lottery(market).expect(bids).exact
    for _ in range(3):
        check_against(kind(market), bids, values, rng)


@given(markets(bidders=5))
def test_ties_do_not_change_a_truthful_bidders_resumed_utility(market):
    values, supply = market
    for kind in TRUTHFUL:
        mechanism = kind(UnitDemand(len(supply), supply))
        resumed = [mechanism.against(values, i)(row).utilities[0] for i, row in enumerate(values)]
        assert_allclose(resumed, mechanism.expect(values).utilities, atol=1e-13 * values.max())


@pytest.mark.parametrize("kind", KINDS)
def test_a_trial_remembers_no_earlier_report(kind):
    rng = np.random.default_rng(0)
    trial, reports = kind(UnitDemand(3)).against(rng.random((6, 3)), 2), 2 * rng.random((20, 3))
    together = trial(reports).utilities
    assert_allclose([trial(report).utilities[0] for report in reports], together, atol=1e-14)


@settings(max_examples=30)
@given(markets(), SEEDS)
def test_a_stack_equals_its_single_profiles(market, seed):
    first, supply = market
    rng = np.random.default_rng(seed)
    bids = np.stack([first, 0 * first, rng.random(first.shape), rng.permutation(first)])
    for kind in KINDS:
        check_stack(kind(UnitDemand(len(supply), supply)), bids, bids[::-1])


@pytest.mark.parametrize("kind", KINDS)
def test_a_stack_of_larger_profiles_equals_them_singly(kind):
    check_stack(kind(UnitDemand(6, 3)), *np.random.default_rng(0).random((2, 3, 40, 6)))
