"""Who takes part: groups of bidders, and the people that they are in each round."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..mechanisms import InputError, Market, UniformMatroid, WeightedMatroid
from ..mechanisms.arrays import MAX_BIDDERS, MAX_VALUE, Floats, Ints
from ..mechanisms.errors import check_number, check_whole, unknown
from .by_item import ByItem
from .census import Census
from .costs import Cost, in_burn
from .distributions import Distribution
from .priors import IID, Drawn, Identical, Prior, Resampled
from .round import People
from .strategies import Strategy, as_strategy
from .streams import Purpose, Streams


@dataclass(frozen=True, init=False)
class Group:
    """So many bidders with one prior, each with her own copy of one strategy.

    Args:
        count: The number of bidders.
        prior: How their values are drawn. By default each is uniform from 0 to 1.
        strategy: How they bid: a `Strategy`, or the name of a built-in one.
        name: What results call the group. By default it is the group's number.
        cost: What a unit of burn costs a member. With a cost, values are in money, and each bidder
            bids hers over her cost.
        limit: The most that a member can burn in a round.
        need_weight: What a member's money counts for in weighted results.

    Example:
        >>> from burnlab.agents import IID, Group
        >>> from burnlab.sim import BurnModel
        >>> groups = [Group(2, name="honest"), Group(1, IID("exponential"), "shade", "shy")]
        >>> [bidder.group for bidder in BurnModel("vcg", groups, items=1).bidders]
        ['honest', 'honest', 'shy']
    """

    count: int
    prior: Prior
    strategy: Strategy
    name: str | None
    cost: Cost | None
    limit: float | None
    need_weight: float

    def __init__(
        self,
        count: int,
        prior: Prior = IID(),  # noqa: B008
        strategy: Strategy | str = "truthful",
        name: str | None = None,
        *,
        cost: Cost | None = None,
        limit: float | None = None,
        need_weight: float = 1.0,
    ) -> None:
        check_whole("count", count, 0, MAX_BIDDERS)
        if not isinstance(prior, Prior):
            raise InputError(f'prior must be a Prior, such as IID("uniform"), not {prior!r}.')
        if not isinstance(cost, Cost | None):
            raise InputError(f'cost must be a Cost, such as Cost("lognormal"), not {cost!r}.')
        check_number("need_weight", need_weight, 0, MAX_VALUE)
        if limit is not None:
            check_number("limit", limit, 0, MAX_VALUE)
            as_strategy(strategy).check_limit()
        vars(self).update(count=int(count), prior=prior, strategy=as_strategy(strategy), name=name)
        vars(self).update(cost=cost, limit=limit, need_weight=need_weight)


class Population:
    """The groups of a market. Bidders are numbered through the groups in order.

    Args:
        market: The market in which they bid.
        groups: The groups, which need different names and at least one bidder among them.

    Example:
        >>> import numpy as np
        >>> from burnlab.agents import Group, Population, Resampled
        >>> from burnlab.mechanisms import UnitDemand
        >>> groups = [Group(2, Resampled([[4]])), Group(1, Resampled([[1]]))]
        >>> Population(UnitDemand(1), groups).sample(np.random.default_rng(0)).tolist()
        [[4.0], [4.0], [1.0]]
    """

    def __init__(self, market: Market, groups: Sequence[Group]) -> None:
        self.market, self.groups = market, tuple(groups)
        counts = [group.count for group in groups]
        if not sum(counts):
            raise InputError("there are no bidders: give a group a count of 1 or more.")
        market.check_size(sum(counts))
        if len(set(self.names)) < len(self.names):
            raise InputError(f"each group needs its own name, but they are {self.names}.")
        self.group_of: Ints = np.repeat(np.arange(len(groups), dtype=np.int64), counts)
        #: How many bidders there were before any joined.
        self.founders = self.size
        self._samples: dict[int, tuple[Floats, Floats]] = {}
        for prior, bidders in self.draws:
            prior.check(market, len(bidders))
            if isinstance(prior, Census) and len(bidders) < self.size:
                raise InputError("a census stands for everyone, so all groups must share it.")

    def joined(self, group: Group) -> Self:
        """The population with one more bidder. The others still draw the same values."""
        grown = copy(self)
        grown.groups = self.groups if group in self.groups else (*self.groups, group)
        grown.group_of = np.append(self.group_of, grown.groups.index(group))
        for name, attribute in vars(Population).items():
            if isinstance(attribute, cached_property):
                vars(grown).pop(name, None)
        self.market.check_size(grown.size)
        group.prior.check(self.market, 1)
        return grown

    def group(self, given: Group | str | None) -> Group:
        """The group of this name, or by default the first. Any name will do if all are alike."""
        if isinstance(given, Group):
            return given
        if given in self.names:
            return self.groups[self.names.index(given)]
        if given is not None and (len(self.groups) > 1 and (len(self.draws) > 1 or self.has_costs)):
            raise unknown("group", given, self.names)
        return self.groups[0]

    def among(self, bidders: Ints) -> "Population":
        """The groups, with only so many members as they have among these bidders."""
        counts = np.bincount(self.group_of[bidders], minlength=len(self.groups)).tolist()
        groups = [replace(g, count=count) for g, count in zip(self.groups, counts, strict=True)]
        if len(bidders) == self.size and groups == list(self.groups):
            return self
        return Population(self.market.select(bidders), groups)

    # What holds in every round

    @property
    def size(self) -> int:
        """The number of bidders."""
        return len(self.group_of)

    @cached_property
    def names(self) -> list[str]:
        return [group.name or str(number) for number, group in enumerate(self.groups)]

    @property
    def census(self) -> Census | None:
        """The table of kinds of people that everyone is drawn from, if there is one."""
        prior = self.draws[0][0]
        return prior if isinstance(prior, Census) else None

    @property
    def labels(self) -> Sequence[str]:
        """The groups that results are given for: a census's own, or else the bidders'."""
        return self.census.groups if self.census else self.names

    @property
    def attended(self) -> Sequence[str]:
        """The `labels` of the groups that have members."""
        return self.labels if self.census else [self.names[k] for k in np.unique(self.group_of)]

    @cached_property
    def draws(self) -> list[tuple[Prior, Ints]]:
        """Each prior with the bidders who are drawn from it together, and then any who joined.

        So they get different rows of a table, and moving bidders from one group to another with the
        same prior changes nobody's values.
        """
        priors = [group.prior for group in self.groups]
        first = np.array([priors.index(prior) for prior in priors])[self.group_of]
        first[self.founders :] += len(priors)
        return [(priors[k % len(priors)], np.flatnonzero(first == k)) for k in np.unique(first)]

    @cached_property
    def has_costs(self) -> bool:
        """Whether results in money and weighted by need differ from the plain ones, or may."""
        present = (self.groups[number] for number in np.unique(self.group_of))
        special = (g.cost or g.limit is not None or g.need_weight != 1 for g in present)
        return bool(self.census) or any(special)

    @cached_property
    def has_limits(self) -> bool:
        """Whether anyone may be limited in what she can burn."""
        listed = self.census is not None and np.isfinite(self.census.limit).any()
        return bool(listed or np.isfinite(self.limits).any())

    @cached_property
    def has_atoms(self) -> bool:
        """Whether some values recur, as in a table or a discrete prior."""
        priors = (prior for prior, _ in self.draws)
        return any(not isinstance(p, Drawn) or p.distribution.has_atoms for p in priors)

    @cached_property
    def limits(self) -> Floats:
        """The most that each bidder can burn in any round."""
        limits = [np.inf if group.limit is None else group.limit for group in self.groups]
        most = self.census.highest_bid.max() if self.census else np.inf
        return np.minimum(np.array(limits, np.float64), most)[self.group_of]

    @cached_property
    def weights(self) -> Floats:
        return np.array([float(group.need_weight) for group in self.groups])[self.group_of]

    @cached_property
    def anonymous(self) -> bool:
        """Whether nothing public, such as a quota of her own, tells one bidder from another."""
        everyone = np.arange(self.size)
        return (self._first_quotas < 0).all().item() and self.market.select(everyone) is self.market

    @property
    def independent_c(self) -> float | None:
        """A c for which all the bidders are independent and no-superstar, if one is known."""
        bounds = [prior.independent_c(len(bidders)) for prior, bidders in self.draws]
        return None if None in bounds else max(bound or 1.0 for bound in bounds)

    # Drawing

    def people(self, streams: Streams, round: int) -> People:
        """A round's people. They depend on nothing else, so every rule can meet the same."""
        return People._make(column[0] for column in self.crowds(streams, [round]))

    def crowds(self, streams: Streams, rounds: Sequence[int]) -> People:
        """The `people` of several rounds, with an axis for those in front."""
        values, rows = self._draw([streams(Purpose.VALUES, number) for number in rounds])
        values = self.market.check(values, "the sampled values", stack=True)
        costs, groups = np.ones(rows.shape), np.zeros(rows.shape, np.int64) + self.group_of
        limits, weights = costs * self.limits, costs * self.weights
        if census := self.census:
            costs, groups = census.cost[rows], census.group[rows]
            limits = np.minimum(limits, census.highest_bid[rows])
            weights *= census.weight[rows]
        elif any(group.cost for group in self.groups):
            costs = self.costs(values, *(streams(Purpose.COSTS, number) for number in rounds))
        if self.has_costs:
            values = in_burn(self.market, values, costs)
            values = self.market.check(values, "the values over their costs", stack=True)
        return People(values, costs, limits, weights, groups, rows)

    def sample(self, rng: np.random.Generator) -> Floats:
        """Draw one profile of values, which are in money if there are costs.

        Args:
            rng: The source of randomness.

        Returns:
            A row for each bidder, as (n, width).
        """
        return self.draw(rng)[0]

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """`sample`, and the row of her table that each bidder drew, or -1 if she has no table."""
        (values,), (rows,) = self._draw([rng])
        return values, rows

    def _draw(self, generators: Sequence[np.random.Generator]) -> tuple[Floats, Ints]:
        """`draw` with each of the `generators`."""
        shape, width = (len(generators), self.size), self.market.width
        values, rows = np.empty((*shape, width)), np.empty(shape, np.int64)
        commons = [rng.random(width) for rng in generators]
        for prior, bidders in self.draws:
            own, chosen = np.empty((shape[0], len(bidders), width)), rows[:, bidders]
            for place, rng in enumerate(generators):
                own[place], chosen[place] = prior.draw(len(bidders), rng, commons[place])
            if not isinstance(prior, Resampled):
                own = self.market.from_draws(own.reshape(-1, width)).reshape(own.shape)
            values[:, bidders], rows[:, bidders] = own, chosen
        return values, rows

    def costs(self, values: Floats, *generators: np.random.Generator) -> Floats:
        """Each bidder's cost for a unit of burn, from values in money: a generator a profile."""
        needs, sizes = self.market.scale(values), (self.founders, self.size - self.founders)
        noise = [np.hstack([rng.random((2, n)) for n in sizes]) for rng in generators]
        costs, luck = np.ones(needs.shape), np.stack(noise, axis=1).reshape(2, *needs.shape)
        for number, group in enumerate(self.groups):
            if group.cost and (own := np.broadcast_to(self.group_of == number, needs.shape)).any():
                costs[own] = group.cost.draw(needs[own], self._sample(number)[1], luck[:, own])
        return costs

    def typical(self, group: int) -> Floats:
        """Many valuations in the burned unit, which stand for a bidder of this group."""
        (rows, needs), cost = self._sample(group), self.groups[group].cost
        if self.census:
            return in_burn(self.market, rows, self.census.cost[self.census.spread(len(rows))])
        if cost is None:
            return rows
        noise = Streams(0)(Purpose.TYPICAL, 1).random((2, len(rows)))
        return in_burn(self.market, rows, cost.draw(self.market.scale(rows), needs, noise))

    def members(
        self, group: int, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats, Ints]:
        """So many independent members: their values, limits and groups, as in `People`."""
        own, market = self.groups[group], self.market
        values, rows = own.prior.draw(count, rng, rng.random(market.width))
        values = values if isinstance(own.prior, Resampled) else market.from_draws(values)
        limits = np.full(count, np.inf if own.limit is None else own.limit)
        if census := self.census:
            limits = np.minimum(limits, census.highest_bid[rows])
            return in_burn(market, values, census.cost[rows]), limits, census.group[rows]
        if own.cost:
            noise = rng.random((2, count))
            costs = own.cost.draw(market.scale(values), self._sample(group)[1], noise)
            values = in_burn(market, values, costs)
        return values, limits, np.full(count, group)

    def market_of(self, rows: Ints) -> Market:
        """The market of a round in which the bidders drew these `rows` of their tables.

        Matroids are public, so where a table has quotas, each round has its own market.
        """
        places, starts = np.arange(self.size), self._first_quotas[self.group_of]
        # One who joined has the matroid of her group's first member, or of the first bidder.
        founders, joined = np.split(self.group_of, [self.founders])
        places[self.founders :] = founders.searchsorted(joined) % self.founders
        if (starts < 0).all():
            return self.market.select(places) if len(joined) else self.market
        return self._all_matroids.select(np.where(starts < 0, places, starts + rows))

    @cached_property
    def _quotas(self) -> list[Ints]:
        """For each group, the quota in each row of its table; empty if there are none."""
        tables = (getattr(group.prior, "quotas", None) for group in self.groups)
        return [np.empty(0, np.int64) if quotas is None else quotas for quotas in tables]

    @cached_property
    def _first_quotas(self) -> Ints:
        """Where each group's quotas start in `_all_matroids`, or -1."""
        sizes = np.array([len(quotas) for quotas in self._quotas])
        return np.where(sizes > 0, self.founders + sizes.cumsum() - sizes, -1)

    @cached_property
    def _all_matroids(self) -> WeightedMatroid:
        """A market with every bidder's matroid and then every row's, for rounds to select from."""
        market = self.market
        assert isinstance(market, WeightedMatroid)
        fixed = market.matroids
        own = fixed if isinstance(fixed, list) else [fixed] * self.founders
        rows = map(UniformMatroid, np.concatenate(self._quotas).tolist())
        return WeightedMatroid(market.items, market.supply, matroids=[*own, *rows])

    def _sample(self, group: int) -> tuple[Floats, Floats]:
        """Typical valuations in money, and their needs in rising order. No seed moves them."""
        if group not in self._samples:
            rows = self.groups[group].prior.typical(self.market, Streams(0)(Purpose.TYPICAL, 0))
            self._samples[group] = rows, np.sort(self.market.scale(rows))
        return self._samples[group]


def shared_distribution(groups: Sequence[Group]) -> Distribution | None:
    """The distribution from which the groups' bidders draw every value independently, if any."""
    priors = [group.prior for group in groups if group.count]
    found = [prior.distribution for prior in priors if isinstance(prior, IID | Identical)]
    same = found and len(found) == len(priors) and all(each == found[0] for each in found)
    return found[0] if same and not isinstance(found[0], ByItem) else None
