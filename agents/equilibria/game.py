"""The Bayesian game that a mechanism and a population make.

A bidder's *type* is her values, in the burned unit, and her limit. Bidders whose types are drawn
alike have one *role*, and play one *policy*: a function from types to reports, perhaps random.
A row's *stake* is the most that it can win. Of a report it is also called the *offer*.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy
from numpy.random import Generator

from ...mechanisms import InputError, Mechanism
from ...mechanisms.arrays import Bools, Floats, Ints, with_reports
from ...mechanisms.seeds import fresh_seeds
from ..costs import scaled, stakes, within
from ..population import Population
from ..streams import Streams
from .worth import Worth

#: Types are picked evenly from a fresh sample that is so many times as large.
_OVERSAMPLED = 8
#: Where only some groups play, a sample grows until its players are this share of the size that
#: was asked for, or until it has so many types.
_PLAYERS, _MOST_TYPES = 0.25, 2**16
#: Independent rivals' bids come from a pool with so many for each profile, up to the largest size.
#: It has at least so many for each rival, lest she often meet the same bid twice.
_POOL, _LARGEST_POOL, _POOL_EACH = 4, 4096, 16
#: A shortcut may always break a tie against her. Raising each row by up to this share makes the
#: toss as fair as a round's shuffle does.
_TIE_BREAK = 1e-10


class Types(NamedTuple):
    """Some bidders' values (..., width), the most that each can burn, and each one's group."""

    values: Floats
    limits: Floats
    groups: Ints

    def select(self, rows: Ints) -> "Types":
        return Types._make(column[rows] for column in self)

    def of(self, bidders: Ints) -> "Types":
        """From several rounds' types, those of these bidders, one round after another."""
        return Types._make(column[:, bidders].reshape(-1, *column.shape[2:]) for column in self)


Policy = Callable[[Types, Generator], Floats]


class Role(NamedTuple):
    """The bidders who share a policy, which is `fixed` unless it is to be solved for."""

    members: Ints
    fixed: Policy | None = None


class Situations(NamedTuple):
    """Profiles of `bids` (count, n, width), in each of which one bidder is to try other reports."""

    bids: Floats
    #: The bidder in each row of each profile, and the row that is hers.
    orders: Ints
    places: Ints
    #: Her values in each. They are 0 where types are independent, as they then tell her nothing.
    values: Floats


class BayesianGame:
    """Draws types and rivals, and tries reports against them. `evaluations` counts those tried.

    In a role that is solved for, people whose group is not `playing` report `others` times their
    values. That matters where groups are drawn afresh each round, as from a census.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        population: Population,
        roles: Sequence[Role],
        playing: Bools,
        others: float = 1.0,
    ) -> None:
        self.mechanism, self.population, self.roles = mechanism, population, tuple(roles)
        self.market, self.playing, self._others = mechanism.market, playing, np.array(others)
        self.evaluations = 0
        self.independent = population.independent_c is not None
        #: The numbers of the roles that are solved for.
        self.solving = [number for number, role in enumerate(roles) if role.fixed is None]

    def types(self, role: int, count: int, rng: Generator) -> Types:
        """Fresh types of a role, at even steps through its population by rising stake."""
        members = self.roles[role].members
        if self.independent:
            group = int(self.population.group_of[members[0]])
            drawn = Types(*self.population.members(group, _OVERSAMPLED * count, rng))
        else:
            drawn = self.crowds(-(-count // len(members)), rng).of(members)
        ranking = stakes(self.mechanism, drawn.values).argsort(kind="stable")
        return drawn.select(ranking[even_steps(len(ranking), count, rng)])

    def types_with_players(self, role: int, count: int, rng: Generator) -> Types:
        """`types`, but more than `count` if few of those are in a group that is `playing`."""
        size = count
        while True:
            types = self.types(role, size, rng)
            players = self.playing[types.groups].sum()
            if players >= _PLAYERS * count or size >= _MOST_TYPES:
                break
            size = min(4 * size, _MOST_TYPES)
        if not players:
            raise InputError(
                f"none of {size:,} people was in the groups that play the equilibrium, so it "
                "cannot be computed. Name larger groups."
            )
        return types

    def crowds(self, count: int, rng: Generator) -> Types:
        """Everyone's types in `count` fresh rounds, with an axis for those in front."""
        people = self.population.crowds(Streams(*fresh_seeds(1, rng)), range(count))
        return Types(people.values, people.limits, people.groups)

    def reports(self, policy: Policy, types: Types, rng: Generator) -> Floats:
        """What the `types` report, within their limits."""
        reports = policy(types, rng)
        solved = all(policy is not role.fixed for role in self.roles)
        if solved and self.population.census and not self.playing.all():
            usual = scaled(self.market, types.values, self._others)
            reports = np.where(self.playing[types.groups, None], reports, usual)
        return within(self.mechanism, reports, types.limits, ties=True)

    def bids(self, policies: Sequence[Policy], crowds: Types, rng: Generator) -> Floats:
        """What the `crowds` bid, with a policy for each role."""
        bids = np.empty(crowds.values.shape)
        for role, policy in zip(self.roles, policies, strict=True):
            reports = self.reports(policy, crowds.of(role.members), rng)
            bids[:, role.members] = reports.reshape(len(bids), len(role.members), -1)
        return bids

    def situations(
        self, policies: Sequence[Policy], role: int, count: int, rng: Generator
    ) -> Situations:
        """So many fresh profiles, each with a member of `role` in a random place."""
        members, each = self.roles[role].members, np.arange(count)
        if self.independent:
            hers, values = np.full(count, members[0]), np.zeros((count, self.market.width))
            bids = self._independent_bids(policies, int(members[0]), count, rng)
        else:
            hers, crowds = np.resize(rng.permutation(members), count), self.crowds(count, rng)
            bids, values = self.bids(policies, crowds, rng), crowds.values[each, hers]
        if self.mechanism.has_shortcut:
            bids = scaled(self.market, bids, 1 + _TIE_BREAK * rng.random(bids.shape[:2]))
        # Mechanisms break ties by index, so they see the bidders shuffled, as in a round.
        orders = rng.permuted(np.tile(np.arange(self.population.size), (count, 1)), axis=1)
        places = (orders == hers[:, None]).argmax(axis=1)
        return Situations(bids[each[:, None], orders], orders, places, values)

    def totals(
        self, situations: Situations, rows: Ints, reports: Floats, worth: Worth, rng: Generator
    ) -> Floats:
        """The summary of each of `reports` (count, size), summed over these `rows`."""
        got, paid = np.zeros((len(reports), worth.size - 1)), np.zeros(len(reports))
        tied = self.mechanism.has_shortcut and self._may_tie
        for row, seed in zip(rows.tolist(), fresh_seeds(len(rows), rng), strict=True):
            own = reports
            if tied:
                own = scaled(self.market, reports, np.array(1 + _TIE_BREAK * rng.random()))
            allocations, payments = self.outcomes(situations, row, own, seed)
            got += worth.of(allocations)
            paid += payments
        return np.column_stack([got, paid])

    def outcomes(
        self, situations: Situations, row: int, reports: Floats, seed: int
    ) -> tuple[Floats, Floats]:
        """Her allocation and payment under each of `reports`: their means, or else one draw.

        A mean allocation can be valued only in a linear market.
        """
        mechanism = self.mechanism.select(situations.orders[row])
        bids, place = situations.bids[row], int(situations.places[row])
        self.evaluations += len(reports)
        if mechanism.only_draws or not (self.market.linear or mechanism.deterministic):
            drawn = [mechanism.draws(stack, [seed]) for stack in with_reports(bids, place, reports)]
            allocations, payments = (np.concatenate(part) for part in zip(*drawn, strict=True))
            return allocations[:, 0, place], payments[:, 0, place]
        outcome = mechanism.resume(bids, place, bids, seed)(reports)
        return outcome.allocation, outcome.payments

    @property
    def _may_tie(self) -> bool:
        return self.population.has_limits or self.population.has_atoms

    def _independent_bids(
        self, policies: Sequence[Policy], bidder: int, count: int, rng: Generator
    ) -> Floats:
        """Profiles that are spread more evenly than chance would spread them. Her own row is 0."""
        bids = np.zeros((count, self.population.size, self.market.width))
        for number, (role, policy) in enumerate(zip(self.roles, policies, strict=True)):
            if len(rivals := role.members[role.members != bidder]):
                size = max(_POOL_EACH * len(rivals), min(_POOL * count, _LARGEST_POOL))
                pool = self.reports(policy, self.types(number, size, rng), rng)
                pool = pool[stakes(self.mechanism, pool).argsort(kind="stable")]
                ranks = rival_ranks(count, len(rivals), int(self.market.stock.sum()), rng)
                bids[:, rivals] = pool[np.minimum(size * ranks, size - 1).astype(np.int64)]
        return bids


def even_steps(size: int, count: int, rng: Generator) -> Ints:
    """`count` places from 0 up to `size`, evenly apart and from a random start."""
    return ((np.arange(count) + rng.random()) * size / count).astype(np.int64)


def rival_ranks(count: int, rivals: int, units: int, rng: Generator) -> Floats:
    """`count` sets of independent uniform ranks, one for each of so many `rivals`.

    The rank that she must beat for one of the `units` matters most, so it is stratified.
    """
    above = min(max(units, 1), rivals) - 1
    levels = (rng.permutation(count) + rng.random(count)) / count
    pivot = scipy.special.betaincinv(rivals - above, above + 1, levels)[:, None]
    higher = pivot + (1 - pivot) * rng.random((count, above))
    return np.hstack([higher, pivot, pivot * rng.random((count, rivals - above - 1))])
