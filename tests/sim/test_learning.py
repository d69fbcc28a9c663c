import numpy as np
import pandas as pd
import pytest

from burnlab.agents import (
    IID,
    Correlated,
    Cost,
    FictitiousPlay,
    Group,
    NoRegret,
    Resampled,
    Uniform,
)
from burnlab.agents.memory import Hedge, Memory, Outlook
from burnlab.agents.regret import FACTORS, Regret
from burnlab.analysis import summarise
from burnlab.analysis.report.market.page import learning_row
from burnlab.analysis.summary import digest_of, summarise_digest
from burnlab.mechanisms import (
    VCG,
    AllPay,
    Copies,
    Custom,
    Divisible,
    FirstPrice,
    InputError,
    MultiUnit,
    Steps,
    Tullock,
    UnitDemand,
)
from burnlab.scenarios import load_scenario, run_scenario
from burnlab.sim import BurnModel

ONE = UnitDemand(1)


def played(mechanism, *groups, steps, **options):
    return BurnModel(mechanism, groups, **options).play(steps)


def error_from_equilibrium(model, last):
    bids, n = model.records.bids().tail(last * len(model.bidders)), len(model.bidders)
    return np.sqrt(np.mean((bids["report"] - (n - 1) / n * bids["value"]) ** 2))


@pytest.mark.parametrize("strategy", [FictitiousPlay(), NoRegret()], ids=lambda s: s.name)
@pytest.mark.parametrize("n", [2, 5])
def test_learners_find_the_first_price_equilibrium(strategy, n):
    model = played(FirstPrice(ONE), Group(n, strategy=strategy), steps=900)
    assert error_from_equilibrium(model, last=200) < 0.03


def test_a_bandit_learns_half_her_value_against_a_truthful_rival():
    model = played(
        FirstPrice(ONE), Group(1, strategy=NoRegret(feedback="bandit")), Group(1), steps=2000
    )
    bids = model.records.bids().query("bidder == 0").tail(400)
    assert np.sqrt(np.mean((bids["report"] - bids["value"] / 2) ** 2)) < 0.08  # from 0.29


@pytest.mark.parametrize(("price", "fee", "best"), [(1, 0, 0.4), (0.5, 0, 0.8), (1, 0.01, 0.4)])
def test_a_bandit_answers_the_price_that_she_meets(price, fee, best):
    # An offer b wins a share b, so at a stake of 0.8 she earns b (0.8 - price * b) - fee.
    rng = np.random.default_rng(0)
    memory = NoRegret(feedback="bandit").memory(Outlook(np.linspace(0, 1, 512), True), rng)
    for choice in rng.integers(len(memory.offers), size=2000):
        offer = memory.offers[choice]
        won = min(offer, 1)
        memory.feel(0.8, choice, won, price * offer * won + fee)
    favourite = memory.offers[memory.policy(0, np.array([0.8])).argmax()]
    assert favourite == pytest.approx(best, abs=0.08)


def plain_policy(memory, band, stakes):
    """Each memory's rule in NumPy, for a column of stakes."""

    def shares(weights):
        return weights / weights.sum(axis=1, keepdims=True)

    offers, won, places = memory.offers, memory.won[band], np.arange(len(memory.offers))
    payoffs = np.where(offers <= 2 * stakes, stakes * won - memory.burned[band], -np.inf)
    if isinstance(memory, Hedge):
        wins = np.interp(stakes, offers, won)
        logits = memory.rate / (stakes * np.sqrt(1 + wins)) * payoffs
        logits -= 30 / (1 + wins / memory.patience) * abs(offers / stakes - memory.start)
        return shares(np.exp(logits - logits.max(axis=1, keepdims=True)))
    equal = payoffs >= payoffs.max(axis=1, keepdims=True) - 1e-10 * stakes * won.max()
    chosen = np.where(equal, abs(offers - memory.start * stakes), np.inf).argmin(axis=1)[:, None]
    best = 1.0 * (places == chosen)
    if memory.sees_all:
        return best
    steps = (places - chosen) / (memory.stray * len(offers))
    nearby, anywhere = shares(np.exp(-0.5 * steps**2) * (offers <= 2 * stakes)), offers <= stakes
    trial = (1 - memory.roaming) * nearby + memory.roaming * shares(anywhere)
    return best + (trial - best) / (1 + memory._rounds / memory.patience)


@pytest.mark.parametrize("strategy", [FictitiousPlay(0.5), NoRegret(), NoRegret(feedback="bandit")])
@pytest.mark.parametrize(("steps", "limit"), [(1, None), (60, None), (60, 0.4)])
def test_the_compiled_policy_is_the_plain_one(strategy, steps, limit):
    group = Group(3, strategy=strategy, limit=limit)
    memory = played(FirstPrice(UnitDemand(2)), group, steps=steps).bidders[0].strategy.state.memory
    stakes, lucks = np.geomspace(1e-8, 5, 200), np.random.default_rng(0).random(200)
    for band in range(len(memory.won)):
        plain = plain_policy(memory, band, stakes[:, None])
        assert memory.policy(band, stakes) == pytest.approx(plain, abs=1e-12)
    for stake, luck in zip(stakes, lucks, strict=True):
        ends = memory.policy(memory.band(stake), np.array([stake]))[0].cumsum()
        assert memory.choose(stake, luck) == ends.searchsorted(luck, "right")


def test_regret_is_the_lead_of_the_best_rule_in_each_band():
    regret, leads = Regret(Outlook(np.linspace(0, 1, 64), True)), {0.01: 0, 0.99: 0}
    for stake in [0.01, 0.99] * 5:
        won, burned = np.random.default_rng(regret.rounds).random((2, 3 + len(FACTORS)))
        payoffs = stake * won - burned
        leads[stake] += payoffs[3:] - payoffs[1]
        regret.add(stake, won, burned, 1)
        regret.rounds += 1
    assert regret.mean == pytest.approx(sum(map(max, leads.values())) / 10)


@pytest.mark.parametrize("strategy", [FictitiousPlay(0.5), NoRegret(0.5)], ids=lambda s: s.name)
def test_learners_who_start_at_half_end_truthful_under_copies(strategy):
    mechanism = Copies(UnitDemand(2))
    bids = played(mechanism, Group(4, strategy=strategy), steps=500).records.bids()
    values, reports = (bids[key].to_numpy().reshape(-1, 4, 2) for key in ("value", "report"))
    assert np.mean(reports[0] / values[0]) == pytest.approx(0.5, abs=0.05)
    learned, truthful = (mechanism.expect(b[-100:], values[-100:]) for b in (reports, values))
    assert learned.surplus.sum() == pytest.approx(truthful.surplus.sum(), rel=0.01)


class Stubborn(FictitiousPlay):
    """Never moves from her start, so that her regret and remaining gain have closed forms."""

    def memory(self, outlook, rng):
        memory = Memory(self, outlook, rng)
        memory.add = lambda *_: None
        return memory


def test_regret_and_the_remaining_gain_of_truth_in_first_price():
    # Against a truthful rival, half her value gains v^2 / 4, which is 1/12 on average.
    result = summarise(played(FirstPrice(ONE), Group(1, strategy=Stubborn()), Group(1), steps=1000))
    assert result.remaining_gain == pytest.approx(1 / 12, abs=0.015)
    assert result.regret == pytest.approx(1 / 12, abs=0.015)
    assert result.settled is False
    assert learning_row(result)[1] == "not settled"
    assert (result.first_round, result.surplus_low) == (500, None)


def test_the_review_does_not_count_a_responses_luck():
    # Half her value is the best response, so picking and scoring on one sample would show a gain.
    model = played(FirstPrice(ONE), Group(1, strategy=Stubborn(0.5)), Group(1), steps=1)
    result = summarise(model)
    assert result.remaining_gain_low < 0
    assert result.settled is not False


def test_a_review_disturbs_nothing_and_rounds_may_be_cut_anywhere():
    groups = [Group(2, strategy=NoRegret(offers=16), cost=Cost("lognormal")), Group(1)]
    whole, cut = (BurnModel(AllPay(ONE), groups, rounds=12) for _ in range(2))
    parts = []
    for steps in (5, 3, 4):
        parts.append(digest_of(cut.play(steps).records.accounts()))
        cut.records.clear()
    tables = {name: pd.concat([part[name] for part in parts]) for name in parts[0]}
    fresh = BurnModel(AllPay(ONE), groups)
    assert summarise_digest(fresh, "all-pay", lambda name, _: tables[name]) == summarise(
        whole.play(12)
    )
    fresh.play(12)
    pd.testing.assert_frame_equal(fresh.play(3).records.rounds(), whole.play(3).records.rounds())
    assert whole.records.bidders().dropna(subset="remaining_gain")["round"].tolist() == [11, 11]


def test_independent_rounds_can_be_skipped_and_replications_differ():
    groups = [Group(3, Resampled([[1], [2]], replace=True), "equilibrium", cost=Cost("lognormal"))]
    straight, skipping = played(AllPay(ONE), *groups, steps=4), BurnModel(AllPay(ONE), groups)
    skipping.skip_to(3)
    assert (skipping.play(1).round.reports == straight.round.reports).all()
    other = played(AllPay(ONE), *groups, steps=4, replication=1)
    assert (other.round.values != straight.round.values).all()
    with pytest.raises(InputError, match="cannot be skipped"):
        BurnModel(AllPay(ONE), [Group(2, strategy="no-regret")]).skip_to(3)


def test_intervals_come_from_replications():
    bidders = [{"count": 1, "strategy": {"kind": "no-regret", "offers": 8}}, {"count": 1}]
    settings = {"rounds": 10, "market": {"items": 1}, "bidders": bidders, "mechanisms": ["all-pay"]}
    study = run_scenario(load_scenario(settings))
    means = study.rounds.query("round >= 5").groupby("replication")["surplus"].mean()
    (result,) = study.results
    assert (result.replications, result.rounds, len(means)) == (4, 10, 4)
    assert result.surplus_high == pytest.approx(means.mean() + 3.182446 * means.sem())


@pytest.mark.parametrize("strategy", [FictitiousPlay(), NoRegret(), NoRegret(feedback="bandit")])
def test_the_unit_of_value_does_not_matter(strategy):
    small, large = (
        played(FirstPrice(ONE), Group(2, IID(Uniform(0, unit)), strategy), steps=30).round.reports
        / unit
        for unit in (1e-9, 1e12)
    )
    assert small == pytest.approx(large, rel=1e-6)


@pytest.mark.parametrize("market", [MultiUnit(3), Divisible(2, curve=Steps(2)), UnitDemand(3)])
def test_learners_keep_to_their_limit_in_any_market(market):
    group = Group(2, Correlated(), FictitiousPlay(offers=16), limit=0.3)
    assert (
        0
        < played(FirstPrice(market), group, steps=15).records.bidders()["drawn_payment"].max()
        <= 0.3 + 1e-12
    )


def test_learners_face_sybils_and_mechanisms_that_only_draw():
    def raffle(bids, rng):
        return np.eye(len(bids))[rng.integers(len(bids))][:, None], bids[:, 0]

    learner = Group(1, strategy=FictitiousPlay(offers=8))
    model = played(Custom(ONE, raffle), learner, Group(1), steps=2)
    assert model.round.reports[0, 0] == 0  # bidding buys nothing
    table = Resampled([[4], [1]])
    model = played(
        Copies(ONE, r=2), Group(1, table, learner.strategy), Group(1, table, "sybil"), steps=4
    )
    assert np.isfinite(model.records.rounds()["regret"]).all()


def test_all_pay_at_equilibrium_burns_what_vcg_burns():
    group, market = Group(5, IID("exponential"), "equilibrium"), UnitDemand(1, 2)
    ours, vcg = (played(kind(market), group, steps=1500).records.rounds() for kind in (AllPay, VCG))
    gap = ours["burned"] - vcg["burned"]
    assert abs(gap.mean()) < 3 * gap.sem() < 0.06 * vcg["burned"].mean()
    assert ours["welfare"].to_numpy() == pytest.approx(vcg["welfare"].to_numpy())


def test_miners_with_unequal_costs_burn_the_known_amounts():
    miners = [Group(1, Resampled([[1]]), "equilibrium", cost=Cost(c)) for c in (1, 1.2, 1.5, 2.5)]
    result = summarise(played(Tullock(ONE), *miners, steps=2))
    assert (result.money_burned, result.burned) == pytest.approx((0.62966, 0.54054), abs=1e-5)
