"""Bidders who each want one item."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, kernel, step
from . import assignment
from .assignment import NOTHING
from .market import Market, Rounding, Solution


class UnitDemand(Market):
    """Each bidder wants one item; a row holds her value for each.

    `supply` is the number of seats at each item: one number for all, or one for each.
    A holding is an item's index, or -1 for nothing.
    """

    name = "unit-demand"

    def __repr__(self) -> str:
        return f"UnitDemand(items={self.items}, supply={self.supply.tolist()})"

    def value(self, values: Floats, holdings: Ints) -> Floats:
        return _value(values, holdings)

    def allocation(self, holdings: Ints, weights: Floats) -> Floats:
        return _allocation(holdings, weights, self.items)

    def vcg(self, bids: Floats, copies: Ints) -> Solution:
        return Solution(*assignment.solve(bids, self.supply, copies))

    def resume(self, bids: Floats, bidder: int, copies: Ints) -> Callable[[Floats], Solution]:
        solved = assignment.prepare(np.delete(bids, bidder, axis=0), self.supply, copies)
        return lambda reports: Solution(*assignment.resume(reports, *solved))

    def choose(self, bids: Floats, shelves: Bools) -> Ints:
        return _choose(bids, shelves)

    def serve(self, bids: Floats, orders: Ints, until: int = -1) -> tuple[Ints, Bools]:
        held = np.full((1, *orders.shape), NOTHING, np.int64)
        left = np.tile(self.supply, (len(orders), 1))
        _serve(bids, orders, until, held, left)
        return held, left > 0

    def rounding(self, *, tight: bool) -> Rounding:
        return SeatRounding(tight)


@dataclass(frozen=True)
class SeatRounding(Rounding):
    """Each real seat goes to one of its own copies, drawn evenly (q = 1).

    If that copy has no holder the seat stays empty: a second draw would not be truthful.
    `tight` leaves out the copies beyond the number of bidders, which nobody can ever hold.
    """

    tight: bool

    def chance(self, copies: int, bidders: int) -> float:
        return 1 / self._tickets(copies, bidders)

    def draw(self, holdings: Ints, copies: int, rng: np.random.Generator) -> Ints:
        won = holdings != NOTHING
        won[won] = self.winners(holdings[won], copies, len(holdings), rng)
        return np.where(won, holdings, NOTHING)

    def winners(self, items: Ints, copies: int, bidders: int, rng: np.random.Generator) -> Bools:
        """Which of the held copies, each named by its item, are drawn."""
        tickets = self._tickets(copies, bidders)
        return _winners(items, tickets, rng.integers(tickets, size=len(items)))

    def _tickets(self, copies: int, bidders: int) -> int:
        return min(copies, bidders) if self.tight else copies


@kernel
def _value(values: Floats, held: Ints) -> Floats:
    worth = np.empty(held.shape)
    for b in range(held.shape[0]):
        for level in range(held.shape[1]):
            for i in range(held.shape[2]):
                item = held[b, level, i]
                worth[b, level, i] = values[b, i, max(item, 0)] * (item != NOTHING)
    return worth


@kernel
def _allocation(held: Ints, weights: Floats, items: int) -> Floats:
    amounts = np.zeros((held.shape[0], held.shape[2], items))
    for b in range(held.shape[0]):
        for level in range(held.shape[1]):
            for i in range(held.shape[2]):
                item = held[b, level, i]
                amounts[b, i, max(item, 0)] += weights[level] * (item != NOTHING)
    return amounts


@kernel
def _winners(items: Ints, tickets: int, draws: Ints) -> Bools:
    """An item's holders fill its seats' tickets in turn; a seat's first holder brings its draw."""
    issued = np.zeros(items.max() + 1 if len(items) else 0, np.int64)
    drawn, won = np.zeros_like(issued), np.empty(len(items), np.bool_)
    for holder, item in enumerate(items):
        ticket = issued[item] % tickets
        if ticket == 0:
            drawn[item] = draws[holder]
        won[holder] = ticket == drawn[item]
        issued[item] += 1
    return won


@step
def _pick(bids: Floats, bidder: int, stock: Ints | Bools, shelf: int) -> int:
    """Her best item in stock, the first of equals."""
    item, best = NOTHING, 0.0
    for j in range(bids.shape[1]):
        bid = bids[bidder, j] * (stock[shelf, j] > 0)
        if bid > best:
            item, best = j, bid
    return item


@kernel
def _choose(bids: Floats, shelves: Bools) -> Ints:
    chosen = np.empty((len(bids), len(shelves), 1), np.int64)
    for i in range(len(bids)):
        for shelf in range(len(shelves)):
            chosen[i, shelf, 0] = _pick(bids, i, shelves, shelf)
    return chosen


@step
def _serve(bids: Floats, orders: Ints, until: int, held: Ints, left: Ints) -> None:
    for t in range(len(orders)):
        seats = 0
        for j in range(left.shape[1]):
            seats += left[t, j]
        for bidder in orders[t]:
            if bidder == until or seats == 0:
                break
            item = held[0, t, bidder] = _pick(bids, bidder, left, t)
            if item != NOTHING:
                left[t, item] -= 1
                seats -= 1
