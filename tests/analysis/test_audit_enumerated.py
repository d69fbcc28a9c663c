"""Audits, runs and searches of code that draws are exact where they can be, and say so if not."""

import json
import pickle
import random
import sys
from pathlib import Path

import numpy as np
import pytest

from burnlab.agents import best_response
from burnlab.analysis import assert_truthful, audit
from burnlab.analysis.auditing.plots import utility_line
from burnlab.mechanisms import Custom, Divisible, InputError, UnitDemand, WeightedMatroid
from burnlab.scenarios import allocate, load_market, load_scenario, run_scenario
from burnlab.sim import BurnModel
from burnlab.sim.blocks import play_block

sys.path.insert(0, str(Path(__file__).parents[2] / "benchmarks"))
from zoo import CATALOGUE

ZOO = {specimen.name: specimen for specimen in CATALOGUE}
SMALL = {"bidders": 2, "items": 1, "budget": 600}


def raffle(bids, rng):
    return {rng.integers(len(bids)): 1}, None


def rare_fee(bids, rng):
    """A raffle whose winner pays her bid once in 10,000 times, so a bid of 0 gains 1/20,000."""
    winner = rng.integers(2)
    return {winner: 1}, {winner: bids[winner, 0] * (rng.random() < 1e-4)}


@pytest.mark.parametrize("name", [name for name in ZOO if ZOO[name].sampled])
def test_the_zoos_draws_give_their_twins(name):
    specimen = ZOO[name]
    market = load_market({"kind": specimen.market, "items": specimen.items}).market
    bids = market.from_draws(np.random.default_rng(0).random((specimen.bidders, specimen.items)))
    found = Custom(market, specimen.function).outcome_distribution(bids, range(5))
    allocation, payments = specimen.mean(bids)
    assert found.sampled_because is None
    assert found.mean(found.payments) == pytest.approx(payments, abs=1e-12)
    assert found.mean(found.allocations).sum() == pytest.approx(allocation.sum())


def test_a_gain_that_sampling_misses_is_exact_and_replays():
    options = {"bids": [[8], [2]], "budget": 2400}
    assert assert_truthful(rare_fee, sample=True, **options).sampled_because == "that was asked for"
    result = audit(rare_fee, **options)
    found = json.loads(json.dumps(result.to_dict()))["counterexample"]
    assert (result.exact, result.enumerated, result.detectable_gain) == (True, True, None)
    assert found["gain_low"] == found["gain"] == found["gain_high"] == pytest.approx(8 / 20_000)
    assert found["draws"] > 0 <= found["seed"]
    assert audit(rare_fee, replay=found).counterexample.interval == (found["gain"],) * 2
    assert not audit(rare_fee, replay=found, sample=True, budget=200).exact


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        (({0: 1, 1: 1}, None), "infeasible"),
        (({}, [1e9, 0]), "irrational"),
        (({}, [-1, 0]), "negative-payment"),
    ],
)
def test_every_outcome_must_keep_the_rules(fault, kind):
    chance = 1e-12 if kind == "infeasible" else 0.25

    def sometimes(bids, rng):
        return fault if rng.random() < chance else ({}, None)

    (found,) = audit(sometimes, bids=[[1], [1]], budget=200).violations
    assert (found.kind, found.seed is None) == (kind, chance < 0.01)
    assert "That has a chance of" in found.story
    if found.seed is not None:
        assert sometimes(None, np.random.default_rng(found.seed)) == fault
    assert audit(sometimes, replay=found.recipe()).counterexample.story == found.story


def replayed(function, kind, values, reports, market=None, **more):
    recipe = {"kind": kind, "values": values, "bidders": [0], "reports": reports, **more}
    result = audit(function, replay=recipe, market=market)
    assert result.enumerated
    return result.max_gain


def test_a_risk_averse_bidder_values_each_outcome():
    def insured(bids, rng):
        """She pays 3 for sure if she bids high, and otherwise 6 or nothing."""
        return {0: 1}, [3 if bids[0, 0] > 9 else 6 * rng.integers(2), 0]

    gain = replayed(insured, "risk-averse", [[7], [1]], [[10]])
    assert gain == pytest.approx(4**0.5 - (7**0.5 + 1) / 2)


def test_a_sybil_keeps_the_best_of_each_outcome():
    def two_raffles(bids, rng):
        return dict(
            zip(rng.choice(len(bids), 2, replace=False).tolist(), (0, 1), strict=True)
        ), None

    # Two of three bids are hers. Unless the rival has the better item, she has it.
    gain = replayed(two_raffles, "sybil", [[6, 3], [1, 1]], [[6, 3], [6, 3]])
    assert gain == pytest.approx(2 / 3 * 6 + 1 / 3 * 3 - (6 + 3) / 2)


def test_a_concave_valuation_values_each_outcome():
    def share(bids, rng):
        return [0.49 if bids[0, 0] > 9 else rng.integers(2), 0], None

    assert replayed(share, "lie", [[1], [1]], [[10]], Divisible(1, curve="sqrt")) == pytest.approx(
        0.2
    )


def test_a_false_quota_is_valued_in_each_outcome():
    def some(bids, rng, quota):
        return {0: set(rng.choice(2, quota[0], replace=False).tolist())}, None

    market = WeightedMatroid(2, quota=1)
    assert replayed(some, "out-of-class", [[6, 2]], [[6, 2]], market, quota=2) == pytest.approx(
        6 - 4
    )


def test_a_grid_is_a_proof_for_draws_too():
    assert "a proof on this grid" in str(audit(raffle, bidders=2, items=1, grid=[0, 1, 2]))
    assert audit(rare_fee, bidders=2, items=1, grid=[0, 1, 2]).max_gain == pytest.approx(2 / 20_000)
    with pytest.raises(InputError, match=r"must be sampled, because it uses rng\.normal"):
        audit(lambda bids, rng: ({}, [0 * rng.normal()] * 2), bidders=2, items=1, grid=[0, 1])


def noisy_at_ties(bids, rng):
    return {int(rng.normal() > 0) if bids[0, 0] == bids[1, 0] else rng.integers(2): 1}, None


def in_turn(bids, rng):
    return {rng.permutation(len(bids))[0]: 1}, None


def elsewhere(search, blocks):
    return (pickle.loads(pickle.dumps(search))(block) for block in blocks)


def test_a_later_profile_that_cannot_be_enumerated_makes_the_audit_sampled():
    result = assert_truthful(noisy_at_ties, **SMALL)
    assert (result.exact, result.sampled_because) == (False, "on some bids it uses rng.normal")
    assert "because on some bids it uses rng.normal" in str(result)
    assert audit(noisy_at_ties, mapper=elsewhere, **SMALL).to_dict() == result.to_dict()


def test_a_function_that_ever_used_a_global_generator_stays_sampled():
    def global_at_ties(bids):
        return {random.randrange(2) if bids[0, 0] == bids[1, 0] else 0: 1}, None

    result = assert_truthful(global_at_ties, bids=[[2], [1]], step=1, budget=200)
    assert (result.exact, result.sampled_because) == (False, "it draws from a global generator")


def test_ways_that_the_budget_cannot_afford_are_sampled():
    assert "about 24 ways" in audit(in_turn, bidders=4, items=1, budget=300).sampled_because


def test_a_screened_search_counts_its_calls_and_finds_a_fault_at_ties():
    calls = []

    def free_at_ties(bids, rng):
        calls.append(1)
        first = rng.permutation(3)[0]
        tied = bids[first, 0] == bids[first - 1, 0]
        return {first: bool(bids[first, 0] > 0.5)}, {
            first: 0.5 * (bids[first, 0] > 0.5 and not tied)
        }

    result = audit(free_at_ties, bidders=3, items=1, budget=4000)
    assert result.evaluations == len(calls)
    assert result.counterexample.interval == (result.counterexample.gain,) * 2


def test_the_report_samples_reports_that_cannot_be_enumerated(monkeypatch):
    monkeypatch.setattr(UnitDemand, "quick", False)  # so that the plot takes few draws

    def odd_halfway(bids, rng):
        return {0: 1}, [(bids[0, 0] > 0) * (1 + (bids[0, 0] == 4 and 0 * rng.normal())), 0]

    lie = {"kind": "lie", "values": [[8], [1]], "bidders": [0], "reports": [[0]]}
    result = audit(odd_halfway, replay=lie)
    assert result.exact
    assert "The band is a 95% interval" in str(utility_line(*result.deviation))


def test_a_searcher_measures_her_gain_exactly():
    mechanism = Custom(UnitDemand(1), rare_fee)
    response = best_response(mechanism, [[8], [2]], 0, np.random.default_rng(0), budget=50)
    assert response.gain == pytest.approx(8 / 20_000)


# Runs and allocations

CODE = """
def raffle(bids, rng):
    return {rng.integers(len(bids)): 1}, None

def uneven(bids, rng):
    return {int(rng.normal() > 0) if bids.max() > 0.8 else rng.integers(2): 1}, None

def own(bids, rng, sample):
    return {rng.integers(sample): 1}, None
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(CODE)
    return tmp_path / "mine.py"


def test_allocate_is_exact_unless_told_to_sample(mine, tmp_path):
    (table := tmp_path / "bids.csv").write_text("a\n3\n1\n")

    def expected(name, **parameters):
        return allocate(table, f"{mine}:{name}", parameters=parameters).to_dict()["expected"]

    assert expected("raffle")["utilities"] == [1.5, 0.5]
    assert expected("raffle", sample=True)["sampled_because"] == "that was asked for"
    assert expected("own", sample=1)["utilities"] == [3, 0]
    with pytest.raises(InputError, match="true or false"):
        expected("raffle", sample=3)


def test_a_run_is_exact_only_if_every_round_is(mine):
    names = [{"name": f"{mine}:{name}"} for name in ("raffle", "uneven")]
    keys = {"market": {"items": 1}, "bidders": [{"count": 2}], "rounds": 5}
    asked = names[0] | {"sample": True, "label": "asked"}
    scenario = load_scenario(keys | {"mechanisms": ["lottery", *names, asked]})
    lottery, exact, uneven, asked = run_scenario(scenario).results
    assert (exact.exact, exact.surplus) == (True, pytest.approx(lottery.surplus, rel=1e-14))
    assert (uneven.exact, uneven.sampled_because) == (False, "it uses rng.normal")
    assert any("of 5 rounds, because it uses rng.normal" in note for note in uneven.notes)
    assert (asked.exact, asked.sampled_because) == (False, "that was asked for")


@pytest.mark.parametrize("runs", [None, 24])
def test_the_cut_into_blocks_changes_no_round(runs):
    def uneven(bids, rng):
        return {int(rng.normal() > 0) if bids.max() > 0.8 else rng.integers(2): 1}, None

    model = BurnModel(Custom(UnitDemand(1), uneven), 2, seed=0)
    whole = play_block(model, range(5), runs=runs)
    assert whole.exact.tolist() == (whole.reports.max(axis=(1, 2)) <= 0.8).tolist()
    assert 0 < whole.exact.sum() < 5
    alone = [play_block(model, range(k, k + 1), runs=runs).surplus[0] for k in range(5)]
    assert whole.surplus.tolist() == alone


def test_a_study_enumerates_a_users_rule(mine):
    rules = [f"{mine}:raffle", {"name": f"{mine}:raffle", "sample": True, "label": "asked"}]
    keys = {"study": "ordeal", "people": 3, "units": 1, "rounds": 3, "rules": ["lottery", *rules]}
    lottery, exact, asked = (each.to_dict() for each in run_scenario(load_scenario(keys)).results)
    assert (exact["exact"], exact["surplus"]) == (True, pytest.approx(lottery["surplus"]))
    assert (asked["exact"], asked["sampled_because"]) == (False, "that was asked for")
