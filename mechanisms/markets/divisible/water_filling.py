"""VCG for power and logarithmic curves: each good's price falls until demand meets supply.

A winner pays the area under her rivals' demand that she displaces, read off a schedule of that
demand. One sort serves every level, and a level takes O(n log n) for all its payments.
"""

from abc import abstractmethod

import numpy as np

from ...arrays import Floats, Ints, Profiles, kernel
from ..market import Resumed, Solution
from . import schedule
from .curve import Curve
from .schedule import EXCESS, POOL, PRICE, ROOM, WORTH, Shape, grow, next_worth, root, wanted

#: A smaller weight counts as 0, since its prices could underflow.
_LEAST = 1e-280


class Smooth(Curve):
    """Each good's marginal value falls smoothly. A row holds each good's coefficient a."""

    @property
    @abstractmethod
    def _shape(self) -> Shape: ...

    def demand(self, bids: Floats, shelves: Floats, prices: Floats) -> Floats:
        exponent, offset = self._shape
        with np.errstate(all="ignore"):  # demand for a free good is infinite
            amounts = (self._weights(bids) / prices) ** (1 / (1 - exponent)) - offset
        return np.where(bids > 0, np.clip(amounts, 0, shelves), 0)

    def appetite(self, bids: Floats, supply: Floats) -> Floats:
        return (bids > 0) * supply

    def vcg(self, bids: Floats, supply: Floats, copies: Ints) -> Solution:
        goods = np.ascontiguousarray(self._weights(bids).swapaxes(1, 2))
        order = np.argsort(-goods, axis=2)
        solution = Solution.blank(len(bids), len(copies), *bids.shape[1:])
        _solve(np.take_along_axis(goods, order, 2), order, supply, copies, self._shape, solution)
        return solution

    def resume(self, rivals: Profiles, bidder: int, supply: Floats, copies: Ints) -> Resumed:
        tables, caps, shape = [], [], self._shape
        for bids in rivals:
            goods = [np.sort(good[good > _LEAST])[::-1].copy() for good in self._weights(bids).T]
            for k in copies:
                caps.append(supply / k)
                tables += [_rivals(*good, k, shape) for good in zip(goods, caps[-1], strict=True)]
        state = np.concatenate(tables), np.cumsum([0, *map(len, tables)]), np.array(caps)
        return lambda reports: Solution(*_resume(self._weights(reports), *state, shape))

    def _weights(self, rows: Floats) -> Floats:
        return rows * (self._shape.exponent or 1.0)


@kernel
def _rivals(weights: Floats, cap: float, sharers: int, shape: Shape) -> Floats:
    """The pieces in which one more bidder can clear the market, after the piece before them.

    There are none if the supply has a whole cap to spare.
    """
    if len(weights) < sharers or cap == 0:
        return np.empty((0, 5))
    tails, table = np.empty((len(weights) + 1, 2)), np.empty((2 * len(weights) + 1, 5))
    schedule.sum_tails(weights, shape, tails)
    clearing, _ = schedule.build(weights, tails, cap, sharers, shape, table)
    first = clearing - 1
    while first and table[first, EXCESS] >= -2 * cap:
        first -= 1
    return table[first : clearing + 1].copy()


@kernel
def _enter(table: Floats, weight: float, cap: float, shape: Shape) -> tuple[float, float]:
    """What one more bidder gets and pays, against a table from `_rivals`."""
    if not len(table):
        return cap, 0.0
    k, high = 1, len(table) - 1
    while k < high:
        middle = (k + high) // 2
        hers = wanted(weight, table[middle, PRICE], cap, shape)
        if table[middle, EXCESS] + hers >= 0:
            high = middle
        else:
            k = middle + 1
    end, pool, room = table[k, PRICE], table[k, POOL], table[k, ROOM]

    # The pool bids like a single rival, with whom she shares the room.
    rival, joint = end * root(pool, shape), room + shape.offset
    larger = max(weight, rival)
    hers, theirs = grow(weight / larger, shape), grow(rival / larger, shape)
    amount = joint * (hers / (hers + theirs)) - shape.offset
    price = larger * root((hers + theirs) / joint, shape)
    if amount <= 0 or joint <= 0:
        return 0.0, 0.0
    if amount > cap and room > cap:
        price = end * root(pool / (room - cap), shape)
    amount, price = min(amount, cap), min(max(price, end), table[k - 1, PRICE])

    if k == len(table) - 1:
        return amount, next_worth(price, end, pool, amount, shape)
    rest = amount + table[k, EXCESS]
    return amount, table[k, WORTH] + schedule.last_worth(end, pool, rest, price, shape)


@kernel
def _leave(
    table: Floats, weight: float, amount: float, price: float, cap: float, shape: Shape
) -> float:
    """What the others gain if a bidder below the cap leaves, from the clearing piece on."""
    k, high = 0, len(table) - 1
    while k < high:
        middle = (k + high) // 2 if k else 0  # most leave too little to reach a second piece
        if table[middle, EXCESS] >= wanted(weight, table[middle, PRICE], cap, shape):
            high = middle
        else:
            k = middle + 1
    full, gained = weight / root(cap + shape.offset, shape), 0.0
    if k:
        start = table[k - 1, PRICE]
        hers = wanted(weight, start, cap, shape)
        low, pool = max(start, full), hers + shape.offset
        own = schedule.last_worth(low, pool, hers - amount, price, shape)
        gained, amount, price = table[k - 1, WORTH] - own, hers - table[k - 1, EXCESS], start
    end, pool = table[k, PRICE], table[k, POOL]
    if end >= full:
        pool -= grow(weight / end, shape)
    return max(0.0, gained + next_worth(price, end, pool, amount, shape))


@kernel
def _level(
    weights: Floats, tails: Floats, cap: float, sharers: int, shape: Shape, outcome: Floats
) -> None:
    """Each bidder's amount and payment, for more than `sharers` falling weights."""
    n = len(weights)
    table = np.empty((2 * n + 1, 5))
    clearing, last = schedule.build(weights, tails, cap, sharers, shape, table)
    price = schedule.clearing_price(table, clearing, shape)
    top, unit = 0, root(cap + shape.offset, shape)
    while weights[top] / unit > price:
        top += 1
    # Those at the cap all displace the same demand. The next may dwarf the rest, so that taking
    # her out of the schedule would cancel its digits. For both, the rivals get their own.
    for i in range(max(top - 1, 0), top + 1):
        others = weights[1:].copy()
        for j in range(i):
            others[j] = weights[j]
        _, outcome[i, 1] = _enter(_rivals(others, cap, sharers, shape), weights[i], cap, shape)
    below = table[clearing : last + 1]
    for i in range(n):
        amount = outcome[i, 0] = cap if i < top else wanted(weights[i], price, cap, shape)
        if amount == 0:
            outcome[i, 1] = 0.0
        elif i < top:
            outcome[i, 1] = outcome[top - 1, 1]
        elif i > top:
            outcome[i, 1] = _leave(below, weights[i], amount, price, cap, shape)


@kernel
def _solve(
    goods: Floats, order: Ints, supply: Floats, sharers: Ints, shape: Shape, solution: Solution
) -> None:
    held, paid = solution
    tails, outcome = np.empty((goods.shape[2] + 1, 2)), np.empty((goods.shape[2], 2))
    for b, j in np.ndindex(goods.shape[:2]):
        n = goods.shape[2] if supply[j] else 0
        while n and goods[b, j, n - 1] <= _LEAST:
            n -= 1
        weights = goods[b, j, :n]
        schedule.sum_tails(weights, shape, tails)
        for level, k in enumerate(sharers):
            cap = supply[j] / k
            if n > k:
                _level(weights, tails, cap, k, shape, outcome)
            for rank in range(n):
                i = order[b, j, rank]
                held[b, level, i, j] = outcome[rank, 0] if n > k else cap
                paid[b, level, i] += outcome[rank, 1] if n > k else 0.0


@kernel
def _resume(
    reports: Floats, tables: Floats, starts: Ints, caps: Floats, shape: Shape
) -> tuple[Floats, Floats]:
    count, items = reports.shape
    held, paid = np.zeros((count, len(caps), 1, items)), np.zeros((count, len(caps), 1))
    for (level, j), cap in np.ndenumerate(caps):
        table = tables[starts[level * items + j] : starts[level * items + j + 1]]
        for t in range(count):
            if reports[t, j] > _LEAST:
                held[t, level, 0, j], payment = _enter(table, reports[t, j], cap, shape)
                paid[t, level, 0] += payment
    return held, paid
