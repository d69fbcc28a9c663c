"""Each term of a deployed mechanism reaches the audit, and bad terms are refused."""

import deployed as real
import pytest
from auditing import ONE, TWO_UNITS
from procurement import first_rejected

from burnlab.analysis import assert_truthful, audit
from burnlab.mechanisms import VCG, Custom, InputError, MultiUnit


@pytest.mark.parametrize(
    ("function", "without", "option"),
    [
        (real.truncating, {"scale": 100}, {"step": 1}),
        (lambda bids: real.second_price(bids * (bids <= 5)), {"scale": 9}, {"max_bid": 5}),
        (lambda bids: real.second_price(bids.clip(min=5)), {"scale": 9}, {"min_bid": 5}),
        (lambda bids: first_rejected(bids, [1]), {"step": 1, "max_bid": 100}, {"sellers": 3}),
        (real.cavallo, {}, {"allow": ["negative-payment"]}),
        (real.knapsack, {}, {"feasible": real.fits}),
        (real.second_price, {"against": "auctioneer"}, {"kept": 0}),
    ],
    ids=["step", "max_bid", "min_bid", "sellers", "allow", "feasible", "kept"],
)
def test_each_option_turns_assert_truthful_from_failing_to_passing(function, without, option):
    options = ONE | without | {"budget": 250}
    with pytest.raises(AssertionError, match="Violation"):
        assert_truthful(function, **options)
    assert_truthful(function, **options, **option)


def test_assert_truthful_takes_the_base_fee_and_identities():
    def two_for_a_fee(bids):
        """Nothing is sold unless four bid."""
        return ({0, 1}, {0: 3, 1: 3}) if len(bids) == 4 else ({}, {})

    options = {"market": TWO_UNITS, "bids": [[5], [5]], "against": "auctioneer", "budget": 250}
    assert_truthful(two_for_a_fee, **options)
    with pytest.raises(AssertionError, match="That gains 6"):
        assert_truthful(two_for_a_fee, identities=2, **options)
    assert_truthful(two_for_a_fee, identities=2, base_fee=3, **options)


@pytest.mark.parametrize(
    ("mechanism", "options", "message"),
    [
        (real.second_price, {"step": 0}, "step"),
        (real.second_price, {"step": 2, "max_bid": 1}, "below the step"),
        (real.second_price, {"step": 1, "bids": [[1], [2.5]]}, "bidder 1, item 0 is 2.5"),
        (real.second_price, {"max_bid": 1, "grid": [0, 2]}, "the grid: it has 2"),
        (real.second_price, {"allow": ["negative"]}, "negative-payment"),
        (real.second_price, {"allow": ["lie"]}, "unknown rule"),
        (real.second_price, {"kept": 0.5}, "--against auctioneer"),
        (real.second_price, {"kept": 2, "against": "auctioneer"}, "kept"),
        (real.second_price, {"sellers": 5, "bidders": 4}, "only 4 bidders"),
        (real.second_price, {"sellers": 4, "against": "auctioneer"}, "every row is a seller"),
        (real.second_price, {"base_fee": 1}, "--against auctioneer"),
        (real.second_price, {"base_fee": -1, "against": "auctioneer"}, "base_fee"),
        (real.second_price, {"min_bid": 2.5, "max_bid": 3.5, "step": 1}, "fewer than two bids"),
        (real.second_price, {"min_bid": 2, "bids": [[1], [3]]}, "is 1, but bids are at least 2"),
        (real.second_price, {"sellers": 1, "against": "sybil"}, "cannot be asked with sellers"),
        (real.second_price, {"feasible": "mine.py:fits"}, "must be a function"),
        (real.second_price, {"feasible": lambda allocation: None}, "True or False"),
        (real.second_price, {"feasible": lambda allocation: allocation[9]}, "IndexError.*was"),
        (Custom(MultiUnit(2), real.second_price), {"sellers": 1}, "need unit-demand"),
        (VCG, {"sellers": 1}, "only buyers"),
    ],
)
def test_bad_terms_are_refused(mechanism, options, message):
    with pytest.raises(InputError, match=message):
        audit(mechanism, budget=200, **options)
