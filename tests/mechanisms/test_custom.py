"""A user's function as a mechanism, and drawing from its probabilities."""

import random

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from burnlab.mechanisms import Custom, InputError, MultiUnit, UnitDemand, WeightedMatroid
from burnlab.mechanisms.markets.unit_demand.dependent_rounding import round_assignment
from burnlab.mechanisms.seeds import generators

CHANCES = np.array([[0.5, 0.3, 0.2], [0.1, 0.6, 0], [0.4, 0.1, 0.25], [0, 0, 1]])


def test_dependent_rounding_keeps_the_marginals_and_the_sums():
    rng = np.random.default_rng(0)
    drawn = np.array([round_assignment(CHANCES, rng) for _ in range(1500)])
    assert_allclose(drawn.mean(axis=0), CHANCES, atol=4 * 0.5 / np.sqrt(1500))
    for axis in (0, 1):
        assert (abs(drawn.sum(axis=axis + 1) - CHANCES.sum(axis=axis)) < 1 - 1e-9).all()


def test_draws_of_an_exact_function_are_rational_and_average_to_it():
    bids = np.arange(1.0, 13).reshape(4, 3)
    payments = 0.9 * (CHANCES * bids).sum(axis=1)
    mechanism = Custom(UnitDemand(3, [1, 1, 2]), lambda bids: (CHANCES, payments))
    rng = np.random.default_rng(0)
    draws = [mechanism.draw(bids, rng) for _ in range(400)]
    assert min(draw.utilities.min() for draw in draws) >= 0
    assert_allclose(np.mean([draw.payments for draw in draws], axis=0), payments, rtol=0.12)
    assert_allclose(mechanism.expect(bids).payments, payments)


def test_counts_stand_for_the_first_units():
    mean = Custom(MultiUnit(3), lambda bids: ([2, 1], [0, 0])).expect([[9, 5, 1], [8, 6, 2]])
    assert_array_equal(mean.values, [14, 8])


def test_a_function_gets_the_supply_the_quota_and_its_options():
    def function(bids, supply, quota, fee):
        return 0 * bids, fee * quota * supply.sum()

    market = WeightedMatroid(2, [1, 3], quota=[1, 2])
    mean = Custom(market, function, {"fee": 10}).expect(np.ones((2, 2)))
    assert_array_equal(mean.payments, [40, 80])
    with pytest.raises(InputError, match="needs a value for 'fee'"):
        Custom(market, function)


@pytest.mark.parametrize("use", [lambda rng: rng.random(), lambda rng: rng.spawn(1)[0].random()])
def test_every_profile_gets_a_fresh_generator(use):
    seeds = [3, 4]
    for (_, column), rng in generators(3, seeds):
        assert use(rng) == use(np.random.default_rng(seeds[column]))


@pytest.mark.parametrize(
    ("market", "goods", "expected"),
    [
        (UnitDemand(1), [0, 1], [[0], [1]]),
        (UnitDemand(1), {1: True}, [[0], [1]]),
        (UnitDemand(1), {0: 0, 1: 1}, [[0], [1]]),
        (UnitDemand(1), {0: False}, [[0], [0]]),
        (UnitDemand(1), {1}, [[0], [1]]),
        (UnitDemand(1), pd.Series([1, 0], index=[1, 0]), [[0], [1]]),
        (UnitDemand(2), pd.DataFrame([[0, 1], [0, 0]], index=[1, 0]), [[0, 0], [0, 1]]),
        (UnitDemand(1), {"0": 0.25, "1": [0.75]}, [[0.25], [0.75]]),
        (UnitDemand(2), {0: None, np.int64(1): np.int64(0)}, [[0, 0], [1, 0]]),
        (UnitDemand(2), {0: -1, 1: {1: 0.5}}, [[0, 0], [0, 0.5]]),
        (WeightedMatroid(2), {0: [], 1: {0, 1}}, [[0, 0], [1, 1]]),
        (WeightedMatroid(2), {1: [0, 1]}, [[0, 0], [0, 1]]),
        (MultiUnit(3), {1: 2}, [[0, 0, 0], [1, 1, 0]]),
    ],
)
@pytest.mark.parametrize("money", [{1: 3}, [[0], [3]], pd.Series([3, 0], index=[1, 0])])
def test_natural_answers(market, goods, money, expected):
    mean = Custom(market, lambda bids: (goods, money)).expect(np.ones((2, market.items)))
    assert (mean.allocation.tolist(), mean.payments.tolist()) == (expected, [0, 3])


@pytest.mark.parametrize(
    ("goods", "message"),
    [
        ([0, 1], "--items 1"),
        ({2: 0}, "bidder 2, but the bidders are numbered from 0 to 1"),
        ({-1: 0}, "bidder -1"),
        ({"Ann": 0}, "bidder 'Ann'"),
        ({0: 3}, "item 3"),
        ({0: 0.5}, "item 0.5.*--items 1"),
        (1, "return mappings"),
        ({0: [2]}, "as a set"),
    ],
)
def test_an_unclear_answer_is_refused(goods, message):
    with pytest.raises(InputError, match=message):
        Custom(UnitDemand(3), lambda bids: (goods, {})).expect(np.ones((2, 3)))


@pytest.mark.parametrize(
    "answer", [({1: 0}, {}), ({1: [0]}, {}), ({0: -1, 1: np.int64(0)}, {}), ({0: 0, 1: 0}, [1, 1])]
)
def test_a_zero_that_may_name_the_only_item_is_refused(answer):
    with pytest.raises(InputError, match="item 0 or nothing"):
        Custom(UnitDemand(1, supply=2), lambda bids: answer).expect(np.ones((2, 1)))


def test_zeros_for_all_are_no_sale_and_none_is_no_payments():
    mean = Custom(UnitDemand(1), lambda bids: ({0: 0, 1: 0}, None)).expect(np.ones((2, 1)))
    assert (mean.allocation.tolist(), mean.payments.tolist()) == ([[0], [0]], [0, 0])


GLOBAL_DRAWS = pytest.mark.parametrize("draw", [random.random, np.random.random])


@GLOBAL_DRAWS
def test_an_exact_function_with_a_rare_global_draw_is_refused(draw):
    bids = np.ones((2, 1))
    for use in (
        lambda rule: rule.expect(bids),
        lambda rule: rule.expect(bids[None]),
        lambda rule: rule.draw(bids, np.random.default_rng(0)),
        lambda rule: rule.draws(bids[None], [0]),
    ):
        with pytest.raises(InputError, match="parameter named rng"):
            use(Custom(UnitDemand(1), lambda bids: ({int(draw() < 0.03)}, None)))


def test_a_harmless_global_draw_gets_its_answer_and_one_warning(caplog):
    def shuffles_then_sorts(bids):
        return {max(random.sample([0, 1], 2), key=lambda bidder: bids[bidder, 0])}, None

    rule = Custom(UnitDemand(1), shuffles_then_sorts)
    for _ in range(2):
        assert rule.expect([[1], [2]]).allocation.tolist() == [[0], [1]]
    assert caplog.text.count("shuffles_then_sorts draws from a global generator") == 1


@GLOBAL_DRAWS
def test_with_rng_global_draws_follow_the_seed_whenever_they_are_first_seen(draw):
    def lottery(bids, rng):
        return {0}, [rng.random() + (draw() if bids[0, 0] else 0), 0]

    def payments(rule, bid):
        bids = np.full((2, 1), bid)
        once = rule.draw(bids, np.random.default_rng(5)).payments[0]
        return [once, *rule.draws(bids[None], range(200))[1][0, :, 0]]

    used, fresh = Custom(UnitDemand(1), lottery), lambda: Custom(UnitDemand(1), lottery)
    assert payments(used, 2.0) == payments(fresh(), 2.0) == payments(used, 2.0)
    assert payments(used, 0.0) == payments(fresh(), 0.0)
    # Two independent uniform draws: if both came from one number, the variance would be 1/3.
    assert np.var(payments(used, 2.0)) == pytest.approx(1 / 6, abs=0.05)


def test_a_function_that_does_not_draw_leaves_the_global_generators_alone():
    random.seed(3)
    Custom(UnitDemand(1), lambda bids: ({0}, None)).expect(np.ones((2, 1)))
    assert random.random() == random.Random(3).random()
