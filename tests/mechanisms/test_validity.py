import numpy as np
import pytest
from numpy.testing import assert_allclose

from burnlab.mechanisms import Bundles, Copies, Rounding, UnitDemand, check_rounding


class OneCopy(Rounding):
    """The paper's scheme for single seats, written plainly."""

    def chance(self, copies, bidders):
        return 1 / copies

    def tickets(self, holders, copies):
        return copies

    def draw(self, holdings, copies, rng):
        real = np.full_like(holdings, -1)
        for item in set(holdings.tolist()) - {-1}:
            holders = np.flatnonzero(holdings == item)
            if (ticket := rng.integers(self.tickets(holders, copies))) < len(holders):
                real[holders[ticket]] = item
        return real


class Thrifty(OneCopy):
    def tickets(self, holders, copies):
        return len(holders)


class Generous(OneCopy):
    def draw(self, holdings, copies, rng):
        return np.where(rng.random(len(holdings)) < 1 / copies, holdings, -1)


class OneBidder(Rounding):
    """Valid for any valuations, with q = copies / n."""

    def chance(self, copies, bidders):
        return 1 / bidders

    def draw(self, holdings, copies, rng):
        return holdings * (np.arange(len(holdings)) == rng.integers(len(holdings)))


class Reseeded(Rounding):
    """A scheme that draws from a generator of its own, so that its draws cannot be enumerated."""

    def __init__(self, scheme):
        self.scheme = scheme

    def chance(self, copies, bidders):
        return self.scheme.chance(copies, bidders)

    def draw(self, holdings, copies, rng):
        return self.scheme.draw(holdings, copies, np.random.default_rng(rng.integers(2**62)))


QUICK = {"profiles": 2, "draws": 500}


def test_a_valid_scheme_passes_and_its_q_is_measured():
    result = check_rounding(UnitDemand(3), OneCopy(), **QUICK)
    assert result.valid
    assert result.claimed == 1
    assert result.q == pytest.approx(1, abs=0.05)
    assert check_rounding(Bundles(3), OneBidder(), **QUICK).valid


def test_redrawing_among_the_holders_is_not_valid():
    assert "of her value, not" in check_rounding(UnitDemand(3), Thrifty(), **QUICK).fault


def test_the_right_chances_do_not_excuse_an_impossible_draw():
    assert "is given out, of 1" in check_rounding(UnitDemand(3), Generous(), **QUICK).fault


def test_copies_measures_a_users_scheme_and_does_not_trust_it():
    # Alone with 1, 2 or 4 copies, she keeps the item with chance 7/12, or always if it is redrawn.
    honest = Copies(UnitDemand(1), r=2, rounding=OneCopy()).expect([[1]])
    assert (honest.exact, honest.surplus) == (True, pytest.approx(7 / 12))
    sampled = Copies(UnitDemand(1), r=2, rounding=Reseeded(OneCopy())).expect([[1]])
    assert not sampled.exact
    assert abs(sampled.surplus - 7 / 12) < 4 * sampled.surplus_error
    thrifty = Copies(UnitDemand(1), r=2, rounding=Thrifty())
    assert_allclose(thrifty.expect([[1]]).surplus, 1)
    assert thrifty.floor(1) is None


def test_a_users_scheme_takes_copies_to_xor_bids():
    mechanism = Copies(Bundles(2), r=1, rounding=OneBidder())
    outcome = mechanism.expect([[0, 0, 10], [0, 0, 4]])
    # VCG utilities are 6, 0 with one copy and 10, 4 with two, and each is kept half the time.
    assert outcome.exact
    assert_allclose(outcome.utilities, [4, 1])
