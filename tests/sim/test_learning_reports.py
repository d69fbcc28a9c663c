"""Learners whose reports have several numbers, who may change the item or the units."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from burnlab.agents import IID, FictitiousPlay, Group, NoRegret, Resampled, Uniform
from burnlab.agents.regret import Reshapings
from burnlab.agents.report_table import ReportTable, Tastes
from burnlab.analysis import summarise
from burnlab.mechanisms import (
    VCG,
    Custom,
    Divisible,
    Favourites,
    FirstPrice,
    InputError,
    MultiUnit,
    Steps,
    UniformPrice,
    UnitDemand,
)
from burnlab.sim import BurnModel

TWO = UnitDemand(2)
FULL = pytest.mark.parametrize("kind", [FictitiousPlay, NoRegret])
#: Three rivals always claim item 0, where she gets 1/4 of 1. Item 1 is hers for the asking.
CROWD = Group(3, Resampled([[1, 0]]))
HERS = Resampled([[1, 0.75]])


def played(mechanism, *groups, steps):
    return BurnModel(mechanism, groups).play(steps)


def last(model, rounds):
    """The first bidder's values and reports."""
    bids = model.records.bids().query("bidder == 0")
    width = model.mechanism.market.width
    return (bids[key].to_numpy().reshape(-1, width)[-rounds:] for key in ("value", "report"))


@FULL
def test_she_claims_the_item_that_pays_at_her_values(kind):
    learner = Group(1, IID([Uniform(1, 2), Uniform(0, 0.75)]), kind(offers=16))
    values, reports = last(played(Favourites(TWO), learner, CROWD, steps=150), 75)
    payoffs = values * [1 / 4, 1]
    kept = payoffs[np.arange(75), reports.argmax(axis=1)]
    assert kept.sum() > 0.99 * payoffs.max(axis=1).sum()


def test_a_bandit_changes_her_item():
    learner = Group(1, HERS, NoRegret(feedback="bandit", offers=16))
    model = played(Favourites(TWO), learner, CROWD, steps=700)
    experts, values = model.bidders[0].strategy.state.experts, HERS.table[0]
    claims = np.append(np.zeros(len(experts.memory.offers)), experts.table.reports.argmax(axis=1))
    chances = experts.chances(values, 1.0)
    # She explores in 6 of 13 rounds, and in a quarter of that share she doubts the table.
    assert chances @ claims > (1 - 6 / 13) * (1 - 6 / 52)
    choices = [experts.choose(values, 1.0, luck) for luck in (np.arange(500) + 0.5) / 500]
    assert_allclose(np.bincount(choices, minlength=len(chances)) / 500, chances, atol=0.004)


@FULL
def test_she_asks_for_one_unit_where_two_would_raise_the_price(kind):
    # One unit for the rival's second bid keeps 0.6. With two equal bids she can expect only 0.45.
    mechanism, rows = UniformPrice(MultiUnit(2)), [[0.9, 0.1], [0.9, 0.7]]
    learner, rival = Group(1, Resampled([[1, 1]]), kind()), Group(1, Resampled(rows))
    _, reports = last(played(mechanism, learner, rival, steps=100), 20)
    bids = np.array([[report, row] for report in reports for row in rows])
    assert mechanism.expect(bids, np.ones(bids.shape)).utilities[:, 0].mean() > 0.57


@FULL
def test_she_keeps_to_her_values_under_a_truthful_mechanism(kind):
    values, reports = last(played(VCG(TWO), Group(1, strategy=kind()), Group(2), steps=120), 60)
    assert_allclose(reports[:, 0] * values[:, 1], reports[:, 1] * values[:, 0])


def test_regret_shows_what_one_who_only_scales_misses():
    learner = Group(1, HERS, FictitiousPlay(offers=8, reports="scaled"))
    model = played(Favourites(TWO), learner, CROWD, steps=20)
    assert model.bidders[0].report.argmax() == 0
    assert model.bidders[0].strategy.mean_regret == pytest.approx(0.75 - 1 / 4)
    with pytest.raises(InputError, match="scaled"):
        NoRegret(reports="scale")


def test_the_review_judges_the_reports_that_she_makes():
    model = played(Favourites(TWO), Group(1, HERS, FictitiousPlay(offers=8)), CROWD, steps=20)
    result = summarise(model)
    assert (result.remaining_gain, result.learners_welfare) == pytest.approx((0, 0.75))
    assert result.settled is True


def test_at_her_limit_she_caps_her_bids_where_a_scaling_would_lose_both():
    # Scaled to 0.5, her second bid is 0.25 and loses. It wins if she bids only on that item.
    learner = Group(1, Resampled([[2, 1]]), FictitiousPlay(), limit=0.5)
    rivals = Group(2, Resampled([[0.9, 0], [0, 0.3]]))
    model = played(VCG(TWO), learner, rivals, steps=30)
    assert model.bidders[0].utility == pytest.approx(1 - 0.3)
    assert model.bidders[0].strategy.state.experts.table.offers.max() <= 0.5


def test_she_values_a_report_in_a_market_that_is_not_linear():
    # All of a good goes to one who bids on it alone, and a quarter of the first to any other bid.
    def alone(bids):
        only = (bids > 0) & ((bids > 0).sum() == 1)
        return only * [[0.25, 1]] + ~only.any() * np.array([[0.25, 0]]), np.zeros(1)

    market = Divisible(2, curve="sqrt")
    learner = Group(1, IID([Uniform(1, 2), Uniform(0, 1.5)]), FictitiousPlay(offers=8))
    values, reports = last(played(Custom(market, alone), learner, steps=40), 25)
    second = (reports[:, 0] == 0) & (reports[:, 1] > 0)
    assert_array_equal(second, values[:, 1] > values[:, 0] * math.sqrt(0.25))


def test_she_uses_what_her_values_say_of_her_rival():
    # She always likes item 0 best, but it is crowded just when she has the first row.
    table = Resampled([[1, 0.9], [2, 1.2]])
    tastes = Tastes.of(Favourites(TWO), table.table, np.inf, independent=False)
    reports = ReportTable(Favourites(TWO), tastes, np.eye(2))
    for _ in range(20):
        for values, odds in zip(table.table, ([0.25, 1], [1, 0.25]), strict=True):
            reports.add(tastes.band(values), np.diag(odds).astype(float), np.zeros(2))
    assert [reports.policy(row, row[0], 1).argmax() for row in table.table] == [1, 0]


@pytest.mark.parametrize("rate", [0.0, 30.0, math.inf])
def test_the_compiled_table_is_the_plain_one(rate):
    rng, mechanism = np.random.default_rng(0), FirstPrice(TWO)
    tastes = Tastes.of(mechanism, rng.random((50, 2)), np.inf, independent=False)
    table, values = ReportTable(mechanism, tastes, rng.random((9, 2))), rng.random(2)
    band, sums = tastes.band(values), np.zeros((9, 4))
    for number, own in enumerate([band, band - 1 if band else 1, band], 1):
        won, burned = rng.random((7, 2)), rng.random(7) / 4
        table.add(own, won, burned, first=2, weight=3.0)
        weight = 3 if own == band else 1.5 / math.sqrt(number)
        sums[2:] += weight * np.column_stack([won, burned, np.ones(7)])
    payoffs = (sums[:, :2] @ values - sums[:, 2]) / (sums[:, 3] + 2) / 0.8
    plain = 1.0 * (payoffs == payoffs.max())
    if rate < math.inf:
        plain = np.exp(rate * payoffs - 5 * abs(table.offers - 0.4) / (table.offers + 0.4))
    assert_allclose(table.policy(values, 0.8, 0.5, rate, doubt=2.0), plain / plain.sum(), 1e-6)


def test_regrets_rules_edit_by_column_and_by_rank():
    market, values = UnitDemand(3), np.array([2.0, 4, 2])
    rules = Reshapings(market, np.array([3.0, 2, 1])).reports(market, values, values / 2)
    by_column = [[0, 4, 2], [2, 0, 2], [2, 4, 0], [1.4, 4, 2], [2, 2.8, 2], [2, 4, 1.4]]
    by_rank = [[0, 4, 0], [2, 4, 0], [1, 4, 1], [2, 0, 2]]
    plain = np.vstack([by_column, np.diag(values), by_rank])
    assert_allclose(rules, np.vstack([plain, plain / 2]))
    steps, row = Divisible(1, curve=Steps(2)), np.array([4, 0.5, 2, 0.5])
    assert [4, 0.5, 1, 0.5] in Reshapings(steps, row).reports(steps, row, row).tolist()
