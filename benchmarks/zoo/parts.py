"""The allocation and payment rules that the mechanisms share."""

import numpy as np
from scipy.optimize import linear_sum_assignment


def worth(bids, allocation):
    return (bids * allocation).sum(axis=1)


def others(bids, bidder):
    """The bids with one bidder silenced."""
    rest = bids.copy()
    rest[bidder] = 0
    return rest


def match(bids, copies=1, quota=1):
    """The best assignment, with `copies` of each item or `quota` items a bidder, but not both."""
    bidder = np.arange(len(bids)).repeat(quota)
    item = np.arange(bids.shape[1]).repeat(copies)
    rows, columns = linear_sum_assignment(bids[bidder][:, item], maximize=True)
    allocation = np.zeros(bids.shape)
    allocation[bidder[rows], item[columns]] = 1
    return allocation * (bids > 0)


def top_units(bids, units):
    """The highest `units` marginal bids."""
    allocation = np.zeros(bids.size)
    allocation[np.argsort(-bids, axis=None, kind="stable")[:units]] = 1
    return allocation.reshape(bids.shape) * (bids > 0)


def clarke(bids, solve):
    """`solve`'s allocation, each winner paying what she costs the rest, up to her bid."""
    allocation = solve(bids)
    payments = np.zeros(len(bids))
    for i in np.flatnonzero(allocation.any(axis=1)):
        rest = others(bids, i)
        payments[i] = max(np.vdot(rest, solve(rest) - allocation), 0)
    return allocation, np.minimum(payments, worth(bids, allocation))


def vcg(bids, copies=1):
    return clarke(bids, lambda table: match(table, copies))


def largest_prices(bids, copies=1):
    """The best assignment at the largest clearing prices: what a copy of each item adds."""
    held = match(bids, copies)
    fewer = copies - np.eye(bids.shape[1], dtype=int)
    prices = [max(np.vdot(bids, held - match(bids, supply)), 0) for supply in fewer]
    return held, np.minimum(held @ prices, worth(bids, held))


def best_rival_prices(bids, allocation):
    """Each item costs the highest rival bid on it, up to the winner's own."""
    return worth(np.minimum(bids, np.sort(bids, axis=0)[-2]), allocation)


def average(outcomes, weights=None):
    allocations, payments = zip(*outcomes, strict=True)
    return np.average(allocations, 0, weights), np.average(payments, 0, weights)


def draw_winners(chances, rng):
    """For each item, at most one winner, drawn from its column of chances."""
    passed = chances.cumsum(axis=0) > rng.random(chances.shape[1])
    return (passed.cumsum(axis=0) == 1).astype(float)
