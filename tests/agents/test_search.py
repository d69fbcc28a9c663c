"""The best-response search on the built-in mechanisms: no missed lies, and no false alarms."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_array_equal
from reference import SEEDS, markets, scipy_welfare, vcg_utilities

from burnlab.agents import best_response
from burnlab.mechanisms import VCG, Copies, FirstPrice, InputError, Lottery, Mechanism, UnitDemand

TRUTHFUL = {
    "vcg": VCG,
    "copies": Copies,
    "tight": partial(Copies, r=2, rounding="tight"),
    "lottery": Lottery,
}


class Counted(Mechanism):
    """First price, counting every report that it is asked about."""

    def __init__(self, market):
        super().__init__(market)
        self.auction, self.count = FirstPrice(market), 0

    def run(self, bids, rng):
        self.count += 1
        return self.auction.run(bids, rng)

    def average(self, bids, values, seed):
        self.count += 1
        return self.auction.expect(bids, values)

    def resume(self, bids, bidder, values, seed):
        trial = self.auction.against(bids, bidder, values)

        def counting(reports):
            self.count += len(reports)
            return trial(reports)

        return counting


def search(mechanism, values, bidder, seed=0, **options):
    return best_response(mechanism, values, bidder, np.random.default_rng(seed), **options)


def assert_recovered(values, supply, best):
    """Under first price, the most that a lie can gain is the bidder's VCG utility."""
    market = UnitDemand(values.shape[1], supply)
    for bidder, most in enumerate(best):
        counted, noise = Counted(market), 1e-12 * values[bidder].max()
        found = search(counted, values, bidder)
        assert 0.999 * most - noise <= found.gain <= most + noise
        assert found.evaluations == counted.count <= 1000
        lying = values.copy()
        lying[bidder] = found.report
        assert found.gain == FirstPrice(market).expect(lying, values).utilities[bidder]


def assert_no_lie(mechanism, values, bidder, seed=0, **options):
    found = search(mechanism, values, bidder, seed, **options)
    assert found.gain == 0
    assert_array_equal(found.report, values[bidder])


@pytest.mark.parametrize(("n", "m", "seeds"), [(4, 3, 10), (12, 10, 3)])
@pytest.mark.parametrize("kind", ["uniform", "tied", "alike"])
def test_first_price_gives_up_nearly_all_of_the_vcg_utility(kind, n, m, seeds):
    for seed in range(seeds):
        values = np.random.default_rng(seed).random((n, m))
        values = {"uniform": values, "tied": np.floor(5 * values), "alike": 10 + values}[kind]
        assert_recovered(values, 1, vcg_utilities(values, 1, scipy_welfare))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
def test_first_price_lies_are_found_with_supplies_at_any_scale(scale):
    values, supply = scale * np.random.default_rng(0).random((6, 3)), [2, 0, 2]
    assert_recovered(values, supply, vcg_utilities(values, supply))


@pytest.mark.parametrize(
    "values",
    [
        [[3, 1]],
        [[1], [1 - 1e-4]],
        [[1e17, 0], [0, 1], [0, 0.5]],
        [[1e17, 0, 0], [0, 1e17, 0], [0, 0, 1], [0, 0, 0.5]],
        [[1e6, 1], [2e6, 0], [0, 0.5]],
    ],
    ids=["alone", "narrow", "one-giant", "two-giants", "second-choice"],
)
def test_first_price_lies_are_found_in_awkward_markets(values):
    values = np.array(values, float)
    assert_recovered(values, 1, vcg_utilities(values))


@pytest.mark.parametrize("name", TRUTHFUL)
@settings(max_examples=40)
@given(markets(), SEEDS)
def test_no_lie_pays_under_a_truthful_mechanism(name, market, seed):
    values, supply = market
    mechanism = TRUTHFUL[name](UnitDemand(len(supply), supply))
    assert_no_lie(mechanism, values, seed % len(values), seed)


@pytest.mark.parametrize("name", TRUTHFUL)
@pytest.mark.parametrize(("scale", "giant"), [(1e-9, 0), (1e12, 0), (1, 1e17)])
def test_no_lie_pays_with_ties_at_extreme_scales(name, scale, giant):
    values = scale * np.array([[0.3, 0.1, 0.2], [0.3, 0.1, 0.2], [0.2, 0.2, 0], [0, 0, 0]])
    values = np.vstack([values, [giant, 0, 0.1 * scale]])
    for bidder in range(5):
        assert_no_lie(TRUTHFUL[name](UnitDemand(3)), values, bidder)


def test_no_lie_pays_under_the_sampled_lottery():
    values = np.round(np.random.default_rng(0).random((30, 10)), 1)
    lottery = Lottery(UnitDemand(10), samples=50)
    assert not lottery.expect(values).exact
    for bidder in range(5):
        assert_no_lie(lottery, values, bidder)


@pytest.mark.parametrize("budget", [50, 51, 77, 200, 2000])
@pytest.mark.parametrize("m", [1, 3, 60])
def test_the_budget_is_never_exceeded(m, budget):
    values = np.random.default_rng(0).random((5, m))
    values[0] *= 9
    counted = Counted(UnitDemand(m))
    found = search(counted, values, 0, budget=budget)
    assert found.gain > 0
    assert found.evaluations == counted.count <= budget


@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
def test_the_tolerance_is_a_share_of_her_largest_value(scale):
    auction, values = FirstPrice(UnitDemand(1)), scale * np.array([[10], [9]])
    assert search(auction, values, 0, tolerance=0.09).gain == pytest.approx(scale, 1e-3, 0)
    assert_no_lie(auction, values, 0, tolerance=0.11)


def test_a_finer_tolerance_finds_a_finer_lie():
    values = 1e10 + np.array([[1, 0], [0, 0], [0.3, 0.5]])
    found = search(FirstPrice(UnitDemand(2)), values, 0, tolerance=1e-12)
    assert found.gain == pytest.approx(vcg_utilities(values)[0], abs=0.02)


def test_a_search_repeats_and_leaves_the_bids_alone():
    values = np.random.default_rng(0).random((3, 3))
    before = values.copy()
    first, again = (search(FirstPrice(UnitDemand(3)), values, 1) for _ in range(2))
    assert_array_equal(first.report, again.report)
    search(VCG(UnitDemand(3)), values, 1).report[:] = 0
    assert_array_equal(values, before)


@pytest.mark.parametrize(
    ("name", "bad"),
    [
        ("budget", 49),
        ("budget", 1e3),
        ("tolerance", 0),
        ("tolerance", np.nan),
        ("bidder", 2),
        ("rng", 0),
    ],
)
def test_bad_arguments_are_refused(name, bad):
    arguments = {"bidder": 0, "rng": np.random.default_rng(0), name: bad}
    with pytest.raises(InputError, match=name):
        best_response(VCG(UnitDemand(1)), [[2], [1]], **arguments)
