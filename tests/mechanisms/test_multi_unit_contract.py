"""Draws, shortcuts, scaling and searches, for the mechanisms of identical units and favourites."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from burnlab.agents import best_response
from burnlab.mechanisms import (
    VCG,
    Copies,
    FirstPrice,
    InputError,
    Lottery,
    PostedPrice,
    SubsetVCG,
    TwoBidder,
    UnitDemand,
)
from burnlab.mechanisms.baselines.auctions import UniformPrice
from burnlab.mechanisms.baselines.favourites import Favourites
from burnlab.mechanisms.baselines.hartline_roughgarden import HartlineRoughgarden
from burnlab.mechanisms.markets.multi_unit.market import MultiUnit
from burnlab.mechanisms.paper.two_bidder_g import TwoBidderG

THREE = MultiUnit(3)
TIED = np.array([[9, 4, 1], [8, 4, 0], [0, 0, 0], [4, 4, 4], [3, 0, 0]], float)
CASES = {
    "vcg": (VCG(THREE), TIED),
    "first-price": (FirstPrice(THREE), TIED),
    "uniform-price": (UniformPrice(THREE), TIED),
    "copies": (Copies(THREE, r=2), TIED),
    "tight": (Copies(THREE, r=60, rounding="tight"), TIED),
    "lottery": (Lottery(THREE), TIED[:3]),
    "posted-price": (PostedPrice(THREE, 3.5), TIED),
    "subset-vcg": (SubsetVCG(THREE), TIED),
    "two-bidder": (TwoBidder(THREE), TIED[:2]),
    "hartline-roughgarden": (HartlineRoughgarden(THREE), TIED + 1),
    "hartline-roughgarden, tied": (HartlineRoughgarden(UnitDemand(1, 2)), TIED[:, 1:2]),
    "two-bidder-g, apart": (TwoBidderG(MultiUnit(1)), np.array([[1.0], [4]])),
    "two-bidder-g, close": (TwoBidderG(UnitDemand(1)), np.array([[9.0], [3]])),
    "two-bidder-g, zero": (TwoBidderG(UnitDemand(1)), np.array([[2.0], [0]])),
    "favourites": (Favourites(UnitDemand(3, [2, 1, 0])), TIED),
}
PARTS = ("allocation", "values", "payments")


def cases(keep=lambda mechanism: True):
    kept = [pytest.param(*case, id=name) for name, case in CASES.items() if keep(case[0])]
    return pytest.mark.parametrize(("mechanism", "bids"), kept)


@cases()
def test_draws_are_feasible_and_rational_and_average_to_the_expectation(mechanism, bids):
    rng, values = np.random.default_rng(0), bids[::-1]
    draws = [mechanism.draw(bids, rng, values) for _ in range(1000)]
    for draw in draws[:200]:
        assert mechanism.market.infeasibility(draw.allocation) is None
        assert set(draw.allocation.ravel()) <= {0, 1}
        assert (draw.payments <= (draw.allocation * bids).sum(axis=1)).all()
    mean = mechanism.expect(bids, values)
    assert mean.exact
    for part in PARTS:
        drawn, expected = np.array([getattr(d, part) for d in draws]), getattr(mean, part)
        # The second term allows for an outcome too rare to have been drawn at all.
        margin = 4.5 * drawn.std(axis=0) / np.sqrt(len(draws)) + 0.005 * expected.max()
        assert (abs(drawn.mean(axis=0) - expected) <= margin).all()


@cases()
def test_stacks_and_trials_agree_with_single_profiles(mechanism, bids):
    rng, market, values = np.random.default_rng(0), mechanism.market, bids[::-1]
    for bidder in range(len(bids)):
        reports = market.from_draws(rng.choice([0, 0.1, 30, *bids.flat], (12, market.items)))
        stack = np.repeat(bids[None], len(reports), axis=0)
        stack[:, bidder] = reports
        trial = mechanism.against(bids, bidder, values)(reports)
        whole = mechanism.expect(stack, np.broadcast_to(values, stack.shape))
        singles = [mechanism.expect(profile, values) for profile in stack]
        for part in PARTS:
            expected = np.array([getattr(single, part) for single in singles])
            assert_allclose(getattr(whole, part), expected, atol=1e-13)
            assert_allclose(getattr(trial, part), expected[:, bidder], atol=1e-13)


@cases(lambda mechanism: not isinstance(mechanism, PostedPrice))
@pytest.mark.parametrize("unit", [1e-9, 0.1, 1e12])
def test_the_unit_of_value_is_no_matter(mechanism, bids, unit):
    plain, scaled = mechanism.expect(bids), mechanism.expect(bids * unit)
    assert_allclose(scaled.allocation, plain.allocation)
    assert_allclose(scaled.payments / unit, plain.payments)


@cases(lambda mechanism: mechanism.truthful)
def test_the_search_finds_no_lie(mechanism, bids):
    rng = np.random.default_rng(0)
    for bidder in range(len(bids)):
        assert best_response(mechanism, bids, bidder, rng, budget=300).gain == 0


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_the_search_finds_demand_reduction(unit):
    # Honest, she gets both units at 6 and keeps 5. Asking for one, she gets it free and keeps 10.
    bids = unit * np.array([[10, 7], [6, 0]])
    found = best_response(UniformPrice(MultiUnit(2)), bids, 0, np.random.default_rng(0))
    assert found.gain == pytest.approx(5 * unit, rel=1e-6, abs=0)
    assert found.report[1] < 1e-5 * unit


def test_the_search_finds_the_uncontested_item():
    found = best_response(Favourites(UnitDemand(2)), [[5, 4], [5, 0]], 0, np.random.default_rng(0))
    assert found.gain == pytest.approx(4 - 5 / 2)


@pytest.mark.parametrize(
    ("kind", "market", "reason"),
    [
        (UniformPrice, UnitDemand(2), "needs the multi-unit market"),
        (Favourites, THREE, "needs the unit-demand market"),
        (HartlineRoughgarden, UnitDemand(2), "needs identical units"),
        (TwoBidderG, UnitDemand(1, 2), "needs a single unit"),
        (TwoBidderG, UnitDemand(2), "needs a single unit"),
        (TwoBidderG, THREE, "needs a single unit"),
        (TwoBidderG, UnitDemand(1), "needs exactly two bidders, not 3"),
    ],
)
def test_a_mechanism_says_why_it_does_not_apply(kind, market, reason):
    with pytest.raises(InputError, match=f"{kind.name} {reason}.* These apply: .*vcg"):
        kind(market).expect(np.ones((3, market.items)))
