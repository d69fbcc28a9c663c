"""The audit of an auctioneer who adds bids of her own."""

import deployed as real
import double_auction
import fee_market
import pytest
from auditing import TWO_UNITS, kinds, replayed

from burnlab.analysis import assert_truthful, audit
from burnlab.mechanisms import VCG, UnitDemand


@pytest.mark.parametrize("kept", [1, 0.25])
def test_the_auctioneer_gains_her_share_of_the_gap(kept):
    options = {"bids": [[9], [4]], "against": "auctioneer", "kept": kept, "budget": 300}
    result = audit(real.second_price, **options)
    assert result.max_gain == pytest.approx(kept * (9 - 4), rel=1e-3)
    assert (result.counterexample.bidder, result.gains) == (None, None)
    again = replayed(real.second_price, result.counterexample)
    assert again.max_gain == result.counterexample.gain


def test_burning_and_a_posted_price_leave_her_nothing():
    options = {"against": "auctioneer", "bidders": 3, "budget": 500}
    assert kinds(audit(VCG(UnitDemand(1)), **options)) == ["auctioneer"]
    assert_truthful(VCG(UnitDemand(1)), kept=0, **options)
    assert_truthful(real.posted_price, market=UnitDemand(1, supply=3), identities=2, **options)


def test_she_pays_for_what_her_bids_win():
    """A bid above the second leaves one unit at a price of 9, and she pays 9 for the other."""
    options = {"market": TWO_UNITS, "against": "auctioneer", "identities": 2, "budget": 600}
    bids = [[9], [2], [1]]
    assert audit(real.third_price, bids=bids, **options).max_gain == pytest.approx(9 - 2, rel=1e-3)
    half = audit(real.third_price, bids=bids, kept=0.5, **options)
    assert half.max_gain == pytest.approx((2 * 2 - 2 * 1) / 2, rel=1e-3)


@pytest.mark.parametrize(
    ("terms", "gain"),
    [
        ({}, 2 * 50 - 50 - 10),
        ({"base_fee": 10}, 2 * (50 - 10) - 50),
        ({"base_fee": 10, "kept": 0.75}, 0.75 * 2 * (50 - 10) - 50),
        ({"base_fee": 10, "kept": 0.5}, 0),
    ],
)
def test_she_keeps_only_what_is_above_the_base_fee(terms, gain):
    """Her bid fills the block and lifts both fees from 10 to 50, and she pays one of them."""
    options = {"market": TWO_UNITS, "against": "auctioneer", "step": 1, "budget": 300}
    result = audit(fee_market.lowest_included, bids=[[50], [0]], **options, **terms)
    assert result.max_gain == gain
    for found in result.violations:
        assert replayed(fee_market.lowest_included, found, market=TWO_UNITS).max_gain == gain


def test_an_exchange_gains_the_spread_by_a_false_buyer():
    """Her bid of 9 makes a second pair. It is dropped, and sets the first pair's prices."""
    options = {"bids": [[9], [1], [2]], "sellers": 2, "against": "auctioneer", "budget": 300}
    assert audit(double_auction.trade_reduction, step=1, **options).max_gain == 9 - 2
    assert_truthful(double_auction.midpoint, **options)
    burned = audit(double_auction.trade_reduction, step=1, base_fee=3, **options)
    assert burned.max_gain == 9 - 2 - 3


def test_a_sampled_gain_of_the_auctioneer():
    def sometimes(bids, rng):
        return real.second_price(bids) if rng.random() < 0.5 else ({}, {})

    options = {"against": "auctioneer", "budget": 3000, "sample": True}
    found = audit(sometimes, bids=[[9], [4]], **options).counterexample
    assert found.interval[0] < (found.report[0] - 4) / 2 < found.interval[1]
