"""The groups of a market, and the values that they draw."""

from collections.abc import Sequence

import numpy as np

from ..mechanisms import InputError, Market
from ..mechanisms.arrays import Floats, Ints
from . import Group, Prior, Resampled
from .costs import in_burn
from .streams import Purpose, stream


class Population:
    """Bidders are numbered through the groups in order."""

    def __init__(self, market: Market, groups: Sequence[Group]) -> None:
        self.market, self.groups = market, tuple(groups)
        counts = [group.count for group in groups]
        self.size = sum(counts)
        if not self.size:
            raise InputError("there are no bidders: give a group a count of 1 or more.")
        market.check_size(self.size)
        self.names = [group.name or str(number) for number, group in enumerate(groups)]
        if len(set(self.names)) < len(self.names):
            raise InputError(f"each group needs its own name, but they are {self.names}.")
        self.group_of: Ints = np.repeat(np.arange(len(groups), dtype=np.int64), counts)

        # One draw for all who share a prior: they get different rows of a table, and moving
        # bidders from one such group to the next changes nobody's values.
        priors = [group.prior for group in groups]
        first_with_prior = np.array([priors.index(prior) for prior in priors])[self.group_of]
        self.draws: list[tuple[Prior, Ints]] = [
            (priors[first], np.flatnonzero(first_with_prior == first))
            for first in np.unique(first_with_prior)
        ]
        for prior, bidders in self.draws:
            prior.check(market, len(bidders))

        limits = [np.inf if group.limit is None else group.limit for group in groups]
        self.limits: Floats = np.array(limits, np.float64)[self.group_of]
        self.weights: Floats = np.array([float(g.need_weight) for g in groups])[self.group_of]
        self.has_limits = bool(np.isfinite(self.limits).any())
        #: Whether results in money and by group are of interest.
        self.has_costs = any(
            group.count and (group.cost or group.limit is not None or group.need_weight != 1)
            for group in groups
        )
        self._samples: dict[int, tuple[Floats, Floats]] = {}

    def sample(self, rng: np.random.Generator) -> Floats:
        """One profile of true values."""
        return self.draw(rng)[0]

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """`sample`, and the row of her table that each bidder drew, or -1 if she has no table."""
        values, rows = np.empty((self.size, self.market.width)), np.full(self.size, -1)
        common = rng.random(self.market.width)
        for prior, bidders in self.draws:
            if isinstance(prior, Resampled):
                rows[bidders] = prior.pick(len(bidders), rng)
                values[bidders] = prior.take(rows[bidders])
            else:
                values[bidders] = self.market.from_draws(prior.sample(len(bidders), rng, common))
        return values, rows

    def costs(self, values: Floats, rng: np.random.Generator) -> Floats:
        """Each bidder's cost for a unit of burn, given the profile of values in money."""
        costs, needs = np.ones(self.size), self.market.scale(values)
        noise = rng.random((2, self.size))
        for number, group in enumerate(self.groups):
            if group.cost and group.count:
                own = self.group_of == number
                costs[own] = group.cost.draw(needs[own], self._sample(number)[1], noise[:, own])
        return costs

    def typical(self, group: int) -> Floats:
        """Many valuations in the burned unit, which stand for a bidder of this group."""
        (rows, needs), cost = self._sample(group), self.groups[group].cost
        if cost is None:
            return rows
        noise = stream(0, Purpose.TYPICAL, 1).random((2, len(rows)))
        return in_burn(self.market, rows, cost.draw(self.market.scale(rows), needs, noise))

    def _sample(self, group: int) -> tuple[Floats, Floats]:
        """Typical valuations in money, and their needs in rising order. No seed moves them."""
        if group not in self._samples:
            rows = self.groups[group].prior.typical(self.market, stream(0, Purpose.TYPICAL, 0))
            self._samples[group] = rows, np.sort(self.market.scale(rows))
        return self._samples[group]

    @property
    def independent_c(self) -> float | None:
        """A c for which all the bidders are independent and no-superstar, if one is known."""
        bounds = [prior.independent_c(len(bidders)) for prior, bidders in self.draws]
        return None if None in bounds else max(bound or 1.0 for bound in bounds)
