"""Strategies, and the groups that carry them."""

import numpy as np
import pytest

from burnlab.agents import STRATEGIES, BestResponse, Group, Overbid, Shade, Truthful
from burnlab.mechanisms import FirstPrice, InputError, UnitDemand


@pytest.mark.parametrize(
    ("strategy", "bid"),
    [
        (Truthful(), [4, 0, 2]),
        (BestResponse(), [4, 0, 2]),
        (Shade(0.25), [1, 0, 0.5]),
        (Shade(0), [0, 0, 0]),
        (Overbid(3), [12, 0, 6]),
    ],
)
def test_standing_bids(strategy, bid):
    assert strategy.bid(np.array([4.0, 0, 2])).tolist() == bid


def test_best_response_passes_on_its_budget_and_tolerance():
    arguments = FirstPrice(UnitDemand(1)), np.array([[10.0], [6]]), (0,), np.random.default_rng(0)
    quick = BestResponse(budget=60).deviate(*arguments)
    assert quick.gain > 0
    assert quick.evaluations <= 60
    assert BestResponse(tolerance=0.5).deviate(*arguments).gain == 0


@pytest.mark.parametrize(
    ("name", "strategy"),
    [
        ("truthful", Truthful()),
        ("shade", Shade()),
        ("overbid", Overbid()),
        ("best-response", BestResponse()),
    ],
)
def test_a_group_takes_a_strategy_by_name(name, strategy):
    assert name in STRATEGIES
    assert Group(2, strategy=name).strategy == strategy


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Shade(1.1), "factor"),
        (lambda: Shade(-0.1), "factor"),
        (lambda: Overbid(0.9), "factor"),
        (lambda: Overbid(np.inf), "factor"),
        (lambda: BestResponse(budget=0), "budget"),
        (lambda: BestResponse(tolerance=-1), "tolerance"),
        (lambda: Group(-1), "count"),
        (lambda: Group(2.5), "count"),
        (lambda: Group(2, "uniform"), "prior"),
        (lambda: Group(2, strategy="best_response"), "Did you mean 'best-response'"),
    ],
)
def test_bad_parameters_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
