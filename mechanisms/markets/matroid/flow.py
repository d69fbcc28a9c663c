"""Compiled VCG for nested quotas, by min-cost flow.

Flow runs from a hub down each bidder's tree of quotas to the items, at minus her weights, and back
to the hub within the supplies. Copies are capacities. Bidders enter one at a time, and each takes
shortest paths while they gain. Her payment is what the others gain when her items are handed back
one by one, each along a shortest path from the solved state.

Ties: bidders enter by falling top bid and then by index, and a holder yields only to a strictly
better newcomer. A weight of 0 gets no arc, and a row of zeros no node.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, inline_kernel
from . import paths
from .paths import AGAINST, ALONG, Flow, Graph, Search
from .trees import Trees


class Network(NamedTuple):
    """Nodes 0 to m - 1 are the items, node m is the hub, and the bidders' sets follow."""

    graph: Graph
    flow: Flow
    search: Search
    scratch: Flow  # for the market without one bidder
    arcs: Ints  # (n, 2) where each bidder's arcs start and stop


def solve(
    bids: Floats, kinds: Ints, trees: Trees, seats: Ints, *, charge: bool = True
) -> tuple[Bools, Floats]:
    """VCG on each profile of `bids` (profiles, n, m) with each row of `seats` (levels, m), rising.

    Returns holdings (profiles, levels, n, m) and payments, which are 0 unless `charge`.
    """
    profiles, n, m = bids.shape
    held = np.zeros((profiles, len(seats), n, m), np.bool_)
    paid = np.zeros(held.shape[:-1])
    _solve(bids, _queue(bids), kinds, trees, seats, charge, _network(n, trees), held, paid)
    return held, paid


def resume(
    rivals: Floats, kinds: Ints, kind: int, trees: Trees, seats: Ints
) -> Callable[[Floats], tuple[Bools, Floats]]:
    """Solve for `rivals` with these `seats` (m,), and let one more bidder enter with any reports.

    She takes the same steps as any bidder in `solve`, but as the last, so she loses exact ties.
    """
    present = rivals.any(axis=1)
    rivals, kinds = rivals[present], kinds[present]
    network = _network(len(rivals) + 1, trees)
    _clear(rivals, _queue(rivals), kinds, trees, seats, network)
    entered = network._replace(flow=network.flow.copy())

    def enter(reports: Floats) -> tuple[Bools, Floats]:
        held, paid = np.zeros(reports.shape, np.bool_), np.zeros(len(reports))
        _resume(reports, kind, trees, seats, network.flow, entered, held, paid)
        return held, paid

    return enter


def _queue(bids: Floats) -> Ints:
    order: Ints = (-bids.max(axis=-1)).argsort(kind="stable")
    return order


def _network(bidders: int, trees: Trees) -> Network:
    sets, m = trees.quota.shape[1], trees.home.shape[1]
    graph, flow, search = paths.workspace(m + 1 + bidders * sets, 2 * (m + bidders * (sets + m)))
    return Network(graph, flow, search, flow.copy(), np.zeros((bidders, 2), np.int64))


@inline_kernel
def _solve(
    bids: Floats,
    order: Ints,
    kinds: Ints,
    trees: Trees,
    seats: Ints,
    charge: bool,
    network: Network,
    held: Bools,
    paid: Floats,
) -> None:
    for b in range(len(bids)):
        contested = True
        for level in range(len(seats)):
            # Once no item fills, more copies change nothing, not even a tie.
            if contested:
                contested = _clear(bids[b], order[b], kinds, trees, seats[level], network)
            for i in range(len(kinds)):
                if _read(i, network, held[b, level, i]) and charge:
                    paid[b, level, i] = _payment(i, bids[b, i], held[b, level, i], network)


@inline_kernel
def _resume(
    reports: Floats,
    kind: int,
    trees: Trees,
    seats: Ints,
    solved: Flow,
    network: Network,
    held: Bools,
    paid: Floats,
) -> None:
    graph, last = network.graph, len(network.arcs) - 1
    nodes, arcs = graph.used[0], graph.used[1]
    for t in range(len(reports)):
        paths.copy_flow(graph, solved, network.flow)
        _enter(last, reports[t], kind, trees, seats, network)
        if _read(last, network, held[t]):
            paid[t] = _payment(last, reports[t], held[t], network)
        for arc in range(graph.used[1] - 1, arcs - 1, -1):
            graph.first[graph.head[arc ^ 1]] = graph.older[arc]
        graph.used[0], graph.used[1] = nodes, arcs


@inline_kernel
def _clear(
    bids: Floats, order: Ints, kinds: Ints, trees: Trees, seats: Ints, network: Network
) -> bool:
    """Let all the bidders enter an empty market. Returns whether any item filled."""
    graph, flow, hub = network.graph, network.flow, len(seats)
    graph.used[0] = graph.used[1] = 0
    for _ in range(hub + 1):
        paths.add_node(graph, flow, 0j)
    for j in range(hub):
        paths.add_arc(graph, flow, j, hub, seats[j], 0.0)
    for i in order:
        _enter(i, bids[i], kinds[i], trees, seats, network)
    filled = False
    for j in range(hub):
        filled |= seats[j] > 0 and flow.room[2 * j] == 0
    return filled


@inline_kernel
def _enter(
    bidder: int, bid: Floats, kind: int, trees: Trees, seats: Ints, network: Network
) -> None:
    """Add a bidder, and make the flow optimal again.

    Her whole quota starts at her root. A unit that goes straight back to the hub is unused, and
    so are all that follow it.
    """
    graph, flow, hub = network.graph, network.flow, len(seats)
    root, back, quota = graph.used[0], graph.used[1], trees.quota[kind, 0]
    _attach(bid, kind, trees, seats, graph, flow)
    network.arcs[bidder, 0], network.arcs[bidder, 1] = back, graph.used[1]
    if graph.used[1] == back:
        return
    for taken in range(quota):
        if flow.potential[root].real > 0:
            paths.augment(graph, flow, network.search, root, hub, ALONG)
            if flow.room[back ^ 1] == 0:
                continue
        flow.room[back], flow.room[back ^ 1] = taken, quota - taken
        break


@inline_kernel
def _attach(bid: Floats, kind: int, trees: Trees, seats: Ints, graph: Graph, flow: Flow) -> None:
    """Add her nodes and arcs, at the potential of her best bargain, unless she can use nothing."""
    hub, root, best, wanted = len(seats), graph.used[0], 0j, False
    for j in range(hub):
        if bid[j] > 0 and seats[j]:
            net, wanted = paths.plus(complex(bid[j]), flow.potential[j]), True
            best = net if paths.below(best, net) else best
    if not wanted:
        return
    for node in range(trees.size[kind]):
        paths.add_node(graph, flow, best)
        tail, head = (root + trees.parent[kind, node], root + node) if node else (root, hub)
        paths.add_arc(graph, flow, tail, head, trees.quota[kind, node], 0.0)
    for j in range(hub - 1, -1, -1):
        if bid[j] > 0 and seats[j]:
            paths.add_arc(graph, flow, root + trees.home[kind, j], j, 1, -bid[j])


@inline_kernel
def _read(bidder: int, network: Network, held: Bools) -> bool:
    """Write her items into `held`. Returns whether any has a price, without which she pays 0."""
    priced = False
    for arc in range(network.arcs[bidder, 0], network.arcs[bidder, 1], 2):
        item = network.graph.head[arc]
        if item < len(held) and network.flow.room[arc] == 0:
            held[item] = True
            priced |= network.flow.potential[item].real < 0
    return priced


@inline_kernel
def _payment(bidder: int, bid: Floats, held: Bools, network: Network) -> float:
    """What the others gain from her items. Each one handed back lowers the next price."""
    graph, flow, hub = network.graph, network.scratch, len(held)
    paths.copy_flow(graph, network.flow, flow)
    _bar(bidder, hub, True, network)
    gain, worth = 0j, 0.0
    for j in range(hub):
        if held[j]:
            paths.augment(graph, flow, network.search, j, hub, AGAINST)
            gain, worth = paths.plus(gain, -flow.potential[j]), worth + bid[j]
    _bar(bidder, hub, False, network)
    # Rounding must not lift a payment above the worth that it ties with.
    return max(0.0, min(gain.real, worth))


@inline_kernel
def _bar(bidder: int, hub: int, barred: bool, network: Network) -> None:
    for arc in range(network.arcs[bidder, 0], network.arcs[bidder, 1]):
        if network.graph.head[arc] > hub:
            network.search.closed[network.graph.head[arc]] = barred
