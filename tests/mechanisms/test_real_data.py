"""Known answers on the published household and WPI tables."""

import pytest

from burnlab.agents import Resampled
from burnlab.mechanisms import VCG, Copies, Lottery, UnitDemand
from burnlab.scenarios.tables import read_supply, read_table


@pytest.fixture(scope="module")
def household(real_data):
    return read_table(real_data / "household.csv").values


def test_vcg_burns_all_of_the_households_welfare(household):
    outcome = VCG(UnitDemand(50)).expect(household)
    assert UnitDemand(50).optimal_welfare(household) == 5000
    assert (outcome.welfare, outcome.surplus) == (5000, 0)


def test_household_under_copies(household):
    copies = Copies(UnitDemand(50))
    outcome = copies.expect(household)
    assert copies.top_level(len(household)) == 23
    assert outcome.welfare == pytest.approx(1463.19112, abs=1e-5)
    assert outcome.surplus == pytest.approx(313.44112, abs=1e-5)


def test_household_under_copies_with_fewer_levels(household):
    outcome = Copies(UnitDemand(50), r=12).expect(household)
    assert outcome.surplus == pytest.approx(574.50436, abs=1e-5)


def test_household_under_the_lottery(household):
    outcome = Lottery(UnitDemand(50)).expect(household)
    assert not outcome.exact
    assert 0 < outcome.surplus_error < 10
    assert outcome.surplus == pytest.approx(2720, abs=5 + 4 * outcome.surplus_error)


@pytest.mark.parametrize(
    ("seats", "welfare", "prices"), [(8, 39_079, 4641), (32, 132_476, 3214), (64, 197_457, 586)]
)
def test_household_with_many_seats(household, seats, welfare, prices):
    outcome = VCG(UnitDemand(50, seats)).expect(household)
    assert outcome.welfare == welfare
    assert outcome.burned == seats * prices  # only a full item has a price


def test_household_favourites(household):
    prior = Resampled(household, replace=True)
    assert prior.independent_c(200) == pytest.approx(11.864, abs=1e-3)


def test_wpi_with_its_seats(real_data):
    table = read_table(real_data / "wpi_values.csv")
    seats = read_supply(real_data / "wpi_seats.csv", table.items)
    outcome = VCG(UnitDemand(46, seats)).expect(table.values)
    assert (outcome.welfare, outcome.surplus) == (906.5, 502.5)
    assert (outcome.allocation.sum(axis=0) <= seats).all()
