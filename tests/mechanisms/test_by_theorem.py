"""Sampled expectations: which figure is a theorem's, whether it is checked, and honest errors."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from burnlab.agents import IID, Group
from burnlab.analysis.tuning import Crowd, tune_mechanism
from burnlab.mechanisms import (
    Bundles,
    Divisible,
    Expectation,
    Lottery,
    Mechanism,
    Mixture,
    MultiUnit,
    RunError,
    SubsetVCG,
    UnitDemand,
    WeightedMatroid,
)
from burnlab.mechanisms.mixtures.components import Band, Free
from burnlab.scenarios import load_scenario, run_scenario
from burnlab.sim import BurnModel

ONE = UnitDemand(1)
MARKETS = [
    UnitDemand(3, [1, 2, 1]),
    MultiUnit(3),
    WeightedMatroid(3, quota=2),
    Divisible(2, curve="sqrt"),
    Bundles(2),
]


def harmonic(n):
    return sum(1 / k for k in range(1, n + 1))


def rising(n, tail="light"):
    draws = np.sort(np.random.default_rng(n).random((n, 1)), axis=0)
    return draws if tail == "light" else (1 - draws) ** -0.9


def shapley(values, units):
    """Each layer of value has `units` copies, shared evenly among those who reach it."""
    reach = np.arange(len(values), 0, -1)
    return np.cumsum(np.diff(values[:, 0], prepend=0) * np.minimum(1, units / reach))


def remove_payments(monkeypatch, market):
    real = type(market).vcg

    def free(self, bids, copies):
        solution = real(self, bids, copies)
        return solution._replace(payments=0 * solution.payments)

    monkeypatch.setattr(type(market), "vcg", free)


def test_only_the_surplus_is_the_theorems():
    bids = rising(30)
    mean = SubsetVCG(ONE).expect(bids)
    assert_allclose(mean.values, mean.allocation[:, 0] * bids[:, 0])
    assert mean.by_theorem
    assert mean.surplus == pytest.approx(bids.max() / harmonic(30), rel=1e-12)
    assert mean.sampled_surplus == pytest.approx(mean.welfare - mean.burned)
    assert 0 < abs(mean.sampled_surplus - mean.surplus) < 4 * mean.sampled_surplus_error
    assert not SubsetVCG(ONE).expect(bids[:10]).by_theorem
    assert not replace(mean, payments=0 * mean.payments).by_theorem


def test_stacks_selections_and_mixtures_keep_both_figures():
    bids, mechanism = rising(30), SubsetVCG(ONE)
    honest, lying = mechanism.expect(bids), mechanism.expect(2 * bids, bids)
    assert not lying.by_theorem
    assert lying.surplus == pytest.approx(honest.welfare - 2 * honest.burned)
    stack = mechanism.expect([2 * bids, bids], [bids, bids])
    turned = honest.select(np.arange(30)[::-1])
    for name in ("surplus", "surplus_error", "sampled_surplus", "sampled_surplus_error"):
        assert_allclose(getattr(stack, name), [getattr(lying, name), getattr(honest, name)])
        assert_allclose(getattr(turned, name), getattr(honest, name))
    mixed = Mixture(ONE, {Band(1, 30): 0.25, Free(): 0.75}, 30).expect(bids)
    assert stack.by_theorem == turned.by_theorem == mixed.by_theorem is True
    assert mixed.surplus == pytest.approx(0.25 * bids.max() / harmonic(30) + 0.75 * bids.mean())
    assert mixed.sampled_surplus == pytest.approx(
        0.25 * honest.utilities.sum() + 0.75 * bids.mean()
    )
    assert mixed.surplus_error == 0
    assert mixed.sampled_surplus_error == pytest.approx(honest.sampled_surplus_error / 4)


def test_a_run_records_both_figures():
    records = BurnModel(SubsetVCG(ONE), [Group(20)]).play(3).records
    rounds, utilities = records.rounds(), records.bidders().groupby("round")["expected_utility"]
    assert rounds["by_theorem"].all()
    assert_allclose(rounds["surplus"], rounds["optimal_welfare"] / harmonic(20))
    assert_allclose(rounds["sampled_surplus"], utilities.sum())
    assert (abs(rounds["sampled_surplus"] - rounds["surplus"]) > 1e-9).all()


@pytest.mark.parametrize("tail", ["light", "heavy"])
@pytest.mark.parametrize(("n", "units", "samples"), [(11, 10, 256), (11, 1, 2), (200, 4, 24)])
def test_a_kernel_without_payments_is_caught(monkeypatch, n, units, samples, tail):
    remove_payments(monkeypatch, ONE)
    with pytest.raises(RunError, match=r"W/H_n = .* subsets keep .* The bids were \[\["):
        SubsetVCG(UnitDemand(1, units), samples).expect(rising(n, tail))


@pytest.mark.parametrize("market", MARKETS, ids=repr)
def test_every_market_passes_until_its_payments_are_removed(monkeypatch, market):
    rng, mechanism = np.random.default_rng(0), SubsetVCG(market, samples=16)
    for power in (0, 1, 30):  # ties, a light tail, and many orders of magnitude
        mechanism.expect(market.from_draws(rng.random((12, market.width)) ** -power))
    mechanism.expect(np.zeros((12, market.width)))
    remove_payments(monkeypatch, market)
    with pytest.raises(RunError, match="W/H_n"):
        mechanism.expect(market.from_draws(rng.random((12, market.width))))


def test_wrong_chances_of_the_sizes_are_caught(monkeypatch):
    def anyone(n, levels, rng):
        return rng.random((len(levels), n)) < 0.5

    monkeypatch.setattr(SubsetVCG, "_draw", staticmethod(anyone))
    with pytest.raises(RunError, match="too far off to be luck"):
        SubsetVCG(ONE).expect(rising(50))


def test_a_subclass_without_payments_gets_no_theorem():
    class FreeSolve(SubsetVCG):
        def _vcg_among(self, bids, present):
            solution = super()._vcg_among(bids, present)
            return solution._replace(payments=0 * solution.payments)

    class FreeRun(SubsetVCG):
        def run(self, bids, rng):
            return super().run(bids, rng)[0], np.zeros(len(bids))

    for kind in (FreeSolve, FreeRun):
        mean = kind(ONE).expect(rising(30))
        assert mean.surplus == pytest.approx(mean.allocation[:, 0] @ rising(30)[:, 0])
        assert kind(ONE).floor(30) is None
        assert not mean.by_theorem
        assert kind(ONE).against(rising(30), 29)([1]).payments == 0


@pytest.mark.parametrize("chance", [0.02, 0.5])
def test_the_betting_test_keeps_its_level_and_has_power(chance):
    from burnlab.mechanisms.checks.betting import is_biased

    def alarms(real):
        found = (
            is_biased((np.arange(60) < k) - chance, -chance, 1 - chance, 0.01) for k in range(61)
        )
        odds = (math.comb(60, k) * real**k * (1 - real) ** (60 - k) for k in range(61))
        return sum(itertools.compress(odds, found))

    assert alarms(chance) <= 0.01
    assert alarms(chance + 0.35) > 0.95


@pytest.mark.parametrize(("n", "units", "tail"), [(11, 4, "light"), (200, 1, "heavy")])
def test_errors_cover_the_shapley_values(n, units, tail):
    values = rising(n, tail)
    means = [SubsetVCG(UnitDemand(1, units)).expect(values, seed=seed) for seed in range(60)]
    misses = np.array([mean.utilities for mean in means]) - shapley(values, units) / harmonic(n)
    errors = np.array([mean.utility_errors for mean in means])
    covered = abs(misses) <= 1.96 * errors
    assert covered.mean() >= 0.95
    assert covered.mean(axis=0).min() >= 0.9
    assert errors[:, -1].mean() < 2 * misses[:, -1].std()


@pytest.mark.parametrize("average", [Lottery.average, Mechanism.average])
def test_errors_cover_a_high_bidder_whom_the_sample_misses(average):
    bids = np.zeros((2000, 24))
    bids[:, 0] = np.append(np.ones(1999), 1e6)
    lottery = Lottery(UnitDemand(24), samples=50)
    means = (average(lottery, bids, bids, seed) for seed in range(9))
    mean = next(mean for mean in means if not mean.values[-1])
    assert 1.96 * mean.utility_errors[-1] >= 1e6 / 2000
    assert abs(mean.surplus - bids[:, 0].mean()) <= 1.96 * mean.surplus_error
    assert mean.utility_errors[0] < 0.1


@pytest.mark.parametrize("chance", [0.002, 0.01, 0.03, 0.05, 0.1, 0.97, 0.995])
def test_errors_cover_a_rare_win_or_loss(chance):
    def covers(wins):
        values = np.c_[np.arange(100) < wins, np.ones(100)]
        mean = Expectation.sampled(np.zeros((2, 1)), values, 0 * values)
        return abs(mean.utilities[0] - chance) <= 1.96 * mean.utility_errors[0]

    odds = (math.comb(100, k) * chance**k * (1 - chance) ** (100 - k) for k in range(101))
    assert sum(itertools.compress(odds, map(covers, range(101)))) >= 0.95


@pytest.mark.parametrize("market", MARKETS, ids=repr)
def test_a_trial_is_her_row_of_the_same_sample(market):
    rng = np.random.default_rng(1)
    bids, values = market.from_draws(rng.random((2, 14, market.width)))
    mixture = Mixture(market, {Band(1, 14): 0.5, Band(2, 3): 0.5}, 14)
    # With two subsets, some bidders are in neither.
    for mechanism, bidders in ((SubsetVCG(market, 2), range(14)), (mixture, [5])):
        mean = mechanism.expect(bids, values, seed=3)
        for bidder in bidders:
            tried = mechanism.against(bids, bidder, values, seed=3)(bids[bidder])
            for name in ("allocation", "values", "payments"):
                assert_allclose(getattr(tried, name)[0], getattr(mean, name)[bidder], atol=1e-9)


def tuned(bidders, guarantee=0.0):
    crowds = [Crowd("", ONE, [Group(bidders, IID("uniform"))])]
    return tune_mechanism(crowds, guarantee=guarantee, draws=100).to_dict()


def test_tune_gives_the_theorems_figure_and_that_of_real_runs():
    result = tuned(3, guarantee=6 / 11)
    details = result["baseline_details"]
    for figures in (result, details["subset-vcg"]):
        assert figures["by_theorem"]
        assert figures["share"] == pytest.approx(6 / 11)
        assert figures["sampled_surplus"] != pytest.approx(figures["surplus"])
        assert figures["sampled_surplus"] == pytest.approx(3 / 4 * 6 / 11, abs=0.05)
    assert not details["vcg"]["by_theorem"]
    assert [result["frontier"][end]["by_theorem"] for end in (0, -1)] == [False, True]


@pytest.mark.parametrize("bidders", [3, 40])
def test_tune_catches_a_kernel_without_payments(monkeypatch, bidders):
    remove_payments(monkeypatch, ONE)
    with pytest.raises(RunError, match="W/H_n"):
        tuned(bidders)


def test_tune_catches_draws_without_payments(monkeypatch):
    real = SubsetVCG.run
    monkeypatch.setattr(SubsetVCG, "run", lambda *given: (real(*given)[0], np.zeros(12)))
    with pytest.raises(RunError, match="by theorem, but keeps"):
        tuned(12)


@pytest.mark.parametrize(("bidders", "by_theorem"), [(10, False), (12, True)])
def test_a_run_says_whether_its_surplus_is_the_theorems(bidders, by_theorem):
    keys = {"market": {"items": 2}, "bidders": [{"count": bidders}], "mechanisms": ["subset-vcg"]}
    (result,) = run_scenario(load_scenario(keys | {"rounds": 5})).results
    assert result.by_theorem is by_theorem
    assert result.share == pytest.approx(1 / sum(1 / k for k in range(1, bidders + 1)))
    measured = result.sampled_surplus if by_theorem else result.surplus
    assert measured == pytest.approx(result.welfare - result.burned)
    assert (abs(measured - result.surplus) > 1e-6) == by_theorem
