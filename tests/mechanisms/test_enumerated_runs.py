"""Expectations from enumerated draws: users' mechanisms get them, and built-in ones match them."""

import pickle
import random
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from burnlab.mechanisms import (
    MECHANISMS,
    Bundles,
    Copies,
    Custom,
    Divisible,
    InputError,
    Lottery,
    Mechanism,
    MultiUnit,
    TwoBidderG,
    UnitDemand,
    WeightedMatroid,
    applicable,
)
from burnlab.mechanisms.checks.draws import DrawTest
from burnlab.mechanisms.enumeration import EnumeratingGenerator

ONE, BIDS = UnitDemand(1), np.array([[3.0], [1.0]])


def proportional(bids, rng):
    winner = rng.choice(len(bids), p=bids[:, 0] / bids.sum())
    return {winner: 1}, {winner: bids[winner, 0] / 2}


class Proportional(Mechanism):
    def run(self, bids, rng):
        wins = np.arange(2) == int(rng.random() * bids.sum() > bids[0, 0])
        return np.where(wins, 0, -1), wins * bids[:, 0] / 2


@pytest.mark.parametrize("mechanism", [Custom(ONE, proportional), Proportional(ONE)])
def test_code_that_draws_has_an_exact_expectation(mechanism):
    mean = mechanism.expect(BIDS, [[4], [8]], seed=3)
    assert (mean.exact, mean.sampled_because, mean.surplus_error) == (True, None, 0)
    assert_allclose(mean.utilities, [3 / 4 * (4 - 1.5), 1 / 4 * (8 - 0.5)], rtol=1e-14)
    sampled = pickle.loads(pickle.dumps(mechanism.with_sampling())).in_market(UnitDemand(1))
    assert sampled.expect(BIDS).sampled_because == "that was asked for"


def test_fractions_in_a_draw_are_enumerated_too():
    def halves(bids, rng):
        return [0.5, 0.25 * rng.integers(2)], [1, 0]

    found = Custom(ONE, halves).outcome_distribution(BIDS, range(20))
    assert_allclose(found.mean(found.allocations), [[0.5], [0.125]])
    assert set(found.payments[:, 0]) == {0, 2}


HIDDEN = np.random.default_rng(0)


def seeds_the_global_generator(rng):
    random.seed(0)
    return int(random.random() < 2)


@pytest.mark.parametrize(
    ("winner", "reason"),
    [
        (lambda rng: int(rng.normal() > 0), "rng.normal"),
        (lambda rng: rng.integers(1001) % 2, "the limit is 1,000"),
        (lambda rng: random.randrange(2), "global generator"),
        (seeds_the_global_generator, "global generator"),
        (lambda rng: HIDDEN.integers(2), "was not enumerated"),
        (lambda rng: int(isinstance(rng.random(), float)), "was not enumerated"),
        (
            lambda rng: int(rng.random() < (0.1 if type(rng) is EnumeratingGenerator else 0.7)),
            "chances",
        ),
        (lambda rng: int(np.isfinite(rng.random(1))[0]), "raised TypeError"),
    ],
)
def test_what_enumeration_would_get_wrong_is_sampled(winner, reason):
    mechanism, state = Custom(ONE, lambda bids, rng: ({winner(rng): 1}, None)), random.getstate()
    mean = mechanism.expect(BIDS)
    assert not mean.exact
    assert reason in mean.sampled_because
    assert random.getstate() == state or "global" in reason


def test_a_real_fault_is_reported_as_one():
    with pytest.raises(InputError, match=r"raised ZeroDivisionError.* The bids were"):
        Custom(ONE, lambda bids, rng: ({0: 1}, [1 // int(rng.integers(2)), 0])).expect(BIDS)


# The built-in mechanisms

MARKETS = [
    ONE,
    UnitDemand(1, 2),
    UnitDemand(2, [2, 1]),
    MultiUnit(2),
    WeightedMatroid(2, quota=2),
    Divisible(2),
    Divisible(2, curve="sqrt"),
    Bundles(2, bundles=[[0], [0, 1]]),
]
PARAMETERS = {
    "copies": [{"r": 2}, {"r": 2, "rounding": "tight"}],
    "posted-price": [{"price": 2.0}],
    "bayesian-optimal": [{"prior": [1.0, 2.0, 2.0, 9.0]}],
}


def built_in():
    for market in MARKETS:
        for bidders in (2, 3):
            for name in applicable(market, bidders):
                if bidders == 3 or name not in applicable(market, 3):
                    for own in PARAMETERS.get(name, [{}]):
                        yield pytest.param(name, market, bidders, own, id=f"{name}-{market.name}")


def test_every_built_in_mechanism_is_covered():
    assert {case.values[0] for case in built_in()} == set(MECHANISMS)


@pytest.mark.parametrize(("name", "market", "bidders", "parameters"), [*built_in()])
def test_all_of_a_built_ins_draws_give_its_stated_expectation(name, market, bidders, parameters):
    mechanism, rng = MECHANISMS[name](market, **parameters), np.random.default_rng(0)
    shape = (bidders, market.width)
    for draws in (5 * rng.random(shape), rng.integers(3, size=shape), np.full(shape, 2)):
        bids, values = market.from_draws(1.0 * draws), market.from_draws(rng.random(shape))
        (found,), mean = mechanism.enumerate_runs(bids[None], 500), mechanism.expect(bids, values)
        found.check(*(part[0] for part in mechanism.draws(bids[None], range(3))))
        assert mean.exact
        drawn = found.allocations, market.worth(values, found.allocations), found.payments
        for figures, stated in zip(drawn, mean.parts, strict=True):
            assert_allclose(found.mean(figures), stated, rtol=1e-10, atol=1e-12)


def overcharging(run):
    def planted(self, bids, rng):
        holdings, payments = run(self, bids, rng)
        return holdings, 1.001 * payments

    return planted


def with_rarely(fault):
    def plant(run):
        def planted(self, bids, rng):
            return run(self, fault(bids) if rng.random() < 1e-4 else bids, rng)

        return planted

    return plant


@pytest.mark.parametrize(
    ("mechanism", "plant"),
    [
        (Copies(ONE, r=1), overcharging),
        (TwoBidderG(ONE), with_rarely(lambda bids: bids[::-1].copy())),
        (Lottery(ONE), with_rarely(lambda bids: bids * [[0], [1]])),
    ],
)
def test_enumeration_sees_a_fault_that_sampling_misses(mechanism, plant, monkeypatch):
    def gap(mechanism):
        return DrawTest(mechanism, np.array([[4.0], [1]])).find(0.01, np.random.default_rng(0), 100)

    assert gap(replace(mechanism)) is None
    monkeypatch.setattr(type(mechanism), "run", plant(type(mechanism).run))
    assert gap(mechanism.with_sampling()) is None
    assert "over all the ways" in str(gap(mechanism))
