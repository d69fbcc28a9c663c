"""Compiled VCG for unit-demand bidders: an optimal assignment and its least clearing prices.

Bidders enter one at a time. Each newcomer follows the best chain "I take item j, one of its
holders moves to item k, ..." that ends at a free seat or with somebody going without. Dijkstra's
algorithm over the m items finds that chain, and the prices of the items it passed rise just
enough to keep every holder content. Such prices stay the least that clear the market, so they are
the VCG payments. Copies of an item are seats, never columns.

The cheapest move out of a full item is the root of a tournament tree over its seats, so a change
of holder costs O(m log seats) and not a scan of them all.

Ties: bidders enter by falling top bid and then by index, and a holder yields only to a strictly
better newcomer. Nobody is seated at an item for which she bids 0.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, inline_kernel, kernel
from ..market import Solution

#: In place of an item: the bidder goes without.
NOTHING = -1
#: Up to so many bidders, sorting them by insertion is quicker than calling NumPy. Up to the second
#: number, NumPy's unstable sort is several times quicker than its stable one.
_INSERTED, _QUICKSORTED = 32, 1024


class Queue(NamedTuple):
    """What most bidders need to be seated, packed so that it stays in the processor's cache."""

    order: Ints  # (n,)
    favourite: Ints  # (n,)
    top: Floats  # (n,) her bid on it


class Clearing(NamedTuple):
    """All that a newcomer needs to know of a solved market."""

    price: Floats  # (m,)
    room: Ints  # (m,) free seats
    root: Ints  # (m,) a full item's row in `moves`
    moves: Floats  # (nodes, m + 1) least loss in moving a holder to item k or, in column m, out


class Seats(NamedTuple):
    """Who sits where. An item gets its tree when it fills, and then stays full."""

    held: Ints  # (n,) each bidder's item
    capacity: Ints  # (m,)
    latest: Ints  # (m,) the head of the list of an item's holders, while it has room
    earlier: Ints  # (n,) that list's links
    holder: Ints  # (nodes,) the bidder at each leaf of `moves`


class Chain(NamedTuple):
    """Dijkstra's working state."""

    worth: Floats  # (m,) what a newcomer adds to the total, if one more seat stood at the item
    parent: Ints  # (m,) the item that its new holder leaves; NOTHING for the newcomer
    toll: Floats  # (m,) the item's price, or infinity once the search has passed it


#: A stack's `Queue` and its `Solution` as plain tuples, which enter a kernel sooner.
Queues = tuple[Ints, Ints, Floats]
Solved = tuple[Ints, Floats]
Workspace = tuple[Clearing, Seats, Chain]
#: A `Clearing`'s price, room and moves at each level, with one row of moves for each item.
Prepared = tuple[Floats, Ints, Floats]


def solve(bids: Floats, supply: Ints, copies: Ints) -> Solution:
    """Run VCG on each profile of `bids` (profiles, n, m) with each number of `copies`, rising.

    Returns each bidder's item and payment, both (profiles, levels, n).
    """
    # NumPy asks for large memory pages, which are much cheaper to fill than Numba's small ones.
    shape = len(bids), len(copies), bids.shape[1]
    solution = np.empty(shape, np.int64), np.empty(shape)
    _solve(bids, _queues(bids), supply, copies, _nodes(bids), solution)
    return Solution(*solution)


def prepare(bids: Floats, absent: int, supply: Ints, copies: Ints) -> Prepared:
    """Solve for `bids` (n, m) without the bidder `absent`, and keep what `resume` needs."""
    return _prepare(bids, absent, _queues(bids[None]), supply, copies, _nodes(bids))


@kernel
def resume(reports: Floats, price: Floats, room: Ints, moves: Floats) -> tuple[Ints, Floats]:
    """Let one more bidder enter a prepared market, afresh with each of `reports` (count, m).

    She takes the same steps as any bidder in `solve`, but as the last, so she loses exact ties.
    Returns her item and payment, both (count, levels, 1).
    """
    count, m = reports.shape
    held = np.empty((count, len(price), 1), np.int64)
    paid = np.empty(held.shape)
    chain, root, raised = _chain(m), _ints(m), np.empty(m)
    for j in range(m):  # np.arange is slow to compile
        root[j] = j
    favourite, top = _favourites(reports[None])
    for level in range(len(price)):
        prices = Clearing(price[level], room[level], root, moves[level])
        for t in range(count):
            if top[0, t] > 0 and room[level, favourite[0, t]] > 0:
                held[t, level, 0], paid[t, level, 0] = favourite[0, t], 0.0
                continue
            last, _ = _find_chain(reports, t, prices, chain)
            item = NOTHING if last == NOTHING else _price_chain(last, prices, chain, raised)
            held[t, level, 0], paid[t, level, 0] = item, _payment(reports, t, item, raised)
    return held, paid


def _nodes(bids: Floats) -> Floats:
    """Room for the trees of all full items, whose seats cannot outnumber the bidders."""
    return np.empty((2 * bids.shape[-2] + 1, bids.shape[-1] + 1))


def _queues(bids: Floats) -> Queues:
    """Each profile's order of entry, and each bidder's favourite item with her bid on it.

    Strongest first keeps evictions few, and huge bids apart from small prices.
    """
    if bids.shape[1] <= _INSERTED:
        return _short_queues(bids)
    favourite, top = _favourites(bids)
    if bids.shape[1] > _QUICKSORTED or _has_ties(order := (-top).argsort(), top):
        order = (-top).argsort(kind="stable")
    return order, favourite, top


@kernel
def _short_queues(bids: Floats) -> Queues:
    favourite, top = _favourites(bids)
    order = np.empty(top.shape, np.int64)
    for b in range(len(top)):
        for i in range(top.shape[1]):
            place = i
            while place and top[b, order[b, place - 1]] < top[b, i]:
                order[b, place], place = order[b, place - 1], place - 1
            order[b, place] = i
    return order, favourite, top


@inline_kernel
def _has_ties(order: Ints, top: Floats) -> bool:
    """Whether two top bids of a profile are equal. Bids of 0 do not count, as they never enter."""
    tied = False
    for b in range(len(order)):
        for place in range(1, order.shape[1]):
            tied |= top[b, order[b, place - 1]] == top[b, order[b, place]] > 0
    return tied


@kernel
def _favourites(bids: Floats) -> tuple[Ints, Floats]:
    profiles, n, m = bids.shape
    favourite, top = np.empty((profiles, n), np.int64), np.empty((profiles, n))
    for b in range(profiles):
        for i in range(n):
            item, best = 0, bids[b, i, 0]
            for j in range(1, m):
                item = j if bids[b, i, j] > best else item
                best = max(best, bids[b, i, j])
            favourite[b, i], top[b, i] = item, best
    return favourite, top


@kernel
def _solve(
    bids: Floats,
    queues: Queues,
    supply: Ints,
    copies: Ints,
    nodes: Floats,
    solution: Solved,
) -> None:
    held, paid = solution
    prices, seats, _ = work = _workspace(bids.shape[1], len(supply), nodes)
    for b in range(len(bids)):
        queue = Queue(queues[0][b], queues[1][b], queues[2][b])
        profile, contested = bids[b], True
        for level in range(len(copies)):
            # Once all have their favourites, more copies change nothing, not even a tie.
            if contested:
                contested = _clear(profile, queue, supply, copies[level], work)
            for i in range(len(profile)):
                item = held[b, level, i] = seats.held[i]
                paid[b, level, i] = _payment(profile, i, item, prices.price)


@kernel
def _prepare(
    bids: Floats, absent: int, queues: Queues, supply: Ints, copies: Ints, nodes: Floats
) -> Prepared:
    (n, m), order, rivals = bids.shape, queues[0][0], 0
    for bidder in order:
        order[rivals], rivals = bidder, rivals + (bidder != absent)
    queue = Queue(order[:rivals], queues[1][0], queues[2][0])
    price, room = np.empty((len(copies), m)), np.empty((len(copies), m), np.int64)
    moves = np.empty((len(copies), m, m + 1))
    prices, _, _ = work = _workspace(n, m, nodes)
    for level in range(len(copies)):
        _clear(bids, queue, supply, copies[level], work)
        for j in range(m):
            price[level, j], room[level, j] = prices.price[j], prices.room[j]
            if prices.room[j] == 0 and supply[j] > 0:
                for k in range(m + 1):
                    moves[level, j, k] = prices.moves[prices.root[j], k]
    return price, room, moves


@kernel
def _workspace(n: int, m: int, nodes: Floats) -> Workspace:
    prices = Clearing(np.empty(m), _ints(m), _ints(m), nodes)
    return prices, Seats(_ints(n), _ints(m), _ints(m), _ints(n), _ints(len(nodes))), _chain(m)


@kernel
def _chain(m: int) -> Chain:
    return Chain(np.empty(m), _ints(m), np.empty(m))


@kernel
def _ints(length: int) -> Ints:
    return np.empty(length, np.int64)


@inline_kernel
def _payment(bids: Floats, bidder: int, item: int, price: Floats) -> float:
    # Rounding must not lift a price above the bid that it ties with.
    return 0.0 if item == NOTHING or price[item] == 0 else min(price[item], bids[bidder, item])


@inline_kernel
def _clear(bids: Floats, queue: Queue, supply: Ints, copies: int, work: Workspace) -> bool:
    """Clear the market with so many `copies`. Returns whether anyone found her favourite full."""
    (n, m), (prices, seats, chain) = bids.shape, work
    price, room = prices.price, prices.room
    for j in range(m):
        room[j] = seats.capacity[j] = supply[j] * min(copies, n + 1)
        price[j] = 0.0 if supply[j] else np.inf
        seats.latest[j] = NOTHING
    for i in range(n):
        seats.held[i] = NOTHING
    planted, cheapest, contested = 0, 0.0, False
    for bidder in queue.order:
        favourite = queue.favourite[bidder]
        if queue.top[bidder] <= cheapest:
            break
        if room[favourite] > 0:
            planted = _add(bids, bidder, favourite, planted, prices, seats)
            continue
        contested = True
        last, utility = _find_chain(bids, bidder, prices, chain)
        cheapest = np.inf
        for j in range(m):
            price[j] = max(price[j], chain.worth[j] - utility)
            cheapest = min(cheapest, price[j])
        if last != NOTHING:
            _price_chain(last, prices, chain, price)
            planted = _shift(bids, bidder, last, planted, work)
    return contested


@inline_kernel
def _find_chain(bids: Floats, bidder: int, prices: Clearing, chain: Chain) -> tuple[int, float]:
    """The last item of a newcomer's best chain (NOTHING if she stays out), and her utility.

    The inner loops choose by arithmetic, as their branches could not be predicted.
    """
    price, room, root, moves = prices
    worth, parent, toll = chain
    m = len(price)
    for k in range(m):
        worth[k] = bids[bidder, k] if bids[bidder, k] > 0 else -np.inf
        parent[k] = NOTHING
        toll[k] = price[k]
    last, utility = NOTHING, 0.0
    while True:
        j, best = NOTHING, utility
        for k in range(m):
            net = worth[k] - toll[k]
            j += (k - j) * (net > best)
            best = max(best, net)
        if j == NOTHING:
            return last, utility
        if room[j] > 0:
            return j, best
        toll[j] = np.inf
        here, node = worth[j], root[j]
        if here - moves[node, m] > utility:
            last, utility = j, here - moves[node, m]
        for k in range(m):
            onward = here - moves[node, k]
            onward = onward if toll[k] < np.inf else -np.inf
            parent[k] += (j - parent[k]) * (onward > worth[k])
            worth[k] = max(worth[k], onward)


@inline_kernel
def _price_chain(last: int, prices: Clearing, chain: Chain, raised: Floats) -> int:
    """Write the chain's new prices into `raised`, and return the newcomer's item.

    Each price leaves the holder who moves indifferent. Working back from the end uses the holders'
    bids alone, so the newcomer's own bid, however large, costs no precision.
    """
    item, m = last, len(raised)
    raised[item] = 0.0 if prices.room[item] > 0 else prices.moves[prices.root[item], m]
    while chain.parent[item] != NOTHING:
        source = chain.parent[item]
        raised[source] = max(0.0, raised[item] + prices.moves[prices.root[source], item])
        item = source
    return int(item)


@inline_kernel
def _shift(bids: Floats, bidder: int, last: int, planted: int, work: Workspace) -> int:
    """Move everyone along the chain, from its end. Returns the number of tree nodes in use."""
    prices, seats, chain = work
    item, vacated = last, NOTHING
    if prices.room[item] == 0:
        vacated = _cheapest_leaf(item, bids.shape[1], prices, seats)
        seats.held[seats.holder[vacated]] = NOTHING
    while item != NOTHING:
        source, mover, leaf = chain.parent[item], bidder, NOTHING
        if source != NOTHING:
            leaf = _cheapest_leaf(source, item, prices, seats)
            mover = seats.holder[leaf]
        if vacated != NOTHING:
            seats.held[mover] = item
            _seat(bids, mover, item, vacated, prices, seats)
            base = prices.root[item] - 1
            node = (vacated - base) // 2
            while node:
                _merge(prices.moves, base, node)
                node //= 2
        else:
            planted = _add(bids, mover, item, planted, prices, seats)
        item, vacated = source, leaf
    return planted


@inline_kernel
def _add(bids: Floats, bidder: int, item: int, planted: int, prices: Clearing, seats: Seats) -> int:
    seats.held[bidder] = item
    seats.earlier[bidder], seats.latest[item] = seats.latest[item], bidder
    prices.room[item] -= 1
    return planted if prices.room[item] else _build_tree(bids, item, planted, prices, seats)


@inline_kernel
def _build_tree(bids: Floats, item: int, base: int, prices: Clearing, seats: Seats) -> int:
    """Build the tree of an item that has just filled, in the nodes after `base`."""
    capacity, holder = seats.capacity[item], seats.latest[item]
    prices.root[item] = base + 1
    for leaf in range(base + capacity, base + 2 * capacity):
        _seat(bids, holder, item, leaf, prices, seats)
        holder = seats.earlier[holder]
    for node in range(capacity - 1, 0, -1):
        _merge(prices.moves, base, node)
    return int(base + 2 * capacity)


@inline_kernel
def _seat(bids: Floats, bidder: int, item: int, leaf: int, prices: Clearing, seats: Seats) -> None:
    m, own = bids.shape[1], bids[bidder, item]
    seats.holder[leaf] = bidder
    for k in range(m):
        prices.moves[leaf, k] = own - bids[bidder, k] if bids[bidder, k] > 0 else np.inf
    prices.moves[leaf, m] = own


@inline_kernel
def _merge(moves: Floats, base: int, node: int) -> None:
    left = base + 2 * node
    for k in range(moves.shape[1]):
        moves[base + node, k] = min(moves[left, k], moves[left + 1, k])


@inline_kernel
def _cheapest_leaf(item: int, target: int, prices: Clearing, seats: Seats) -> int:
    """The seat of the holder of `item` who loses least by moving to column `target`."""
    base, node = prices.root[item] - 1, 1
    while node < seats.capacity[item]:
        node *= 2
        if prices.moves[base + node + 1, target] < prices.moves[base + node, target]:
            node += 1
    return int(base + node)
