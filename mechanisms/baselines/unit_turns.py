"""`turns` for unit demand, compiled: a dynamic programme over how many of each kind are served.

Bidders of one kind choose alike from every shelf, so it is no matter which of them are gone. A
state is one integer. Its low bits number the stock that is left, and above them each kind has a
field that counts those served. Where the states are too many, `tally` sums up sampled orders.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, inline_kernel, kernel
from ..markets import Market, UnitDemand
from ..markets.unit_demand.assignment import NOTHING
from ..outcome import Expectation
from .turns import distinct, is_tractable

#: All stocks are listed beforehand, which pays only while they are few. The kinds' fields then fit
#: too, in 34 bits: a tractable market has at most 34 bidders, or else 3 seats and 17 kinds.
_STOCK_BITS = 12
#: In place of the watched bidder's choices: an order is followed no further than her turn.
_WATCHED = NOTHING - 1
#: Spreads states over a table. It is an odd number near 2^64 / (golden ratio)^2.
_SPREAD = 0x61C8864680B583EB


class Stocks(NamedTuple):
    """Every stock that buyers can leave, numbered so that the full one is last."""

    shelves: Ints  # (shelves, m)
    shelf: Ints  # (stocks,) what each stock shows
    steps: Ints  # (m,) how far the sale of an item lowers the number
    sales: int  # the most that there can be

    def follow(
        self, market: Market, bids: Floats, prices: Floats, watched: int | None = None
    ) -> tuple[Floats, Floats]:
        """The chances of `turns` (n, shelves), and the allocation (n, m) that they add up to."""
        chosen = market.choose(bids, np.arange(len(bids)), self.shelves, prices)
        if watched is not None:
            chosen[watched] = _WATCHED
        return _follow(chosen, self.shelf, self.steps, self.sales)


def list_stocks(market: Market, bidders: int) -> Stocks | None:
    """The market's stocks, or None if it is a case for the plain `turns` or for sampling."""
    if type(market) is UnitDemand and market.items > 1 and is_tractable(market, bidders):
        return _stocks(tuple(market.supply.tolist()), bidders)
    return None


def tally(held: Ints, values: Floats, prices: Floats, stakes: Floats) -> Expectation:
    """`Expectation.sampled` for the items `held` (draws, n), in one pass that skips the losers."""
    counts, totals = np.zeros(values.shape), np.zeros((2, len(held)))
    _count(held, values, prices, counts, totals)
    allocation = counts / len(held)
    worth, paid = (allocation * values).sum(axis=1), allocation @ prices
    mean, losses = worth - paid, len(held) - counts.sum(axis=1)
    squares = (counts * (values - prices - mean[:, None]) ** 2).sum(axis=1) + losses * mean**2
    return Expectation.from_sums((allocation, worth, paid), squares, (totals[0], totals[1]), stakes)


@inline_kernel
def _count(held: Ints, values: Floats, prices: Floats, counts: Floats, totals: Floats) -> None:
    """Add up how often each bidder has each item, and each draw's welfare and surplus."""
    for draw in range(len(held)):
        for i in range(held.shape[1]):
            item = held[draw, i]
            if item != NOTHING:
                counts[i, item] += 1
                totals[0, draw] += values[i, item]
                totals[1, draw] += values[i, item] - prices[item]


@lru_cache(maxsize=64)
def _stocks(supply: tuple[int, ...], bidders: int) -> Stocks | None:
    scarce = np.array(supply) < bidders  # no other item can run out, so its seats go uncounted
    sizes = np.where(scarce, supply, 0) + 1
    if (count := math.prod(sizes.tolist())) > 2**_STOCK_BITS:
        return None
    steps = sizes.cumprod() // sizes
    left = np.arange(count)[:, None] // steps % sizes
    shelves, shelf = distinct(np.where(scarce, np.minimum(left, 1), 1))
    return Stocks(shelves, shelf, steps * scarce, min(bidders, sum(supply)))


@kernel
def _follow(chosen: Ints, shelf: Ints, steps: Ints, sales: int) -> tuple[Floats, Floats]:
    """Follow all orders sale by sale, given each bidder's choice from each shelf."""
    n, shelves = chosen.shape
    kind, first, size = np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n, np.int64)
    kinds = _sort_into_kinds(chosen, kind, first, size)
    field = np.zeros(kinds + 1, np.int64)  # each kind's lowest bit
    field[0] = _STOCK_BITS
    for k in range(kinds):
        field[k + 1] = field[k]
        while min(size[k], sales) >> (field[k + 1] - field[k]):
            field[k + 1] += 1

    found, waiting = np.zeros((shelves, kinds)), np.zeros(kinds, np.int64)
    states, chance, count = np.zeros(1, np.int64), np.zeros(1), 1
    states[0], chance[0] = len(shelf) - 1, 1.0
    for sale in range(1, sales + 1):
        room = count * kinds if sale < sales else 0  # nothing follows the last sale
        after, onward, listed = np.zeros(room, np.int64), np.zeros(room), 0
        slots = 1
        while slots < 2 * room:
            slots *= 2
        table = np.zeros(slots, np.int64)
        for s in range(count):
            state, buyers = states[s], 0
            seen = shelf[state & (2**_STOCK_BITS - 1)]
            for k in range(kinds):
                served = (state & ((1 << field[k + 1]) - 1)) >> field[k]
                # Who buys nothing now would buy nothing later, so she needs no turn.
                waiting[k] = (size[k] - served) * (chosen[first[k], seen] != NOTHING)
                buyers += waiting[k]
            each = chance[s] / max(buyers, 1)
            for k in range(kinds):
                found[seen, k] += each * waiting[k]
            for k in range(kinds if room else 0):
                item = chosen[first[k], seen]
                if waiting[k] and item != _WATCHED:
                    place = _place(state + (1 << field[k]) - steps[item], table, after, listed)
                    onward[place] += each * waiting[k]
                    listed = max(listed, place + 1)
        states, chance, count = after, onward, listed

    chances, allocation = np.zeros((n, shelves)), np.zeros((n, len(steps)))
    for i in range(n):
        for seen in range(shelves):
            chances[i, seen] = found[seen, kind[i]] / size[kind[i]]
            if chosen[i, seen] >= 0:
                allocation[i, chosen[i, seen]] += chances[i, seen]
    return chances, allocation


@inline_kernel
def _sort_into_kinds(chosen: Ints, kind: Ints, first: Ints, size: Ints) -> int:
    """Fill in each bidder's kind, and each kind's first bidder and size. Returns their number."""
    kinds = 0
    for i in range(len(chosen)):
        first[kinds], k, seen = i, 0, 0
        while seen < chosen.shape[1]:
            k, seen = (k, seen + 1) if chosen[i, seen] == chosen[first[k], seen] else (k + 1, 0)
        kind[i], kinds = k, max(kinds, k + 1)
        size[k] += 1
    return kinds


@inline_kernel
def _place(state: int, table: Ints, states: Ints, count: int) -> int:
    """Where `state` is among `count` states, or is now added. The hash `table` holds places + 1."""
    slot = (state * _SPREAD >> 40) & (len(table) - 1)
    while table[slot] and states[table[slot] - 1] != state:
        slot = (slot + 1) & (len(table) - 1)
    if not table[slot]:
        states[count], table[slot] = state, count + 1
    return int(table[slot] - 1)
