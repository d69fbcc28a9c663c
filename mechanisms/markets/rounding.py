"""Rounding schemes: from holdings of a market with copies to holdings of the real one."""

import inspect
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Holdings, Ints, kernel


class Rounding(ABC):
    """How `Copies` turns holdings of the copies into holdings of the real items.

    A scheme is q-valid if every holder keeps, on average, q / copies of her value.

    Example:
        In this wasteful scheme for unit demand, one random bidder keeps what she holds:

        >>> import numpy as np
        >>> from burnlab.mechanisms import Rounding, UnitDemand, check_rounding
        >>> class OneBidder(Rounding):
        ...     def chance(self, copies, bidders):
        ...         return 1 / bidders
        ...
        ...     def draw(self, holdings, copies, rng):
        ...         lucky = np.arange(len(holdings)) == rng.integers(len(holdings))
        ...         return np.where(lucky, holdings, -1)
        >>> check_rounding(UnitDemand(2), OneBidder(), bidders=2, profiles=1, draws=50).valid
        True
    """

    @abstractmethod
    def chance(self, copies: int, bidders: int) -> float:
        """The share of her value that a holder keeps on average: the paper's q / 2^l.

        It must ignore the reports, or the mechanism is not truthful.

        Args:
            copies: How many copies there are of each item.
            bidders: The number of bidders.

        Returns:
            A share from 0 to 1, the same for every holder.
        """

    @abstractmethod
    def draw(self, holdings: Holdings, copies: int, rng: np.random.Generator) -> Holdings:
        """One feasible rounding of one profile's `holdings`.

        Args:
            holdings: What each bidder holds among the copies, in the market's compact form.
            copies: How many copies there are of each item.
            rng: The only source of randomness.

        Returns:
            What each bidder holds of the real items, in the same form.
        """


@dataclass(frozen=True)
class SeatRounding(Rounding):
    """Each real seat goes to one of its own copies, drawn evenly (q = 1).

    If that copy has no holder the seat stays empty: a second draw would not be truthful.
    `tight` leaves out the copies beyond the number of bidders, which nobody can ever hold.
    """

    tight: bool

    def chance(self, copies: int, bidders: int) -> float:
        return 1 / self._tickets(copies, bidders)

    def winners(self, items: Ints, copies: int, bidders: int, rng: np.random.Generator) -> Bools:
        """Which of the held copies, each named by its item, are drawn. A negative item is none."""
        # NumPy draws a few floats several times sooner than a few integers.
        draws = rng.random(len(items))
        # Enumerated draws are objects, which compiled code cannot take.
        winners = inspect.unwrap(_winners) if draws.dtype == object else _winners
        won: Bools = winners(items, self._tickets(copies, bidders), draws)
        return won

    def _tickets(self, copies: int, bidders: int) -> int:
        return min(copies, bidders) if self.tight else copies


@kernel
def _winners(items: Ints, tickets: int, draws: Floats) -> Bools:
    """An item's holders fill its seats' tickets in turn; a seat's first holder brings its draw."""
    m = 0
    for item in items:
        m = max(m, item + 1)
    issued, drawn = np.zeros(m, np.int64), np.zeros(m, np.int64)
    won = np.zeros(len(items), np.bool_)
    for holder, item in enumerate(items):
        if item < 0:
            continue
        ticket = issued[item] % tickets
        if ticket == 0:
            drawn[item] = int(draws[holder] * tickets)
        won[holder] = ticket == drawn[item]
        issued[item] += 1
    return won


@dataclass(frozen=True)
class BucketRounding(Rounding):
    """For identical units: pack the holders into buckets, and draw one.

    Each bucket holds one of 2 * copies tickets (q = 1/2). A blank leaves all units unused.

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
