"""Applications, money, and the model against recorded take-up."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import near, play, table

from burnlab.agents.equilibria.application import take_up
from burnlab.analysis.report.page import presentation_report
from burnlab.mechanisms import InputError
from burnlab.scenarios import load_scenario, run_scenario
from burnlab.scenarios.config.inputs import Inputs
from burnlab.scenarios.presets.ordeal import Ordeal
from burnlab.scenarios.running.tasks import Player, plan

#: The first two apply, the second only just. The third would lose, and the last is at her limit.
FOUR = {
    "group": ["poor", "even", "rich", "busy"],
    "value": 100,
    "cost": [2, 5, 10, 1],
    "pass_chance": [0.8, 0.25, 0.1, 1],
    "hours": [3, 4, 2, 6],
    "fare": [4, 5, 0, 0],
    "limit": [None, None, None, 5],
    "eligible": [1, 0, 0, 1],
}


def applied(population, rounds=2, **keys):
    keys = {"people": 40, "rules": ["application"]} | keys
    return play("ordeal", rounds=rounds, population=population, **keys)


def programme(population, **keys):
    model = Ordeal(study="ordeal", rounds=1, rules=["application"], population=population, **keys)
    return model.build_population(Inputs()).programme


def test_she_applies_if_her_chance_covers_her_costs_and_pays_them_either_way(tmp_path):
    (row,) = applied(table(tmp_path, **FOUR), rounds=200).results
    each = {name: [row[f"group.{g}.{name}"] for g in FOUR["group"]] for name in
            ("apply_share", "served_share", "money_surplus", "hours_spent")}  # fmt: skip
    assert each["apply_share"] == [1, 1, 0, 0]
    assert each["served_share"] == pytest.approx([0.8, 0.25, 0, 0])
    assert each["money_surplus"] == pytest.approx([80 - 6 - 4, 0, 0, 0])
    assert each["hours_spent"] == pytest.approx([3, 4, 0, 0])
    assert near(row, "hours_refused", 10 * (0.2 * 3 + 0.75 * 4))
    assert near(row, "refused_hours_share", 3.6 / 7)
    assert near(row, "burned_turned_away", 10 * (0.2 * 5 + 0.75 * 5))
    assert near(row, "fares", 90)
    assert near(row, "inclusion_error", 0.25 / 1.05)
    assert near(row, "exclusion_error", 0.6)
    assert (row["wait"], row["ranked"]) == (None, True)


def test_keys_change_the_hours_and_fares_of_the_groups_named(tmp_path):
    people = table(tmp_path, **FOUR)
    keys = {"hours_factor": 0.5, "extra_hours": -1.25, "fare_factor": 0, "groups": ["poor", "rich"]}
    rule = programme(people, application=keys).rule
    assert (rule.hours.tolist(), rule.fare.tolist()) == ([0.25, 4, 0, 6], [0, 1, 0, 0])
    (row,) = applied(people, wait=1).results
    assert (row["wait"], row["apply_share"]) == (1, 1)


def test_people_expect_the_lottery_and_apply_until_it_leaves_them_nothing(tmp_path):
    people = table(tmp_path, value=[100], cost=1, pass_chance=0.5, hours=10)
    (row,) = applied(people, rounds=300, units=2).results
    assert row["chance_in_draw"] == pytest.approx(10 / 50)
    assert near(row, "money_surplus", 0)
    assert near(row, "apply_share", 0.5)  # ten pass, for two units


def test_by_default_the_wait_lets_as_many_pass_as_there_are_units(tmp_path):
    people = table(tmp_path, value=[100, 10], cost=1, pass_chance=0.8)
    assert near(applied(people, rounds=100, units=4).results[0], "apply_share", 4 / 40 / 0.8)


@pytest.mark.parametrize("beliefs", [{}, {"bias": 0.5, "spread": 1.0}])
def test_the_expected_lottery_is_the_one_that_results(beliefs):
    terms = programme({}, people=30, units=2, wait=2, application=beliefs)
    census, rule = terms.goal.census, terms.rule
    applying, in_draw = take_up(census, rule, terms.beliefs, 30)
    rivals = stats.binom.pmf(np.arange(30), 29, census.share @ (applying * rule.pass_chance))
    assert in_draw == pytest.approx(rivals @ np.minimum(1, 2 / np.arange(1, 31)))
    own = stats.norm.ppf(rule.pass_chance.clip(1e-6, 1 - 1e-6)) + beliefs.get("bias", 0)
    errors = beliefs.get("spread", 0) * np.random.default_rng(0).normal(size=(20, len(own)))
    pays = stats.norm.cdf(own + errors) * in_draw * census.worth >= 2
    assert applying.mean() == pytest.approx(pays.mean(), abs=0.003)


def test_income_is_seen_with_noise_against_a_line(tmp_path):
    people = table(tmp_path, value=9, cost=1, income=[0, 50, 100, 200, 400], weight=1)
    chance = programme(
        people, application={"noise": np.log(2).item(), "line": 100}
    ).rule.pass_chance
    assert chance == pytest.approx([1, *stats.norm.cdf([1, 0, -1, -2])])
    assert programme(people, application={"noise": 0}).rule.pass_chance.tolist() == [1, 1, 0, 0, 0]


def test_the_best_wait_for_applications_just_deters_those_who_crowd_the_draw(tmp_path):
    people = table(tmp_path, value=[100, 4], cost=1, pass_chance=0.5, count=[1, 9])
    assert programme(people, wait="best", people=100, units=5).wait == pytest.approx(1.6, abs=0.4)
    assert programme(people, wait="best", people=100, units=100).wait == 0


def test_a_budget_buys_units_and_those_left_are_a_saving(tmp_path):
    people = table(tmp_path, value=[100, 15], cost=1, pass_chance=0.5, hours=1)
    keys = {"budget": 1210, "unit_cost": 60, "price": 20, "objective": "net"}
    point = applied(people, rounds=100, rules=["lottery", "application", "best-menu"], **keys)
    lottery, application, _ = point.results
    assert point.model.stock == 30
    assert near(application, "spending", 10 * 40)
    assert near(application, "revenue", 10 * 20)
    assert near(application, "net_surplus", 20 * (0.5 * (80 - 40) - 1))
    assert application["saving"] == pytest.approx(30 * 40 - application["spending"])
    assert application["surplus_per_money"] == pytest.approx((40 - 1) / 20)
    assert lottery["surplus_per_money"] == pytest.approx(80 / 40)
    assert "net of spending, a free lottery" in Ordeal.present([point]).finding
    point = applied(people, rules=["lottery", "application"], **keys | {"objective": "money"})
    assert "people keep 1.95 and 2. This ranking" in Ordeal.present([point]).sections[0].text[0]


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """People who misjudge the probit of their chance by 0.5, with a spread of 1.5."""
    rng = np.random.default_rng(0)
    income, hours = np.exp(rng.normal(size=3000)), rng.uniform(1, 9, 3000)
    probit = -1 - np.log(income)
    believed = stats.norm.cdf(probit + 0.5 + 1.5 * rng.normal(size=3000))
    columns = {"value": 100, "cost": 2, "income": income, "hours": hours, "fare": 3}
    columns |= {"pass_chance": stats.norm.cdf(probit), "applied": 100 * believed >= 2 * hours + 3}
    return table(tmp_path_factory.mktemp("survey"), **columns | {"group": ["<a>", "b"] * 1500})


def test_calibration_finds_the_beliefs_and_keeps_them_when_the_world_changes(survey):
    base = {"study": "ordeal", "rounds": 10, "rules": ["application"], "units": 200}
    sweep = {"application.extra_hours, price, population.limit": [[0, 0, 99], [2, 10, 8]]}
    run = run_scenario(
        load_scenario(base | {"population": survey, "calibrate": True, "sweep": sweep})
    )
    now, longer = (result.figures for result in run.results)
    assert (now["bias"], now["spread"]) == pytest.approx((0.5, 1.5), abs=0.12)
    for field in ("bias", "spread", "take_up", "held_out_error"):
        assert longer[field] == now[field]
    assert near(now, "apply_share", now["recorded.apply_share"])
    assert longer["apply_share_high"] < now["apply_share_low"]
    assert (
        now["held_out_error"]
        < 1.5 * now["held_out_sampling_error"]
        < now["held_out_unfitted_error"]
    )
    page = presentation_report("", "", run.presentation)
    assert "None of its misses is beyond sampling error." in page
    assert "Group &lt;a&gt;" in page
    fit = {name: now[name] for name in ("bias", "spread")}
    again = run_scenario(load_scenario(base | {"population": survey, "application": fit}))
    assert again.results[0].figures["surplus"] == now["surplus"]
    json.dumps(run.to_dict(), allow_nan=False)


def test_the_error_of_a_fit_is_from_rows_that_it_never_saw(survey, tmp_path):
    # On its own rows, a fit all but matches the take-up of everyone together.
    rows = pd.read_csv(survey["file"]).drop(columns=["income", "group"])
    (row,) = applied(table(tmp_path, **rows[:300]), calibrate=True).results
    assert row["held_out_error"] > row["held_out_sampling_error"] / 2


def test_a_worker_fits_and_plays_alike(survey):
    keys = {"rules": ["application", "best-menu"], "population": survey, "calibrate": True}
    scenario = load_scenario({"study": "ordeal", "rounds": 2} | keys)
    here = Player(scenario, records=False)
    there = pickle.loads(pickle.dumps(here))
    for task in (next(series.tasks()) for series in plan(scenario)):
        assert there(task) == here(task)


@pytest.mark.parametrize(
    ("columns", "keys", "message"),
    [
        ({}, {"calibrate": True}, "columns applied, pass_chance"),
        ({"applied": 1}, {"calibrate": True}, "some who did not"),
        ({"applied": [0, 1, 1, 0]}, {"calibrate": True}, "finds no fit"),
        ({"applied": 1}, {"calibrate": True, "application": {"bias": 1}}, "Give it or them"),
        ({}, {"application": {"noise": 1}}, "need a column income"),
        ({}, {"application": {"groups": ["por"]}}, "Did you mean 'poor'"),
        ({"pass_chance": 25}, {}, "line 2, column 4: this is above 1"),
        ({"applied": "maybe"}, {}, "applied must be yes or no"),
        ({"aplied": 1}, {}, "Write 'applied'"),
        ({}, {"budget": 100}, "needs unit_cost"),
        ({}, {"budget": 100, "unit_cost": 1, "units": 5}, "replaces units"),
        ({}, {"budget": 1, "unit_cost": 5}, "buys no unit"),
        ({}, {"objective": "net"}, "needs unit_cost"),
    ],
)
def test_bad_input_is_refused(tmp_path, columns, keys, message):
    with pytest.raises(InputError, match=message):
        applied(table(tmp_path, **FOUR | columns), **keys)


def test_without_applications_their_columns_are_skipped_whatever_they_hold(tmp_path):
    people = table(tmp_path, value=[9], cost=1, hours="9 to 5", applied="May", n=7)
    with pytest.warns(UserWarning, match="'n' was skipped"):
        point = applied(people, rules=["lottery"])
    assert point.results[0]["skipped_columns"] == ["hours", "applied", "n"]
    first = Ordeal.present([point]).sections[0].text[0]
    assert first.endswith(
        "'applied' and 'n'. If 'n' says how many people a row stands for, head it count."
    )


@pytest.fixture(scope="module")
def indonesia(real_data):
    people = {"file": str(real_data / "indonesia_applications.csv")}
    keys = {"rounds": 40, "people": 1971, "units": 1971}
    return applied(people, **keys), applied(people, calibrate=True, **keys)


TAKE_UP = ["apply_share", *(f"apply_q{k}" for k in range(1, 6))]
BY_DISTANCE = [*TAKE_UP, "group.close.apply_share", "group.far.apply_share"]


def assert_take_up(row, column, fields, percentages):
    # Here a household on the edge of two fifths is split between them.
    found = {each["field"]: 100 * each[column] for each in row["take_up"]}
    assert [found[field] for field in fields] == pytest.approx(percentages, abs=0.15)
    if column == "predicted":
        assert all(map(near, [row] * len(fields), fields, np.divide(percentages, 100)))


def test_indonesia_as_recorded(indonesia):
    (row,) = indonesia[0].results
    assert_take_up(row, "recorded", BY_DISTANCE, [37.7, 57.7, 47.2, 41.9, 27.9, 14, 40.2, 35.3])
    assert row["recorded.refused_hours_share"] == pytest.approx(0.9, abs=0.005)


def test_indonesia_with_nothing_fitted(indonesia):
    (row,) = indonesia[0].results
    assert_take_up(row, "predicted", BY_DISTANCE, [46, 80.8, 60.7, 49.2, 29.4, 9.9, 48.7, 43.3])
    assert near(row, "served_share", 0.0627)
    assert near(row, "money_surplus", 77_331 * 1971)
    missed = {e["field"] for e in row["take_up"] if not e["miss_low"] <= 0 <= e["miss_high"]}
    assert "income_gap" in missed
    assert "group_gap" not in missed
    top = " ".join(Ordeal.present(indonesia[:1]).sections[0].text)
    assert "its take-up falls by 71 points, and the record's by 44" in top


def test_indonesia_with_each_household_once(indonesia):
    terms = indonesia[0].model.build_population(Inputs()).programme
    census, rule = terms.goal.census, terms.rule
    bids = take_up(census, rule, terms.beliefs, 1971).applying * rule.hours
    outcome = rule.expect(bids[:, None], census.worth[:, None])
    assert outcome.allocation.mean() == pytest.approx(0.0627, abs=5e-5)
    assert (outcome.utilities * census.cost).mean() == pytest.approx(77_331, abs=1)


def test_indonesia_with_fitted_beliefs(indonesia):
    (row,) = indonesia[1].results
    assert_take_up(row, "predicted", TAKE_UP, [37.6, 52.1, 43.7, 39.1, 32, 21.2])
    assert row["held_out_error"] == pytest.approx(0.052, abs=0.006)  # it varies with the split
