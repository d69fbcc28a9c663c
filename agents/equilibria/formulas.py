"""The markets in which an equilibrium has a formula, and its bids there."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ...mechanisms import MECHANISMS, AllPay, FirstPrice, Mechanism, Tullock
from ...mechanisms.arrays import Floats
from ...mechanisms.single_parameter import SingleParameter
from ..distributions import Distribution
from ..population import Population
from ..priors import IID, Correlated, Drawn, Identical, NoSuperstar, Prior
from .closed_forms import SymmetricEquilibrium, tullock_equilibrium
from .game import Policy, Types
from .policies import Multiple
from .roles import kind_of


def truth_is_dominant(mechanism: Mechanism, population: Population) -> bool:
    """Whether a theorem says so. A user's claim is none, and a limit may forbid the truth."""
    proved = mechanism.truthful and type(mechanism) in MECHANISMS.values()
    return proved and not population.has_limits


def has_formula(mechanism: Mechanism, population: Population) -> bool:
    """Whether `formula` applies, if everyone plays the equilibrium."""
    kind, market = type(mechanism), mechanism.market
    if truth_is_dominant(mechanism, population):
        return True
    if population.has_limits or kind not in (FirstPrice, AllPay):
        return kind is Tullock and not population.has_limits
    one_number = not SingleParameter.objection(market, None) and (
        kind is AllPay or market.width == 1
    )
    first, *others = (kind_of(group) for group in population.groups if group.count)
    alike = all(other == first for other in others) and population.independent_c is not None
    prior = population.groups[population.group_of[0]].prior
    return one_number and alike and bool(market.stock[0]) and not _draws_its_own_way(prior)


def _draws_its_own_way(prior: Prior) -> bool:
    """Whether it is a user's subclass, whose values need not follow its `distribution`."""
    usual = (kind.sample for kind in (IID, Identical, NoSuperstar, Correlated))
    return isinstance(prior, Drawn) and type(prior).sample not in usual


def formula(mechanism: Mechanism, population: Population) -> Policy:
    """Everyone's policy. Under `Tullock` all know each other's values, so it takes whole rounds."""
    if mechanism.truthful:
        return Multiple(mechanism.market, 1.0)
    if isinstance(mechanism, Tullock):
        return _on_first(lambda values, _: tullock_equilibrium(values).efforts)
    units = int(mechanism.market.stock[0])
    solved = SymmetricEquilibrium(_prior(population), population.size, units)
    return _on_first(solved.all_pay if isinstance(mechanism, AllPay) else solved.first_price)


def _prior(population: Population) -> Distribution | Floats:
    """The distribution of a first value over its cost, or else a large sample of it."""
    number = int(population.group_of[0])
    group = population.groups[number]
    single = population.market.width == 1 or isinstance(group.prior, Identical)
    if isinstance(group.prior, Drawn) and single and group.cost is None:
        return group.prior.distribution
    return population.typical(number)[:, 0]


def _on_first(bids: Callable[[Floats, Generator], Floats]) -> Policy:
    def policy(types: Types, rng: Generator) -> Floats:
        reports = np.zeros(types.values.shape)
        reports[:, 0] = bids(types.values[:, 0], rng)
        return reports

    return policy
