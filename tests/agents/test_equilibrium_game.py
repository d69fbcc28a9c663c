"""The game that is made of a population, and the input that is refused."""

import numpy as np
import pytest
from solving import ONE, quick

from burnlab.agents import (
    IID,
    Bidder,
    Correlated,
    Equilibrium,
    Group,
    Population,
    Resampled,
    find_equilibrium,
)
from burnlab.agents.equilibria.bands import Bands
from burnlab.agents.equilibria.strategy import problem_of
from burnlab.mechanisms import VCG, FirstPrice, InputError, MultiUnit, WeightedMatroid
from burnlab.sim import BurnModel

VALUES = np.linspace(0.2, 0.9, 200)


def test_correlated_values_and_public_quotas_get_bands_and_roles():
    def game(market, *groups):
        return quick().problem(FirstPrice(market), Population(market, groups)).game

    rng = np.random.default_rng(0)
    assert len(Bands.of_role(game(ONE, Group(2, Correlated())), 0, 8, rng).centres) == 8
    roles = game(WeightedMatroid(2, quota=[1, 2, 1]), Group(1), Group(2)).roles
    assert [role.members.tolist() for role in roles] == [[0, 2], [1]]


def test_the_game_is_that_of_the_bidders_who_are_present():
    def roles(model):
        return [role.members.tolist() for role in problem_of(model).game.roles]

    model = BurnModel(FirstPrice(ONE), [Group(2, strategy=quick())])
    Bidder(model)
    assert roles(model) == [[0, 1, 2]]
    model.bidders[0].remove()
    assert roles(model) == [[0, 1]]

    model = BurnModel(FirstPrice(WeightedMatroid(2, quota=[1, 2, 2])), [Group(3, strategy=quick())])
    model.bidders[0].remove()
    assert roles(model) == [[0, 1]]
    Bidder(model, index=0)
    next(bidder for bidder in model.bidders if bidder.index == 2).remove()
    assert roles(model) == [[0], [1]]


def test_a_prior_that_draws_its_own_way_does_not_get_the_formula_of_its_base():
    class Squared(IID):
        def sample(self, bidders, rng, common):
            return super().sample(bidders, rng, common) ** 2

    populations = (Population(ONE, [Group(2, prior)]) for prior in (IID(), Squared()))
    problems = (Equilibrium().problem(FirstPrice(ONE), each) for each in populations)
    assert [problem.by_formula for problem in problems] == [True, False]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Equilibrium(budget=5), "budget must be a whole number from 10,000"),
        (lambda: Equilibrium(starts=[]), "starts should list"),
        (lambda: Equilibrium(starts=[-1]), "each start"),
        (lambda: Equilibrium(groups="a"), "list of names"),
        (lambda: Equilibrium(others=0.5), "name some groups"),
        (lambda: BurnModel("first-price", 2, items=1, strategy=quick(groups=["x"])), "group 'x'"),
        (
            lambda: BurnModel(VCG(ONE), [Group(1, strategy=quick(k * 10**4)) for k in (1, 2)]),
            "all of them alike",
        ),
        (
            lambda: find_equilibrium(FirstPrice(ONE), [Group(1, limit=k) for k in range(40)]),
            "at most 32 kinds",
        ),
        (
            lambda: find_equilibrium(
                FirstPrice(WeightedMatroid(1)), [Group(1, Resampled([[1]], quotas=np.ones(1, int)))]
            ),
            "quota column",
        ),
        (lambda: find_equilibrium(VCG(MultiUnit(2)), [Group(2)]).strategies["0"]([1]), "rows of 2"),
        (
            lambda: find_equilibrium(VCG(ONE), [Group(2)]).strategies["0"](VALUES, limits=[1, 2]),
            "1 number or 200, not 2",
        ),
        (lambda: find_equilibrium(VCG(ONE), [Group(2)], "equilibrium"), "must be an Equilibrium"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(InputError, match=words):
        make()
