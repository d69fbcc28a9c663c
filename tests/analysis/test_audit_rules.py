"""The rules beside truthfulness, and mechanisms that give no usable answer."""

from itertools import count

import numpy as np
import pytest

from burnlab.analysis import assert_truthful, audit
from burnlab.mechanisms import Expectation, Mechanism, MultiUnit, UnitDemand
from burnlab.mechanisms.errors import MechanismError

SMALL = {"bidders": 2, "items": 1, "budget": 400}


def second_price(bids):
    wins = np.arange(len(bids)) == bids.argmax()
    return 1.0 * wins[:, None], wins * bids.min()


def oversold_at_ties(bids):
    wins = bids[:, 0] == bids.max()
    return 1.0 * wins[:, None], wins * bids.min()


def entry_fee(bids):
    allocation, payments = second_price(bids)
    return allocation, payments + 0.01


def rebate(bids):
    allocation, payments = second_price(bids)
    return allocation, payments - 0.01 * bids[::-1, 0]


def rare_fine(bids, rng):
    allocation, payments = second_price(bids)
    return allocation, payments + (rng.random() < 0.1)


@pytest.mark.parametrize(
    ("function", "kind"),
    [
        (oversold_at_ties, "infeasible"),
        (entry_fee, "irrational"),
        (rebate, "negative-payment"),
        (rare_fine, "irrational"),
    ],
)
def test_a_broken_rule_is_found_and_replays(function, kind):
    (found,) = audit(function, sample=True, **SMALL).violations
    assert found.kind == kind
    assert audit(function, replay=found.recipe()).counterexample.kind == kind
    assert_truthful(second_price, replay=found.recipe())


def test_single_precision_breaks_no_rule():
    def thirds(bids):
        return np.full((3, 1), 1 / 3, np.float32), np.zeros(3)

    assert_truthful(thirds, bidders=3, items=1, budget=200)


class Coin(Mechanism):
    heads = 0.5

    def run(self, bids, rng):
        allocation = np.eye(2)[[int(rng.random() > self.heads)]].T
        return self.market.holdings(allocation), np.zeros(2)

    def average(self, bids, values, seed):
        return Expectation.known(np.full((2, 1), 0.5), values[:, 0] / 2, np.zeros(2))


class BentCoin(Coin):
    heads = 0.9


def test_draws_must_agree_with_the_stated_mean():
    options = {"bids": [[1], [2]], "budget": 1500}
    assert_truthful(Coin(UnitDemand(1)), **options)
    (found,) = audit(BentCoin(UnitDemand(1)), **options).violations
    assert found.kind == "draws-disagree"
    again = audit(BentCoin(UnitDemand(1)), replay=found.recipe(), seed=5)
    assert again.counterexample.story == found.story


def mutates(bids):
    bids[0] = 0
    return second_price(bids)


def drifts(bids, calls=count()):  # noqa: B008
    return second_price(bids + next(calls))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda bids: 1 / len(bids[2:]), r"raised ZeroDivisionError.* at .*test_audit_rules.py"),
        (mutates, "changed its input"),
        (drifts, "different answers"),
        (lambda bids: (0 * bids, [np.nan, 0]), "NaN or infinity in its payments"),
        (lambda bids: (0 * bids.T, [0, 0]), r"shape \(1, 2\)"),
        (lambda bids: None, "must return"),
    ],
)
def test_a_faulty_function_is_told_with_its_bids(function, message):
    with pytest.raises(MechanismError, match=rf"{message}.*The bids were \[\["):
        audit(function, **SMALL)


def test_fractions_of_units_are_refused():
    with pytest.raises(MechanismError, match="fractions"):
        audit(lambda bids: ([0.5, 0.5], [0, 0]), market=MultiUnit(1), **SMALL)


@pytest.mark.parametrize(
    ("price", "message"), [(lambda bids: np.nan, "NaN"), (lambda bids: bids[9], "IndexError")]
)
def test_a_faulty_subclass_is_told_with_the_bids_to_blame(price, message):
    class FailsAtZero(Mechanism):
        def run(self, bids, rng):
            paid = 0 if bids.all() else price(bids)
            return self.market.holdings(0 * bids), np.full(2, paid)

    with pytest.raises(MechanismError, match=rf"{message}.*The bids were .*\[0\.0\]"):
        audit(FailsAtZero, **SMALL)
