"""Each check of one path against another notices a planted fault, and spares right code."""

import sys
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from burnlab.agents import best_response
from burnlab.analysis import audit, reproduce_paper
from burnlab.mechanisms import (
    MECHANISMS,
    VCG,
    BurnlabError,
    Copies,
    Custom,
    Divisible,
    InputError,
    Lottery,
    MultiUnit,
    TwoBidderG,
    UnitDemand,
    WeightedMatroid,
)
from burnlab.mechanisms.checks.draws import DrawTest
from burnlab.mechanisms.markets.unit_demand import assignment
from burnlab.scenarios import load_scenario, run_scenario

sys.path.insert(0, str(Path(__file__).parents[2] / "benchmarks"))
from mutants import MUTANTS

BIDS = [[3.0], [4.0], [1.0]]
DISAGREE = r"disagrees with its plain path.*The bids were \[\["


def run(mechanism, bidders=4, rounds=3, items=1, strategy="truthful"):
    groups = [{"count": bidders, "strategy": strategy}]
    keys = {"market": {"items": items}, "mechanisms": [mechanism], "bidders": groups}
    return run_scenario(load_scenario(keys | {"rounds": rounds}))


@pytest.fixture
def half_price(monkeypatch):
    """The real solver halves its payments, and the shortcut does not."""
    solve = assignment.solve

    def halved(*arguments):
        solution = solve(*arguments)
        return solution._replace(payments=solution.payments / 2)

    monkeypatch.setattr(assignment, "solve", halved)


@pytest.mark.parametrize(
    "command",
    [
        # The first bidder loses if she is honest, so only other reports can show the fault.
        lambda: best_response(VCG(UnitDemand(1)), BIDS, 0, np.random.default_rng(0)),
        lambda: audit(VCG(UnitDemand(1)), bids=BIDS),
        lambda: run("vcg", strategy="best-response"),
        lambda: reproduce_paper(size="quick", only="claim-1/truthful/unit-demand"),
    ],
    ids=["search", "audit", "run", "reproduce"],
)
@pytest.mark.usefixtures("half_price")
def test_a_fault_in_the_real_solver_stops_every_search(command):
    with pytest.raises(BurnlabError, match=DISAGREE):
        command()


@pytest.mark.parametrize("name", ["vcg", "copies", "first-price", "subset-vcg"])
@pytest.mark.parametrize("market", [UnitDemand(2), MultiUnit(2), WeightedMatroid(2, quota=1)])
def test_paths_that_break_a_tie_differently_do_not_disagree(name, market):
    """With equal bids the truth itself is a tie, which the shortcut's bidder always loses."""
    mechanism, rng = MECHANISMS[name](market), np.random.default_rng(0)
    gains = [best_response(mechanism, np.ones((3, 2)), i, rng, budget=80).gain for i in range(3)]
    assert gains == [0, 0, 0]  # at equal values, even first price leaves nothing to gain


def free(method):
    def draw(self, bids, rng):
        held, paid = method(self, bids, rng)
        return held, 0 * paid

    return draw


@pytest.mark.parametrize(
    ("kind", "bidders", "claim"),
    [(Copies, 4, "claim-1/draws/unit-demand"), (TwoBidderG, 2, "theorem-18/draws")],
)
def test_draws_that_charge_nothing_are_noticed(kind, bidders, claim, monkeypatch):
    assert run(kind.name, bidders).results[0].burned > 0
    monkeypatch.setattr(kind, "run", free(kind.run))
    with pytest.raises(BurnlabError, match=r"averages 0 over .* stated expectation.* bids were"):
        run(kind.name, bidders)
    group = claim.split("/")[0]
    only = [f"{group}/{row}/unit-demand" for row in ("rational", "draws")]
    result = reproduce_paper(size="quick", only=only if kind is Copies else group)
    assert result.failed == [claim]


def test_draws_are_tested_against_a_sampled_expectation_too(monkeypatch):
    assert not run("lottery", 40, items=6).results[0].exact

    def unserved(self, bids, rng):
        return np.full(len(bids), -1), np.zeros(len(bids))

    monkeypatch.setattr(Lottery, "run", unserved)
    with pytest.raises(BurnlabError, match="the welfare averages 0 over"):
        run("lottery", 40, items=6)


def test_a_fault_on_bids_that_no_checked_round_has_is_noticed_over_the_rounds(monkeypatch):
    honest, calls = Copies.run, count()
    monkeypatch.setattr("burnlab.sim.BurnModel.check_draws", lambda _: next(calls))
    monkeypatch.setattr(Copies, "run", free(honest))
    monkeypatch.delattr(Copies, "run_stack")  # or the blocks' draws would not have the fault
    with pytest.raises(BurnlabError, match="the draws' burn averages 0 over 400 rounds"):
        run("copies", rounds=400)
    assert next(calls) == 5  # after rounds 0, 4, 16, 64 and 256


def test_the_draw_test_errs_no_more_often_than_it_says():
    test = DrawTest(TwoBidderG(UnitDemand(1)), np.array([[4.0], [1.0]]))
    alarms = [test.confirm(30, seed, 0.05) is not None for seed in range(200)]
    assert np.mean(alarms) <= 0.05


def rarely_generous(chance):
    """Second price, but for a rebate that it draws from a generator of its own."""
    hidden = np.random.default_rng(1)

    def auction(bids):
        order = np.argsort(-bids[:, 0], kind="stable")
        allocation, payments = np.zeros(bids.shape), np.zeros(len(bids))
        allocation[order[0]] = 1
        payments[order[0]] = bids[order[1], 0] * (hidden.random() > chance)
        return allocation, payments

    return auction


@pytest.mark.parametrize(
    "options",
    [{"bidders": 3, "items": 1, "budget": 3000}, {"bids": BIDS, "budget": 1500}],
    ids=["prior", "bids"],
)
def test_a_secretly_random_function_is_refused_by_the_audit(options):
    with pytest.raises(InputError, match="different answers to the same bids"):
        audit(rarely_generous(0.004), **options)


def test_a_secretly_random_function_is_refused_by_a_searcher():
    mechanism = Custom(Divisible(1), rarely_generous(0.01))
    with pytest.raises(InputError, match="different answers to the same bids"):
        best_response(mechanism, BIDS, 1, np.random.default_rng(0))


def test_every_mutant_of_the_benchmark_has_one_place_in_the_source():
    assert len(MUTANTS) >= 20
    assert [mutant.name for mutant in MUTANTS if len(mutant.places()) != 1] == []
    for mutant in MUTANTS:
        (file,) = mutant.places()
        assert mutant.new != mutant.old
        compile(file.read_text("utf-8").replace(mutant.old, mutant.new), file, "exec")
