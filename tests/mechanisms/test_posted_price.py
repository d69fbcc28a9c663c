import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from burnlab.agents import best_response
from burnlab.mechanisms import InputError, PostedPrice, UnitDemand
from burnlab.mechanisms.baselines.unit_turns import list_stocks


@settings(max_examples=50)
@given(reference.markets(cells=[reference.TIED], bidders=5), st.data())
def test_it_is_the_lottery_on_what_the_prices_leave(market, data):
    values, supply = market
    prices = data.draw(st.lists(reference.TIED, min_size=len(supply), max_size=len(supply)))
    mechanism = PostedPrice(UnitDemand(len(supply), supply), prices)
    expected = reference.lottery(np.maximum(values - prices, 0), supply)
    outcome = mechanism.expect(values)
    assert_allclose(outcome.allocation, expected.allocation, atol=1e-12)
    assert_allclose(outcome.payments, expected.allocation @ prices, atol=1e-12)

    lie = values.copy()
    lie[0] = 3 - values[0]
    expected = reference.lottery(np.maximum(lie - prices, 0), supply, values - prices)
    assert_allclose(mechanism.against(values, 0)(lie[0]).utilities, expected.values[0], atol=1e-12)


def test_a_draw_charges_the_price_to_buyers_alone():
    draw = PostedPrice(UnitDemand(1, supply=3), 2).draw([[5], [2], [1]], np.random.default_rng(0))
    assert draw.allocation.ravel().tolist() == [1, 0, 0]
    assert draw.payments.tolist() == [2, 0, 0]


def test_a_large_market_sells_out_and_leaves_no_lie():
    rng = np.random.default_rng(1)
    values, mechanism = rng.random((80, 6)), PostedPrice(UnitDemand(6), 0.5)
    outcome = mechanism.expect(values)
    assert not outcome.exact
    assert_allclose(outcome.burned, 3)
    assert best_response(mechanism, values, 0, rng).gain == 0


@pytest.mark.parametrize("price", [-1, float("nan"), [1, 2, 3], "1"])
def test_a_bad_price_is_refused(price):
    with pytest.raises(InputError, match="price must be"):
        PostedPrice(UnitDemand(2), price)


class Plain(UnitDemand):
    """A subclass gets the general `turns`, and not the compiled one."""


@pytest.mark.parametrize(
    ("n", "supply"),
    [
        (16, [1, 1, 1, 1]),
        (11, [5, 0, 4]),
        (7, [1] * 7),
        (5, [1] * 12),
        (6, [10**9, 1, 6, 5]),
        (50, [1, 1, 1]),
        (200, [1, 1]),
        (3, [0, 0]),
    ],
)
@pytest.mark.parametrize("price", [0, 2])
def test_the_compiled_turns_are_the_general_ones(n, supply, price):
    m, rng = len(supply), np.random.default_rng(n)
    quick, plain = (PostedPrice(kind(m, supply), price) for kind in (UnitDemand, Plain))
    assert list_stocks(quick.market, n)
    assert not list_stocks(plain.market, n)
    bids = np.array([rng.integers(5, size=(n, m)), 6 * rng.random((n, m))])
    values = rng.random(bids.shape)
    right = plain.expect(bids, values)
    for ours, theirs in zip(quick.expect(bids, values).parts, right.parts, strict=True):
        assert_allclose(ours, theirs, rtol=1e-11)
    assert_allclose(quick.expect(bids[0], values[0]).utilities, right.utilities[0], atol=1e-12)
    ours, theirs = (each.against(bids[0], 1)(bids[1]) for each in (quick, plain))
    assert_allclose(ours.allocation, theirs.allocation, rtol=1e-11)
