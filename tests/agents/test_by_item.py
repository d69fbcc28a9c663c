"""Priors with a distribution for each item."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from burnlab.agents import IID, Correlated, Discrete, Group, Identical, NoSuperstar, Pareto, Uniform
from burnlab.agents.population import Population, shared_distribution
from burnlab.analysis.summary import summarise
from burnlab.analysis.tails import known_tails
from burnlab.mechanisms import Copies, InputError, MultiUnit, UnitDemand
from burnlab.scenarios import load_scenario
from burnlab.sim import BurnModel

UNEQUAL = [Uniform(0, 2), "uniform"]
SCENARIO = {
    "market": {"kind": "unit-demand", "items": 2},
    "mechanisms": ["vcg"],
    "bidders": [{"count": 4, "prior": {"values": [{"kind": "uniform", "high": 2}, "uniform"]}}],
}


def sample(prior, bidders=5):
    return prior.sample(bidders, np.random.default_rng(0), np.array([0.25, 0.5]))


def people(prior, market=None):
    return Population(market or UnitDemand(2), [Group(4, prior)])


@pytest.mark.parametrize("kind", [IID, Correlated])
def test_an_items_distribution_moves_only_its_own_values(kind):
    assert_allclose(sample(kind(UNEQUAL)), sample(kind()) * [2, 1])
    assert_array_equal(sample(kind(["uniform", Uniform()])), sample(kind()))


def test_a_distribution_of_scipy_leaves_the_other_items_alone():
    values = sample(IID([stats.gamma(3), "uniform"]), 4000)
    assert values[:, 0].mean() == pytest.approx(3, abs=0.12)
    assert_array_equal(values[:, 1], sample(IID(), 4000)[:, 1])


@pytest.mark.parametrize(
    ("values", "c"),
    [
        (UNEQUAL, 2 * 3 / 4),
        (["uniform", Uniform(0, 2), "uniform"], 3 * 2 / 3),
        ([Uniform(0, 2), "uniform", Uniform(0, 2)], 3 * 11 / 24),
        (["uniform", Uniform(1, 2)], 2),
        ([Discrete([0, 1]), Discrete([0, 1], [0.75, 0.25])], 2 * 7 / 8),  # with all its ties
        (["uniform", "uniform"], 1),
    ],
)
def test_c_is_bounded_closely_from_above(values, c):
    for prior in (IID(values), Correlated(values, common=0)):
        assert c <= prior.independent_c(4) <= c + 0.005
    assert Correlated(values).independent_c(4) is None


def test_the_average_floor_needs_the_levels_for_the_true_c():
    def floor(values, c):
        model = BurnModel(Copies(UnitDemand(4), c=c), [Group(8, IID(values))])
        return summarise(model.play(2)).average_floor

    star = [Uniform(1, 2), "uniform", "uniform", "uniform"]
    assert (floor("uniform", 1), floor(star, 1), floor(star, 4)) == (1 / 8, None, 1 / 12)


def test_any_items_tail_or_atoms_count():
    assert known_tails(people(IID(["uniform", Pareto(2)]))).infinite_variance
    assert known_tails(people(IID([Discrete([1]), Discrete([2])]))).constant
    assert not known_tails(people(IID([Discrete([1]), "uniform"]))).constant
    rare = people(IID(["uniform", Discrete([0, 1e6], [1 - 1e-6, 1e-6])]))
    assert rare.has_atoms
    assert max(law.values.max() for law in known_tails(rare).laws) >= 1e6
    assert shared_distribution(rare.groups) is None


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: people(IID(UNEQUAL), UnitDemand(3)), "each item, so 3, but it lists 2"),
        (lambda: people(IID(["uniform"])), "each item, so 2, but it lists 1"),
        (lambda: people(Correlated(UNEQUAL), MultiUnit(2)), "this multi-unit market"),
        (lambda: Identical(UNEQUAL), "Only iid and correlated"),
        (lambda: NoSuperstar(UNEQUAL, c=1), "Only iid and correlated"),
        (lambda: IID([]), "empty"),
        (lambda: IID([1, 10]), "use the discrete distribution"),
        (
            lambda: load_scenario(SCENARIO, {"bidders.0.prior.values.1.high": -1}),
            r"bidders.0.prior: values.1: high must",
        ),
    ],
)
def test_a_list_without_meaning_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_one_items_parameter_can_be_swept():
    scenario = load_scenario(SCENARIO, {"sweep.bidders.0.prior.values.1.high": [3, 4]})
    found = [point.groups[0].prior.values for point in scenario.points]
    assert found == [(Uniform(0, 2), Uniform(0, 3)), (Uniform(0, 2), Uniform(0, 4))]
