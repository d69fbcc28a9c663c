"""The audit of mechanisms that pay people: sellers, rebates and the budget."""

import deployed as real
import double_auction
import numpy as np
import pytest
from auditing import ONE, TWO_UNITS, kinds, replayed
from procurement import first_rejected

from burnlab.analysis import assert_truthful, audit


def test_procurement():
    options = {"market": TWO_UNITS, "bidders": 3, "sellers": 3, "budget": 900}
    options |= {"step": 1, "max_bid": 100}
    result = audit(real.pay_as_asked, bids=[[1], [2], [7]], **options)
    assert result.gains == pytest.approx((6, 5, 0), rel=1e-3)
    assert "Seller 0 has a cost of 1" in str(result)
    assert replayed(real.pay_as_asked, result.counterexample, market=TWO_UNITS).max_gain > 5.9
    assert audit(real.pay_as_asked, grid=[1, 2, 7], **options).max_gain == 6
    assert_truthful(first_rejected, grid=[1, 2, 7], **options)


def test_buying_less_than_the_supply_is_told_and_can_be_forbidden():
    def with_a_reserve(bids):
        first, second = bids[:, 0].argsort(kind="stable")[:2]
        return ({first}, {first: -min(bids[second, 0], 1)}) if bids[first] <= 1 else ({}, {})

    options = {"sellers": 5, "grid": [0, 1, 2]}
    result = assert_truthful(with_a_reserve, **options)
    assert (result.grid_profiles, result.shortfalls) == (3**5, 1)
    assert "Less than the supply was bought in 1 of" in str(result)
    assert assert_truthful(first_rejected, **options).shortfalls == 0
    exactly_one = {"feasible": lambda allocation: allocation.sum() == 1}
    assert kinds(audit(with_a_reserve, **options, **exactly_one)) == ["infeasible"]


@pytest.mark.parametrize(
    ("function", "sizes", "found", "balance"),
    [
        (double_auction.trade_reduction, (5, 2), [], "surplus"),
        (double_auction.midpoint, (4, 2), ["lie"], "balanced"),
        (real.bilateral_vcg, (2, 1), [], "deficit"),
    ],
)
def test_a_double_auction_and_its_budget(function, sizes, found, balance):
    result = audit(function, bidders=sizes[0], sellers=sizes[1], budget=800)
    assert (kinds(result), result.budget_balance.verdict) == (found, balance)
    assert "only the profiles tried" in str(result)
    if balance == "deficit":
        (value,), (cost,) = result.budget_balance.bids
        assert result.budget_balance.deficit == pytest.approx(value - cost)


@pytest.mark.parametrize(
    ("answer", "sellers", "kind", "words"),
    [
        (([1, 0], [0, 0]), 1, "infeasible", "buyers get 1 of item 0, but sellers supply 0"),
        (([1, 1], [-9, -9]), 2, "infeasible", "sellers supply 2 of item 0, but 1 is to be bought"),
        (([0, 2], [0, -9]), 1, "infeasible", "can hold only one"),
        (([1, 1], [0, -2]), 1, "irrational", "Seller 1 is paid 2 for what costs her 3"),
        (([0, 0], [-1, 0]), 1, "negative-payment", "Buyer 0 is paid 1"),
        (([1, 0], [-5, 0]), 1, "infeasible", "If every row is a seller, pass --sellers 2."),
        (([0, 1], [0, 3]), 2, "irrational", "return it as a negative payment"),
    ],
)
def test_the_rules_with_sellers(answer, sellers, kind, words):
    result = audit(lambda bids: answer, bids=[[5], [3]], sellers=sellers, budget=200)
    assert words in next(found.story for found in result.violations if found.kind == kind)


def test_a_seller_who_is_paid_by_lot_is_not_accused():
    def by_lot(bids, rng):
        chosen = np.arange(2) == bids.argmin()
        return chosen, chosen * -bids.max() * rng.choice([0, 2])

    assert_truthful(by_lot, sellers=2, bidders=2, allow="irrational", budget=2000, sample=True)


def test_a_waived_rule_hides_nothing_else():
    (found,) = audit(real.cavallo, **ONE).violations
    assert "--allow negative-payment" in found.story
    passed = assert_truthful(real.cavallo, allow=["negative-payment"], **ONE)
    assert passed.budget_balance.verdict == "surplus"

    def shared(bids):
        wins = np.arange(3) == bids.argmax()
        payments = wins * np.sort(bids[:, 0])[-2]
        return wins, payments - payments.mean()

    assert kinds(audit(shared, allow=["negative-payment"], **ONE)) == ["lie"]
