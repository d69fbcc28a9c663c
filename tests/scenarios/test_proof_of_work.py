import json

import numpy as np
import pandas as pd
import pytest

from burnlab.analysis.report.page import Recipe, presentation_report
from burnlab.mechanisms import Copies, InputError, UnitDemand
from burnlab.scenarios.config.inputs import Inputs
from burnlab.scenarios.presets.proof_of_work import ProofOfWork
from burnlab.scenarios.studies.base import Played
from burnlab.sim.flood.queue import client_effort, next_suggestion, run_queue
from burnlab.sim.flood.sales import LOTTERY, TOKEN_BID, run_sales, sell, top_level
from burnlab.sim.flood.traffic import Flood, Requests, solve

CALM = Flood(0.0, 0.0, 0, 1.0)
DEVICES = [
    {"name": "phone", "speed": 100, "cost": 0.02, "value_spread": 1, "weight": 2},
    {"name": "laptop", "speed": 500, "cost": 0.01, "value_spread": 1},
]


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def traffic(rng, rate, seconds, patience=120.0, worth=1e9):
    arrival = np.sort(rng.random(rng.poisson(rate * seconds))) * seconds
    ones = np.ones(len(arrival))
    return Requests(arrival, 100 * ones, worth * ones, patience)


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
    return Played(model, {}, model.summarise(tables), tables)


def test_tors_retry_ladder():
    ladder = [0, 8, 16, 32, 64, 128, 256, 512, 1024, 1536, 2304, 3456, 5184, 7776, 10000, 10000]
    assert [client_effort(0, failures) for failures in range(16)] == ladder
    assert client_effort(50_000, 0) == 10_000


def test_the_highest_effort_decays_in_22_quiet_periods():
    path = [10_000]
    while path[-1]:
        path.append(next_suggestion(path[-1], 0, 0, -1, False, -1))
    assert len(path) - 1 == 22


@pytest.mark.parametrize(
    ("total", "handled", "dropped", "had_queue", "top", "expected"),
    [
        (9050, 10, 101, False, -1, 905),
        (50, 10, 101, True, -1, 101),
        (9050, 10, -1, True, 100, 905),
        (9050, 10, 100, True, 99, 100),
        (9050, 10, 100, False, 500, 66),
        (300, 0, 101, True, -1, 300),
    ],
)
def test_tors_update_rule(total, handled, dropped, had_queue, top, expected):
    assert next_suggestion(100, total, handled, dropped, had_queue, top) == expected


@pytest.mark.parametrize("effort", [0.0, 0.3, 1.0, 2.0, 500.0])
def test_solutions_are_geometric_with_the_effort_as_their_mean(effort, rng):
    draws = np.array([solve(effort, rng) for _ in range(8000)])
    assert draws.mean() == pytest.approx(effort, rel=0.05)
    assert draws.var() == pytest.approx(abs(effort * (effort - 1)), rel=0.12)


@pytest.mark.parametrize("difficulty", [0, 20])
def test_delay_is_solving_time_plus_the_wait_of_an_m_d_1_queue(difficulty, rng):
    requests = traffic(rng, 6, 20_000)
    trace = run_queue(requests, CALM, 10, 30.0, difficulty, np.inf, rng)
    wait = 0.6 / (2 * 10 * (1 - 0.6))
    assert (trace.served - requests.arrival).mean() == pytest.approx(
        difficulty / 100 + wait, abs=0.003
    )
    assert trace.work.mean() == pytest.approx(difficulty, rel=0.01)


def test_with_no_puzzle_a_flood_takes_slots_in_proportion(rng):
    # With no time for a retry, 10 slots a second are shared by 5 honest requests and 45 others.
    requests = traffic(rng, 5, 3000, patience=30.0)
    trace = run_queue(requests, Flood(0.0, 3000.0, 45, 1.0), 10, 30.0, 0, np.inf, rng)
    assert np.isfinite(trace.served).mean() == pytest.approx(0.2, abs=0.015)
    assert trace.taken / 30_000 == pytest.approx(0.9, abs=0.01)


def test_a_fixed_difficulty_holds_the_attacker_to_what_he_can_solve(rng):
    flood = Flood(0.0, 3000.0, 1000, 300.0)
    trace = run_queue(traffic(rng, 2, 3000), flood, 10, 30.0, 100, np.inf, rng)
    assert trace.taken / 3000 == pytest.approx(3, rel=0.04)
    assert trace.attack_work / 3000 == pytest.approx(300, rel=0.04)


def test_tors_effort_rises_to_ration_the_attacker_and_then_decays(rng):
    requests = traffic(rng, 20, 3600)
    trace = run_queue(requests, Flood(0.0, 1200.0, 500, 3000.0), 100, 30.0, 0, 60.0, rng)
    path = trace.asked[requests.arrival.searchsorted(np.arange(60) * 60.0)].astype(int)
    assert path[0] == path[-1] == 0
    assert 3000 / (100 - 20) <= np.median(path[10:20]) <= 2 * 3000 / (100 - 20)
    assert path[23:30].tolist() == (2 * path[22:29] // 3).tolist()
    assert path[23] > 0


@pytest.mark.parametrize("sybil_bid", [0.5, 4.5, 20.0])
@pytest.mark.parametrize("r", [0, 3])
def test_a_sale_is_copies(sybil_bid, r, rng):
    bids, sybils, draws = np.array([9.0, 7, 4, 2, 1]), 4, 8000
    won, paid = np.zeros((2, 6))
    for _ in range(draws):
        winners, taken, price = sell(bids, sybils, sybil_bid, 2, r, rng)
        got = np.append(np.bincount(winners, minlength=5), taken)
        won, paid = won + got / draws, paid + got * price / draws
    profile = np.append(bids, [sybil_bid] * sybils)[:, None]
    exact = Copies(UnitDemand(1, 2), r=r).expect(profile)
    chances, payments = (
        np.add.reduceat(x, range(6)) for x in (exact.allocation[:, 0], exact.payments)
    )
    assert won == pytest.approx(chances, abs=0.03)
    assert paid == pytest.approx(payments, rel=0.06, abs=0.05)


@pytest.mark.parametrize("bidders", [1, 10, 13, 500, 10**6])
def test_r_is_theorem_nines(bidders):
    assert top_level(bidders, 10) == Copies(UnitDemand(10), c=1).top_level(bidders)


def test_a_lottery_gives_each_identity_the_same_chance(rng):
    # With a second's patience each request enters one draw, for 10 slots among about 200.
    requests = traffic(rng, 20, 2000, patience=1.0)
    trace = run_sales(requests, Flood(0.0, 2000.0, 180, 1.0), 10, LOTTERY, TOKEN_BID, 1, rng)
    served = np.isfinite(trace.served)
    assert served.mean() == pytest.approx(0.05, abs=0.003)
    assert served.sum() + trace.taken == 20_000
    assert trace.work.sum() == trace.attack_work == 0


@pytest.mark.parametrize(("pause", "tries"), [(30, 4), (60, 2), (7, 18)])
def test_a_loser_bids_again_only_after_the_pause(pause, tries, rng):
    # The flood dwarfs honest demand, so each try wins with chance 100 in 2,000.
    requests = traffic(rng, 2, 1500)
    trace = run_sales(requests, Flood(0.0, 1700.0, 2000, 1.0), 100, LOTTERY, TOKEN_BID, pause, rng)
    served = np.isfinite(trace.served)
    assert served.mean() == pytest.approx(1 - 0.95**tries, abs=0.025)
    assert not ((trace.served - requests.arrival)[served] // 1 % pause).any()


def test_with_equal_retries_a_free_lottery_is_no_better_than_no_puzzle():
    keys = {"rules": ["no-puzzle", "lottery"], "floods": [1], "attacker": {"identities": 400}}
    queue, sale = played(study(minutes={"before": 1, "attack": 10, "after": 3}, **keys)).results
    assert sale["success"] == pytest.approx(queue["success"], abs=0.08)
    assert sale["eager_success"] > 0.99


def test_a_bluff_empties_every_slot_of_vcg_for_nothing(rng):
    trace = run_sales(traffic(rng, 4, 100), Flood(0.0, 300.0, 11, 1e6), 10, 0, np.inf, 1, rng)
    assert (trace.spoiled, trace.taken, trace.attack_work) == (3000, 0, 0)
    assert np.isnan(trace.served).all()


def test_a_winner_who_runs_out_of_time_is_not_served(rng):
    # One slot a second is contested at a price of 200: two seconds' work, with under one left.
    requests = traffic(rng, 30, 4000, patience=1.0, worth=200.0)
    trace = run_sales(requests, CALM, 1, 0, TOKEN_BID, 1, rng)
    assert np.nanmax(trace.served - requests.arrival) <= 1
    assert np.isfinite(trace.asked).sum() == 4000
    left = (requests.arrival % 1)[np.isfinite(trace.asked)]
    in_time = 1 - (1 - 1 / 200) ** np.floor(100 * left)
    assert np.isfinite(trace.served).sum() / 4000 == pytest.approx(in_time.mean(), abs=0.02)


def test_the_accounts_add_up_and_the_report_is_drawn():
    point = played(study())
    rounds, groups, timeline = (point.tables[k] for k in ("rounds", "groups", "timeline"))
    assert rounds["surplus"].to_numpy() == pytest.approx(rounds["welfare"] - rounds["burned"])
    assert (rounds["welfare"] <= rounds["optimal_welfare"] * (1 + 1e-12)).all()
    assert (rounds["attacker_held"] <= rounds["slots"] + 1).all()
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
        ({"attacker": {"identities": 10**9}}, "hours"),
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
