"""Compiled shortest augmenting paths in a flow network, by Dijkstra's algorithm with potentials.

A length is a sum of two floats, kept as the real and imaginary parts of a complex number. With
its 32 digits, a huge bid does not blur a small price, and sums of bids that tie do so exactly.
A search settles each node once, so it ends, and with a feasible path, whatever the rounding.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Floats, Ints, add_exactly, inline_kernel

Lengths = NDArray[np.complex128]

#: In place of an arc.
END = -1
#: A search runs along the arcs or against them.
ALONG, AGAINST = 0, 1


class Flow(NamedTuple):
    """What augmenting changes. No arc with room costs less than its rise in potential."""

    room: Ints  # (arcs,)
    potential: Lengths  # (nodes,) 0 at the hub, and minus its price at an item

    def copy(self) -> "Flow":
        return Flow(self.room.copy(), self.potential.copy())


class Graph(NamedTuple):
    """Arcs come in pairs: `arc ^ 1` undoes `arc`."""

    first: Ints  # (nodes,) the newest arc out of a node
    older: Ints  # (arcs,) the next arc out of the same node
    head: Ints  # (arcs,)
    cost: Floats  # (arcs,)
    used: Ints  # the numbers of nodes and of arcs


class Search(NamedTuple):
    """Dijkstra's working state. Between searches, distances are infinite and the heap is empty."""

    distance: Lengths  # (nodes,)
    via: Ints  # (nodes,)
    closed: Bools  # (nodes,) settled, or barred by the caller
    reached: Ints  # (nodes,) a list
    heap: Ints  # (nodes,)
    slot: Ints  # (nodes,) a node's place in the heap


def workspace(nodes: int, arcs: int) -> tuple[Graph, Flow, Search]:
    first, via, reached, heap, slot = np.zeros((5, nodes), np.int64)
    older, head, room = np.zeros((3, arcs), np.int64)
    return (
        Graph(first, older, head, np.zeros(arcs), np.zeros(2, np.int64)),
        Flow(room, np.zeros(nodes, complex)),
        Search(np.full(nodes, np.inf, complex), via, np.zeros(nodes, bool), reached, heap, slot),
    )


@inline_kernel
def plus(a: complex, b: complex) -> complex:
    """The sum of two lengths: what rounding drops from the large parts joins the small ones."""
    large, small = add_exactly(a.real, a.imag + b.imag, b.real)
    total = large + small
    return complex(total, small - (total - large))


@inline_kernel
def below(a: complex, b: complex) -> bool:
    return a.real < b.real or (a.real == b.real and a.imag < b.imag)


@inline_kernel
def add_node(graph: Graph, flow: Flow, potential: complex) -> None:
    node = graph.used[0]
    graph.first[node], flow.potential[node] = END, potential
    graph.used[0] += 1


@inline_kernel
def add_arc(graph: Graph, flow: Flow, tail: int, head: int, room: int, cost: float) -> None:
    for arc in range(graph.used[1], graph.used[1] + 2):
        graph.older[arc], graph.first[tail] = graph.first[tail], arc
        graph.head[arc], graph.cost[arc], flow.room[arc] = head, cost, room
        tail, head, room, cost = head, tail, 0, -cost
    graph.used[1] += 2


@inline_kernel
def copy_flow(graph: Graph, source: Flow, target: Flow) -> None:
    for node in range(graph.used[0]):
        target.potential[node] = source.potential[node]
    for arc in range(graph.used[1]):
        target.room[arc] = source.room[arc]


@inline_kernel
def augment(graph: Graph, flow: Flow, search: Search, start: int, hub: int, way: int) -> None:
    """Send one unit by the cheapest path from `start` to `hub` or, `AGAINST`, from `hub` to it.

    One arc must join the two directly, and it wins any tie.
    """
    count = _explore(graph, flow, search, start, hub, way)
    node, length = hub, search.distance[hub]
    while node != start:
        arc = search.via[node]
        flow.room[arc ^ way] -= 1
        flow.room[arc ^ way ^ 1] += 1
        node = graph.head[arc ^ 1]
    for index in range(count):
        node = search.reached[index]
        if search.closed[node]:
            shift = plus(search.distance[node], -length)
            flow.potential[node] = plus(flow.potential[node], -shift if way else shift)
        search.distance[node], search.closed[node] = np.inf, False


@inline_kernel
def _explore(graph: Graph, flow: Flow, search: Search, start: int, hub: int, way: int) -> int:
    """Settle the nodes that are nearer than the hub. Returns how many nodes it reached."""
    distance, potential = search.distance, flow.potential
    distance[start], search.reached[0], search.heap[0] = 0, start, start
    count = waiting = 1
    while waiting and below(distance[search.heap[0]], distance[hub]):
        node = search.heap[0]
        waiting -= 1
        _sink(search, search.heap[waiting], waiting)
        search.closed[node] = True
        here = plus(distance[node], -potential[node] if way else potential[node])
        arc = graph.first[node]
        while arc != END:
            to = graph.head[arc]
            if flow.room[arc ^ way] and not search.closed[to]:
                there = plus(here, complex(graph.cost[arc ^ way]))
                there = plus(there, potential[to] if way else -potential[to])
                if below(there, distance[hub]) and below(there, distance[to]):
                    if distance[to].real == np.inf:
                        search.reached[count], search.slot[to] = to, waiting
                        count, waiting = count + 1, waiting + 1
                    distance[to], search.via[to] = there, arc
                    _lift(search, to)
            arc = graph.older[arc]
    return count


@inline_kernel
def _lift(search: Search, node: int) -> None:
    heap, slot, place = search.heap, search.slot, search.slot[node]
    while place and below(search.distance[node], search.distance[heap[(place - 1) // 2]]):
        parent = heap[(place - 1) // 2]
        heap[place], slot[parent] = parent, place
        place = (place - 1) // 2
    heap[place], slot[node] = node, place


@inline_kernel
def _sink(search: Search, node: int, size: int) -> None:
    """Put `node` in place of the heap's top."""
    heap, slot, distance, place = search.heap, search.slot, search.distance, 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and below(distance[heap[child + 1]], distance[heap[child]]):
            child += 1
        if not below(distance[heap[child]], distance[node]):
            break
        heap[place], slot[heap[child]] = heap[child], place
        place = child
    heap[place], slot[node] = node, place
