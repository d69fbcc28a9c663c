"""Nested quotas as trees, and the compiled greedy algorithm on them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, inline_kernel, kernel
from .kinds import Limits


class Trees(NamedTuple):
    """A tree of sets for each kind of bidder. Set 0 holds all the items, and has the parent -1."""

    size: Ints  # (kinds,) how many sets
    parent: Ints  # (kinds, sets) the smallest set around a set
    quota: Ints  # (kinds, sets)
    home: Ints  # (kinds, m) the smallest set around an item
    kind: Ints  # (n,) the kind of each row of the bids at hand


def from_limits(kinds: Sequence[Limits], items: int) -> Trees:
    """The trees for these `kinds`, with a bidder of each."""
    everything = frozenset(range(items))
    families = [{everything: items} | limits for limits in kinds]
    size = np.array([len(family) for family in families], np.int64)
    parent, quota = np.zeros((2, len(kinds), size.max()), np.int64)
    home = np.full((len(kinds), items), -1, np.int64)
    for kind, family in enumerate(families):
        for node, members in enumerate(sorted(family, key=len, reverse=True)):
            parent[kind, node] = home[kind, min(members, default=0)]
            quota[kind, node] = min(family[members], len(members))
            home[kind, list(members)] = node
    return Trees(size, parent, quota, home, np.arange(len(kinds)))


@kernel
def demand(net: Floats, shelves: Ints, trees: Trees) -> Bools:
    """For each row of `net` values, the best independent bundle on its shelf."""
    held, spare = np.zeros(net.shape, np.bool_), np.empty(trees.quota.shape[1], np.int64)
    for t in range(len(net)):
        _pick(net[t], trees.kind[t], shelves[t], trees, spare, held[t])
    return held


@inline_kernel
def serve(
    net: Floats, orders: Ints, until: int, trees: Trees, spare: Ints, held: Bools, left: Ints
) -> None:
    """Let the bidders pick in each of `orders`, from the stock `left` and into `held`."""
    for t in range(len(orders)):
        seats = 0
        for j in range(left.shape[1]):
            seats += left[t, j]
        for i in orders[t]:
            if i == until or seats == 0:
                break
            seats -= _pick(net[i], trees.kind[i], left[t], trees, spare, held[t, i])
            for j in range(left.shape[1]):
                left[t, j] -= held[t, i, j]


@inline_kernel
def _pick(net: Floats, kind: int, shelf: Ints, trees: Trees, spare: Ints, held: Bools) -> int:
    """Take the best item that fits, the first of equals, while there is one. Returns how many."""
    for node in range(trees.size[kind]):
        spare[node] = trees.quota[kind, node]
    while spare[0]:
        item, best = -1, 0.0
        for j in range(len(net)):
            if net[j] * ((shelf[j] > 0) & (not held[j])) > best:
                node = trees.home[kind, j]
                while node and spare[node]:
                    node = trees.parent[kind, node]
                if node == 0:
                    item, best = j, net[j]
        if item < 0:
            break
        held[item], node = True, trees.home[kind, item]
        while node >= 0:
            spare[node] -= 1
            node = trees.parent[kind, node]
    return int(trees.quota[kind, 0] - spare[0])
