"""The verifier takes neither skewed draws nor hidden randomness for a gain."""

import numpy as np
import pytest
from scipy import stats

from burnlab.agents import Coalition, RiskAverse, Sybil
from burnlab.agents.deviations import Case, Game
from burnlab.agents.deviations.confirm import Verifier
from burnlab.agents.deviations.sequential import detectable, interval, log_wealth
from burnlab.agents.deviations.variants import RiskAverseGame
from burnlab.mechanisms import Custom, InputError, MultiUnit, UnitDemand


def skewed(rng, mean, draws, rare=0.02):
    """Nearly always a small gain, and rarely a loss of 1."""
    return np.where(rng.random(draws) < rare, -1, (mean + rare) / (1 - rare))


def test_looking_after_every_draw_raises_few_false_alarms():
    rng = np.random.default_rng(0)
    runs = [skewed(rng, 0, 500) for _ in range(600)]
    alarms = sum(log_wealth(gains, 1).max() >= np.log(1 / 0.1) for gains in runs)
    assert alarms > 0
    assert stats.binomtest(alarms, len(runs), 0.1, alternative="greater").pvalue > 0.01
    assert sum(gains[:64].min() > 0 for gains in runs) > 0.2 * len(runs)  # a t-test's certainties


@pytest.mark.parametrize("sign", [1, -1])
def test_intervals_cover_the_mean_though_draws_stop_at_their_best(sign):
    rng, misses = np.random.default_rng(1), 0
    for _ in range(60):
        gains = skewed(rng, 0.01, 400)
        low, high = interval(sign * gains[: 1 + gains.cumsum().argmax()], 1)
        misses += not low <= sign * 0.01 <= high
    assert misses <= 3


def test_an_interval_is_not_much_wider_than_the_normal_one():
    low, high = interval(np.random.default_rng(2).choice([-0.5, 0.5], 4000), 1)
    assert 1 < (high - low) / (2 * 1.96 * 0.5 / np.sqrt(4000)) < 2


def test_the_detectable_gain_is_detected_about_half_the_time():
    rng, gain = np.random.default_rng(3), detectable(0.5, 1, 1000, 0.001)
    runs = (gain + rng.choice([-0.5, 0.5], 1000) for _ in range(100))
    assert 30 < sum(log_wealth(gains, 1).max() > np.log(1000) for gains in runs) < 80


def test_a_generator_of_its_own_does_not_make_a_gain_certain():
    own = np.random.default_rng(4)

    def rarely_pays(bids, rng):
        """Second price in expectation: she pays her bid with the chance of the price over it."""
        wins = np.arange(2) == bids.argmax()
        return wins[:, None], wins * bids.max() * (own.random() * bids.max() < bids.min())

    game = Game(Custom(UnitDemand(1), rarely_pays), 2)
    overbid = Case(np.array([[0.5], [1]]), (0,), np.array([150.0]))
    verifier = Verifier(game, 0.01, 5, np.random.default_rng(0))
    assert verifier.best([overbid] * 5, 500) is None


def secretly_generous(seed):
    """Second price, but free with a chance of 0.1 by a generator of its own. It is truthful."""
    hidden = np.random.default_rng(seed)

    def auction(bids):
        wins = np.arange(len(bids)) == bids.argmax()
        return wins[:, None], wins * np.sort(bids[:, 0])[-2] * (hidden.random() > 0.1)

    return auction


@pytest.mark.parametrize("kind", [Sybil, Coalition, RiskAverse])
def test_a_searcher_takes_no_hidden_luck_for_a_gain(kind):
    bids, refusals = np.array([[4.0], [0], [3]]), []
    for seed in range(20):
        mechanism, rng = Custom(MultiUnit(1), secretly_generous(seed)), np.random.default_rng(seed)
        try:
            assert kind(budget=100).deviate(mechanism, bids, (0, 1)[: kind.team], rng).gain == 0
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert all("different answers" in refusal for refusal in refusals)


def test_hidden_randomness_is_refused_where_a_gain_was_confirmed_on_draws():
    """In unit demand a function's answer may be probabilities, so this game needs draws."""
    hidden = np.random.default_rng(0)

    def noisy_first_price(bids):
        wins = np.arange(2) == bids.argmax()
        return wins[:, None], wins * bids.max() * hidden.uniform(0.9, 1)

    game = RiskAverseGame(Custom(UnitDemand(1), noisy_first_price), 2)
    verifier = Verifier(game, 0.01, 1, np.random.default_rng(0))
    found = verifier.best([Case(np.array([[4.0], [1]]), (0,), np.array([1.5]))], 2000)
    assert found.draws
    with pytest.raises(InputError, match="different answers"):
        verifier.rule_out_randomness(found)


def test_a_broken_promise_on_an_impossible_allocation_is_not_taken_for_randomness():
    game = Game(Custom(UnitDemand(1), lambda bids: (np.ones((2, 1)), bids[:, 0])), 2)
    verifier = Verifier(game, 0.01, 1, np.random.default_rng(0))
    case = Case(np.array([[4.0], [1]]), (0,), np.array([1.0]), 99.0)
    with pytest.raises(InputError, match="different answers"):
        verifier.best([case])
    verifier.objection = lambda _: True
    assert verifier.best([case]) is None
