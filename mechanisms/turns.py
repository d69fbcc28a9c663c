"""What each bidder finds on the shelf when all choose in random order: the exact distribution."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints
from .markets import Market

#: The most pairs of a state and a waiting bidder, and the most numbers in all, to work through.
MAX_TURNS = 200_000
MAX_WORK = 20_000_000


class Turns(NamedTuple):
    """The chance that a bidder takes something from a shelf."""

    shelves: Bools  # (shelves, items) what is in stock
    chances: Floats  # (n, shelves)


def affordable(market: Market, bidders: int) -> bool:
    """Whether `turns` is quick whatever the bids, so that no report can make a result inexact."""
    return market.items == 1 or _affordable(tuple(market.supply.tolist()), bidders)


def turns(market: Market, bids: Floats) -> Turns:
    """Follow every order at once, merging those that leave the same bidders and the same stock."""
    if market.items == 1:
        return _one_item(market, bids)
    layers = list(_layers(market, bids))
    shelves, which = distinct(np.concatenate([layer.shelves for layer in layers]))
    chances = np.zeros((len(shelves), len(bids)))
    np.add.at(chances, which, np.concatenate([layer.chances.T for layer in layers]))
    return Turns(shelves, chances.T)


def distinct(rows: Bools) -> tuple[Bools, Ints]:
    """The different rows, and which of them each row is."""
    first, which = _group(np.packbits(rows, axis=1))
    return rows[first], which


def _one_item(market: Market, bids: Floats) -> Turns:
    shelf = market.supply[None] > 0
    takers = _taken(market, bids, shelf)[:, :, 0]
    return Turns(shelf, takers * min(1, market.supply[0] / max(1, takers.sum())))


def _layers(market: Market, bids: Floats) -> Iterator[Turns]:
    """The turns of the first taker, then those of the second, and so on."""
    n = len(bids)
    waiting, left, chance = (
        np.ones((1, n), np.bool_),
        np.minimum(market.supply, n)[None],
        np.ones(1),
    )
    while len(chance):
        shelves, shelf = distinct(left > 0)
        taken = _taken(market, bids, shelves)
        # Who takes nothing now would take nothing later, so her place in the order is no matter.
        waiting &= taken.any(axis=2).T[shelf]
        state, bidder = np.nonzero(waiting)
        chance = chance[state] / waiting.sum(axis=1)[state]
        chances = np.bincount(bidder * len(shelves) + shelf[state], chance, n * len(shelves))
        yield Turns(shelves, chances.reshape(n, -1).astype(np.float64))

        left = left[state] - taken[bidder, shelf[state]].astype(np.int64)
        live = left.any(axis=1)
        waiting, left, chance = waiting[state[live]], left[live], chance[live]
        waiting[np.arange(len(waiting)), bidder[live]] = False
        counts = left.astype(np.min_scalar_type(n)).view(np.uint8)
        first, which = _group(np.hstack([np.packbits(waiting, axis=1), counts]))
        waiting, left, chance = waiting[first], left[first], np.bincount(which, chance)


def _taken(market: Market, bids: Floats, shelves: Bools) -> Floats:
    """What each bidder would take from each shelf, as (n, shelves, items)."""
    return market.allocation(market.choose(bids, shelves).swapaxes(1, 2).copy(), np.ones(1))


def _group(rows: np.ndarray[tuple[int, ...], np.dtype[np.uint8]]) -> tuple[Ints, Ints]:
    """The first of each set of equal rows of bytes, and each row's set."""
    # Whole words sort many times faster than strings of bytes do.
    padded = np.zeros((len(rows), max(8, rows.shape[1])), np.uint8)
    padded[:, : rows.shape[1]] = rows
    keys = padded.view(np.uint64 if padded.shape[1] == 8 else f"V{padded.shape[1]}")
    _, first, which = np.unique(keys[:, 0], return_index=True, return_inverse=True)
    return first, which


@lru_cache(maxsize=64)
def _affordable(supply: tuple[int, ...], bidders: int) -> bool:
    limit = min(MAX_TURNS, MAX_WORK // (bidders + len(supply)))
    depth = min(bidders, sum(supply))
    if depth > math.log2(max(limit, 1)):
        return False
    # stocks[t]: in how many ways t seats can be gone.
    stocks = np.ones(1)
    for seats in supply:
        stocks = np.convolve(stocks, np.ones(min(seats, depth) + 1))[: depth + 1]
    states = (math.comb(bidders, t) * min(stocks[t], math.factorial(t)) for t in range(depth))
    return bool(sum(count * (bidders - t) for t, count in enumerate(states)) <= limit)
