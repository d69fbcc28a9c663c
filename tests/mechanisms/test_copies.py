"""Mechanism 1: its expectation, its choice of r, and its guarantees."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import markets, mechanism_one, optimal_welfare, untied_markets

from burnlab.mechanisms import VCG, Copies, FirstPrice, InputError, Lottery, MultiUnit, UnitDemand

LEVELS = st.integers(0, 5)
ROUNDINGS = st.sampled_from(["paper", "tight"])


@given(untied_markets(), LEVELS, ROUNDINGS)
def test_the_expectation_follows_the_papers_box(market, r, rounding):
    bids, values, supply = market
    outcome = Copies(UnitDemand(len(supply), supply), r=r, rounding=rounding).expect(bids, values)
    right = mechanism_one(bids, r, supply, values, tight=rounding == "tight")
    assert outcome.exact
    assert_allclose(outcome.allocation, right.allocation, atol=1e-12)
    assert_allclose(outcome.values, right.values, atol=1e-12)
    assert_allclose(outcome.payments, right.payments, atol=1e-12)


@given(markets(), LEVELS, ROUNDINGS)
def test_utilities_follow_the_papers_box_whatever_the_ties(market, r, rounding):
    values, supply = market
    outcome = Copies(UnitDemand(len(supply), supply), r=r, rounding=rounding).expect(values)
    right = mechanism_one(values, r, supply, tight=rounding == "tight")
    assert_allclose(outcome.utilities, right.utilities, atol=1e-12 * values.max())


@given(markets(), LEVELS)
def test_tight_rounding_is_worse_for_nobody(market, r):
    values, supply = market
    market = UnitDemand(len(supply), supply)
    paper, tight = (Copies(market, r=r, rounding=how).expect(values) for how in ("paper", "tight"))
    assert (tight.utilities >= paper.utilities - 1e-13 * values.max()).all()


@pytest.mark.parametrize("kind", [UnitDemand, MultiUnit])
@pytest.mark.parametrize("options", [{}, {"r": 60}, {"rounding": "tight"}])
def test_a_stack_of_runs_is_each_run_by_itself(kind, options):
    mechanism = Copies(kind(3), **options)
    stack = -np.sort(-np.random.default_rng(0).integers(4, size=(80, 7, 3)).astype(float))
    together = mechanism.run_stack(stack, [np.random.default_rng(k) for k in range(80)])
    for k, bids in enumerate(stack):
        alone = mechanism.run(bids, np.random.default_rng(k))
        assert [part[k].tolist() for part in together] == [part.tolist() for part in alone]


def test_tight_rounding_wastes_no_copies_beyond_the_bidders():
    # The second bidder wins from two copies on: by 1/2 + 1/4 + 1/8, or by 1/2 three times.
    paper, tight = (Copies(UnitDemand(1), r=3, rounding=how) for how in ("paper", "tight"))
    assert paper.expect([[4], [1]]).utilities[1] == pytest.approx(7 / 8 / 4)
    assert tight.expect([[4], [1]]).utilities[1] == pytest.approx(3 / 2 / 4)


def test_the_largest_r_sums_its_geometric_series():
    copies = Copies(UnitDemand(1), r=60)
    assert_allclose(copies.expect([[4], [1]]).utilities, [(3 + 4) / 61, 1 / 61])


@given(markets(), st.none() | LEVELS, ROUNDINGS)
def test_the_floor_holds_on_every_profile(market, r, rounding):
    values, supply = market
    copies = Copies(UnitDemand(len(supply), supply), r=r, rounding=rounding)
    least = copies.floor(len(values)) * float(optimal_welfare(values, supply))
    assert copies.expect(values).surplus >= least * (1 - 1e-12)


@pytest.mark.parametrize(
    ("n", "r", "floor"),
    [(4, None, 3 / 20), (16, None, 15 / 144), (4, 3, 1 / 8), (4, 2, 0), (9, 1, 0)],
)
def test_the_floor_in_closed_form(n, r, floor):
    assert Copies(UnitDemand(2), r=r).floor(n) == pytest.approx(floor)


@pytest.mark.parametrize("kind", [VCG, Lottery, FirstPrice])
def test_the_baselines_claim_no_floor(kind):
    assert kind(UnitDemand(2)).floor(4) is None


def test_r_defaults_to_twice_the_logarithm():
    counts = [*range(1, 300), 1024, 1025, 2876, 10**6]
    copies = Copies(UnitDemand(2))
    assert [copies.top_level(n) for n in counts] == [math.ceil(2 * math.log2(n)) for n in counts]
    assert copies.top_level(np.int32(10**6)) == 40


@pytest.mark.parametrize(
    ("n", "m", "c", "r"),
    [(2, 64, 1, 2), (64, 64, 1, 2), (5, 4, 1, 2), (9, 7, 1, 3), (64, 8, 2, 6), (64, 8, 8, 8)],
)
def test_r_from_c_is_that_of_theorem_9(n, m, c, r):
    assert Copies(UnitDemand(m), c=c).top_level(n) == r


@pytest.mark.parametrize(("options", "r"), [({}, 5), ({"r": 1}, 1), ({"c": 1.5}, 4)])
def test_the_chosen_r_is_the_one_that_runs(options, r):
    values = np.random.default_rng(0).random((5, 2))
    outcome = Copies(UnitDemand(2), **options).expect(values)
    assert_allclose(outcome.utilities, mechanism_one(values, r).utilities)


@pytest.mark.parametrize(("r", "floor"), [(0, None), (5, None), (6, 1 / 14), (9, 1 / 20)])
def test_theorem_9_applies_only_if_r_suffices(r, floor):
    assert Copies(UnitDemand(8), r=r).average_floor(64, 2) == floor


def test_theorem_9_does_not_apply_to_a_larger_c_than_r_was_chosen_for():
    assert Copies(UnitDemand(8), c=1).average_floor(64, 8) is None


@pytest.mark.parametrize(("n", "supply"), [(4, [1] * 16), (64, [1] * 8), (64, [1, 9, 2, 30])])
def test_theorem_9_holds_for_independent_bidders(n, supply):
    market = UnitDemand(len(supply), supply)
    values = 1 + 0.01 * np.random.default_rng(0).random((200, n, len(supply)))
    copies = Copies(market, c=1)
    share = copies.expect(values).surplus.mean() / market.optimal_welfare(values).mean()
    assert share >= copies.average_floor(n, 1)


def test_theorem_9_promises_nothing_false_when_items_have_no_seats():
    market = UnitDemand(32, [1] + [0] * 31)
    values = np.random.default_rng(0).random((200, 32, 32))
    copies = Copies(market, c=1)
    share = copies.expect(values).surplus.mean() / market.optimal_welfare(values).mean()
    assert share >= (copies.average_floor(32, 1) or 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"r": 2, "c": 1}, "not both"),
        *[({"r": r}, "r must be") for r in (-1, 1.5, True, 61, "2")],
        *[({"c": c}, "c must be") for c in (0.5, 4.01, math.nan, "2")],
        ({"rounding": "tihgt"}, "Did you mean 'tight'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Copies(UnitDemand(4), **options)
