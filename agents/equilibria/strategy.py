"""Which equilibrium a market has, if any is known, as a rule from values to bids."""

from collections.abc import Callable

import numpy as np

from ...mechanisms import MECHANISMS, AllPay, FirstPrice, InputError, Mechanism, Tullock
from ...mechanisms.arrays import Floats
from ...mechanisms.single_parameter import SingleParameter
from .. import Group, Identical, Resampled
from ..distributions import Distribution
from ..population import Population
from .closed_forms import SymmetricEquilibrium, tullock_equilibrium

#: A whole profile of values to everyone's equilibrium bid.
Rule = Callable[[Floats, np.random.Generator], Floats]


def objection(mechanism: Mechanism, population: Population) -> str | None:
    """Why no equilibrium can be computed here, if none can."""
    kind, market = type(mechanism), mechanism.market
    groups = [group for group in population.groups if group.count]
    if any(group.limit is not None for group in groups):
        return "a group has a limit"
    if kind is Tullock or (mechanism.truthful and kind in MECHANISMS.values()):
        return None
    if kind not in (FirstPrice, AllPay):
        return "it is known only for first-price, all-pay, tullock and built-in truthful mechanisms"
    if SingleParameter.objection(market, None) or (kind is FirstPrice and market.width > 1):
        return "a bid must be one number, as in unit demand with one item of any supply"
    if not market.stock[0]:
        return "there is nothing to win"
    if any(_type(group) != _type(groups[0]) for group in groups):
        return "the groups differ in prior or cost"
    if population.independent_c is None:
        fix = "replace = true" if isinstance(groups[0].prior, Resampled) else "an iid prior"
        return f"the bidders' values are not independent, as they would be with {fix}"
    return None


def check_equilibrium(mechanism: Mechanism, population: Population) -> None:
    if reason := objection(mechanism, population):
        raise InputError(
            f"the strategy equilibrium does not apply to {mechanism.name} here: {reason}. "
            "Let the bidders learn instead, with fictitious-play or no-regret."
        )


def equilibrium_rule(mechanism: Mechanism, population: Population) -> Rule:
    check_equilibrium(mechanism, population)
    if mechanism.truthful:
        return lambda values, _: values
    if isinstance(mechanism, Tullock):
        return _on_first(lambda values, _: tullock_equilibrium(values).efforts)
    units = int(mechanism.market.stock[0])
    solved = SymmetricEquilibrium(_prior(population), population.size, units)
    return _on_first(solved.all_pay if isinstance(mechanism, AllPay) else solved.first_price)


def _type(group: Group) -> tuple[object, ...]:
    """What alike groups share. Costs go by quantiles, as SciPy's equal only themselves."""
    if group.cost is None:
        return (group.prior,)
    costs = group.cost.distribution.quantile(np.linspace(0.01, 0.99, 99))
    return group.prior, group.cost.correlation, costs.tolist()


def _prior(population: Population) -> Distribution | Floats:
    """The distribution of a first value over its cost, or else a large sample of it."""
    number = int(population.group_of[0])
    group = population.groups[number]
    known: Distribution | None = getattr(group.prior, "distribution", None)
    single = population.market.width == 1 or isinstance(group.prior, Identical)
    if known and single and group.cost is None:
        return known
    return population.typical(number)[:, 0]


def _on_first(bids: Rule) -> Rule:
    def rule(values: Floats, rng: np.random.Generator) -> Floats:
        reports = np.zeros(values.shape)
        reports[:, 0] = bids(values[:, 0], rng)
        return reports

    return rule
