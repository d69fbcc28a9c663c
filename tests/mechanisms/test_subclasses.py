"""Users' own mechanisms: what they inherit, and what they must not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from burnlab.agents import best_response
from burnlab.mechanisms import VCG, Copies, Expectation, Lottery, Mechanism, UnitDemand

BIDS = np.array([[4.0], [1.0]])


def pay_your_bid(self, bids, rng):
    winner = np.arange(len(bids)) == bids[:, 0].argmax()
    return np.where(winner, 0, -1), winner * bids[:, 0]


class CoinToss(Mechanism):
    """One of two bidders gets the item, and burns 1/2."""

    def run(self, bids, rng):
        winner = np.arange(2) == rng.integers(2)
        return np.where(winner, 0, -1), winner / 2


def test_run_alone_gives_a_sampled_expectation():
    outcome = CoinToss(UnitDemand(1)).with_sampling().expect(BIDS)
    assert not outcome.exact
    # A fair coin between a and b has the deviation |a - b| / 2, and there are 1,000 runs.
    assert_allclose(outcome.utility_errors, np.array([3.5, 0.5]) / 2 / np.sqrt(1000), rtol=0.02)
    assert_allclose([outcome.welfare_error, outcome.surplus_error], 1.5 / np.sqrt(1000), rtol=0.02)
    assert (abs(outcome.utilities - [1.75, 0.25]) < 4 * outcome.utility_errors).all()
    assert_allclose(outcome.allocation[:, 0] * BIDS[:, 0], outcome.values)
    assert outcome.burned == pytest.approx(0.5)


def test_run_alone_serves_stacks_and_trials_with_the_same_coins():
    toss = CoinToss(UnitDemand(1)).with_sampling()
    single = toss.expect(BIDS, seed=3).utilities
    assert_allclose(toss.expect([BIDS, BIDS], seed=3).utilities, [single, single])
    assert_allclose(toss.against(BIDS, 1, seed=3)([[9], [2]]).utilities, single[1])
    assert toss.expect(BIDS, seed=4).utilities[0] != single[0]


@pytest.mark.parametrize("parent", [VCG, Copies, Lottery])
def test_a_new_run_drops_every_inherited_shortcut(parent):
    class Changed(parent):
        run = pay_your_bid

    changed = Changed(UnitDemand(1))
    assert changed.expect(BIDS).payments.tolist() == [4, 0]
    assert changed.expect([BIDS]).payments.tolist() == [[4, 0]]
    assert changed.against(BIDS, 0)([2]).utilities.tolist() == [2]
    assert changed.floor(2) is None


def test_a_new_run_from_a_mixin_drops_the_inherited_shortcuts():
    class PayYourBid:
        run = pay_your_bid

    class Changed(PayYourBid, VCG):
        pass

    assert Changed(UnitDemand(1)).expect(BIDS).payments.tolist() == [4, 0]


def test_a_new_run_drops_the_floor_of_theorem_9():
    class Changed(Copies):
        run = pay_your_bid

    assert Changed(UnitDemand(1), c=1).average_floor(2, 1) is None


def test_the_search_finds_the_lie_that_a_new_run_allows():
    class Changed(VCG):
        run = pay_your_bid

    found = best_response(Changed(UnitDemand(1)), BIDS, 0, np.random.default_rng(0), budget=50)
    assert 2 <= found.gain <= 3
    assert found.gain == pytest.approx(4 - found.report[0])


@pytest.mark.parametrize("parent", [VCG, Copies])
def test_the_search_finds_the_lie_that_a_new_average_allows(parent):
    class Free(parent):
        def average(self, bids, values, seed):
            mean = VCG(self.market).average(bids, values, seed)
            return Expectation.known(mean.allocation, mean.values, 0 * mean.payments)

    free = Free(UnitDemand(1))
    found = best_response(free, BIDS, 1, np.random.default_rng(0), budget=100)
    assert found.gain == 1
    assert found.report[0] > 4
    assert free.expect([BIDS]).burned.tolist() == [0]
    assert free.floor(2) is None


def test_a_subclass_that_changes_no_rule_stays_exact():
    class Renamed(Copies):
        name = "renamed"

    renamed = Renamed(UnitDemand(1), r=2)
    assert renamed.expect(BIDS).exact
    assert renamed.floor(2) == pytest.approx(1 / 6)
