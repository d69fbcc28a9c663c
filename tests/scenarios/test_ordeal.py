import json
import re

import numpy as np
import pytest
from studies import near, play, table

from burnlab.agents.equilibria.queue import equilibrium
from burnlab.mechanisms import InputError
from burnlab.scenarios.config.inputs import Inputs
from burnlab.scenarios.presets.ordeal import Ordeal

LEVELS = (np.arange(400) + 0.5) / 400


def played(swept=None, rounds=20, **keys):
    return play("ordeal", swept=swept, rounds=rounds, **{"people": 8, "units": 2} | keys)


@pytest.fixture(scope="module")
def sampled():
    return played(rounds=100, population={"correlation": 0.4})


def test_exponential_values_give_each_unit_a_surplus_of_one(tmp_path):
    people = table(tmp_path, value=-3 * np.log1p(-LEVELS), cost=3)
    rules = played(rounds=400, population=people, rules=["lottery", "queue", "vcg"]).rules
    for row in rules.values():
        assert near(row, "surplus", 2)
        assert row["surplus_money"] == pytest.approx(3 * row["surplus"])
    for rule in ("queue", "vcg"):
        assert near(rules[rule], "burned", 2 * sum(1 / i for i in range(3, 9)))
    assert rules["queue"]["burned_turned_away_low"] > 0 == rules["vcg"]["burned_turned_away"]


def test_the_lottery_errs_as_chance_does(sampled):
    row = sampled.rules["lottery"]
    assert row["exclusion_error"] == pytest.approx(0.75)
    assert near(row, "inclusion_error", 0.6)
    assert [row[f"receipt_q{i}"] for i in range(1, 6)] == pytest.approx([0.25] * 5)


def test_subset_vcg_keeps_the_optimum_over_the_harmonic_number(sampled):
    row = sampled.rules["subset-vcg"]
    assert row["surplus"] == pytest.approx(row["optimal_welfare"] / sum(1 / np.arange(1, 9)))


def test_the_accounts_add_up(sampled):
    rounds, groups = sampled.tables["rounds"], sampled.tables["groups"]
    assert np.allclose(rounds["served"] + rounds["unused"], 2)
    assert np.allclose(rounds["welfare"] - rounds["burned"], rounds["surplus"])
    assert np.allclose(rounds["welfare_money"] - rounds["burned_money"], rounds["surplus_money"])
    assert np.allclose(rounds.filter(like="served_q").sum(axis=1), rounds["served"])
    assert (rounds["welfare"] <= rounds["optimal_welfare"] * (1 + 1e-12)).all()
    sums = (
        groups.drop(columns=["group", "replication"])
        .groupby(["mechanism", "round"], sort=False)
        .sum()
    )
    assert np.allclose(sums, rounds[sums.columns])
    json.dumps(sampled.results, allow_nan=False)


def test_a_repeat_depends_only_on_its_number(sampled):
    alone = sampled.model.play(range(7, 8), Inputs())["rounds"]
    assert alone.equals(sampled.tables["rounds"].query("round == 7").reset_index(drop=True))


def test_the_default_wait_clears_the_market_and_copies_meets_its_closed_form(tmp_path):
    people = table(tmp_path, value=LEVELS, cost=1)
    rules = played(rounds=250, population=people, rules=["fixed-wait", "copies"]).rules
    assert rules["fixed-wait"]["wait"] == pytest.approx(0.75, abs=0.002)
    # Each level is vcg with k = min(8, 2 * 2^l) units, which keeps k(k + 1)/18, scaled by 2^-l.
    levels = [k * (k + 1) / 18 / 2**level for level, k in enumerate([2, 4, 8, 8, 8])]
    assert rules["copies"]["r"] == 4
    assert near(rules["copies"], "surplus", np.mean(levels))


def test_a_common_limit_bunches_the_queue_as_theory_says():
    # Two people, uniform worth, limit L: those below 2L wait v^2/2, and the others wait L.
    queue = equilibrium(LEVELS, np.full(400, 0.3), np.full(400, 1 / 400), 2, 1)
    hours = queue.hours(np.arange(400), np.random.default_rng(0))
    assert (hours[LEVELS > 0.62] == 0.3).all()
    assert hours[LEVELS < 0.58] == pytest.approx(LEVELS[LEVELS < 0.58] ** 2 / 2, abs=0.02)


def test_nobody_gains_much_by_another_wait_when_limits_differ():
    rng = np.random.default_rng(0)
    limit = rng.choice([0.05, 0.2, np.inf], 400)
    queue = equilibrium(LEVELS, limit, np.full(400, 1 / 400), 5, 2)
    rows = rng.integers(400, size=40_000)
    hours = queue.hours(rows, rng)
    assert (hours <= limit[rows]).all()
    # Brute force: she is served if she beats the second longest of four rivals' waits.
    rivals = np.sort(hours.reshape(-1, 4) + rng.random((10_000, 4)) * 1e-9)[:, -2]
    waits, own = np.unique(hours, return_inverse=True)
    chance = (waits[:, None] + rng.random(10_000) * 1e-9 > rivals).mean(axis=1)
    payoffs = np.where(waits <= limit[:, None], LEVELS[:, None] * chance - waits, -np.inf)
    assert (payoffs.max(axis=1)[rows] - payoffs[rows, own]).mean() < 0.005
    assert 0 < queue.gain < 0.001


def test_a_limit_of_nothing_turns_the_auction_and_the_queue_into_lotteries(tmp_path):
    people = table(tmp_path, value=LEVELS, cost=1, limit=0)
    rules = played(rounds=100, population=people, rules=["fixed-wait", "queue", "vcg"]).rules
    for row in rules.values():
        assert (row["unused"], row["burned"]) == (0, 0)
        assert near(row, "surplus", 1)


def test_one_whose_limit_is_just_the_wait_ranks_with_the_keen_and_the_indifferent_last(tmp_path):
    kinds = {"value": [9, 9, 2], "limit": [2, None, None], "group": ["capped", "free", "even"]}
    people = table(tmp_path, cost=1, count=[1, 1, 1], **kinds)
    (row,) = played(people=60, units=10, wait=2, population=people, rules=["fixed-wait"]).results
    assert near(row, "group.capped.served_share", 0.25)
    assert near(row, "group.free.served_share", 0.25)
    assert row["group.even.served_share"] == 0


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_value_does_not_matter(tmp_path, unit):
    def surpluses(unit):
        people = table(tmp_path, value=unit * LEVELS[::20], cost=1, limit=0.4 * unit)
        return [row["surplus"] / unit for row in played(rounds=5, population=people).results]

    assert surpluses(unit) == pytest.approx(surpluses(1), rel=1e-6)


def test_the_finding_follows_the_correlation_and_every_plot_draws():
    def at(correlation):
        people = {"correlation": correlation, "cost_spread": 0.8}
        keys = {"people": 40, "rules": ["lottery", "queue", "vcg"], "population": people}
        return played({"population.correlation": correlation}, rounds=1000, **keys)

    points = [at(-0.9), at(0.9)]
    shown = Ordeal.present(points)
    assert "(vcg) leaves people best off in 1 of 2 settings, where the correlation" in (
        shown.finding
    )
    assert re.search(r"-0.9 or less, by \d+%; a free lottery in 1, where", shown.finding)
    assert all(draw().uri for section in shown.sections for draw in section.plots)
    assert "a free lottery leaves people best off." in Ordeal.present(points[1:]).finding


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"units": 9}, "more than 8 people"),
        ({"rules": ["quene"]}, "Did you mean 'queue'"),
        ({"rules": []}, "one or more"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        played(**keys)


def test_no_other_way_of_counting_is_quoted_from_its_few_reliable_points():
    def at(correlation, **judged):
        people = {"correlation": correlation, "cost_spread": 0.8}
        keys = {"people": 40, "rules": ["lottery", "vcg"], "population": people}
        point = played({"population.correlation": correlation}, rounds=300, **keys)
        for row in point.results:
            row |= {"interval_reliable": True} | judged
        return point

    in_money = {"interval_reliable": False, "reliable_surpluses": ["money_surplus"]}
    points = [at(-0.9, **in_money), at(-0.8, **in_money), at(0.9)]
    assert not any("counted in hours" in text for text in Ordeal.present(points).sections[0].text)
