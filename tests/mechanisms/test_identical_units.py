import numpy as np
import pytest

from burnlab.mechanisms import MultiUnit, PostedPrice, SubsetVCG, UnitDemand
from burnlab.mechanisms.baselines.identical_units import Race, Rationed, UnitSubsetVCG
from burnlab.mechanisms.checks.draws import DrawTest

BIDS = np.array([[3.0], [0], [8], [1], [5], [3], [2.5]])


@pytest.mark.parametrize("units", [1, 2, 4, 9])
def test_the_closed_forms_are_the_general_mechanisms(units):
    market = UnitDemand(1, units)
    pairs = [(UnitSubsetVCG(market), SubsetVCG(market))]
    pairs += [(Rationed(market, price), PostedPrice(market, price)) for price in (0, 2.7, 9)]
    bids = BIDS + np.linspace(0.01, 0, len(BIDS))[:, None] * (BIDS > 0)
    for quick, general in pairs:
        found, exact = quick.expect(np.stack([bids, bids[::-1]])), general.expect(bids)
        assert exact.exact
        assert found.allocation[0] == pytest.approx(exact.allocation)
        assert found.payments[1, ::-1] == pytest.approx(exact.payments)


def test_those_who_bid_just_the_price_take_what_is_left():
    mean = Rationed(UnitDemand(1, 3), 3).expect(BIDS)
    assert mean.allocation[:, 0].tolist() == [0.5, 0, 1, 0, 1, 0.5, 0]


@pytest.mark.parametrize(
    "mechanism",
    [
        Rationed(UnitDemand(1, 3), 3),
        Rationed(UnitDemand(1, 2)),
        UnitSubsetVCG(UnitDemand(1, 2)),
        Race(UnitDemand(1)),
    ],
)
def test_draws_average_to_the_expectation(mechanism):
    assert DrawTest(mechanism, BIDS).find(1e-6, np.random.default_rng(0)) is None


def test_a_lone_racer_wins_without_effort():
    outcome = Race(UnitDemand(1)).draw([[3]], np.random.default_rng(0))
    assert (outcome.values.tolist(), outcome.payments.tolist()) == ([3], [0])


def test_no_floor_is_claimed_where_bidders_want_more_than_the_one_unit_that_it_sells():
    # Alone, she gets 1 of an optimal welfare of 3, so 1 / H_1 would be false.
    assert UnitSubsetVCG(MultiUnit(3)).expect([[1, 1, 1]]).surplus == 1
    assert UnitSubsetVCG(MultiUnit(3)).floor(1) is None
    assert UnitSubsetVCG(UnitDemand(1, 3)).floor(2) == pytest.approx(2 / 3)


def test_the_race_is_the_outcome_of_strategies_that_nobody_can_improve_on():
    bids, levels = np.array([2.0, 5, 3]), (np.arange(1500) + 0.5) / 1500
    first, second = 3 * levels, np.maximum(0, 5 * levels - 2)
    tries = np.linspace(1e-9, 6, 301)[:, None]
    below_first, below_second = (first < tries).mean(1), (second < tries).mean(1)
    odds = np.array([below_first * below_second, below_second, below_first])
    mean = Race(UnitDemand(1)).expect(bids[:, None])
    best = (bids[:, None] * odds - tries[:, 0]).max(axis=1)
    assert mean.utilities == pytest.approx(best, abs=0.005)
    assert mean.payments == pytest.approx([0, first.mean(), second.mean()], abs=0.005)
    assert mean.allocation[2, 0] == pytest.approx((second[:, None] > first).mean(), abs=0.005)
