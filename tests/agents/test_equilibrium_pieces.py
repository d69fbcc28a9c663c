"""The solver's pieces: its logit choice, its sample of rivals, and the worth of an outcome."""

import numpy as np
import pytest
from scipy import stats
from solving import ONE

from burnlab.agents.equilibria.bands import Bands
from burnlab.agents.equilibria.candidates import Candidates
from burnlab.agents.equilibria.game import Types, rival_ranks
from burnlab.agents.equilibria.policies import Logit
from burnlab.agents.equilibria.worth import Worth
from burnlab.mechanisms import Bundles, Favourites, FirstPrice


def test_the_compiled_choice_is_the_plain_logit():
    rng, offers = np.random.default_rng(0), np.linspace(0, 1, 6)
    tables = np.array([[[offers**0.5, offers**1.5]], [[offers, offers**2]]])
    candidates = Candidates(offers[:, None], np.ones((2, 6)), offers)
    beliefs = Worth.linear(ONE), Bands(np.zeros((1, 1))), tables
    logit, count = Logit(FirstPrice(ONE), candidates, *beliefs, 0.3, 0.05), 40_000
    types = Types(np.full((count, 1), 1.5), np.full(count, 0.7), np.zeros(count, int))
    payoffs = (1.5 * tables[:, 0, 0] - tables[:, 0, 1])[:, offers <= 0.7]
    odds = np.exp(payoffs / (0.3 * (payoffs.max(axis=1, keepdims=True) + 0.05)))
    expected = (odds / odds.sum(axis=1, keepdims=True)).mean(axis=0)
    found = np.bincount(logit.choose(types, rng)[0], minlength=6) / count
    assert found == pytest.approx([*expected, 0, 0], abs=0.008)


@pytest.mark.parametrize(("rivals", "units"), [(1, 1), (5, 1), (5, 3), (3, 9)])
def test_stratified_rivals_have_the_order_statistics_of_independent_ones(rivals, units):
    ranks = np.sort(rival_ranks(4000, rivals, units, np.random.default_rng(0)))
    for k, column in enumerate(ranks.T, start=1):
        assert stats.kstest(column, stats.beta(k, rivals + 1 - k).cdf).pvalue > 0.001


def test_references_value_a_mean_outcome_where_worth_is_not_linear():
    market, rng = Bundles(2, bundles=[(0,), (1,), (0, 1)]), np.random.default_rng(0)
    holdings = np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]])
    worth, values = Worth(market, rng.random((8, 3)), holdings), np.array([[1.0, 2, 7]])
    mean = np.append(worth.of(holdings).mean(axis=0), 0.5)
    assert worth.weights(values) @ mean == pytest.approx((0 + 1 + 2 + 7) / 4 - 0.5)


def test_huge_bids_are_shunned_unless_they_pay():
    offers, rng = np.array([0, 1, 1000.0]), np.random.default_rng(0)
    candidates = Candidates(offers[:, None], np.ones((2, 3)), offers)
    types = Types(np.ones((100, 1)), np.full(100, np.inf), np.zeros(100, int))
    for chances, bid in (([0, 1, 1], 1), ([0, 0.9, 1], 1000)):
        beliefs = Worth.linear(ONE), Bands(np.zeros((1, 1))), np.array([[[chances, 0 * offers]]])
        assert (Logit(Favourites(ONE), candidates, *beliefs, 0.005)(types, rng) == bid).all()
