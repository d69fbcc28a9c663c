"""Bidders who each want one item."""

import numpy as np

from ...arrays import Floats, Ints, Profiles, inline_kernel, kernel
from ..market import SLACK, Market, Resumed, Served, Solution
from ..rounding import Rounding, SeatRounding
from . import assignment
from .assignment import NOTHING

#: A larger profile no longer fits in the processor's cache.
_CACHED_CELLS = 400_000


class UnitDemand(Market):
    """Each bidder wants one item; a row holds her value for each.

    A holding is an item's index, or -1 for nothing.

    Args:
        items: The number of different items.
        supply: The number of seats at each item: one number for all, or one for each.

    Example:
        >>> from burnlab.mechanisms import UnitDemand
        >>> values = [[10, 6], [8, 7], [5, 1], [4, 4]]
        >>> print(UnitDemand(2, supply=[2, 1]).optimal_welfare(values))  # 10 + 8 + 4, or 10 + 7 + 5
        22.0
    """

    name = "unit-demand"
    fast_paths = ("resume", "choose", "serve")
    linear = True
    has_favourites = True

    def __repr__(self) -> str:
        return f"UnitDemand(items={self.items}, supply={self.supply.tolist()})"

    def value(self, values: Floats, holdings: Ints) -> Floats:
        return _value(values, holdings, np.empty(holdings.shape))

    def allocation(self, holdings: Ints, weights: Floats) -> Floats:
        amounts = np.zeros((len(holdings), holdings.shape[2], self.items))
        return _allocation(holdings, weights, amounts)

    def holdings(self, allocation: Floats) -> Ints:
        return np.where(allocation.max(axis=-1) > 0.5, allocation.argmax(axis=-1), NOTHING)

    def worth(self, values: Floats, allocation: Floats) -> Floats:
        if allocation.sum(axis=-1).max(initial=0) <= 1 + SLACK:
            return super().worth(values, allocation)
        # Given more than one item, she uses only the best.
        values, allocation = np.broadcast_arrays(values, allocation)
        best = np.argsort(-values, axis=-1)
        used = np.minimum(np.take_along_axis(allocation, best, -1).cumsum(axis=-1), 1)
        return super().worth(np.take_along_axis(values, best, -1), np.diff(used, prepend=0))

    def infeasibility(self, allocation: Floats) -> str | None:
        items = allocation.sum(axis=1)
        for bidder in np.flatnonzero(items > 1 + SLACK):
            return f"bidder {bidder} gets {items[bidder]:.6g} items, but can hold only one"
        return super().infeasibility(allocation)

    def vcg(self, bids: Floats, copies: Ints) -> Solution:
        if len(bids) > 1 or bids.size <= _CACHED_CELLS:
            return assignment.solve(bids, self.supply, copies)
        # The solver reads rows strongest first at every level, so lay them out in that order.
        order = np.argsort(-bids[0].max(axis=1), kind="stable")
        held, paid = assignment.solve(bids.take(order, axis=1), self.supply, copies)
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        return Solution(held.take(place, axis=2), paid.take(place, axis=2))

    def resume(self, profiles: Profiles, bidder: int, copies: Ints) -> Resumed:
        each = [assignment.prepare(bids, bidder, self.supply, copies) for bids in profiles]
        price, room, moves = map(np.concatenate, zip(*each, strict=True)) if each[1:] else each[0]
        return lambda reports: Solution(*assignment.resume(reports, price, room, moves))

    def rounding(self, *, tight: bool) -> Rounding:
        return _OneSeat(tight)

    def shelf(self, stock: Ints) -> Ints:
        return np.minimum(stock, 1)

    def demand(self, bids: Floats, bidders: Ints, shelves: Ints, prices: Floats) -> Ints:
        net = (bids - prices) * (shelves > 0)
        return np.where(net.max(axis=1) > 0, net.argmax(axis=1), NOTHING)

    def choose(self, bids: Floats, bidders: Ints, shelves: Ints, prices: Floats) -> Ints:
        return _choose(bids - prices, shelves)

    def serve(self, bids: Floats, orders: Ints, prices: Floats, until: int = -1) -> Served:
        held = np.full(orders.shape, NOTHING, np.int64)
        left = self.supply[None].repeat(len(orders), axis=0)
        _serve(bids - prices, orders, until, held, left)
        return held, self.shelf(left)


class _OneSeat(SeatRounding):
    def draw(self, holdings: Ints, copies: int, rng: np.random.Generator) -> Ints:
        return np.where(self.winners(holdings, copies, len(holdings), rng), holdings, NOTHING)


@kernel
def _value(values: Floats, held: Ints, worth: Floats) -> Floats:
    for b in range(held.shape[0]):
        for level in range(held.shape[1]):
            for i in range(held.shape[2]):
                item = held[b, level, i]
                worth[b, level, i] = values[b, i, max(item, 0)] * (item != NOTHING)
    return worth


@kernel
def _allocation(held: Ints, weights: Floats, amounts: Floats) -> Floats:
    for b in range(held.shape[0]):
        for level in range(held.shape[1]):
            for i in range(held.shape[2]):
                item = held[b, level, i]
                amounts[b, i, max(item, 0)] += weights[level] * (item != NOTHING)
    return amounts


@inline_kernel
def _pick(bids: Floats, bidder: int, stock: Ints, shelf: int) -> int:
    """Her best item in stock, the first of equals."""
    item, best = NOTHING, 0.0
    for j in range(bids.shape[1]):
        bid = bids[bidder, j] * (stock[shelf, j] > 0)
        if bid > best:
            item, best = j, bid
    return item


@kernel
def _choose(bids: Floats, shelves: Ints) -> Ints:
    chosen = np.empty((len(bids), len(shelves)), np.int64)
    for i in range(len(bids)):
        for shelf in range(len(shelves)):
            chosen[i, shelf] = _pick(bids, i, shelves, shelf)
    return chosen


@inline_kernel
def _serve(bids: Floats, orders: Ints, until: int, held: Ints, left: Ints) -> None:
    for t in range(len(orders)):
        seats = 0
        for j in range(left.shape[1]):
            seats += left[t, j]
        for bidder in orders[t]:
            if bidder == until or seats == 0:
                break
            item = held[t, bidder] = _pick(bids, bidder, left, t)
            if item != NOTHING:
                left[t, item] -= 1
                seats -= 1
