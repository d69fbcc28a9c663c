"""What each bidder finds on the shelf when all choose in random order: the exact distribution."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Stock
from ..markets import Market, UnitDemand

#: The most pairs of a state and a waiting bidder, and the most numbers in all, to work through.
MAX_TURNS = 200_000
MAX_WORK = 20_000_000


class Turns(NamedTuple):
    """The chance that a bidder takes something from a shelf."""

    shelves: Stock  # (shelves, goods)
    chances: Floats  # (n, shelves)


def is_tractable(market: Market, bidders: int) -> bool:
    """Whether `turns` is quick whatever the bids, so that no report can make a result inexact."""
    one_each = isinstance(market, UnitDemand)
    if one_each and market.items == 1:
        return True
    stock = market.stock
    limit = min(MAX_TURNS if market.quick else 2000, MAX_WORK // (bidders + market.width))
    if stock.dtype.kind == "f":
        return _fits((math.inf for _ in range(bidders)), bidders, limit)
    return _whole_stock_fits(tuple(stock.tolist()), one_each, bidders, limit)


def turns(market: Market, bids: Floats, prices: Floats, watched: int | None = None) -> Turns:
    """Follow every order at once, merging those that leave the same bidders and the same stock.

    With `watched`, follow each order up to her turn, and count that whether she buys or not.
    """
    if isinstance(market, UnitDemand) and market.items == 1:
        takers = bids > prices
        if watched is not None:
            takers[watched] = True
        seats = market.stock[None]
        return Turns(market.shelf(seats), takers * min(1, seats.sum() / max(1, takers.sum())))
    layers = list(_layers(market, bids, prices, watched))
    shelves, which = distinct(np.concatenate([layer.shelves for layer in layers]))
    chances = np.zeros((len(shelves), len(bids)))
    np.add.at(chances, which, np.concatenate([layer.chances.T for layer in layers]))
    return Turns(shelves, chances.T)


def distinct(rows: Stock) -> tuple[Stock, Ints]:
    """The different rows, and which of them each row is."""
    first, which = _group(rows)
    return rows[first], which


def _layers(market: Market, bids: Floats, prices: Floats, watched: int | None) -> Iterator[Turns]:
    """The turns of the first buyer, then those of the second, and so on."""
    n = len(bids)
    waiting, left = np.ones((1, n), np.bool_), market.stock[None]
    chance: Floats = np.ones(1)
    while len(chance):
        shelves, shelf = distinct(market.shelf(left))
        chosen = market.choose(bids, np.arange(n), shelves, prices)
        taken = market.taken(chosen.reshape(-1, *chosen.shape[2:])).reshape(n, len(shelves), -1)
        # Who buys nothing now would buy nothing later, so her place in the order is no matter.
        waiting &= np.asarray(taken.any(axis=2)).T[shelf] | (np.arange(n) == watched)
        state, bidder = np.nonzero(waiting)
        chance = chance[state] / waiting.sum(axis=1)[state]
        chances = np.bincount(bidder * len(shelves) + shelf[state], chance, n * len(shelves))
        yield Turns(shelves, chances.reshape(n, -1).astype(np.float64))

        left = np.maximum(left[state] - taken[bidder, shelf[state]], 0)
        live = left.any(axis=1) & (bidder != watched)
        waiting, left, chance = waiting[state[live]], left[live], chance[live]
        waiting[np.arange(len(waiting)), bidder[live]] = False
        first, which = _group(waiting, left)
        waiting, left = waiting[first], left[first]
        chance = np.bincount(which, chance).astype(np.float64)


def _group(*parts: Stock) -> tuple[Ints, Ints]:
    """The first of each set of rows that are equal in all `parts`, and each row's set."""
    rows = np.hstack([_as_bytes(part) for part in parts])
    # Whole words sort many times faster than strings of bytes do.
    padded = np.zeros((len(rows), max(8, rows.shape[1])), np.uint8)
    padded[:, : rows.shape[1]] = rows
    keys = padded.view(np.uint64 if padded.shape[1] == 8 else f"V{padded.shape[1]}")
    _, first, which = np.unique(keys[:, 0], return_index=True, return_inverse=True)
    return first, which


def _as_bytes(rows: Stock) -> Stock:
    if rows.dtype.kind == "f":
        return np.ascontiguousarray(rows).view(np.uint8)
    if (most := int(rows.max(initial=0))) <= 1:
        return np.packbits(rows, axis=1)
    return rows.astype(np.min_scalar_type(most), order="C").view(np.uint8)


@lru_cache(maxsize=64)
def _whole_stock_fits(stock: tuple[int, ...], one_each: bool, bidders: int, limit: int) -> bool:
    depth = min(bidders, sum(stock))
    if 2 ** min(depth, 64) > limit:
        return False
    if not one_each:
        return _fits(iter([math.prod(units + 1 for units in stock)] * depth), bidders, limit)
    ways = np.ones(1)  # ways[t]: in how many ways t seats can be gone
    for seats in stock:
        ways = np.convolve(ways, np.ones(min(seats, depth) + 1))[: depth + 1]
    return _fits(iter(ways[:depth].tolist()), bidders, limit)


def _fits(stocks: Iterator[float], bidders: int, limit: int) -> bool:
    """Whether the turns are within `limit`, given how many stocks 0, 1, ... buyers can leave."""
    count = 0.0
    for served, ways in enumerate(stocks):
        count += math.comb(bidders, served) * min(ways, math.factorial(served)) * (bidders - served)
        if count > limit:
            return False
    return True
