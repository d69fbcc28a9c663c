"""Bidders who add up their weights, each within a public matroid."""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Bools, Floats, Ints, Profiles, kernel
from ...errors import InputError
from ..market import SLACK, Market, Resumed, Served, Solution, side_by_side, whole_numbers
from ..rounding import Rounding, SeatRounding
from . import flow, trees
from .axioms import Bundle, greedy, spell
from .intersection import Exchanges, Intersection
from .kinds import Matroid, UniformMatroid

#: The most weights in one profile, for each solver.
MAX_FLOW_CELLS = 1_000_000
MAX_INTERSECTION_CELLS = 10_000


class WeightedMatroid(Market):
    """A row holds a weight for each item, and a bundle is worth its heaviest independent subset.

    A holding is a row of booleans, and is always independent. With neither `quota` nor `matroids`,
    values are additive.

    Args:
        items: The number of different items.
        supply: How many there are of each item: one number for all, or one for each.
        quota: The most items that a bidder can use: one number for all, or one for each bidder. It
            is short for uniform matroids.
        matroids: One matroid for all bidders, or a list with one for each.

    Example:
        The first bidder can use only two of the three items, so the second gets one:

        >>> from burnlab.mechanisms import WeightedMatroid
        >>> print(WeightedMatroid(3, quota=2).optimal_welfare([[9, 8, 7], [1, 1, 2]]))
        19.0
    """

    name = "matroid"
    fast_paths = ("resume", "serve")
    linear = True

    def __init__(
        self,
        items: int,
        supply: ArrayLike = 1,
        quota: ArrayLike | None = None,
        matroids: Matroid | Sequence[Matroid] | None = None,
    ) -> None:
        super().__init__(items, supply)
        given = _matroids(self.items, quota, matroids)
        each = [given] if isinstance(given, Matroid) else given
        kinds: dict[Matroid, int] = {}
        for bidder, matroid in enumerate(each):
            if matroid not in kinds:
                kinds[matroid] = len(kinds)
                try:
                    matroid.check(self.items)
                except InputError as error:
                    whose = "" if matroid is given else f"bidder {bidder}'s "
                    raise InputError(f"{whose}{matroid.name} matroid: {error}") from error.__cause__
        # Bidders point into a table of the different matroids, so `select` moves only pointers.
        self._table = list(kinds)
        self._kind = None if isinstance(given, Matroid) else np.array([kinds[m] for m in each])
        self._ranks = np.array([matroid.rank(self.items) for matroid in kinds], np.int64)
        self._exchanges = [Exchanges(matroid, self.items) for matroid in kinds]
        self._limits = [matroid.limits(self.items) for matroid in kinds]
        nested = [limits for limits in self._limits if limits is not None]
        self.quick = len(nested) == len(kinds)
        self._trees = trees.from_limits(nested, self.items) if self.quick else None

    def __repr__(self) -> str:
        supply = self.supply.tolist()
        return f"WeightedMatroid(items={self.items}, supply={supply}, matroids={self.matroids})"

    @property
    def matroids(self) -> Matroid | list[Matroid]:
        """The matroid of all bidders, or that of each."""
        return self._table[0] if self._kind is None else [self._table[k] for k in self._kind]

    def quotas(self, bidders: int) -> Ints:
        """The most items that each of so many bidders can use: her matroid's rank."""
        return self._ranks[self._kinds(bidders)]

    def check_size(self, bidders: int) -> None:
        super().check_size(bidders)
        self._kinds(bidders)
        most = MAX_FLOW_CELLS if self.quick else MAX_INTERSECTION_CELLS
        if bidders * self.items > most:
            which = "nested quotas" if self.quick else "graphic and oracle matroids"
            raise InputError(
                f"{bidders:,} bidders with {self.items:,} weights each are past the limit of "
                f"{most:,} weights for {which}. Use fewer bidders or items."
            )

    def scale(self, values: Floats) -> Floats:
        most: Floats = np.sort(values)[..., -max(1, self._ranks.max()) :].sum(axis=-1)
        return most

    def noise(self, bids: Floats) -> float:
        return super().noise(bids) + 1e-28 * float(bids.max())

    def select(self, bidders: Ints) -> Self:
        if self._kind is None:
            return self
        market = copy(self)
        market._kind = self._kind[bidders]
        return market

    def value(self, values: Floats, holdings: Bools) -> Floats:
        return _value(values, holdings)

    def allocation(self, holdings: Bools, weights: Floats) -> Floats:
        return _allocation(holdings, weights)

    def holdings(self, allocation: Floats) -> Bools:
        return allocation > 0.5

    def infeasibility(self, allocation: Floats) -> str | None:
        """Complete for a draw and for nested quotas. Otherwise, only some ranks are tested."""
        if fault := super().infeasibility(allocation):
            return fault
        for bidder, item in np.argwhere(allocation > 1 + SLACK):
            amount = allocation[bidder, item]
            return f"bidder {bidder} gets {amount:.6g} of item {item}, but can hold only one"
        kinds = self._kinds(len(allocation))
        for bidder in np.flatnonzero(allocation.any(axis=1)):
            for members, most in self._constraints(kinds[bidder], allocation[bidder]):
                amount = allocation[bidder, list(members)].sum()
                if amount > most + SLACK * max(most, 1):
                    gets = f"gets {amount:.6g} of the items {spell(members)}"
                    return f"bidder {bidder} {gets}, but can hold only {most}"
        return None

    def vcg(self, bids: Floats, copies: Ints) -> Solution:
        return self._solve(bids, copies, charge=True)

    def optimum(self, bids: Floats) -> Bools:
        return self._solve(bids, np.ones(1, np.int64), charge=False).holdings

    def resume(self, profiles: Profiles, bidder: int, copies: Ints) -> Resumed:
        levels = ((bids, seats) for bids in profiles for seats in self._seats(copies, len(bids)))
        return side_by_side(self._entry(bids, bidder, seats) for bids, seats in levels)

    def rounding(self, *, tight: bool) -> Rounding:
        return _EachItem(tight)

    def shelf(self, stock: Ints) -> Ints:
        return np.minimum(stock, 1)

    def taken(self, holdings: Bools) -> Ints:
        return holdings.astype(np.int64)

    def demand(self, bids: Floats, bidders: Ints, shelves: Ints, prices: Floats) -> Bools:
        kinds = np.zeros_like(bidders) if self._kind is None else self._kind[bidders]
        if self._trees is not None:
            return trees.demand(bids - prices, shelves, self._trees._replace(kind=kinds))
        net, held = (bids - prices) * (shelves > 0), np.zeros(bids.shape, np.bool_)
        orders, wanted = (-net).argsort(kind="stable").tolist(), (net > 0).sum(axis=1)
        for row, kind, order, count in zip(held, kinds, orders, wanted, strict=True):
            row[list(greedy(self._table[kind].allows, order[:count]))] = True
        return held

    def serve(self, bids: Floats, orders: Ints, prices: Floats, until: int = -1) -> Served:
        if self._trees is None:
            return super().serve(bids, orders, prices, until)
        held = np.zeros((*orders.shape, self.items), np.bool_)
        left, spare = np.tile(self.supply, (len(orders), 1)), self._trees.quota[0].copy()
        theirs = self._trees._replace(kind=self._kinds(len(bids)))
        trees.serve(bids - prices, orders, until, theirs, spare, held, left)
        return held, self.shelf(left)

    def _kinds(self, bidders: int) -> Ints:
        if self._kind is None:
            return np.zeros(bidders, np.int64)
        if bidders != len(self._kind):
            raise InputError(
                f"the market has quotas or matroids for {len(self._kind):,} bidders, "
                f"not {bidders:,}. Give one for each bidder, or one for all."
            )
        return self._kind

    def _seats(self, copies: Ints, bidders: int) -> Ints:
        """Each level's capacities. One more than the bidders can use is as good as any number."""
        return np.minimum(copies, bidders + 1)[:, None] * self.supply

    def _constraints(self, kind: int, amounts: Floats) -> Iterator[tuple[Bundle, int]]:
        """Sets and their ranks: the quotas, or else her largest amounts, one more at a time."""
        if (limits := self._limits[kind]) is not None:
            yield from limits.items()
            return
        order = (-amounts).argsort(kind="stable")[: (amounts > 0).sum()].tolist()
        basis = greedy(self._table[kind].allows, order)
        for size in range(1, len(order) + 1):
            yield frozenset(order[:size]), len(basis.intersection(order[:size]))

    def _solve(self, bids: Floats, copies: Ints, *, charge: bool) -> Solution:
        profiles, n, m = bids.shape
        kinds, seats = self._kinds(n), self._seats(copies, n)
        if self._trees is not None:
            return flow.solve(bids, self._trees._replace(kind=kinds), seats, charge=charge)
        held, paid = Solution.blank(profiles, len(seats), n, m, dtype=np.bool_)
        exchanges = [self._exchanges[kind] for kind in kinds]
        for b, level in np.ndindex(profiles, len(seats)):
            state = Intersection(bids[b], exchanges, seats[level])
            for i, bundle in state.bundles.items():
                held[b, level, i, list(bundle)] = True
                paid[b, level, i] = state.payment(i) if charge else 0
        # Rounding must not leave a bundle's worth below the payment that it ties with.
        return Solution(held, np.minimum(paid, _value(bids, held)))

    def _entry(self, bids: Floats, bidder: int, seats: Ints) -> Resumed:
        """Solve for her rivals, and continue from there with each of her reports."""
        kinds, rivals = self._kinds(len(bids)), bids.copy()
        rivals[bidder] = 0
        if self._trees is not None:
            return flow.resume(rivals, bidder, self._trees._replace(kind=kinds), seats)
        solved = Intersection(rivals, [self._exchanges[kind] for kind in kinds], seats)
        return partial(solved.resume, bidder)


class _EachItem(SeatRounding):
    """Each item is rounded by itself. What is left of an independent bundle is independent."""

    def draw(self, holdings: Bools, copies: int, rng: np.random.Generator) -> Bools:
        won, items = holdings.copy(), np.flatnonzero(holdings) % holdings.shape[1]
        won[holdings] = self.winners(items, copies, len(holdings), rng)
        return won


def _matroids(
    items: int, quota: ArrayLike | None, matroids: Matroid | Sequence[Matroid] | None
) -> Matroid | Sequence[Matroid]:
    if quota is not None and matroids is not None:
        raise InputError("give quota or matroids, not both: quota is short for uniform matroids.")
    if matroids is None:
        quotas = np.array(items if quota is None else quota, object)
        if quotas.ndim == 0:
            return UniformMatroid(quotas.item())
        each = whole_numbers("quota", quotas, len(quotas), "bidder")
        matroids = [UniformMatroid(most) for most in each.tolist()]
    if isinstance(matroids, Matroid):
        return matroids
    if not isinstance(matroids, Sequence) or not all(isinstance(m, Matroid) for m in matroids):
        raise InputError(
            "matroids must be a Matroid, such as UniformMatroid(2) or OracleMatroid(test), "
            "or a list with one for each bidder."
        )
    if not matroids:
        raise InputError("the list of quotas or matroids is empty. Give one for each bidder.")
    return matroids


@kernel
def _value(values: Floats, held: Bools) -> Floats:
    worth = np.empty(held.shape[:3])
    for b, level, i in np.ndindex(worth.shape):
        total = 0.0
        for j in range(held.shape[3]):
            total += values[b, i, j] * held[b, level, i, j]
        worth[b, level, i] = total
    return worth


@kernel
def _allocation(held: Bools, weights: Floats) -> Floats:
    profiles, levels, n, m = held.shape
    amounts = np.zeros((profiles, n, m))
    for b, level, i in np.ndindex(profiles, levels, n):
        for j in range(m):
            amounts[b, i, j] += weights[level] * held[b, level, i, j]
    return amounts
