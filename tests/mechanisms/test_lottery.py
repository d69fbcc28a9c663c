"""The lottery: exact in small markets, and honest about its error in large ones."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from reference import DECIMAL, TIED, lottery, markets, untied_markets

from burnlab.mechanisms import InputError, Lottery, PostedPrice, UnitDemand

SUPPLY = [1, 2, 0, 1, 1, 1, 1, 1]


@pytest.fixture(scope="module")
def crowd():
    """Six rivals among many who want nothing: too large to be exact, yet open to brute force."""
    bids = np.zeros((40, 8))
    bids[:6, :4] = np.random.default_rng(3).random((6, 4)) + np.array([0.5, 0.2, 0.9, 0])
    return bids, lottery(bids[:6], SUPPLY)


@given(markets(cells=(TIED, DECIMAL)))
def test_the_exact_lottery_is_the_mean_over_all_orders(market):
    values, supply = market
    outcome, right = (
        Lottery(UnitDemand(len(supply), supply)).expect(values),
        lottery(values, supply),
    )
    assert outcome.exact
    assert_allclose(outcome.allocation, right.allocation, atol=1e-12)
    assert_allclose(outcome.utilities, right.utilities, atol=1e-12)
    assert outcome.burned == outcome.surplus_error == outcome.welfare_error == 0


@given(untied_markets(bidders=5))
def test_bids_choose_and_true_values_count(market):
    bids, values, supply = market
    outcome = Lottery(UnitDemand(len(supply), supply)).expect(bids, values)
    assert_allclose(outcome.values, lottery(bids, supply, values).values, atol=1e-12)


@pytest.mark.parametrize(("n", "m"), [(4, 12), (3, 70), (7, 3)])
def test_wide_and_tall_markets_are_exact(n, m):
    values = np.linspace(0, 2, m) ** 9 * np.random.default_rng(0).uniform(0.5, 1, (n, m))
    outcome = Lottery(UnitDemand(m)).expect(values)
    assert outcome.exact
    assert_allclose(outcome.allocation, lottery(values).allocation, atol=1e-12)


@pytest.mark.parametrize(("seats", "chance"), [(0, 0), (30, 0.1), (300, 1), (10**9, 1)])
def test_one_item_is_dealt_evenly_among_those_who_want_it(seats, chance):
    values = (np.arange(400) % 4)[:, None]
    outcome = Lottery(UnitDemand(1, seats)).expect(values)
    assert outcome.exact
    assert_allclose(outcome.allocation, chance * (values > 0))


def test_the_sampled_lottery_is_within_its_errors(crowd):
    bids, right = crowd
    outcome = Lottery(UnitDemand(8, SUPPLY), samples=20_000).expect(bids)
    assert not outcome.exact
    assert (abs(outcome.utilities[:6] - right.utilities) < 4 * outcome.utility_errors[:6]).all()
    assert abs(outcome.surplus - right.utilities.sum()) < 4 * outcome.surplus_error
    assert_allclose(outcome.allocation[:6], right.allocation, atol=4 * 0.5 / np.sqrt(20_000))
    assert_array_equal(outcome.allocation[6:], 0)


def test_the_errors_are_neither_too_small_nor_too_large(crowd):
    bids, right = crowd
    mechanism = Lottery(UnitDemand(8, SUPPLY), samples=600)
    runs = [mechanism.expect(bids, seed=seed) for seed in range(400)]
    total = right.values.sum()
    scores = [
        [
            *(run.utilities[:6] - right.utilities) / run.utility_errors[:6],
            (run.surplus - total) / run.surplus_error,
            (run.welfare - total) / run.welfare_error,
        ]
        for run in runs
    ]
    assert_allclose(np.mean(scores, axis=0), 0, atol=0.25)
    assert_allclose(np.std(scores, axis=0), 1, atol=0.15)


def test_the_tally_of_sampled_orders_is_the_plain_estimate():
    class Plain(UnitDemand):
        """Only the class itself is tallied."""

    bids, values = np.random.default_rng(0).exponential(size=(2, 40, 6))
    quick, plain = (
        PostedPrice(kind(6, 2), [0, 0.5, 1, 1, 2, 9], samples=50).expect(bids, values)
        for kind in (UnitDemand, Plain)
    )
    assert not plain.exact
    for name, figure in vars(plain).items():
        assert getattr(quick, name) == pytest.approx(figure, rel=1e-12, abs=1e-15)


def test_the_seed_fixes_the_estimate(crowd):
    mechanism = Lottery(UnitDemand(8, SUPPLY))
    first, again, other = (mechanism.expect(crowd[0], seed=seed).surplus for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("samples", [0, 1, 2.5, 10**7])
def test_bad_sample_counts_are_refused(samples):
    with pytest.raises(InputError, match="samples"):
        Lottery(UnitDemand(2), samples=samples)
