"""Compiled VCG for nested quotas, by min-cost flow.

Flow runs from a hub down each bidder's tree of quotas to the items, at minus her weights, and back
to the hub within the supplies. Copies are capacities. Bidders enter one at a time, and each takes
shortest paths while they gain. Her payment is what the others gain when her items are handed back
one by one, each along a shortest path from the solved state.

Ties: bidders enter by falling top bid and then by index, and a holder yields only to a strictly
better newcomer. A weight of 0 gets no arc, and a row of zeros no node.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, inline_kernel
from ..market import Resumed, Solution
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
    trees: Trees


def solve(bids: Floats, trees: Trees, seats: Ints, *, charge: bool) -> Solution:
    """VCG on each profile of `bids` (profiles, n, m) with each row of `seats` (levels, m), rising.

    The payments are 0 unless `charge`.
    """
    solution = Solution.blank(len(bids), len(seats), *bids.shape[1:], dtype=np.bool_)
    _solve(bids, _queue(bids), seats, charge, _network(trees), solution)
    return solution


def resume(rivals: Floats, bidder: int, trees: Trees, seats: Ints) -> Resumed:
    """Solve for `rivals` with these `seats` (m,), and let `bidder` enter with any reports.

    She takes the same steps as any bidder in `solve`, but as the last, so she loses exact ties.
    """
    present = np.flatnonzero(rivals.any(axis=1))
    network = _network(trees._replace(kind=trees.kind[np.append(present, bidder)]))
    _clear(rivals[present], _queue(rivals[present]), seats, network)
    entered = network._replace(flow=network.flow.copy())

    def enter(reports: Floats) -> Solution:
        solution = Solution.blank(len(reports), 1, 1, len(seats), dtype=np.bool_)
        _resume(reports, seats, network.flow, entered, solution)
        return solution

    return enter


def _queue(bids: Floats) -> Ints:
    order: Ints = (-bids.max(axis=-1)).argsort(kind="stable")
    return order


def _network(trees: Trees) -> Network:
    bidders, sets, m = len(trees.kind), trees.quota.shape[1], trees.home.shape[1]
    graph, flow, search = paths.workspace(m + 1 + bidders * sets, 2 * (m + bidders * (sets + m)))
    return Network(graph, flow, search, flow.copy(), np.zeros((bidders, 2), np.int64), trees)


@inline_kernel
def _solve(
    bids: Floats, order: Ints, seats: Ints, charge: bool, network: Network, solution: Solution
) -> None:
    held, paid = solution
    for b in range(len(bids)):
        contested = True
        for level in range(len(seats)):
            # Once no item fills, more copies change nothing, not even a tie.
            if contested:
                contested = _clear(bids[b], order[b], seats[level], network)
            for i in range(bids.shape[1]):
                if _read(i, network, held[b, level, i]) and charge:
                    paid[b, level, i] = _payment(i, bids[b, i], held[b, level, i], network)


@inline_kernel
def _resume(reports: Floats, seats: Ints, solved: Flow, network: Network, hers: Solution) -> None:
    graph, last = network.graph, len(network.arcs) - 1
    nodes, arcs = graph.used[0], graph.used[1]
    for t in range(len(reports)):
        paths.copy_flow(graph, solved, network.flow)
        _enter(last, reports[t], seats, network)
        if _read(last, network, hers.holdings[t, 0, 0]):
            hers.payments[t, 0, 0] = _payment(last, reports[t], hers.holdings[t, 0, 0], network)
        for arc in range(graph.used[1] - 1, arcs - 1, -1):
            graph.first[graph.head[arc ^ 1]] = graph.older[arc]
        graph.used[0], graph.used[1] = nodes, arcs


@inline_kernel
def _clear(bids: Floats, order: Ints, seats: Ints, network: Network) -> bool:
    """Let all the bidders enter an empty market. Returns whether any item filled."""
    graph, flow, hub = network.graph, network.flow, len(seats)
    graph.used[0] = graph.used[1] = 0
    for _ in range(hub + 1):
        paths.add_node(graph, flow, 0j)
    for j in range(hub):
        paths.add_arc(graph, flow, j, hub, seats[j], 0.0)
    for i in order:
        _enter(i, bids[i], seats, network)
    filled = False
    for j in range(hub):
        filled |= seats[j] > 0 and flow.room[2 * j] == 0
    return filled


@inline_kernel
def _enter(bidder: int, bid: Floats, seats: Ints, network: Network) -> None:
    """Add a bidder, and make the flow optimal again.

    Her whole quota starts at her root. A unit that goes straight back to the hub is unused, and
    so are all that follow it.
    """
    graph, flow, hub = network.graph, network.flow, len(seats)
    trees, kind = network.trees, network.trees.kind[bidder]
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
