"""Players who respond to a proof-of-work defence, and the headline that ranks the defences."""

import json

import numpy as np
import pandas as pd
import pytest
from studies import near, play

from burnlab.analysis.studies.flood_ranking import Ranking
from burnlab.mechanisms import InputError
from burnlab.scenarios import load_results, load_scenario, run_scenario
from burnlab.scenarios.config.inputs import Inputs
from burnlab.scenarios.presets.proof_of_work import Comparison, ProofOfWork
from burnlab.sim.flood import responses
from burnlab.sim.flood.attack import Branch
from burnlab.sim.flood.choices import Play, Tactic, Tactics
from burnlab.sim.flood.traffic import Policy

RESPONDS = {"strategy": "best-response", "budget": 12}
SMALL = {
    "rounds": 4,
    "floods": [1],
    "service": {"capacity": 10, "demand": 4, "timeout": 5, "patience": 10, "update_period": 60},
    "minutes": {"before": 1, "attack": 3, "after": 1},
    "attacker": {"machines": 1, "identities": 40},
    "devices": [{"name": "phone", "speed": 1000, "cost": 0.1, "value_spread": 1}],
}


def keys_with(**keys):
    merged = {key: SMALL[key] | x for key, x in keys.items() if isinstance(SMALL.get(key), dict)}
    return SMALL | keys | merged


def played(inputs=None, swept=None, **keys):
    return play("proof-of-work", inputs, swept, **keys_with(**keys))


def comparison(inputs=None, **keys):
    return Comparison(ProofOfWork(study="proof-of-work", **keys_with(**keys)), inputs or Inputs())


def test_the_attacker_finds_the_bluff_and_gains_nothing_on_a_lottery():
    vcg, lottery = played(rules=["vcg", "lottery"], attacker=RESPONDS).results
    bluffed, usual, plain = played(rules=["vcg-bluffed", "vcg", "lottery"]).results
    assert vcg["attacker_response"] == "bluffs"
    assert (vcg["usual_success"], vcg["success"]) == (usual["success"], bluffed["success"])
    assert near(vcg, "attacker_response_gain", usual["success"] - bluffed["success"])
    assert vcg["attacker_response_gain_low"] > 0.8
    # Fewer tickets can only raise an honest client's chance.
    assert lottery["attacker_response_status"] == "none found"
    assert (lottery["attacker_response"], lottery["attacker_response_gain"]) == (None, None)
    assert lottery["success"] == plain["success"]


def test_an_attacker_who_may_not_bluff_spoils_no_slot():
    (row,) = played(rules=["vcg"], attacker=RESPONDS | {"bluffs": False, "budget": 40}).results
    assert row["spoiled_share"] == 0


def test_an_attacker_who_seeks_profit_sends_less_when_every_request_loses_money():
    # A request costs him 200 / 2,000 machine seconds at 10 each, and earns at most 0.1.
    attacker = RESPONDS | {"goal": "profit", "cost": 10.0, "budget": 20}
    (row,) = played(rules=["fixed"], attacker=attacker, service={"difficulty": 200}).results
    assert row["attacker_response_gain_low"] > 0.8 * 0.9 * 10 * 180
    assert row["success"] > row["usual_success"]


def test_the_attacker_times_his_pulses_to_a_controller_that_sees_only_the_queue(tmp_path):
    (tmp_path / "mine.py").write_text("def glance(period):\n    return 900 * (period.queue > 9)\n")
    keys = {"attacker": RESPONDS | {"budget": 40}, "service": {"timeout": 2, "patience": 2}}
    keys["minutes"] = {"attack": 6, "random_start": True}
    (row,) = played(Inputs(tmp_path), rules=["mine.py:glance"], **keys).results
    assert "rests" in row["attacker_response"]
    assert row["attacker_response_gain_low"] > 0.1


@pytest.mark.parametrize("rule", ["fixed", "tor", "arti", "copies"])
def test_no_tactic_is_beyond_the_attackers_means(rule):
    point = comparison(rules=[rule], service={"difficulty": 300})
    attack, defence = point.attack(0), point.defences()[rule]
    space = Tactics(attack, defence)
    assert space.choice({}) == Tactic()
    for place in np.random.default_rng(0).random((15, len(space.axes))):
        tactic = space.choice(dict(zip(space.axes, place, strict=True)))
        flood, trace = tactic.flood(attack, defence), Play(tactic).run(attack, defence)
        most = 2000 * sum(stop - start for start, stop in flood.pulses())
        assert 1 <= flood.identities <= 40
        # His requests are a Poisson count, of the mean that he can pay for.
        assert trace.attack_work <= most + 4 * np.sqrt(most * min(1e5, flood.effort or 300))


def test_a_lag_puts_the_flood_so_long_after_an_update(tmp_path):
    (tmp_path / "mine.py").write_text("def clock(period):\n    return period.time\n")
    point = comparison(Inputs(tmp_path), rules=["mine.py:clock"], service={"update_period": 50})
    trace = Play(Tactic(lag=15.0)).run(point.attack(0), point.defences()["mine.py:clock"])
    assert np.unique(trace.asked)[:3] == pytest.approx([0, 60 - 15, 60 - 15 + 50])


def test_the_attacker_picks_his_moment_though_the_usual_start_is_random():
    keys = {"attacker": RESPONDS, "minutes": {"attack": 2, "random_start": True}}
    point = comparison(rules=["tor"], **keys)
    first, second = point.attack(0), point.attack(1)
    assert abs(second.opposite(first).flood.phase - first.flood.phase) == pytest.approx(0.5)
    (row,) = played(rules=["tor"], **keys).results
    # Without a random start, the flood begins at an update, which he could have chosen.
    (at_an_update,) = played(rules=["tor"], minutes={"attack": 2}).results
    assert "starts" in row["attacker_response"]
    assert row["success"] <= min(at_an_update["success"], row["usual_success"])


def test_shading_pays_where_each_pays_her_bid_and_not_in_a_single_vcg_sale():
    # All values are 10,000 solutions, and there is room for everyone. So the least bid wins, and
    # keeps all of a request's value of 1.
    keys = {"clients": RESPONDS | {"deviators": 1, "budget": 10}, "attacker": {"identities": 0}}
    keys |= {"minutes": {"attack": 1, "after": 0}, "puzzle": {"parts": 256}}
    keys["devices"] = [{"name": "phone", "speed": 1e6, "cost": 100}]
    keys["service"] = {"demand": 0.25, "patience": 2}
    (row,) = played(rules=["first-price"], rounds=2, **keys).results
    assert row["phone.response_status"] == "confirmed"
    assert row["phone.response_gain"] == pytest.approx(1, abs=0.05)
    assert row["phone.response_gain_share"] is None  # she kept nothing before

    # With less patience than the pause between bids, she has one sale, in which vcg is truthful.
    keys = {"clients": RESPONDS, "service": {"patience": 4}, "attacker": {"machines": 20}}
    keys["devices"] = [{"name": "phone", "speed": 1e6, "cost": 100, "value_spread": 1}]
    (row,) = played(rules=["vcg"], **keys).results
    assert row["phone.response_status"] != "confirmed"
    assert (row["phone.response"], row["phone.response_gain"]) == (None, None)
    assert row["success"] == row["usual_success"]


def test_a_deviator_is_measured_while_the_others_stand_and_again_when_all_adopt():
    keys = {"rules": ["copies"], "service": {"rebid": 1, "patience": 30}, "rounds": 2}
    point = played(clients=RESPONDS | {"deviators": 0.2}, **keys)
    (row,), (shade,) = point.results, point.tables["responses"]["shade"]
    assert shade < 1
    assert row["phone.response_gain"] > 0
    parts, alone, together = comparison(**keys), [], []
    for attack in map(parts.attack, range(2)):
        times, defence = attack.requests.arrival, parts.defences()["copies"]
        few, during = attack.deviators(0, 0.2), (times >= 60) & (times < 240)
        assert few.sum() == few[during].sum() == pytest.approx(0.2 * during.sum(), rel=0.3)
        for who, gains in ((few, alone), (during, together)):
            new, old = (
                attack.run(defence, None, Policy(shade=np.where(who, x, 1))) for x in (shade, 1)
            )
            served = 1.0 * np.isfinite(new.served) - np.isfinite(old.served)
            gains += [*(1e-4 * (served * attack.requests.worth - new.work + old.work))[who]]
    assert row["phone.response_gain"] == pytest.approx(np.mean(alone))
    assert row["phone.adopted_gain"] == pytest.approx(np.mean(together))
    assert row["success"] == row["adopted_success"] != row["obedient_success"]


def test_a_choice_that_only_its_pilots_favour_is_neither_played_nor_reported(monkeypatch):
    lucky, seen = Tactic(identities=3), []
    monkeypatch.setattr(responses, "maximise", lambda payoff, starts, *_: starts[0])
    monkeypatch.setattr(Tactics, "choice", lambda _, point: lucky if point else Tactic())

    def payoff(attack, trace):
        seen.append(branch := attack.streams.replication)
        return trace.taken * (-1 if branch == Branch.ATTACKER_SEARCH else 1)

    monkeypatch.setattr(responses.Attack, "attackers_payoff", payoff)
    (row,) = played(rules=["lottery"], attacker=RESPONDS).results
    assert row["attacker_response_status"] == "not confirmed"
    assert (row["attacker_response"], row["attacker_response_gain"]) == (None, None)
    assert row["identities_used"] == 40
    assert len({0, *seen}) == 3


@pytest.mark.parametrize("rule", ["tor", "mcaptcha", "copies"])
def test_a_shortened_attack_treats_its_requests_as_the_whole_one_does(rule):
    point = comparison(rules=[rule], minutes={"random_start": True})
    whole, defence = point.attack(0), point.defences()[rule]
    short = whole.shortened()
    assert len(short.requests.arrival) < len(whole.requests.arrival)
    np.testing.assert_array_equal(*(x.run(defence).served[x.attacked] for x in (whole, short)))


def test_a_run_searches_once_and_gives_what_one_process_does(tmp_path, monkeypatch):
    keys = keys_with(rules=["fixed", "copies"], clients=RESPONDS, rounds=2, attacker=RESPONDS)
    keys["service"] = keys["service"] | {"difficulty": "best", "rebid": 1}
    direct, told, searches = play("proof-of-work", **keys).results, set(), []
    sweep = {"attacker.strategy": ["fixed", "best-response"]}
    scenario = load_scenario({"study": "proof-of-work", "sweep": sweep} | keys)

    def counted(*arguments, search=responses.maximise):
        searches.append(1)
        return search(*arguments)

    monkeypatch.setattr(responses, "maximise", counted)
    run = run_scenario(scenario, tmp_path / "out", progress=lambda text, *_: told.add(text))
    assert [result.figures for result in run.results[2:]] == direct
    assert len(searches) == len(pd.read_parquet(tmp_path / "out" / "responses.parquet")) == 5
    assert "scenario: best responses to copies" in told
    assert len(load_results(tmp_path / "out").summary) == 4
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for words in ("lower bounds", "does not carry over", "chosen with the attacker known"):
        assert words in page


def test_the_order_is_by_mean_success_over_the_attackers():
    # One machine fills the service at a difficulty of 200, and five do at 1,000.
    hard = {"name": "fixed", "difficulty": 2000, "label": "hard"}
    keys = {"rules": ["no-puzzle", "fixed", hard], "service": {"difficulty": 500}}
    keys["devices"] = [{"name": "phone", "speed": 5000, "cost": 0.1}]
    points = [
        played(swept={"attacker.machines": n}, attacker={"machines": n}, **keys) for n in (1, 5)
    ]
    json.dumps([point.results for point in points], allow_nan=False)
    assert [row["difficulty"] for row in points[0].results] == [None, 500, 2000]
    shown = ProofOfWork.present(points)
    (table,), (plot,) = shown.sections[0].sheets, shown.sections[0].plots
    assert [row[0] for row in table.rows] == ["hard", "fixed", "no-puzzle"]
    assert table.headings[1:] == ["1 machine", "5 machines", "Calm: success", "Calm: CPU s"]
    assert float(table.rows[0][-1].split()[0]) == pytest.approx(2000 / 5000, rel=0.1)
    assert "hard serves most on average" in shown.finding
    assert "minute by minute" in plot().title


def test_a_rule_is_ranked_by_the_worse_of_obedient_and_responding_clients():
    point = played(rules=["no-puzzle", "vcg"])
    assert Ranking([point]).rules == ["vcg", "no-puzzle"]
    rounds = point.tables["rounds"]
    for column in ("served", "obedient_served"):
        worse = rounds.assign(**{column: rounds[column] * (rounds["mechanism"] != "vcg")})
        changed = type(point)(point.model, {}, point.results, point.tables | {"rounds": worse})
        assert Ranking([changed]).rules == ["no-puzzle", "vcg"]


def test_the_calm_leaves_out_requests_that_live_to_meet_the_attack():
    # Solving takes 20 s on average, so many who come just before the flood would run into it.
    keys = {"rules": ["fixed"], "minutes": {"before": 2}, "rounds": 1}
    keys["service"] = {"difficulty": 2000, "patience": 60}
    keys["devices"] = [{"name": "phone", "speed": 100, "cost": 1e-3}]
    (flooded,), (alone,) = (
        played(attacker={"identities": n, "machines": 1000}, **keys).results for n in (999, 0)
    )
    for field in ("calm_success", "calm_cpu_per_served"):
        assert flooded[field] == alone[field]


def test_identities_vary_for_queues_as_for_sales():
    floods = played(rules=["no-puzzle", "vcg"], floods=[2, 40]).tables["floods"]
    assert [*floods["mechanism"].unique()] == ["no-puzzle", "vcg", "vcg-bluffed"]
    queue = floods[floods["mechanism"] == "no-puzzle"].groupby("identities").sum(numeric_only=True)
    # Two identities leave room for everyone, and take their 2 of the 10 slots.
    assert queue["served"][2] == queue["requests"][2] > 2 * queue["served"][40]
    assert queue["attacker_held"][2] / queue["slots"][2] == pytest.approx(0.2, rel=0.1)


def test_a_random_start_meets_any_stretch_of_a_log(tmp_path):
    # A burst of 50 requests in the first second of a log that repeats after 600 s.
    times = [*np.arange(50) / 50, 600 * 50 / 51]
    (tmp_path / "log.csv").write_text("seconds\n" + "\n".join(map(str, times)))
    keys = {"traffic": {"file": "log.csv"}, "minutes": {"random_start": True, "after": 6}}
    point = comparison(Inputs(tmp_path), **keys)
    attacks = [point.attack(k) for k in range(200)]
    assert {len(attack.requests.arrival) for attack in attacks} == {51}
    met = [len(attack.requests.arrival[attack.attacked]) for attack in attacks]
    assert np.mean(np.array(met) > 25) == pytest.approx(180 / 600, abs=0.1)
    assert point.clients.expected(60, 240) == pytest.approx(51 * 180 / 600)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rules": [{"name": "fixed", "difficulty": "best"}]}, "whole number"),
        ({"attacker": {"strategy": "clever"}}, "best-response"),
        ({"clients": {"deviators": 0}}, "clients: deviators"),
        ({"attacker": RESPONDS | {"budget": 10_000, "identities": 10**8}}, "or a budget"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario({"study": "proof-of-work"} | keys_with(**keys))
