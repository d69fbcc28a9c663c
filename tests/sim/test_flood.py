from dataclasses import replace

import numpy as np
import pytest
from flood_reference import PlainQueue
from scipy import stats

from burnlab.mechanisms import MECHANISMS, Copies, Custom, UnitDemand
from burnlab.sim.flood.defences import Defences, simulate
from burnlab.sim.flood.draws import poisson, solve
from burnlab.sim.flood.mechanism_sales import MechanismSale
from burnlab.sim.flood.sales import sell, top_level
from burnlab.sim.flood.settings import AnubisKeys, MCaptchaKeys, Puzzle, Service, TorKeys
from burnlab.sim.flood.traffic import Flood, Policy, Requests

SLOTS = UnitDemand(1, 10)
CALM = Flood(0.0, 0.0, 0, 1.0, 1.0)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def traffic(rng, rate, seconds, patience=120.0, worth=1e9):
    arrival = np.sort(rng.random(rng.poisson(rate * seconds))) * seconds
    ones = np.ones(len(arrival))
    return Requests(arrival, 100 * ones, 1e5 * ones, worth * ones, patience)


def flood(seconds, identities, power=1.0, **tactic):
    return Flood(0.0, float(seconds), identities, power, 1000 * power, **tactic)


def run(rule, requests, attack=CALM, policy=Policy(), tables=None, **service):  # noqa: B008
    """`rule` is a name, or a fixed difficulty."""
    service = Service(**{"capacity": 10} | service)
    defences = Defences(service, **tables or {})
    defence = defences.named(rule) if isinstance(rule, str) else defences.fixed(rule)
    return simulate(service, defence, requests, attack, policy, seed=1)


@pytest.mark.parametrize(
    ("rule", "changes", "tactic"),
    [
        ("no-puzzle", {}, {}),
        ("tor", {}, {}),
        ("tor", {}, {"effort": 3.0, "pulse": 7.5, "rest": 4.0}),
        ("arti", {"limit": 40, "keep": 40, "lifetime": 9.0}, {}),
        ("arti", {"limit": 40, "keep": 40, "max_priority": 16.0}, {"effort": 2.0}),
        ("anubis", {}, {}),
        ("mcaptcha", {}, {}),
    ],
)
def test_the_kernel_is_the_plain_loop(rule, changes, tactic, rng):
    service = Service(capacity=5, demand=3, timeout=4, update_period=7)
    levels = MCaptchaKeys(difficulties=[2, 10, 30], window=3)
    tables = Puzzle(parts=2, check_seconds=2**-9), TorKeys(burst=6), AnubisKeys(difficulty=1)
    defence = Defences(service, *tables, levels).named(rule)
    requests = traffic(rng, 3, 90, patience=14.0)
    requests = requests._replace(worth=rng.exponential(150, len(requests.worth)))
    attack = Flood(10.0, 55.0, 40, 700.0, 700.0, phase=0.3, **tactic)
    seen = []

    def watched(make=defence.controller):
        controller, _ = make(), seen.append([])
        return lambda period: seen[-1].append(period) or controller(period)

    rules = defence.discipline._replace(**changes)
    defence, policy = replace(defence, controller=watched, discipline=rules), Policy(1.5, 1.0)
    fast = defence.run(service, requests, attack, policy, 7)
    plain = PlainQueue(service, defence, requests, attack, policy, 7).run()
    np.testing.assert_allclose(seen[0], seen[1], rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(fast[:3], plain[:3], rtol=1e-9)
    cookies = 40 * 16 * (rule == "anubis")
    assert fast[3:] == pytest.approx((plain.taken, 0, plain.attack_work + cookies))
    assert sum(period.dropped for period in seen[0]) > 0
    assert 0 < np.isfinite(fast.served).mean() < 1


@pytest.mark.parametrize(
    ("effort", "parts"), [(0, 1), (0.3, 1), (1, 1), (2, 1), (500, 1), (500, 10)]
)
def test_solutions_are_a_sum_of_geometric_parts_with_the_effort_as_their_mean(effort, parts):
    draws = np.array([solve(float(effort), parts, 1, who, 1) for who in range(8000)])
    assert draws.mean() == pytest.approx(effort, rel=0.05)
    assert draws.var() == pytest.approx(abs(effort * (effort / parts - 1)), rel=0.12)


@pytest.mark.parametrize("mean", [0.2, 8.0, 400.0])
def test_the_size_of_a_batch_is_poisson(mean):
    draws = np.array([poisson(mean, 1, 2 * number) for number in range(8000)])
    counts = np.arange(draws.max() + 1)
    assert abs(np.bincount(draws).cumsum() / 8000 - stats.poisson.cdf(counts, mean)).max() < 0.02


@pytest.mark.parametrize("difficulty", [0, 20])
def test_delay_is_solving_time_plus_the_wait_of_an_m_d_1_queue(difficulty, rng):
    requests = traffic(rng, 6, 20_000)
    trace = run(difficulty, requests)
    delay, wait = trace.served - requests.arrival, 0.6 / (2 * 10 * (1 - 0.6))
    assert delay.mean() == pytest.approx(difficulty / 100 + wait, abs=0.003)
    assert (delay - trace.work / 100 < 1e-9).mean() == pytest.approx(1 - 0.6, abs=0.01)
    assert trace.work.mean() == pytest.approx(difficulty, rel=0.01)


@pytest.mark.parametrize(("identities", "seconds"), [(45, 3000), (4995, 3000)])
def test_with_no_puzzle_a_flood_takes_slots_in_proportion(identities, seconds, rng):
    # With no time for a retry, 10 slots a second are shared by 5 honest requests and the others.
    trace = run(0, traffic(rng, 5, seconds, patience=30.0), flood(seconds, identities))
    share = 5 / (5 + identities)
    assert np.isfinite(trace.served).mean() == pytest.approx(2 * share, abs=0.04 * share**0.5)
    assert trace.taken / (10 * seconds) == pytest.approx(1 - share, abs=0.01)


@pytest.mark.parametrize(("tactic", "share"), [({}, 1), ({"pulse": 10.0, "rest": 20.0}, 1 / 3)])
def test_a_fixed_difficulty_holds_the_attacker_to_what_he_can_solve(tactic, share, rng):
    trace = run(100, traffic(rng, 2, 6000), flood(6000, 1000, 300.0, **tactic))
    assert trace.taken / 6000 == pytest.approx(3 * share, rel=0.04)
    assert trace.attack_work / 6000 == pytest.approx(300 * share, rel=0.04)


def test_checking_proofs_takes_capacity(rng):
    # 30 proofs a second, of two parts at 0.01 s, leave 0.4 s for requests of 0.1 s.
    tables = {"puzzle": Puzzle(parts=2, check_seconds=0.01)}
    trace = run(10, traffic(rng, 0, 1), flood(2000, 30, 1e6), tables=tables)
    assert trace.taken / 2000 == pytest.approx(4, rel=0.03)
    # In a sale only winners are checked: 1 / 0.12 s.
    assert run("vcg", traffic(rng, 0, 1), flood(100, 30, 1e6), tables=tables).taken == 800


def test_tors_bucket_serves_a_burst_at_once_and_the_rest_expires_after_15_seconds():
    ones = np.ones(400)
    served = run("tor", Requests(0 * ones, ones, ones, ones, 20.0)).served
    assert served[:100] == pytest.approx(0, abs=1e-9)
    assert served[100:249] == pytest.approx(np.arange(1, 150) / 10)
    assert np.isnan(served[251:]).all()


def test_tors_effort_rises_to_ration_the_attacker_and_then_decays(rng):
    requests = traffic(rng, 20, 3600)
    trace = run("tor", requests, flood(1200, 500, 3000.0), capacity=100, update_period=60)
    path = trace.asked[requests.arrival.searchsorted(np.arange(60) * 60.0)].astype(int)
    assert path[0] == path[-1] == 0
    assert 3000 / 100 <= np.median(path[10:20]) <= 2 * 3000 / (100 - 20)
    assert path[24:30].tolist() == (2 * path[23:29] // 3).tolist()
    assert path[24] > 0


def test_a_cookie_costs_the_attacker_one_puzzle_for_each_identity(rng):
    requests = traffic(rng, 2, 5000)
    trace = run("anubis", requests, flood(5000, 5, 2000.0))
    # A device hashes 1,000 times as fast as it finds solutions, and one request in ten solves.
    assert trace.attack_work == pytest.approx(5 * 65_536 / 1000)
    assert trace.taken == pytest.approx(5 * 5000, rel=0.02)
    assert trace.work.mean() == pytest.approx(65_536 / 1000 / 10, rel=0.12)
    # With a cookie every 100 s, he has 0, 1, ..., 9 for 100 s each.
    slow = run("anubis", traffic(rng, 0, 1), flood(1000, 500, 0.65536), capacity=100)
    assert (slow.taken, slow.attack_work) == pytest.approx((4500, 655.36), rel=0.05)


def test_a_client_who_has_bought_a_cookie_retries_for_nothing(rng):
    requests, tables = traffic(rng, 2, 200), {"anubis": AnubisKeys(requests_per_cookie=1)}
    calm = run("anubis", requests, tables=tables)
    attacked = run("anubis", requests, flood(400, 50, 1e6), tables=tables)
    assert np.nanmax(attacked.served - requests.arrival) > 60
    assert (attacked.work == calm.work).all()
    assert calm.work.all()


def test_between_two_thresholds_mcaptcha_alternates(rng):
    tables = {"mcaptcha": MCaptchaKeys(visitors=[30, 300, 600], difficulties=[10, 20, 40])}
    asked = run("mcaptcha", traffic(rng, 4, 200), tables=tables).asked
    assert (asked[:30] == 10).all()
    assert (asked[100:-1] + asked[101:] == 30).all()


def test_a_request_has_the_same_luck_against_any_attacker(rng):
    requests = traffic(rng, 2, 100)
    calm, attacked = run(50, requests), run(50, requests, flood(100, 5, 1e3))
    assert (calm.work == attacked.work).all()
    assert (calm.served < attacked.served).any()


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
    trace = run("lottery", traffic(rng, 20, 2000, patience=1.0), flood(2000, 180), rebid=1)
    served = np.isfinite(trace.served)
    assert served.mean() == pytest.approx(0.05, abs=0.003)
    assert served.sum() + trace.taken == 20_000
    assert trace.work.sum() == trace.attack_work == 0


@pytest.mark.parametrize(("pause", "tries"), [(30, 4), (60, 2), (7, 18)])
def test_a_loser_bids_again_only_after_the_pause(pause, tries, rng):
    # The flood dwarfs honest demand, so each try wins with chance 100 in 2,000.
    requests = traffic(rng, 2, 1500)
    trace = run("lottery", requests, flood(1700, 2000), capacity=100, rebid=pause)
    served = np.isfinite(trace.served)
    assert served.mean() == pytest.approx(1 - 0.95**tries, abs=0.025)
    assert not ((trace.served - requests.arrival)[served] // 1 % pause).any()


def test_a_bluff_empties_every_slot_of_vcg_for_nothing(rng):
    trace = run("vcg-bluffed", traffic(rng, 4, 100), flood(300, 11, 1e6), rebid=1)
    assert (trace.spoiled, trace.taken, trace.attack_work) == (3000, 0, 0)
    assert np.isnan(trace.served).all()


def test_a_winner_who_runs_out_of_time_is_not_served(rng):
    # One slot a second is contested at a price of 200: two seconds' work, with under one left.
    requests = traffic(rng, 30, 4000, patience=1.0, worth=200.0)
    trace = run("vcg", requests, capacity=1, rebid=1)
    assert np.nanmax(trace.served - requests.arrival) <= 1
    assert np.isfinite(trace.asked).sum() == 4000
    left = (requests.arrival % 1)[np.isfinite(trace.asked)]
    in_time = 1 - (1 - 1 / 200) ** np.floor(100 * left)
    assert np.isfinite(trace.served).sum() / 4000 == pytest.approx(in_time.mean(), abs=0.02)


@pytest.mark.parametrize(("rate", "effort"), [(8, None), (8, 1e4), (250, None)])
def test_the_compiled_sales_are_those_of_the_mechanism_vcg(rate, effort, rng):
    requests, service = traffic(rng, rate, 40, patience=1e3), Service(capacity=10, rebid=3)
    requests = requests._replace(worth=rng.exponential(100, len(requests.worth)), patience=20.0)
    requests = requests._replace(speed=1e9 * requests.speed)  # so that luck does not matter
    attack, policy = flood(30, 12, 600.0, effort=effort, pulse=5.0, rest=5.0), Policy(shade=0.8)
    defences = Defences(service).named("vcg"), MechanismSale(MECHANISMS["vcg"](SLOTS), Puzzle())
    fast, plain = (simulate(service, each, requests, attack, policy) for each in defences)
    np.testing.assert_allclose([fast.served, fast.asked], [plain.served, plain.asked], atol=1e-6)
    assert fast[3:] == pytest.approx(plain[3:])
    assert np.nanmax(fast.asked) > 0


def test_losers_of_a_sale_do_the_work_that_it_asks_of_them(rng):
    def nobody_wins(bids):
        return 0 * bids, np.ones(len(bids))

    service, defence = (
        Service(capacity=10, rebid=2),
        MechanismSale(Custom(SLOTS, nobody_wins), Puzzle()),
    )
    ones = np.ones(3)
    trace = simulate(
        service, defence, Requests(0.5 * ones, ones, ones, ones, 6.0), flood(4, 2, 5.0)
    )
    assert trace.work.tolist() == [3, 3, 3]  # in the sales at 1, 3 and 5 s
    assert (trace.taken, trace.attack_work, np.isfinite(trace.served).any()) == (0, 8, False)
