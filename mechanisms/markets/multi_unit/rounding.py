"""The paper's rounding for identical units: pack the holders into buckets, and draw one."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Ints, kernel
from ..rounding import Rounding


@dataclass(frozen=True)
class BucketRounding(Rounding):
    """Each bucket holds one of 2 * copies tickets (q = 1/2). A blank leaves all units unused.

    `tight` prints only as many tickets as there can be buckets. Any two buckets hold more than m
    of the copies * m units, so there are at most 2 * copies * m / (m + 1). That is never below 1,
    so it covers a lone bucket too.
    """

    units: int
    tight: bool

    def chance(self, copies: int, bidders: int) -> float:
        return 1 / self._tickets(copies, bidders)

    def draw(self, holdings: Ints, copies: int, rng: np.random.Generator) -> Ints:
        ticket = rng.integers(self._tickets(copies, len(holdings)))
        return np.where(buckets(holdings, self.units) == ticket, holdings, 0)

    def _tickets(self, copies: int, bidders: int) -> int:
        papers = 2 * int(copies)  # a Python integer, as 2^61 * m overflows numpy's
        return min(bidders, papers * self.units // (self.units + 1)) if self.tight else papers


@kernel
def buckets(holdings: Ints, units: int) -> Ints:
    """Each holder's bucket, counted from 0, or -1. Each fits in `units`, and no two together do.

    Two buckets that are at most half full always merge, so one pass keeps a single such bucket
    open. If it is still open at the end, it joins the emptiest of the others where it fits.
    """
    bucket, load = np.full(len(holdings), -1), np.zeros(len(holdings) + 1, np.int64)
    small, count = -1, 0
    for i, held in enumerate(holdings):
        if held == 0:
            continue
        if 2 * held > units or small < 0:
            bucket[i] = count
            count += 1
        else:
            bucket[i] = small
        load[bucket[i]] += held
        if 2 * held <= units:
            small = bucket[i] if 2 * load[bucket[i]] <= units else -1
    if small >= 0 and count > 1:
        spare, load[small] = units - load[small], units + 1
        host = load[:count].argmin()
        if load[host] <= spare:
            for i in range(len(bucket)):
                merged = host if bucket[i] == small else bucket[i]
                bucket[i] = merged - (merged > small)
    return bucket
