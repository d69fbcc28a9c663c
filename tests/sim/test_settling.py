"""The review of learners' play, against gains that are known by other means."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pytest

from burnlab.agents import FictitiousPlay, Group, Resampled
from burnlab.agents.memory import Memory
from burnlab.analysis import summarise
from burnlab.mechanisms import (
    VCG,
    Bundles,
    Custom,
    Divisible,
    Expectation,
    Favourites,
    FirstPrice,
    Mechanism,
    MultiUnit,
    Steps,
    UniformPrice,
    UnitDemand,
    WeightedMatroid,
)
from burnlab.mechanisms.errors import InconsistencyError
from burnlab.scenarios import load_scenario, run_scenario
from burnlab.sim import BurnModel


@dataclass(frozen=True)
class Frozen(FictitiousPlay):
    """Always bids `start` times her values, as nearly as her grid allows."""

    reports: str = "scaled"

    def memory(self, outlook, rng):
        memory = Memory(self, outlook, rng)
        memory.add = lambda *_: None
        return memory


def reviewed(mechanism, *groups, **options):
    return summarise(BurnModel(mechanism, groups, **options).play(1))


def test_a_crowd_on_one_item_has_not_settled_under_favourites():
    # All claim item 0, and each keeps 1/8 of her best value, whose mean is 4/5. Her second choice
    # is hers for the asking, and is worth her best times the largest of three uniform draws.
    known = 8 * 4 / 5 * (3 / 4 + 1 / 8**4 / 4 - 1 / 8)
    strategy = {"kind": "fictitious-play", "offers": 8, "reports": "scaled"}
    crowd = {"count": 8, "prior": {"kind": "no-superstar", "c": 4}, "strategy": strategy}
    settings = {"market": {"items": 4}, "bidders": [crowd], "mechanisms": ["favourites"]}
    (result,) = run_scenario(load_scenario(settings | {"rounds": 2, "replications": 1})).results
    assert result.remaining_gain == pytest.approx(known, rel=0.05)
    assert result.settled is False


@pytest.mark.parametrize(
    ("mechanism", "count", "start"),
    [
        (Favourites(UnitDemand(4)), 4, 1),
        (VCG(MultiUnit(3)), 2, 1),
        (FirstPrice(UnitDemand(1)), 2, 0.5),
    ],
    ids=["favourites", "vcg", "first-price"],
)
def test_a_bayesian_equilibrium_settles(mechanism, count, start):
    # Under the first and the last, one who saw her rivals' bids would gain far more than 2%.
    assert reviewed(mechanism, Group(count, strategy=Frozen(start))).settled is True


def test_demand_reduction_is_found_under_uniform_price():
    # Two units cost her 0.9 each. One costs the higher of the two second bids, so a second bid of 0
    # pays 0.1 or 0.7. A scaling keeps her bids equal, and can expect no more than 0.45.
    learner = Group(1, Resampled([[1, 1]]), Frozen())
    rival = Group(1, Resampled([[0.9, 0.1], [0.9, 0.7]]))
    truthful, reduced = 2 - 2 * 0.9, 1 - (0.1 + 0.7) / 2
    result = reviewed(UniformPrice(MultiUnit(2)), learner, rival)
    assert result.remaining_gain == pytest.approx(reduced - truthful, abs=0.07)
    assert result.settled is False


@dataclass(frozen=True)
class Prize(Mechanism):
    """Gives the first good, free, to a lone bidder whose bids are as `wanted`."""

    wanted: Callable

    def run(self, bids, rng):
        return self.market.holdings(self.expect(bids).allocation), np.zeros(1)

    def average(self, bids, values, seed):
        allocation = np.zeros((*bids.shape[:-1], self.market.items))
        allocation[..., 0] = self.wanted(bids * self.market.money)
        worth = self.market.worth(values, allocation)
        return Expectation.known(allocation, worth, np.zeros(worth.shape))

    average_stack = average


@pytest.mark.parametrize(
    ("market", "row", "worth"),
    [
        (UnitDemand(3), [2, 3, 1], 2),
        (MultiUnit(3), [3, 2, 1], 3),
        (WeightedMatroid(3, quota=2), [2, 3, 1], 2),
        (Bundles(2), [2, 3, 6], 2),
        (Divisible(2, curve="sqrt"), [2, 3], 2),
        (Divisible(1, curve=Steps(2)), [4, 0.5, 2, 0.5], 3),
    ],
    ids=lambda given: getattr(given, "name", ""),
)
def test_a_bid_on_one_column_is_found_in_every_market(market, row, worth):
    mechanism = Prize(market, lambda bids: (bids[..., 0] > 0) & ~bids[..., 1:].any(axis=-1))
    result = reviewed(mechanism, Group(1, Resampled([row]), Frozen(offers=8)))
    assert result.remaining_gain == pytest.approx(worth)
    assert result.settled is False


@pytest.mark.parametrize(("limit", "gain"), [(None, 0.5), (4.9, 0)])
def test_the_response_bids_far_above_her_value_unless_her_limit_forbids(limit, gain):
    mechanism = Prize(UnitDemand(1), lambda bids: bids[..., 0] > 5)
    result = reviewed(mechanism, Group(1, strategy=Frozen(offers=8), limit=limit))
    assert result.remaining_gain == pytest.approx(gain, abs=0.01)


def test_the_response_uses_what_her_values_say_of_her_rivals():
    # The two draw different rows, so each knows the other's. One who ignored that would win half.
    def guess(bids):
        high = bids[:, 0] > 1.5
        right = np.array([bids[i, 1] > 0 if high[1 - i] else bids[i, 1] == 0 for i in (0, 1)])
        return np.c_[right & (bids[:, 0] > 0), [0, 0]], np.zeros(2)

    table = Resampled([[1, 0], [2, 1]], replace=False)
    learner = Group(1, table, Frozen(offers=8))
    result = reviewed(Custom(UnitDemand(2, 2), guess), learner, Group(1, table))
    assert result.remaining_gain == pytest.approx(1.5, abs=0.15)


@dataclass(frozen=True)
class Undercharging(VCG):
    """Its shortcut halves the payment."""

    def resume(self, bids, bidder, values, seed):
        trial = super().resume(bids, bidder, values, seed)
        return lambda reports: replace(outcome := trial(reports), payments=outcome.payments / 2)


def test_a_review_checks_the_shortcut_against_the_plain_path():
    model = BurnModel(Undercharging(UnitDemand(2)), [Group(3, strategy=Frozen(offers=8))]).play(1)
    with pytest.raises(InconsistencyError, match="disagrees with its plain path"):
        model.review()
