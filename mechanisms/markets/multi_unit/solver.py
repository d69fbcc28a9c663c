"""VCG for identical units: the highest marginal bids win, and pay for those that they displace."""

import numpy as np

from ...arrays import Floats, Ints, inline_kernel, kernel
from ..market import Solution


def solve(bids: Floats, copies: Ints) -> Solution:
    """Counts and payments (profiles, levels, n), from one sort of each profile."""
    _, n, m = bids.shape
    # Only the values are sorted, and only down to the m highest losers of the last crowded level.
    flat, needed = bids.reshape(len(bids), -1), (copies[copies < n].max(initial=0) + 1) * m
    if 2 * needed < n * m:
        flat = np.partition(flat, -needed, axis=1)[:, -needed:]
    held = np.empty((len(bids), len(copies), n), np.int64)
    paid = np.empty(held.shape)
    _solve(bids, np.sort(flat, axis=1), np.minimum(copies, n), held, paid)
    return Solution(held, paid)


def contested(bids: Floats, bidder: int, copies: Ints) -> Floats:
    """At each level, the m lowest bids that would win without `bidder`, as (levels, 2, m).

    She can displace no others. The first row pools those that beat her in a tie, and the second
    the rest.
    """
    n, m = bids.shape
    earlier, later = (np.sort(-part, axis=None) for part in (bids[:bidder], bids[bidder + 1 :]))
    pooled = np.concatenate([earlier, later, np.zeros(m)])
    ranks = (np.minimum(copies, n)[:, None] - 1) * m + np.arange(m)
    lowest = pooled.argsort(kind="stable")[ranks][:, None]
    side = (lowest < len(earlier)) == np.array([[True], [False]])
    return abs(np.sort(pooled[lowest] * side, axis=2))


@kernel
def resume(reports: Floats, rivals: Floats) -> tuple[Ints, Floats]:
    """Her count and payment (reports, levels, 1), when she vies for the `contested` m units."""
    count, m = reports.shape
    held = np.empty((count, len(rivals), 1), np.int64)
    paid = np.empty(held.shape)
    bids, ranked, counts = np.empty((3, m)), np.empty(2 * m), np.empty(3, np.int64)
    pooled, asking = np.empty(2 * m), np.empty(3)
    for level in range(len(rivals)):
        for k in range(m):
            bids[0, k], bids[2, k] = rivals[level, 0, k], rivals[level, 1, k]
        _merge_rows(bids[0], bids[2], pooled)
        for t in range(count):
            for k in range(m):
                bids[1, k] = reports[t, k]
            _merge_rows(pooled[:m], bids[1], ranked)
            for i in range(3):
                counts[i], asking[i] = 0, bids[i, 0]
            _award(bids, m, float(ranked[m]), counts, asking)
            held[t, level, 0] = counts[1]
            paid[t, level, 0] = _displaced(bids[1], counts[1], ranked[m:])
    return held, paid


@kernel
def _solve(bids: Floats, rising: Floats, copies: Ints, held: Ints, paid: Floats) -> None:
    profiles, n, m = bids.shape
    counts, asking, losers = np.empty(n, np.int64), np.empty(n), np.empty(m)
    for b in range(profiles):
        for i in range(n):
            counts[i], asking[i] = 0, bids[b, i, 0]
        for level in range(len(copies)):
            units = copies[level] * m
            for k in range(m):
                losers[k] = rising[b, -1 - units - k] if units < n * m else 0.0
            _award(bids[b], units, losers[0], counts, asking)
            for i in range(n):
                held[b, level, i] = counts[i]
                pays = counts[i] > 0 and losers[0] > 0  # spares a read of her row
                paid[b, level, i] = _displaced(bids[b, i], counts[i], losers) if pays else 0.0


@inline_kernel
def _award(bids: Floats, units: int, cutoff: float, counts: Ints, asking: Floats) -> None:
    """Raise `counts`, the winners of fewer units, to those of `units`.

    Every bid above `cutoff`, the highest losing bid, wins. Its equals share what is left, the
    lowest index first. `asking` keeps each bidder's next bid, so that most rows need no read.
    """
    n = len(bids)
    for i in range(n):
        while asking[i] > cutoff:
            _take_next(bids, i, counts, asking)
        units -= counts[i]
    for i in range(n if units > 0 and cutoff > 0 else 0):
        while units > 0 and asking[i] == cutoff:
            _take_next(bids, i, counts, asking)
            units -= 1


@inline_kernel
def _take_next(bids: Floats, i: int, counts: Ints, asking: Floats) -> None:
    counts[i] += 1
    asking[i] = bids[i, counts[i]] if counts[i] < bids.shape[1] else 0.0


@inline_kernel
def _displaced(row: Floats, count: int, losers: Floats) -> float:
    """The sum of her rivals' `count` highest losing bids.

    At most m - count losing bids are her own, so the m highest, `losers`, are enough. Equal bids
    are interchangeable here, so she may pass over any that equals her own next one.
    """
    total, own, place = 0.0, count, 0
    for _ in range(count):
        while own < len(row) and row[own] == losers[place]:
            own += 1
            place += 1
        total += losers[place]
        place += 1
    return total


@inline_kernel
def _merge_rows(first: Floats, second: Floats, merged: Floats) -> None:
    """Two falling rows as one."""
    a = b = 0
    for place in range(len(merged)):
        if b == len(second) or (a < len(first) and first[a] >= second[b]):
            merged[place] = first[a]
            a += 1
        else:
            merged[place] = second[b]
            b += 1
