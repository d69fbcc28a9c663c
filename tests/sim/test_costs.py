import json

import numpy as np
import pytest
from scipy import stats

from burnlab.agents import IID, Cost, Discrete, Group, Lognormal, Resampled, Uniform
from burnlab.analysis import summarise
from burnlab.analysis.report.market.page import main_row
from burnlab.mechanisms import VCG, Copies, FirstPrice, InputError, TwoBidderG, UnitDemand
from burnlab.scenarios import load_scenario, run_scenario
from burnlab.sim import BurnModel

ONE = UnitDemand(1)


def fixed(value, strategy="truthful", **terms):
    return Group(1, Resampled([[value]]), strategy, **terms)


def test_a_worked_example_in_hours_money_and_need():
    # 12 at 4 an hour is 3 hours, and 10 at 2 is 5: the second wins, and waits 3 hours.
    groups = [fixed(12, cost=Cost(4)), fixed(10, cost=Cost(2), need_weight=3)]
    result = summarise(BurnModel(VCG(ONE), groups).play(2))
    assert (result.optimal_welfare, result.burned, result.surplus) == (5, 3, 2)
    assert (result.money_optimal_welfare, result.money_burned, result.money_surplus) == (12, 6, 4)
    assert (result.money_share, result.weighted_surplus) == (1 / 3, 12)
    assert [(g.received, g.burned, g.weighted_surplus) for g in result.groups] == [
        (0, 0, 0),
        (1, 3, 12),
    ]
    assert json.loads(json.dumps(result.to_dict()))["groups"][1]["money_burned"] == 6


def test_a_limit_caps_the_bid_and_voids_the_floor_only_if_it_binds():
    model = BurnModel(VCG(ONE), [fixed(10, limit=2), fixed(3)]).play(1)
    assert model.round.reports.ravel().tolist() == [2, 3]
    assert (summarise(model).welfare, summarise(model).burned) == (3, 2)
    bound, free = (BurnModel(Copies(ONE), [fixed(10, limit=x), fixed(3)]).play(1) for x in (2, 20))
    assert summarise(bound).floor is None
    assert summarise(free).floor == Copies(ONE).floor(2)


@pytest.mark.parametrize("correlation", [-1, -0.5, 0, 0.7])
@pytest.mark.parametrize("items", [1, 3])
def test_costs_have_the_rank_correlation_and_distribution_asked_for(correlation, items):
    group = Group(4000, IID("exponential"), cost=Cost(Uniform(1, 3), correlation))
    now = BurnModel(VCG(UnitDemand(items)), [group]).play(1).round
    needs = now.values.max(axis=1) * now.costs
    assert stats.spearmanr(needs, now.costs).statistic == pytest.approx(correlation, abs=0.04)
    assert stats.kstest(now.costs, stats.uniform(1, 2).cdf).statistic < 0.03


def test_tied_needs_keep_the_distribution_of_costs():
    group = Group(4000, IID(Discrete([1, 2])), cost=Cost(Uniform(1, 3), 0.9))
    costs = BurnModel(VCG(ONE), [group]).play(1).round.costs
    assert stats.kstest(costs, stats.uniform(1, 2).cdf).statistic < 0.03


def test_costs_change_neither_the_values_in_money_nor_the_columns():
    plain, costly = (
        BurnModel(VCG(ONE), [Group(3, cost=cost)]).play(2) for cost in (None, Cost(Lognormal()))
    )
    assert costly.round.values[:, 0] * costly.round.costs == pytest.approx(plain.round.values[:, 0])
    for table in ("rounds", "bidders", "groups", "reviews"):
        assert getattr(plain.records, table)().dtypes.equals(
            getattr(costly.records, table)().dtypes
        )
    assert (summarise(plain).money_surplus, summarise(plain).groups) == (None, ())


def scenario(*groups, **keys):
    return load_scenario({"rounds": 3, "market": {"items": 1}, "bidders": list(groups), **keys})


def test_the_finding_says_when_money_ranks_otherwise(tmp_path):
    # In hours vcg keeps 10 - 1 against the lottery's 5.5; in money, 9 against 55.
    values = [{"values": {"kind": "discrete", "points": [value]}} for value in (10, 100)]
    groups = {"count": 1, "prior": values[0]}, {"count": 1, "prior": values[1], "cost": 100}
    study = run_scenario(scenario(*groups, mechanisms=["vcg", "lottery"]), tmp_path)
    assert "highest under vcg, at 90.0%" in study.finding
    assert "in money it is highest under lottery" in study.finding
    assert "By group" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"cost": 0}, "bidders.0: cost must be a number above 0"),
        ({"cost": True}, "cost must be a number"),
        ({"cost": "lognorma"}, "Did you mean"),
        ({"cost": {"kind": "discrete", "points": [0, 1]}}, "cost can be 0"),
        ({"cost_correlation": 0.5}, "a cost that varies"),
        ({"cost": "lognormal", "cost_correlation": 2}, "at most 1"),
        ({"limit": 1, "strategy": "sybil"}, "cannot keep to a limit"),
        ({"need_weight": -1}, "need_weight"),
        ({"strategy": {"kind": "no-regret", "feedback": "some"}}, "'full' or 'bandit'"),
    ],
)
def test_bad_keys(keys, words):
    with pytest.raises(InputError, match=words):
        scenario({"count": 2, **keys})


def test_a_sybil_voids_the_floor_only_by_deviating():
    lying, honest = (
        summarise(BurnModel(Copies(ONE, r=2), [fixed(4), fixed(1, strategy)]).play(1))
        for strategy in ("sybil", "risk-averse")
    )
    assert (lying.floor, honest.floor) == (None, 1 / 6)
    assert any("false identities" in note for note in lying.notes)


def test_gains_in_square_roots_are_marked_and_never_mixed():
    averse = fixed(2.9, "risk-averse")
    alone = summarise(BurnModel(TwoBidderG(ONE), [averse, fixed(1)]).play(1))
    assert alone.max_gain == pytest.approx(1.0276 - 0.8216, abs=0.04)  # it is sampled
    assert "square root" in main_row(alone)[4]
    groups = [fixed(100, "risk-averse"), fixed(1, "best-response")]
    mixed = BurnModel(FirstPrice(ONE), groups).play(1)
    assert mixed.bidders[0].gain == pytest.approx(np.sqrt(99), rel=1e-2)
    assert (summarise(mixed).lies, summarise(mixed).max_gain) == (1, 0)


def test_equal_limits_tie_though_scaling_rounds_differently():
    assert 49 * (1 / 49) < 1 == 50 * (1 / 50)
    groups = [Group(1, IID(Discrete([value])), limit=1) for value in (49, 50)]
    bidders = BurnModel(VCG(UnitDemand(1)), groups).play(100).records.bidders()
    assert (bidders.query("bidder == 0")["expected_value"] > 0).mean() == pytest.approx(
        0.5, abs=0.2
    )
