"""The audit finds known lies, accuses no truthful mechanism, and accounts for its search."""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from burnlab.agents import Correlated, Discrete
from burnlab.analysis import assert_truthful, audit
from burnlab.mechanisms import (
    VCG,
    Copies,
    Favourites,
    FirstPrice,
    InputError,
    MultiUnit,
    TwoBidderG,
    UnitDemand,
    WeightedMatroid,
)

sys.path.insert(0, str(Path(__file__).parents[2] / "benchmarks"))
from audit_peers import utility
from audit_zoo import audit_specimen
from zoo import CATALOGUE

ZOO = {specimen.name: specimen for specimen in CATALOGUE}
ONE, TWO = UnitDemand(1), UnitDemand(2)


def twin_gain(specimen, found):
    case = (specimen, found.values, found.bidder)
    return utility(*case, found.report) - utility(*case, found.values[found.bidder])


# Where truthfulness ends


def test_a_false_identity_beats_copies():
    result = audit(Copies(ONE, r=2), bids=[[4], [1]], against="sybil", budget=1000)
    assert result.gains[1] == pytest.approx(1 / 3 - 1 / 4, rel=1e-3)


def test_a_coalition_beats_vcg():
    result = audit(VCG(ONE), bids=[[4], [3]], against="coalition", budget=500)
    assert result.counterexample.bidders == (0, 1)
    assert result.max_gain == pytest.approx(4 - 1, rel=1e-3)


def test_the_detectable_gain_allows_for_every_pair_that_shares_the_budget():
    """Four bidders make six pairs, so each gets the draws that one of six lone bidders would."""

    def nothing(bids, rng):
        return np.zeros(bids.shape), np.zeros(len(bids))

    pairs = audit(nothing, bids=np.ones((4, 1)), against="coalition", budget=12_000, sample=True)
    alone = audit(nothing, bids=np.ones((6, 1)), budget=12_000, sample=True)
    assert pairs.detectable_gain == alone.detectable_gain > 0


def test_a_risk_averse_bidder_beats_two_bidder_g():
    result = audit(TwoBidderG(ONE), bids=[[2.9], [1]], against="risk-averse", budget=6000)
    found = result.counterexample
    assert found.bidder == 0
    assert found.report[0] > 3
    assert found.interval[0] < 1.0276 - 0.8216 < found.interval[1]


@pytest.mark.parametrize("market", [TWO, MultiUnit(2)], ids=["unit-demand", "multi-unit"])
def test_copies_withstands_a_risk_averse_bidder(market):
    assert_truthful(Copies(market, r=2), bidders=3, against="risk-averse", budget=1500)


def test_a_false_quota_beats_copies():
    mechanism = Copies(WeightedMatroid(2, quota=1), r=1)
    found = audit(mechanism, bids=np.ones((2, 2)), against="out-of-class", budget=8000)
    assert found.counterexample.quota == 2
    assert found.counterexample.interval[0] < 7 / 8 - 3 / 4 < found.counterexample.interval[1]


def test_favourites_is_truthful_only_on_average():
    assert audit(Favourites(TWO), bidders=3, budget=500).counterexample.kind == "lie"
    assert_truthful(Favourites(TWO), bidders=3, against="bayesian", budget=4000)


def test_a_bayesian_gain_matches_its_closed_form_on_round_values():
    found = audit(FirstPrice(ONE), bidders=2, against="bayesian", budget=20_000).counterexample
    value, bid = found.values[found.bidder, 0], found.report[0]
    assert value == round(value, 2) < 1
    assert found.interval[0] < bid * (value - bid) < found.interval[1]


def test_bayesian_values_stay_on_the_atoms():
    prior = Discrete([0.123, 0.987], [0.5, 0.5])
    result = audit(FirstPrice(ONE), bidders=2, against="bayesian", values=prior, budget=10_000)
    assert result.counterexample.values[result.counterexample.bidder, 0] in (0.123, 0.987)


# The zoo


@pytest.mark.parametrize(
    "name",
    ["commission", "near-tie-coin", "overflow", "vickrey-own-losers", "quota-second-price"],
)
def test_an_exact_lie_is_real_and_simple(name):
    found = audit_specimen(ZOO[name], budget=1500).counterexample
    assert found.gain == pytest.approx(twin_gain(ZOO[name], found))
    assert np.count_nonzero(found.values) <= 5


@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
@pytest.mark.parametrize(
    ("name", "budget"),
    [
        ("bid-increment", 600),
        ("vcg-by-totals", 600),
        ("sampled-reserve", 6000),
        ("two-bidder-g-draw", 2000),
    ],
)
def test_verdicts_do_not_depend_on_the_unit(name, budget, scale):
    result = audit_specimen(ZOO[name], budget=budget, scale=scale, sample=True)
    assert result.verdict == ("none-found" if ZOO[name].truthful else "violation")


def test_a_solvers_error_beside_a_giant_is_no_lie():
    def perturbed_vcg(bids):
        def solve(table):
            nudged = table + 1e-8 * table.max() * np.arange(table.size).reshape(table.shape)
            held = np.zeros(table.shape)
            held[linear_sum_assignment(nudged, maximize=True)] = 1
            return held

        held = solve(bids)
        rests = (bids * (np.arange(3) != i)[:, None] for i in range(3))
        return held, [np.vdot(rest, solve(rest) - held) for rest in rests]

    assert_truthful(perturbed_vcg, bidders=3, items=2, budget=2500)


# The account


def test_gains_on_a_given_profile():
    result = audit(FirstPrice(ONE), bids=[[4], [1]], budget=1000)
    assert result.gains == pytest.approx((3, 0))
    assert result.counterexample.report.tolist() == [1]


def test_a_crowd_is_sampled_with_its_winner_and_the_account_says_so():
    bids = np.random.default_rng(0).random((50, 1))
    result = audit(FirstPrice(ONE), bids=bids, budget=900)
    assert (len(result.gains), len(result.searched)) == (50, 3)
    assert result.counterexample.bidder == bids.argmax()
    assert "sample of 50" in str(result)


def test_one_bidder():
    assert_truthful(VCG(TWO), bidders=1, budget=300)
    assert audit(FirstPrice(TWO), bidders=1, budget=300).verdict == "violation"


def test_the_share_bound_is_the_binomial_one():
    result = audit(VCG(ONE), bidders=2, profiles=20, budget=300)
    assert (result.drawn.profiles, result.drawn.with_lie) == (20, 0)
    assert (1 - result.drawn.share_bound) ** 20 == pytest.approx(0.05)
    assert "no proof" in str(result)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("third-price", {}),
        ("third-price", {"bids": [[0.8], [1], [0.2], [0]]}),
        ("third-price", {"grid": [0, 1, 2]}),
        ("third-price", {"against": "sybil"}),
        ("third-price", {"against": "bayesian"}),
        ("sampled-reserve", {}),
        ("sampled-reserve", {"sample": True}),
    ],
)
def test_evaluations_are_the_calls_made(name, options):
    calls = []

    def exact(bids):
        calls.append(bids)
        return ZOO[name].function(bids)

    def sampled(bids, rng):
        calls.append(bids)
        return ZOO[name].function(bids, rng)

    result = audit(sampled if ZOO[name].sampled else exact, items=1, budget=1000, **options)
    assert result.evaluations == len(calls)


@pytest.mark.parametrize("against", ["lie", "bayesian"])
def test_a_mapper_that_pickles_and_works_ahead_changes_nothing(against):
    def elsewhere(search, blocks):
        yield from [pickle.loads(pickle.dumps(search))(block) for block in blocks[:5]]
        yield from map(search, blocks[5:])

    options = {"bidders": 2, "against": against, "budget": 400}
    here, there = (audit(FirstPrice(ONE), mapper=m, **options) for m in (map, elsewhere))
    assert here.to_dict() == there.to_dict()


def test_assert_truthful_fails_with_the_counterexample():
    with pytest.raises(AssertionError, match="If she bids 1 for item 0, she gets item 0"):
        assert_truthful(FirstPrice(ONE), bids=[[4], [1]], budget=600)


# Grids and replays


def test_a_grid_gives_its_best_lie():
    result = audit(FirstPrice(ONE), bidders=2, grid=[0, 1, 2, 5])
    assert (result.grid_profiles, result.max_gain) == (16, 5 - 1)


def test_a_grid_proves_nothing_off_the_grid():
    specimen = ZOO["g-threshold-nudged"]
    result = audit_specimen(specimen, grid=[0, 1, 2, 4])
    assert result.verdict == "none-found"
    assert "on this grid only" in str(result)
    assert audit_specimen(specimen, grid=[1, 3.01, 4]).max_gain == pytest.approx(0.003)


def test_a_sampled_replay_shows_the_same_draws_at_any_seed():
    specimen = ZOO["sampled-reserve"]
    found = audit_specimen(specimen, budget=6000, sample=True).counterexample
    assert found.interval[0] < twin_gain(specimen, found) < found.interval[1]
    recipe = json.loads(json.dumps(found.recipe()))
    again = audit_specimen(specimen, replay=recipe, seed=7, budget=200).counterexample
    assert (again.gain, again.draws) == (pytest.approx(found.gain), found.draws)
    assert_truthful(ZOO["proportional-draw"].function, replay=recipe, budget=200)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"against": "sibyl"}, "sybil"),
        ({"against": "coalition", "bidders": 1}, "at least 2"),
        ({"against": "bayesian", "values": Correlated()}, "independent"),
        ({"bids": [[1], [2]], "bidders": 3}, "2 rows"),
        ({"bids": [[1]], "grid": [0, 1]}, "only one"),
        ({"grid": [1, 1]}, "two different"),
        ({"grid": range(100)}, "limit"),
        ({"grid": [0, 1], "against": "coalition"}, "one bidder's lies"),
        ({"alpha": 0}, "alpha"),
        ({"replay": {"kind": "lie"}}, "needs the keys"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        audit(VCG(ONE), **options)
