import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from burnlab.analysis.report.page import Recipe, presentation_report
from burnlab.mechanisms import InputError
from burnlab.scenarios import draw_report, load_scenario, run_scenario
from burnlab.scenarios.config.inputs import Inputs
from burnlab.scenarios.presets.proof_of_work import Comparison, ProofOfWork
from burnlab.scenarios.studies.base import Played

SHORT = {"before": 1, "attack": 2, "after": 1}
DEVICES = [
    {"name": "phone", "speed": 100, "cost": 0.02, "value_spread": 1, "weight": 2},
    {"name": "laptop", "speed": 500, "cost": 0.01, "value_spread": 1},
]


def study(**keys):
    small = {
        "study": "proof-of-work",
        "rounds": 2,
        "devices": DEVICES,
        "floods": [1, 200],
        "service": {"capacity": 40, "demand": 4, "update_period": 60},
        "minutes": {"before": 2, "attack": 4, "after": 25},
        "attacker": {"identities": 50, "machines": 2},
    }
    return ProofOfWork(**small | keys)


def played(model, inputs=None):
    inputs = inputs or Inputs()
    model.check(inputs)
    tables = model.play(range(model.rounds), inputs)
    return Played(model, {}, model.results(tables, inputs), tables)


def test_with_equal_retries_a_free_lottery_is_no_better_than_no_puzzle():
    keys = {"rules": ["no-puzzle", "lottery"], "floods": [1], "attacker": {"identities": 400}}
    queue, sale = played(study(minutes={"before": 1, "attack": 10, "after": 3}, **keys)).results
    assert sale["success"] == pytest.approx(queue["success"], abs=0.08)
    assert sale["eager_success"] > 0.99


def test_the_accounts_add_up_and_the_report_is_drawn():
    point = played(study())
    rounds, groups, timeline = (point.tables[k] for k in ("rounds", "groups", "timeline"))
    assert rounds["surplus"].to_numpy() == pytest.approx(rounds["welfare"] - rounds["burned"])
    assert (rounds["welfare"] <= rounds["optimal_welfare"] * (1 + 1e-12)).all()
    burst = np.where(rounds["mechanism"] == "tor", 400, 1)
    assert (rounds["attacker_held"] <= rounds["slots"] + burst).all()
    assert (rounds.groupby("round")["users"].nunique() == 1).all()
    during = timeline[timeline["minute"].between(2, 5)].groupby(["round", "mechanism"], sort=False)
    assert during[["served", "cpu"]].sum().to_numpy() == pytest.approx(rounds[["served", "cpu"]])
    phones = groups[groups["group"] == "phone"]
    assert phones["cpu"].to_numpy() == pytest.approx(phones["burned"] / 100)
    assert phones["money_burned"].to_numpy() == pytest.approx(phones["cpu"] * 0.02)
    assert phones["need_surplus"].to_numpy() == pytest.approx(2 * phones["money_surplus"])
    results = {
        row["mechanism"]: row for row in json.loads(json.dumps(point.results, allow_nan=False))
    }
    assert results["fixed"]["difficulty_recovery"] == 0 < results["tor"]["difficulty_recovery"]
    shown = ProofOfWork.present([point])
    top, _, folded = presentation_report("", "", shown, Recipe("", "", {})).partition("<details>")
    assert (top.count("<img"), top.count("<table"), shown.finding.count(". ")) == (1, 1, 0)
    assert "Free identities" in folded


def test_a_lone_identity_breaks_even_at_the_value_of_a_slot_each_second():
    floods = played(study(rules=["lottery"], service={"capacity": 50, "demand": 4})).tables[
        "floods"
    ]
    lone = floods[(floods["mechanism"] == "lottery") & (floods["identities"] == 1)]
    assert (lone["attacker_gain"] / lone["identities_used"]).tolist() == pytest.approx([24, 24])


def test_a_replication_depends_on_only_its_number():
    both = study().play(range(2), Inputs())["rounds"]
    alone = study(rules=["copies"]).play(range(1, 2), Inputs())["rounds"]
    same = both[(both["round"] == 1) & (both["mechanism"] == "copies")]
    pd.testing.assert_frame_equal(same.reset_index(drop=True), alone)


@pytest.mark.parametrize(
    "keys",
    [
        {"rounds": 1, "minutes": {"before": 1, "attack": 1, "after": 0}},
        {"service": {"demand": 1e-9}},
        {"service": {"capacity": 1, "demand": 3}, "attacker": {"identities": 0}},
    ],
)
def test_odd_settings_are_reported(keys):
    point = played(study(**keys))
    json.dumps(point.results, allow_nan=False)
    assert "nan" not in ProofOfWork.present([point]).finding


def test_a_table_replaces_the_sampled_users(tmp_path):
    (tmp_path / "users.csv").write_text("value,cost,group\n3,0.01,Laptop\n")
    model = study(population={"file": "users.csv"}, rules=["lottery"])
    groups = played(model, Inputs(tmp_path)).tables["groups"]
    assert groups["money_surplus"].to_numpy() == pytest.approx(3 * groups["served"])
    (tmp_path / "users.csv").write_text("value,cost,group\n3,0.01,phones\n1,1,phones\n")
    with pytest.raises(InputError, match="Did you mean 'phone'"):
        model.check(Inputs(tmp_path))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"service": {"demand": 1e5}}, "honest requests"),
        ({"attacker": {"identities": 10**9}, "rounds": 1000}, "hours"),
        ({"rules": ["torr"]}, "Did you mean 'tor'"),
        ({"rules": [{"name": "tor", "burst": 3}]}, "no parameters"),
        ({"rules": [{"name": "vcg", "label": "tor"}]}, "Label vcg otherwise"),
        ({"rules": ["two-bidder"]}, "two-bidder"),
        ({"rules": ["anubis"], "attacker": {"hash_speed": 1e9}}, "phone has no hash_speed"),
        ({"rules": ["tor", "tor"]}, "twice"),
        ({"devices": []}, "devices needs"),
    ],
)
def test_bad_settings_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        study(**keys).check(Inputs())


def test_intervals_are_unreliable_with_few_requests_or_a_long_tail():
    def judged(spread, **keys):
        devices = [{"name": "phone", "speed": 100, "value_spread": spread}]
        model = study(devices=devices, rules=["lottery"], floods=[1], **keys)
        return model.results(model.play(range(model.rounds), Inputs()), Inputs())[0]

    assert judged(0.5)["interval_reliable"]
    assert not judged(0.5, rounds=1)["interval_reliable"]
    assert judged(3)["rounds_needed"] > 2


MINE = """
import numpy as np

def constant(period, level=300):
    return level

class Counting:
    calls = 0

    def __call__(self, period):
        self.calls += 1
        return 10 * self.calls

counting = Counting()

def broken(period):
    return 1 / (period.time < 100)

def negative(period):
    return -1

def silent(period):
    pass

def two(period, other):
    return 0

def first_price(bids, supply):
    won = np.zeros_like(bids)
    won[np.argsort(-bids[:, 0])[: int(supply[0])]] = 1
    return won, (won * bids)[:, 0]

def faulty_sale(bids):
    return bids[10**6]
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MINE)


def test_a_constant_controller_gives_what_fixed_does(mine):
    rules = ["fixed", "mine.py:constant", {"name": "mine.py:constant", "level": 9, "label": "low"}]
    service = {"capacity": 10, "demand": 4, "difficulty": 300, "update_period": 20}
    point = played(study(rules=rules, service=service, minutes=SHORT | {"random_start": True}))
    fixed, constant, low = point.results
    assert constant == fixed | {"mechanism": "mine.py:constant", "difficulty": None}
    assert fixed["difficulty"] == 300
    assert low["cpu_per_served"] < fixed["cpu_per_served"]


def test_a_controller_keeps_its_state_for_one_replication(mine):
    point = played(study(rules=["mine.py:Counting", "mine.py:counting"], minutes=SHORT))
    timeline = point.tables["timeline"]
    assert timeline["difficulty"].tolist() == [10, 20, 30, 40] * 4


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("broken", r"ZeroDivisionError.*mine.py:17. It was given Period\(time=120"),
        ("negative", "returned -1"),
        ("silent", "must return a difficulty, not None"),
        ("two", "with a period alone"),
        ("np", "must be a function"),
        ("faulty_sale", r"IndexError.*mine.py:34"),
    ],
)
def test_faults_in_a_users_code_are_explained(name, message, mine):
    with pytest.raises(InputError, match=message):
        played(study(rules=[f"mine.py:{name}"], minutes=SHORT))


def test_own_code_and_a_log_are_kept_and_a_rule_that_serves_nobody_is_drawn(mine):
    Path("log.csv").write_text("t,path\n" + "".join(f"{k / 2},/\n" for k in range(100)))
    keys = {
        "rules": ["mine.py:constant", "mine.py:first_price", "fixed"],
        "traffic": {"file": "log.csv", "time": "t"},
        "service": {"capacity": 5, "difficulty": 10**9},
        "minutes": SHORT,
    }
    first = run_scenario(load_scenario(study(**keys).model_dump()), "out").table()
    assert first["sale"].tolist() == [False, True, False]
    assert first["success"].gt(0).tolist() == [True, True, False]
    for file in ("mine.py", "log.csv", "out/report.html"):
        Path(file).unlink()
    page = draw_report("out").read_text(encoding="utf-8")
    assert "skipped &#39;path&#39;" in page
    assert not any(word in page for word in ("copies", "lottery", "vcg"))
    pd.testing.assert_frame_equal(
        run_scenario(load_scenario("out/scenario.toml")).table().drop(columns="files_read"),
        first.drop(columns="files_read"),
    )


def test_a_page_on_which_nobody_is_served():
    devices = [{"name": "phone", "speed": 200}]
    shown = ProofOfWork.present([played(study(rules=["fixed"], devices=devices, minutes=SHORT))])
    assert "is 0% with" in presentation_report("", "", shown, Recipe("", "", {}))


def test_a_log_starts_at_minute_0_speeds_up_and_repeats(tmp_path):
    (tmp_path / "log.csv").write_text("seconds\n1100\n1000\n1020\n")
    model = study(traffic={"file": "log.csv", "speedup": 2}, minutes=SHORT)
    comparison = Comparison(model, Inputs(tmp_path))
    # It spans 100 s with a mean gap of 50 s, so it starts again after 150 s.
    assert comparison.attack(0).requests.arrival.tolist() == [
        *(0, 10, 50, 75, 85, 125, 150, 160, 200, 225, 235)
    ]
    assert comparison.clients.expected(60, 180) == 5


def test_the_azure_log_waits_far_longer_than_poisson_arrivals(real_data):
    def waits(**keys):
        service = {"capacity": 10, "demand": 8819 / 3436, "timeout": 3600, "patience": 3600}
        minutes = {"before": 1, "attack": 57, "after": 0}
        model = study(service=service, minutes=minutes, attacker={"identities": 0}, **keys)
        comparison = Comparison(model, Inputs(real_data))
        attack = comparison.attack(0)
        delay = attack.run(comparison.defences()["no-puzzle"]).served - attack.requests.arrival
        return np.quantile(delay[:8819], [0.5, 0.95])

    median, tail = waits(traffic={"file": "azure_requests.csv", "time": "TIMESTAMP"})
    assert (round(median, 2), round(tail, 1)) == (1.49, 15.8)
    assert waits()[1] < 0.15


def test_a_random_start_falls_anywhere_between_two_updates():
    def phases(**keys):
        model = study(minutes=SHORT | keys, service={"demand": 1e-3})
        return np.array([Comparison(model, Inputs()).attack(k).flood.phase for k in range(100)])

    assert not phases().any()
    assert np.histogram(phases(random_start=True), 4, (0, 1))[0].min() > 12


def test_the_best_difficulty_just_leaves_room_for_honest_requests():
    # Nobody retries. The attacker's 3,000 solutions a second leave 5 of 10 slots from 600 on.
    keys = {
        "rules": ["fixed"],
        "devices": [{"name": "phone", "speed": 1000, "cost": 0.1}],
        "attacker": {"machines": 1.5},
        "minutes": {"before": 1, "attack": 30, "after": 0},
    }
    service = {"capacity": 10, "demand": 5, "timeout": 10, "patience": 10, "difficulty": "best"}
    point = played(study(service=service, **keys))
    (row,), tried = point.results, point.tables["difficulties"]
    assert 570 <= row["difficulty"] <= 720
    given = played(study(service=service | {"difficulty": row["difficulty"]}, **keys))
    assert given.results == [row]
    pilots = tried[tried["difficulty"] == row["difficulty"]]
    assert not set(pilots["run_money_surplus"]) & set(point.tables["rounds"]["run_money_surplus"])
    (section,) = (each for each in ProofOfWork.present([point]).sections if "best" in each.title)
    assert section.plots[0]().title == "What a fixed difficulty trades"


@pytest.mark.parametrize(
    ("speeds", "warned"),
    [
        ({"speed": 100}, ["anubis", "mcaptcha"]),
        ({"speed": 1e6}, ["tor", "arti"]),
        ({"speed": 100, "hash_speed": 1e6}, []),
    ],
)
def test_speeds_in_the_wrong_unit_are_warned_of(speeds, warned):
    keys = {"rules": ["tor", "arti", "anubis", "mcaptcha"], "attacker": speeds, "rounds": 1}
    point = played(study(devices=[{"name": "phone"} | speeds], minutes=SHORT, **keys))
    assert [row["mechanism"] for row in point.results if row["warnings"]] == warned
    opening = " ".join(ProofOfWork.present([point]).sections[0].text)
    assert ("Warning" in opening) == bool(warned)
