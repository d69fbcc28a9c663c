"""Single draws are feasible and fair to each bidder, and they average to the expectation."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_array_equal
from reference import SEEDS, markets

from burnlab.mechanisms import VCG, Copies, FirstPrice, Lottery, UnitDemand

KINDS = {
    "vcg": VCG,
    "first-price": FirstPrice,
    "lottery": Lottery,
    "copies": partial(Copies, r=3),
    "tight": partial(Copies, r=3, rounding="tight"),
}
U = np.array([[10, 6], [8, 7], [5, 1], [4, 4.5]])
LIES = np.array([[2, 9], [20, 0], [5, 1], [0, 3]])
CROWD = np.random.default_rng(0).random((7, 3))
#: Bids, true values and supplies.
CASES = {
    "truth": (U[:3], U[:3], 1),
    "lies": (LIES, U, 1),
    "supplies": (CROWD, CROWD[::-1], [2, 0, 1]),
    "ties": ([[1, 1], [1, 1]], [[5, 1], [1, 5]], 1),
}
DRAWS = 2000


def draw_many(mechanism, bids, values):
    rng = np.random.default_rng(0)
    return [mechanism.draw(bids, rng, values) for _ in range(DRAWS)]


def worst_score(draws, mean):
    """The largest distance from the draws' mean to `mean`, in standard errors."""
    scores = []
    for part in ("allocation", "values", "payments"):
        drawn = np.array([getattr(draw, part) for draw in draws])
        error = drawn.std(axis=0) / np.sqrt(len(draws)) + 1e-9
        scores.append((abs(drawn.mean(axis=0) - getattr(mean, part)) / error).max())
    return max(scores)


@given(markets(bidders=9), SEEDS)
def test_every_draw_is_feasible_and_individually_rational(market, seed):
    bids, supply = market
    rng = np.random.default_rng(seed)
    for kind in [*KINDS.values(), Copies, partial(Copies, r=60)]:
        mechanism = kind(UnitDemand(len(supply), supply))
        for _ in range(4):
            drawn = mechanism.draw(bids, rng)
            assert set(drawn.allocation.ravel()) <= {0, 1}
            assert (drawn.allocation.sum(axis=1) <= 1).all()
            assert (drawn.allocation.sum(axis=0) <= supply).all()
            assert not drawn.allocation[bids == 0].any()
            assert_array_equal(drawn.values, (drawn.allocation * bids).sum(axis=1))
            assert ((drawn.payments >= 0) & (drawn.payments <= drawn.values)).all()


@given(markets())
def test_a_deterministic_auction_draws_its_expectation(market):
    bids, supply = market
    for kind in (VCG, FirstPrice):
        mechanism = kind(UnitDemand(len(supply), supply))
        drawn = mechanism.draw(bids, np.random.default_rng(0), bids[::-1])
        mean = mechanism.expect(bids, bids[::-1])
        for part in ("allocation", "values", "payments"):
            assert_array_equal(getattr(drawn, part), getattr(mean, part))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("name", ["copies", "tight", "lottery"])
def test_draws_average_to_the_expectation(name, case):
    bids, values, supply = CASES[case]
    mechanism = KINDS[name](UnitDemand(len(bids[0]), supply))
    assert worst_score(draw_many(mechanism, bids, values), mechanism.expect(bids, values)) < 4


def test_that_bound_tells_one_rounding_from_another():
    draws = draw_many(KINDS["copies"](UnitDemand(2)), U[:3], U[:3])
    assert worst_score(draws, KINDS["tight"](UnitDemand(2)).expect(U[:3])) > 6


def test_a_drawn_copy_without_a_holder_leaves_the_item_unused():
    # Of one copy she holds all, and of two, half.
    draws = draw_many(Copies(UnitDemand(1), r=1), [[1]], [[1]])
    assert np.mean([draw.welfare for draw in draws]) == pytest.approx(3 / 4, abs=0.04)


def test_a_winner_pays_her_price_even_for_what_is_truly_worthless():
    drawn = Copies(UnitDemand(1), r=0).draw([[9], [4]], np.random.default_rng(0), [[0], [4]])
    assert drawn.utilities.tolist() == [-4, 0]


@pytest.mark.parametrize("name", ["copies", "lottery"])
def test_the_generator_alone_decides_a_draw(name):
    mechanism = KINDS[name](UnitDemand(3))

    def welfares(seed):
        rng = np.random.default_rng(seed)
        return [mechanism.draw(CROWD, rng).welfare for _ in range(10)]

    assert welfares(1) == welfares(1) != welfares(2)
