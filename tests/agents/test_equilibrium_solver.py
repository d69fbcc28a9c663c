"""The solver at small budgets. benchmarks/equilibria.py holds it to tighter bounds."""

import numpy as np
import pytest
from solving import ONE, Half, census_with_a_few, pay_your_bid, quick

from burnlab.agents import (
    IID,
    Cost,
    Equilibrium,
    Group,
    NoSuperstar,
    Resampled,
    Uniform,
    find_equilibrium,
)
from burnlab.mechanisms import (
    VCG,
    AllPay,
    Bundles,
    Custom,
    Favourites,
    FirstPrice,
    MultiUnit,
    Tullock,
    UniformPrice,
    UnitDemand,
)
from burnlab.sim import BurnModel

VALUES = np.linspace(0.2, 0.9, 200)


def rms(found, expected):
    return np.sqrt(np.mean((found - expected) ** 2))


def test_first_price_between_unequal_bidders():
    groups = [Group(1, name="weak"), Group(1, IID(Uniform(0, 2)), name="strong")]
    solution = find_equilibrium(FirstPrice(ONE), groups, quick(2_000_000))
    for name, values, k in (("weak", VALUES, 0.75), ("strong", 2 * VALUES, -0.75)):
        expected = values / (1 + np.sqrt(1 - k * values**2))
        assert rms(solution.strategies[name](values), expected) < 0.035


def test_tullock_with_private_values():
    bids = find_equilibrium(Tullock(ONE), [Group(2)], quick()).strategies["0"]
    found = bids(np.repeat([[0.25, 0.5, 0.75]], 100, axis=0)).mean(axis=0)
    assert found == pytest.approx([0.0472, 0.1037, 0.1502], abs=0.012)


@pytest.mark.parametrize(
    ("mechanism", "group", "surplus", "burned"),
    [
        (AllPay(ONE), Group(3, IID("exponential")), 1, 5 / 6),
        (UniformPrice(MultiUnit(2)), Group(2), 4 / 3, 0),
        (Favourites(UnitDemand(4)), Group(8, NoSuperstar(c=4)), 2.5653, 0),
        # Only mixing is an equilibrium here. By revenue equivalence, it burns the lower value.
        (FirstPrice(ONE), Group(2, Resampled([[1], [2]], replace=True)), 0.5, 1.25),
    ],
)
def test_known_surplus_and_burn(mechanism, group, surplus, burned):
    strategy = quick(500_000 if mechanism.name == "uniform-price" else 150_000)
    *found, optimum = find_equilibrium(mechanism, [group], strategy).chosen.outcomes.mean(axis=1)
    assert found == pytest.approx([surplus, burned], abs=0.05 * optimum)


def test_bundles_are_solved_through_reference_valuations():
    # The one bundle is worth twice a uniform draw, and is sold as a single item would be.
    bids = find_equilibrium(FirstPrice(Bundles(2, bundles=[(0, 1)])), [Group(2)], quick(80_000))
    assert rms(bids.strategies["0"](2 * VALUES), VALUES) < 0.08


def test_a_truthful_mechanism_leads_from_a_shaded_start_to_the_truth():
    solution = find_equilibrium(VCG(ONE), [Group(2)], quick(200_000, starts=[0.3]))
    assert solution.evaluations == pytest.approx(200_000, rel=0.1)
    assert rms(solution.strategies["0"](VALUES), VALUES) < 0.05


def test_the_truth_is_kept_as_it_is_where_no_lie_is_found():
    def second_price(bids):
        won, _ = pay_your_bid(bids)
        return won, won[:, 0] * bids.min()

    solution = find_equilibrium(Custom(ONE, second_price), [Group(2)], quick(10_000))
    assert (solution.method, solution.judgement.settled) == ("computed", True)
    assert solution.strategies["0"](VALUES).tolist() == VALUES.tolist()


def test_a_function_that_draws():
    def with_luck(bids, rng):
        won, paid = pay_your_bid(bids)
        return (won, paid) if rng.random() < 0.9 else (0 * won, 0 * paid)

    solution = find_equilibrium(Custom(ONE, with_luck), [Group(2)], quick(15_000))
    assert rms(solution.strategies["0"](VALUES), VALUES / 2) < 0.07


@pytest.mark.parametrize(("rivals", "factor"), [("truthful", 1), (Half(), 0.5)])
def test_she_best_responds_to_fixed_rivals(rivals, factor):
    # Against two uniform bids up to `factor`, the best is 2 v / 3, or just the highest of them.
    groups = [
        Group(1, strategy=quick(200_000, formulas=True), name="she"),
        Group(2, strategy=rivals),
    ]
    solution = find_equilibrium(FirstPrice(ONE), groups)
    assert [*solution.strategies] == ["she"]
    assert rms(solution.strategies["she"](VALUES), np.minimum(2 * VALUES / 3, factor)) < 0.03


def test_only_the_named_groups_of_a_census_play_it():
    # The rest are truthful and uniform. The few have the value 0.8, and mix from 0.4 up so that
    # (0.8 - b)(0.95 b + 0.05 G(b)) is constant.
    grid = np.linspace(0.4, 0.6, 2001)
    mean = 0.6 - 0.2 * np.minimum((0.152 / (0.8 - grid) - 0.95 * grid) / 0.05, 1).mean()
    census, strategy = census_with_a_few(0.05), quick(150_000, groups=["few"], formulas=True)
    model = BurnModel(FirstPrice(ONE), [Group(2, census)], strategy=strategy).play(300)
    bids = model.records.bids()
    hers = bids["value"] == 0.8
    assert bids["report"][hers].mean() == pytest.approx(mean, abs=0.06)
    assert bids["report"][~hers].equals(bids["value"][~hers])


def test_costs_and_limits():
    # In hours her value is uniform up to 1. With a limit of 0.3, those above 3 / 7 pool at it, and
    # the others bid half their values.
    group = Group(2, IID(Uniform(0, 2)), cost=Cost(2), limit=0.3)
    bids = find_equilibrium(FirstPrice(ONE), [group], quick(formulas=True)).strategies["0"]
    low, high = np.linspace(0.15, 0.38, 50), np.linspace(0.5, 1, 50)
    assert rms(bids(low), low / 2) < 0.02
    assert bids(high).max() == np.median(bids(high)) == 0.3
    assert bids(high, limits=0.1).max() <= 0.1


def test_two_starts_show_two_equilibria():
    def stag_hunt(bids):
        hunts = bids[:, 0] >= 0.5
        return np.full((2, 1), hunts.all() * 1.0), 0.4 * hunts

    groups, strategy = [Group(2, IID(Uniform(0.9, 1)))], Equilibrium(budget=10_000)
    solution = find_equilibrium(Custom(UnitDemand(1, 2), stag_hunt), groups, strategy)
    surpluses = [each.outcomes[0].mean() for each in (solution.chosen, solution.dissenter)]
    assert surpluses == pytest.approx([1.1, 0], abs=0.02)
    assert not find_equilibrium(Favourites(ONE), groups, strategy).dissenter
