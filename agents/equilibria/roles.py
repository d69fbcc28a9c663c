"""Sorts a population's bidders into the roles of a Bayesian game."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...mechanisms import InputError, Market, WeightedMatroid
from ...mechanisms.arrays import Bools, Floats
from ..population import Group, Population
from ..strategies import Strategy
from .game import Policy, Role, Types
from .policies import Multiple

#: Each role has its own tables and its own search, so a budget would be spread too thin over more.
MAX_ROLES = 32


def is_fixed(strategy: Strategy) -> bool:
    """Whether her bid follows from her values alone, so that others can best respond to it."""
    kind = type(strategy)
    plain = kind.bid_for is Strategy.bid_for and kind.respond_for is Strategy.respond_for
    return plain and not strategy.adapts


def roles_of(
    market: Market,
    population: Population,
    fixed: Sequence[Strategy | None],
    playing: Bools,
    others: float,
) -> list[Role]:
    """`fixed` has each bidder's strategy, or None if it is `equilibrium`.

    Of the latter, those whose group is not `playing` report `others` times their values.
    """
    if any(getattr(prior, "quotas", None) is not None for prior, _ in population.draws):
        raise InputError(
            "an equilibrium cannot be computed for a table with a quota column: quotas are public, "
            "so each round would be another game. Give each group its own quota, or let the "
            "bidders learn with fictitious-play or no-regret."
        )
    kinds = [(kind_of(group), group.limit) for group in population.groups]
    matroids = market.matroids if isinstance(market, WeightedMatroid) else None
    keys: list[tuple[object, ...]] = []
    members: list[list[int]] = []
    policies: list[Policy | None] = []
    for bidder, (group, strategy) in enumerate(zip(population.group_of, fixed, strict=True)):
        label = _label(population, bidder)
        plays = label is None or playing[label]
        # Each bidder has her own copy of a user's strategy, and those equal only themselves.
        how = strategy if not strategy or strategy.keeps_no_state else (group, type(strategy))
        public = population.census and label, isinstance(matroids, list) and matroids[bidder]
        if (key := (kinds[group], how, plays, public)) not in keys:
            if len(keys) == MAX_ROLES:
                raise InputError(
                    f"an equilibrium is computed for at most {MAX_ROLES} kinds of bidder, and "
                    "there are more. Merge some groups, or let the bidders learn."
                )
            keys.append(key)
            members.append([])
            usual = None if plays else Multiple(market, others)
            policies.append(_Fixed(market, strategy.own_copy(None)) if strategy else usual)
        members[keys.index(key)].append(bidder)
    if all(policies):
        raise InputError("nobody in those groups has the strategy equilibrium.")
    return [Role(np.array(own), policy) for own, policy in zip(members, policies, strict=True)]


def kind_of(group: Group) -> tuple[object, ...]:
    """What alike groups share. Costs go by quantiles, as SciPy's equal only themselves."""
    if group.cost is None:
        return (group.prior,)
    costs = group.cost.distribution.quantile(np.linspace(0.01, 0.99, 99))
    return group.prior, group.cost.correlation, costs.tolist()


def _label(population: Population, bidder: int) -> int | None:
    """Her place among the population's `labels`, unless that is drawn afresh each round."""
    if not (census := population.census):
        return int(population.group_of[bidder])
    return None if census.drawn else int(census.group[bidder % len(census.group)])


@dataclass(frozen=True)
class _Fixed:
    market: Market
    strategy: Strategy

    def __call__(self, types: Types, rng: Generator) -> Floats:
        values, bid = types.values.copy(), self.strategy.bid
        if self.strategy.bids_in_blocks:
            return bid(values)
        reports = np.empty(values.shape)
        for place, row in enumerate(values):
            reports[place] = bid(row)
        return self.market.check(reports, "reports")
