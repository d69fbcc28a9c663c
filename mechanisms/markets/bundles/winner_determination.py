"""The best choice of XOR bids: at most one for each bidder, within the items' capacities."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import scipy

from ...arrays import Bools, Floats, Ints, kernel
from ...errors import InputError, RunError

#: Up to so many states of the stock, dynamic programming is far quicker than starting HiGHS.
MAX_STATES = 1024
MAX_BIDS = 20_000
MAX_SECONDS = 120
NONE = -1

#: HiGHS's tolerances are absolute, so the largest bid is scaled to this.
_TOP_BID = 1e7
#: SciPy's status for reaching a limit, and time is the only one set.
_OUT_OF_TIME = 1


def states(capacity: Ints) -> float:
    return float(np.prod(capacity + 1.0))


def winners(bids: Floats, incidence: Bools, capacity: Ints) -> Ints:
    """For each profile of `bids` (profiles, n, bundles), each bidder's winning bundle or NONE.

    `incidence` (bundles, items) says what each bundle holds.
    """
    capacity = np.minimum(capacity, bids.shape[1])
    masks = incidence @ (1 << np.arange(incidence.shape[1]))
    bids = _undominated(bids, masks) * ~(incidence & (capacity == 0)).any(axis=1)
    if states(capacity) > MAX_STATES:
        return np.array([by_milp(profile, incidence, capacity) for profile in bids])
    strides = np.cumprod(np.append(1, capacity[:-1] + 1))
    left = np.arange(int(states(capacity)))[:, None] // strides % (capacity + 1)
    in_stock = (left > 0) @ (1 << np.arange(len(capacity)))
    return _by_states(bids, masks, incidence @ strides, in_stock)


def by_milp(bids: Floats, incidence: Bools, capacity: Ints) -> Ints:
    chosen = np.full(len(bids), NONE, np.int64)
    bidder, bundle = np.nonzero(bids)
    if len(bidder) > MAX_BIDS:
        raise InputError(f"{len(bidder):,} XOR bids are past the limit of {MAX_BIDS:,}.")
    if not len(bidder):
        return chosen
    owners = scipy.sparse.coo_array((np.ones(len(bidder)), (bidder, np.arange(len(bidder)))))
    one_each = scipy.optimize.LinearConstraint(owners.tocsr(), ub=1)
    in_stock = scipy.optimize.LinearConstraint(incidence[bundle].T.astype(np.float64), ub=capacity)
    with _silenced():
        result = scipy.optimize.milp(
            bids[bidder, bundle] * (-_TOP_BID / bids.max()),
            integrality=np.ones(len(bidder), np.int64),
            bounds=scipy.optimize.Bounds(0, 1),
            constraints=[one_each, in_stock],
            options={"mip_rel_gap": 0, "time_limit": MAX_SECONDS},
        )
    if result.status == _OUT_OF_TIME:
        raise InputError(
            f"the best allocation of these {len(bidder):,} XOR bids was not proved within "
            f"{MAX_SECONDS} seconds. Use fewer bids or items."
        )
    if not result.success or result.x is None:
        raise RunError(f"HiGHS failed on these {len(bidder):,} XOR bids: {result.message}")
    won = result.x > 0.5
    chosen[bidder[won]] = bundle[won]
    return chosen


@contextmanager
def _silenced() -> Iterator[None]:
    """Discard what HiGHS prints from C, which no option turns off.

    Descriptor 1 is the whole process's, so it is left alone if another thread might write to it.
    """
    if os.name != "posix" or sys.__stdout__ is None or threading.active_count() > 1:
        yield
        return
    flush = ctypes.CDLL(None).fflush
    flush(None)
    kept, null = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(null, 1)
        yield
    finally:
        flush(None)
        os.dup2(kept, 1)
        os.close(kept)
        os.close(null)


@kernel
def _undominated(bids: Floats, masks: Ints) -> Floats:
    """Zero each bid that one on part of its bundle matches, so that nobody wins a useless item."""
    kept = bids.copy()
    for b, i in np.ndindex(bids.shape[:2]):
        placed = np.flatnonzero(bids[b, i])
        for whole in placed:
            for part in placed:
                inside = part != whole and masks[part] & ~masks[whole] == 0
                if inside and bids[b, i, part] >= bids[b, i, whole]:
                    kept[b, i, whole] = 0
                    break
    return kept


@kernel
def _by_states(bids: Floats, masks: Ints, steps: Ints, in_stock: Ints) -> Ints:
    """A state numbers a stock, and taking a bundle lowers it by the bundle's step."""
    profiles, n, bundles = bids.shape
    count = len(in_stock)
    chosen = np.empty((profiles, n), np.int64)
    picks = np.empty((n, count), np.int32)
    for b in range(profiles):
        best = np.zeros(count)
        for i in range(n):
            before = best.copy()
            picks[i] = NONE
            for bundle in range(bundles):
                if bids[b, i, bundle] == 0:
                    continue
                for state in range(count):
                    if masks[bundle] & ~in_stock[state] == 0:
                        total = before[state - steps[bundle]] + bids[b, i, bundle]
                        if total > best[state]:  # so the earlier bidder wins a tie
                            best[state], picks[i, state] = total, bundle
        state = count - 1
        for i in range(n - 1, -1, -1):
            chosen[b, i] = picks[i, state]
            if chosen[b, i] != NONE:
                state -= steps[chosen[b, i]]
    return chosen
