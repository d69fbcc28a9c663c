"""The best menu and the best wait, against known answers and brute force."""

import json
from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats
from studies import near, play, table

from burnlab.agents.census import Census
from burnlab.analysis.studies.best_rule import (
    NEGLIGIBLE,
    FittedMenu,
    Goal,
    WaitCurve,
    best_menu,
    best_wait,
    held_out_lead,
    lead_over_lottery,
)
from burnlab.mechanisms import VCG, InputError, Menu, UnitDemand
from burnlab.mechanisms.baselines.identical_units import Rationed
from burnlab.scenarios import load_scenario
from burnlab.scenarios.presets.ordeal import Ordeal

LEVELS = (np.arange(20_000) + 0.5) / 20_000
AS_VCG = FittedMenu((), 0.0)


def census(value, cost=1.0, limit=np.inf, weight=1.0, share=1.0):
    *columns, share = np.array(np.broadcast_arrays(value, cost, limit, weight, share), float)
    return Census(*columns, share / share.sum(), np.zeros(len(share), int), ("all",))


def test_the_log_normal_menu_in_a_large_market():
    # log(v/c) is normal with a spread of 1. Given it, this is the mean cost of an hour.
    z = stats.norm.ppf(LEVELS)
    cost = 10 * np.exp(-0.36 * z + 0.36 * 0.64 / 2)
    goal = Goal(census(10 * np.exp(z) * cost, cost), 2_000_000, 400_000)
    curve, menu = WaitCurve(goal), best_menu(goal)
    sure, draw = curve.tiers(menu)
    assert (sure.wait, sure.chance) == (pytest.approx(54.2, abs=0.2), 1)
    assert (draw.wait, draw.chance) == (0, pytest.approx(0.162, abs=0.0005))
    assert curve.under_menu(menu) / 10_000 == pytest.approx(5652, abs=1)
    assert curve.under_waits(np.zeros(1)) / 10_000 == pytest.approx(5509, abs=1)


@pytest.fixture(scope="module")
def usual():
    return play("ordeal", rounds=400, rules=["lottery", "best-menu"], searchers=20, search_rounds=1)


def test_the_study_keeps_as_much_in_crowds_of_200_and_nobody_finds_a_lie(usual):
    lottery, menu = usual.results
    assert near(menu, "money_surplus", 5652)
    assert near(menu, "money_surplus_over_lottery", 5652 - 5509)
    assert near(lottery, "best_menu_share", 5509 / 5652)
    assert near(menu, "money_surplus_over_lottery", menu["menu_lead"])
    assert (menu["searches"], menu["max_gain"], menu["hours_refused"]) == (20, 0, 0)
    json.dumps(usual.results, allow_nan=False)


def test_the_menu_owes_nothing_to_the_crowds_that_measure_it(usual):
    other = play("ordeal", rounds=2, seed=5, rules=[{"name": "best-menu", "label": "mine"}])
    assert other.results[0]["menu"] == usual.results[1]["menu"]
    assert other.results[0]["best_menu_share"] == 1


def test_the_page_gives_the_menu_in_words(usual):
    shown = Ordeal.present([usual])
    assert shown.finding.startswith("Counted in money, the best menu of waits and chances leaves")
    section = next(each for each in shown.sections if each.title == "The best menu")
    assert "a free draw with a chance of 16.1%, or a sure unit for 53 hours" in section.text[0]
    assert "hours: 0 to 53." in section.bullets[2]


@pytest.mark.parametrize(
    ("values", "lottery", "vcg"),
    [(LEVELS, 1, 3 / 11), (-np.log1p(-LEVELS), 2, 2), (stats.lomax(3).ppf(LEVELS), 1, 1.639)],
)
def test_ten_people_and_two_units(tmp_path, values, lottery, vcg):
    curve = WaitCurve(goal := Goal(census(values), 10, 2))
    assert curve.under_waits(np.zeros(1)) == pytest.approx(lottery, rel=0.003)
    assert curve.under_menu(AS_VCG) == pytest.approx(vcg, rel=0.003)
    assert curve.under_menu(best_menu(goal)) == pytest.approx(max(lottery, vcg), rel=0.003)
    people = table(tmp_path, value=values[5::10], cost=1)
    keys = {"people": 10, "units": 2, "rules": ["lottery", "vcg", "best-menu"]}
    point = play("ordeal", rounds=600, population=people, **keys)
    for row, due in zip(point.results, (lottery, vcg, max(lottery, vcg)), strict=True):
        assert near(row, "surplus", due)
    assert "the best menu adds under 1%." in Ordeal.present([point]).finding or lottery == vcg


@pytest.mark.parametrize(("a", "at_5_percent"), [(1.5, 0.744), (3, 1.451)])
def test_the_weighted_queue_over_the_lottery(tmp_path, a, at_5_percent):
    def ratio(units):
        people = census(1, LEVELS, weight=a * (1 - LEVELS) ** (a - 1))
        curve = WaitCurve(Goal(people, 10**6, units, "need-weighted"))
        return curve.under_menu(AS_VCG) / curve.under_waits(np.zeros(1))[0]

    assert ratio(50_000) == pytest.approx(at_5_percent, abs=0.002)
    assert ratio(5_000) == pytest.approx(a / 2, rel=0.015)
    costs = LEVELS[2::5]
    people = table(tmp_path, value=1, cost=costs, weight=a * (1 - costs) ** (a - 1))
    keys = {"people": 1000, "units": 50, "rules": ["queue"], "population": people}
    assert near(play("ordeal", rounds=60, **keys).results[0], "weighted_surplus", 50 * at_5_percent)


@pytest.mark.parametrize(("people", "best"), [(2, 2.61), (3, 3.249)])
def test_the_menu_reaches_the_best_that_any_truthful_mechanism_can(people, best):
    goal = Goal(census([1, 10], share=[0.9, 0.1]), people, 1)
    assert WaitCurve(goal).under_menu(best_menu(goal)) == pytest.approx(best)


def enumerated(goal, rule):
    """The mean surplus over every crowd that can be drawn."""
    kinds = goal.census
    rows = np.array([*product(range(len(kinds.share)), repeat=goal.people)])
    bids = np.minimum(kinds.worth, kinds.highest_bid)
    mean = rule.expect(bids[rows, None], kinds.worth[rows, None])
    money = {"hours": 1 / kinds.cost, "need-weighted": kinds.weight}.get(goal.objective, 1)
    spent = (goal.objective == "net") * goal.outlay * mean.allocation[..., 0]
    kept = (money * kinds.cost)[rows] * mean.utilities - spent
    return kinds.share[rows].prod(axis=1) @ kept.sum(axis=1)


def random_goal(seed, objective, limits):
    rng = np.random.default_rng(seed)
    value, cost, weight = np.exp(rng.normal(0, [[1.5], [0.7], [1]], (3, 5)))
    limit = rng.choice([0, 0.7, np.inf, np.inf], 5) if limits else np.inf
    kinds = census(value, cost, limit, weight, rng.random(5) ** 2)
    return Goal(kinds, 4, 1 + seed % 4, objective, outlay=0.8)


@pytest.mark.parametrize("objective", ["money", "hours", "need-weighted", "net"])
def test_the_fits_are_worth_what_they_claim_and_no_wait_or_auction_is_better(objective):
    for seed in range(8):
        goal = random_goal(seed, objective, limits=True)
        market, curve, menu = UnitDemand(1, goal.units), WaitCurve(goal), best_menu(goal)
        most = enumerated(goal, Menu(market, *menu))
        assert curve.under_menu(menu) == pytest.approx(most, abs=1e-9)
        waits = np.concatenate([[best_wait(goal), 0], curve.bids, 1.01 * curve.bids])
        fixed = [enumerated(goal, Rationed(market, wait)) for wait in waits]
        assert curve.under_waits(waits) == pytest.approx(fixed, abs=1e-9)
        assert max(fixed) <= fixed[0] + 1e-8
        assert max(*fixed, enumerated(goal, VCG(market))) <= most + 1e-8


@pytest.mark.parametrize("objective", ["money", "need-weighted", "net"])
def test_a_linear_programme_over_all_truthful_rules_finds_no_more(objective):
    for seed in range(8):
        goal = random_goal(seed, objective, limits=False)
        kinds, n, own = goal.census, goal.people, np.eye(5)
        # The unknowns are each kind's chance and payment. No set of kinds can get more units than
        # it has members there, and no kind may envy another or prefer to stay away.
        sets = np.array([*product([0, 1], repeat=5)]) * kinds.share
        counts = stats.binom.pmf(np.arange(n + 1), n, sets.sum(axis=1, keepdims=True).clip(0, 1))
        utility = np.hstack([own * kinds.worth, -own])
        envy = [np.hstack([worth * own, -own]) for worth in kinds.worth] - utility[:, None]
        rows = np.vstack([np.hstack([n * sets, 0 * sets]), *envy, -utility])
        most = np.append(counts @ np.minimum(np.arange(n + 1), goal.units), np.zeros(30))
        gain = kinds.share * goal.hour_weights @ utility
        gain[:5] -= goal.charge * kinds.share
        best = -n * optimize.linprog(-gain, rows, most).fun
        found = WaitCurve(goal).under_menu(best_menu(goal))
        assert (1 - NEGLIGIBLE) * best - 1e-7 <= found <= best + 1e-7


def test_the_best_wait_deters_those_who_gain_little_and_follows_the_objective(tmp_path):
    people = table(tmp_path, value=[100, 2], cost=1, weight=[1, 1000], count=[1, 4])
    keys = {"rounds": 2, "people": 50, "units": 10, "rules": ["fixed-wait"], "population": people}
    for objective, wait in (("money", 2), ("need-weighted", 0)):
        assert play("ordeal", wait="best", objective=objective, **keys).results[0]["wait"] == wait
    with pytest.raises(InputError, match='hours or "best"'):
        load_scenario({"study": "ordeal", "rounds": 2, "wait": "bets"})


def test_a_lead_that_is_an_accident_of_the_sample_is_lost_on_held_out_rows():
    # With exponential values, every rule that gives out all the units keeps the same.
    goals = [Goal(census(np.random.default_rng(k).exponential(size=60)), 50, 10) for k in range(8)]
    own = np.mean([lead_over_lottery(best_menu(goal), goal) for goal in goals])
    assert np.mean([*map(held_out_lead, goals)]) < own / 2
    assert held_out_lead(Goal(census([1, 10]), 50, 10)) is None
