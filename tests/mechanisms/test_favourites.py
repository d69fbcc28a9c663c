"""`favourites` against every way to break the ties, and against closed forms."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from reference import markets
from scipy import stats

from burnlab.mechanisms import UnitDemand
from burnlab.mechanisms.baselines.favourites import Favourites


@given(markets(bidders=5))
def test_the_expectation_is_the_mean_over_all_claims(market):
    bids, supply = market
    options = [np.flatnonzero(row == row.max()) if row.any() else [None] for row in bids]
    ways, wins = list(product(*options)), np.zeros(bids.shape)
    for claims in ways:
        for bidder, item in enumerate(claims):
            if item is not None:
                wins[bidder, item] += min(1, supply[item] / claims.count(item))
    mean = Favourites(UnitDemand(len(supply), supply)).expect(bids)
    assert_allclose(mean.allocation, wins / len(ways), rtol=1e-12)
    assert not mean.payments.any()


@pytest.mark.parametrize(("n", "m"), [(1, 3), (2, 2), (4, 2), (3, 3), (2, 4)])
def test_surplus_on_iid_values(n, m):
    profiles = np.reshape(list(product([1, 10], repeat=n * m)), (-1, n, m))
    largest = 10 - 9 / 2**m
    surplus = Favourites(UnitDemand(m)).expect(profiles).surplus.mean()
    assert surplus == pytest.approx(m * (1 - (1 - 1 / m) ** n) * largest)


@pytest.mark.parametrize(("m", "seats"), [(2, 1), (2, 2500), (3, 1600), (40, 100)])
def test_a_large_indifferent_crowd(m, seats):
    n = 5000
    claims = np.arange(n + 1)
    filled = np.minimum(claims, seats) @ stats.binom.pmf(claims, n, 1 / m)
    mean = Favourites(UnitDemand(m, seats)).expect(np.ones((n, m)))
    assert_allclose(mean.allocation, filled / n, rtol=1e-10)
