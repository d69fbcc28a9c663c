"""VCG for price-quantity steps: each good goes to the highest steps, ties to the lowest bidder.

A winner pays for the steps of her rivals that she displaces. They are summed outward from the
margin, so no winner's large bid enters another's payment. One sort serves every level.
"""

from abc import abstractmethod

import numpy as np

from ...arrays import Floats, Ints, Profiles, add_exactly, inline_kernel, kernel
from ..market import Resumed, Solution
from .curve import Curve

#: A ladder has a row for each step, from the margin outward, and a last row for the totals.
#: AMOUNT and WORTH sum the rows before; RESIDUE is what rounding has dropped from WORTH.
PRICE, OWNER, AMOUNT, WORTH, RESIDUE = range(5)
#: A share of the supply that is only rounding error.
_DUST = 4e-16

#: Each good's steps, best first: prices, sizes and owners, each (profiles, items, n * steps).
Queue = tuple[Floats, Floats, Ints]


class Stepped(Curve):
    """Each good's marginal value falls in steps."""

    @abstractmethod
    def _unpack(self, rows: Floats, supply: Floats) -> tuple[Floats, Floats]:
        """The steps' prices and quantities, both (..., items, steps)."""

    def noise(self, bids: Floats, supply: Floats) -> float:
        highest = self._unpack(bids, supply)[0].max(axis=-1)
        return 1e-14 * float((np.sort(highest, axis=0)[-2:-1] * supply).sum())

    def demand(self, bids: Floats, shelves: Floats, prices: Floats) -> Floats:
        offers, sizes = self._unpack(bids, shelves)
        amounts: Floats = np.minimum((sizes * (offers > prices[:, None])).sum(axis=-1), shelves)
        return amounts

    def vcg(self, bids: Floats, supply: Floats, copies: Ints) -> Solution:
        solution = Solution.blank(len(bids), len(copies), bids.shape[1], len(supply))
        _solve(self._queue(bids, supply), supply, copies, *solution)
        return solution

    def resume(self, rivals: Profiles, bidder: int, supply: Floats, copies: Ints) -> Resumed:
        ladders, caps = [], []
        for bids in rivals:
            queue = [part[0] for part in self._queue(bids[None], supply)]
            for k in copies:
                caps.append(supply / k)
                ladders += [_displaceable(*g) for g in zip(*queue, supply, caps[-1], strict=True)]
        state = np.concatenate(ladders), np.cumsum([0, *map(len, ladders)]), np.array(caps)

        def enter(reports: Floats) -> Solution:
            prices, sizes = (np.array(part, order="C") for part in self._unpack(reports, supply))
            return Solution(*_enter(prices, sizes, bidder, *state))

        return enter

    def _queue(self, bids: Floats, supply: Floats) -> Queue:
        parts = self._unpack(bids, supply)
        profiles, n, items, steps = parts[0].shape
        flat = [part.swapaxes(1, 2).reshape(profiles, items, n * steps) for part in parts]
        order = np.ascontiguousarray(np.argsort(-flat[0], axis=2, kind="stable"))
        prices, sizes = (np.ascontiguousarray(np.take_along_axis(a, order, 2)) for a in flat)
        return prices, sizes, order // steps


@inline_kernel
def _fill(
    price: Floats, size: Floats, owner: Ints, supply: float, cap: float, work: Floats
) -> tuple[int, float]:
    """Serve the queue. Returns how many steps can matter, and the supply that is left.

    The rows of `work` get what each step wins and is refused, and what each bidder asks for.
    """
    won, refused, asked = work[0], work[1], work[2]
    asked[:] = 0.0
    left, residue, waiting = supply, 0.0, 0.0
    for s in range(len(price)):
        # A winner displaces at most one cap, and her own refused steps fill at most another.
        if price[s] == 0 or waiting > 2 * cap:
            return s, left + residue
        want = max(0.0, min(size[s], cap - asked[owner[s]]))
        asked[owner[s]] = min(cap, asked[owner[s]] + size[s])
        if left + residue <= _DUST * supply:
            left = residue = 0.0
        whole = left != 0 and want <= left + residue + _DUST * supply
        won[s] = want if whole else left + residue
        refused[s] = want - won[s]
        waiting += refused[s]
        left, residue = add_exactly(left, residue, -won[s])
    return len(price), left + residue


@inline_kernel
def _extend(ladder: Floats, row: int, price: float, owner: int, amount: float) -> int:
    ladder[row, PRICE], ladder[row, OWNER], ladder[row + 1, PRICE] = price, owner, 0.0
    ladder[row + 1, AMOUNT] = ladder[row, AMOUNT] + amount
    worth, residue = add_exactly(ladder[row, WORTH], ladder[row, RESIDUE], price * amount)
    ladder[row + 1, WORTH], ladder[row + 1, RESIDUE] = worth, residue
    return row + 1


@inline_kernel
def _worth(ladder: Floats, start: int, end: int, amount: float) -> float:
    """What the first `amount` of the steps from `start` up to `end` is worth."""
    if start == end:
        return 0.0
    low, high = start, end - 1
    while low < high:
        middle = (low + high + 1) // 2
        if ladder[middle, AMOUNT] - ladder[start, AMOUNT] < amount:
            low = middle
        else:
            high = middle - 1
    part = min(amount, ladder[end, AMOUNT] - ladder[start, AMOUNT])
    part -= ladder[low, AMOUNT] - ladder[start, AMOUNT]
    whole = ladder[low, WORTH] - ladder[start, WORTH]
    worth: float = whole + (ladder[low, RESIDUE] - ladder[start, RESIDUE])
    return worth + float(part * ladder[low, PRICE])


@kernel
def _solve(queue: Queue, supply: Floats, sharers: Ints, held: Floats, paid: Floats) -> None:
    prices, sizes, owners = queue
    n, length = held.shape[2], prices.shape[2]
    work, ladder = np.zeros((3, length)), np.zeros((length + 1, 5))
    need, start = np.zeros(n), np.zeros(n, np.int64)
    for b, j in np.ndindex(prices.shape[:2]):
        price, owner, stock = prices[b, j], owners[b, j], float(supply[j])
        for level in range(len(sharers)):
            count, _ = _fill(price, sizes[b, j], owner, stock, stock / sharers[level], work)
            rows = 0
            for s in range(count):
                i = owner[s]
                if work[0, s] > 0:
                    held[b, level, i, j] += work[0, s]
                    need[i], start[i] = held[b, level, i, j], 0
                if work[1, s] > 0:
                    # She cannot displace her own step: settle up to it, and go on after it.
                    if need[i] > 0:
                        paid[b, level, i] += _worth(ladder, start[i], rows, need[i])
                        need[i] -= ladder[rows, AMOUNT] - ladder[start[i], AMOUNT]
                        start[i] = rows + 1
                    rows = _extend(ladder, rows, price[s], i, work[1, s])
            for s in range(count):
                i = owner[s]
                if need[i] > 0:
                    paid[b, level, i] += _worth(ladder, start[i], rows, need[i])
                need[i] = 0.0


@kernel
def _displaceable(price: Floats, size: Floats, owner: Ints, supply: float, cap: float) -> Floats:
    """The ladder of what one more bidder could take: spare supply, then the lowest winners."""
    work, ladder = np.zeros((3, len(price))), np.zeros((len(price) + 2, 5))
    count, left = _fill(price, size, owner, supply, cap, work)
    rows = _extend(ladder, 0, 0.0, 0, left if left > _DUST * supply else 0.0)
    for s in range(count - 1, -1, -1):
        if work[0, s] > 0 and ladder[rows, AMOUNT] < cap:
            rows = _extend(ladder, rows, price[s], owner[s], work[0, s])
    return ladder[: rows + 1].copy()


@inline_kernel
def _beaten(ladder: Floats, price: float, bidder: int) -> float:
    """How much of the ladder a step outranks. Owners are numbered without `bidder`."""
    low, high = 0, len(ladder) - 1
    while low < high:
        middle = (low + high) // 2
        rival = ladder[middle, PRICE]
        if rival < price or (rival == price and ladder[middle, OWNER] >= bidder):
            low = middle + 1
        else:
            high = middle
    amount: float = ladder[low, AMOUNT]
    return amount


@kernel
def _enter(
    prices: Floats, sizes: Floats, bidder: int, ladders: Floats, starts: Ints, caps: Floats
) -> tuple[Floats, Floats]:
    count, items, steps = prices.shape
    held, paid = np.zeros((count, len(caps), 1, items)), np.zeros((count, len(caps), 1))
    for (level, j), cap in np.ndenumerate(caps):
        ladder = ladders[starts[level * items + j] : starts[level * items + j + 1]]
        for t in range(count):
            amount = 0.0
            for s in range(steps):
                price, asked = prices[t, j, s], 0.0
                for other in range(steps):
                    asked += sizes[t, j, other] * (prices[t, j, other] >= price)
                if price > 0:
                    room = min(cap, _beaten(ladder, price, bidder))
                    amount = max(amount, min(asked, room))
            held[t, level, 0, j] = amount
            paid[t, level, 0] += _worth(ladder, 0, len(ladder) - 1, amount)
    return held, paid
