"""Priors over whole valuations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from burnlab.agents import IID, Correlated, Discrete, Identical, NoSuperstar, Resampled, Uniform
from burnlab.agents.priors import favourite_shares
from burnlab.mechanisms import InputError, UnitDemand

N = 40_000
#: Four standard errors of the mean of N numbers between 0 and 1, at the most.
ERROR = 4 * 0.5 / np.sqrt(N)
ROWS = np.column_stack([np.arange(10), 100 + np.arange(10)])


def sample(prior, items, bidders=N, seed=0):
    return prior.sample(bidders, np.random.default_rng(seed), np.linspace(0.1, 0.9, items))


def favourites(values):
    best = values == values.max(axis=1, keepdims=True)
    return (best / best.sum(axis=1, keepdims=True)).mean(axis=0)


def test_iid_values_are_uncorrelated_and_favour_no_item():
    values = sample(IID(), 4)
    assert_allclose(values.mean(axis=0), 0.5, atol=ERROR)
    assert_allclose(np.corrcoef(values.T), np.eye(4), atol=2 * ERROR)
    assert_allclose(favourites(values), 1 / 4, atol=ERROR)


def test_identical_items_have_one_value_for_each_bidder():
    values = sample(Identical(Uniform(2, 3)), 3)
    assert_array_equal(values, values[:, [0, 0, 0]])
    assert_allclose(np.quantile(values[:, 0], [0.1, 0.5, 0.9]), [2.1, 2.5, 2.9], atol=ERROR)


@pytest.mark.parametrize(("m", "c"), [(5, 1), (5, 2.5), (5, 5), (2, 1.5), (1, 1)])
def test_no_superstar_reaches_its_bound(m, c):
    shares = favourites(sample(NoSuperstar(c=c), m))
    assert shares[0] == pytest.approx(c / m, abs=ERROR)
    assert_allclose(shares[1:], (1 - c / m) / max(1, m - 1), atol=ERROR)


@pytest.mark.parametrize("c", [1, 3, 5])
def test_no_superstar_keeps_the_order_statistics(c):
    ranked = np.sort(sample(NoSuperstar(c=c), 5), axis=1)
    assert_allclose(ranked.mean(axis=0), np.arange(1, 6) / 6, atol=ERROR / 2)


def test_ties_lower_the_stars_share():
    # Of two fair coins, half of the pairs tie and are split; the star tops the rest.
    shares = favourites(sample(NoSuperstar(Discrete([1, 2]), c=2), 2))
    assert_allclose(shares, [3 / 4, 1 / 4], atol=ERROR)


def test_no_superstar_with_ties_treats_the_other_items_alike():
    even = sample(NoSuperstar(Discrete([0, 1]), c=1), 4)
    assert_allclose(even.mean(axis=0), 0.5, atol=ERROR)
    # The star holds a 1 unless all are 0, and the four columns still sum to 2.
    skewed = sample(NoSuperstar(Discrete([0, 1]), c=4), 4)
    assert_allclose(skewed.mean(axis=0), [15 / 16, *[17 / 48] * 3], atol=ERROR)


@pytest.mark.parametrize("c", [0.99, 4.01, np.nan, "2"])
def test_c_must_be_from_one_to_the_number_of_items(c):
    with pytest.raises(InputError, match="c must be"):
        NoSuperstar(c=c).check(UnitDemand(4), 10)


@pytest.mark.parametrize("common", [0, 0.25, 1])
def test_correlated_values_mix_quality_and_taste(common):
    values = sample(Correlated(Uniform(0, 10), common), 3)
    least = common * np.array([1, 5, 9])
    assert_allclose(values.min(axis=0), least, atol=0.01)
    assert_allclose(values.max(axis=0), least + (1 - common) * 10, atol=0.01)


@pytest.mark.parametrize("common", [-0.1, 1.1, np.nan])
def test_the_common_part_is_a_share(common):
    with pytest.raises(InputError, match="common"):
        Correlated(common=common)


@pytest.mark.parametrize("replace", [None, False])
def test_rows_are_drawn_once_each_while_there_are_enough(replace):
    first, second = (sample(Resampled(ROWS, replace), 2, 10, seed).tolist() for seed in (0, 1))
    assert sorted(first) == sorted(second) == ROWS.tolist()
    assert first != second


@pytest.mark.parametrize(("replace", "bidders"), [(True, 10), (None, 11)])
def test_rows_repeat_on_request_or_when_there_are_too_few(replace, bidders):
    drawn = set(map(tuple, sample(Resampled(ROWS, replace), 2, bidders)))
    assert len(drawn) < 10
    assert drawn <= set(map(tuple, ROWS))


def test_every_row_is_as_likely():
    drawn = sample(Resampled(ROWS), 2)[:, 0].astype(int)
    assert_allclose(np.bincount(drawn) / N, 0.1, atol=ERROR)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (Resampled(ROWS, replace=False), "11 bidders cannot be drawn from 10 rows"),
        (Resampled([[1, 2, 3]]), "a row of 2"),
        (Resampled([[1, 2], [np.nan, 1]]), "bidder 1, item 0"),
        (Resampled([ROWS, ROWS]), "rows"),
    ],
    ids=["too-few", "too-wide", "nan", "stack"],
)
def test_a_table_that_cannot_fill_the_market_is_refused(prior, message):
    with pytest.raises(InputError, match=message):
        prior.check(UnitDemand(2), 11)


@pytest.mark.parametrize(
    ("prior", "c"),
    [
        (IID(), 1),
        (Identical(), 1),
        (NoSuperstar(c=1.5), 1.5),
        (Correlated(common=0), 1),
        (Correlated(common=0.1), None),
        (Resampled([[2, 1], [2, 1], [1, 1], [0, 1]], replace=True), 2 * 2.5 / 4),
        (Resampled(ROWS), None),
    ],
)
def test_c_is_claimed_only_for_independent_bidders(prior, c):
    assert prior.independent_c(3) == c


@pytest.mark.parametrize("prior", [IID("uniform"), IID(Discrete([0, 1, 2]))])
def test_favourite_shares_split_any_ties(prior):
    values = sample(prior, 5, bidders=4)
    assert_allclose(favourite_shares(values), favourites(values))
