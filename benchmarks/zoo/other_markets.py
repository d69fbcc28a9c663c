"""Multi-unit, matroid and divisible markets."""

import numpy as np

from .parts import average, best_rival_prices, clarke, match, top_units, worth
from .specimen import Family

family = Family()
CAPS = (1, 2, 4)  # Mechanism 2 with r = 2 holds a bidder to 1/cap of each good


@family.truthful(market="multi-unit")
def vickrey(bids):
    """Multi-unit VCG, answering with a count for each bidder."""
    allocation, payments = clarke(bids, lambda table: top_units(table, bids.shape[1]))
    return allocation.sum(axis=1), payments


@family.manipulable([[1, 1, 1], [0.9]], [1, 1], gain=2 - 0.3, best_gain=2, market="multi-unit")
def uniform_price(bids):
    """Every unit costs the highest losing bid."""
    allocation = top_units(bids, bids.shape[1])
    return allocation, allocation.sum(axis=1) * (bids * (1 - allocation)).max()


@family.manipulable([[1, 0.5, 0.5], [0.9, 0.9]], [1], gain=0.5, market="multi-unit")
def vickrey_own_losers(bids):
    """The winner of k units pays the k highest losing bids, her own among them."""
    allocation = top_units(bids, bids.shape[1])
    losing = np.sort(bids * (1 - allocation), axis=None)[::-1]
    return allocation, allocation @ losing[: bids.shape[1]]


@family.truthful(market="matroid", quota=2)
def quota_vcg(bids, quota):
    """VCG with a quota of items for each bidder."""
    return clarke(bids, lambda table: match(table, quota=np.asarray(quota, dtype=int)))


@family.manipulable([[0.5], [1, 1, 1]], [0.1], gain=0.5 - 0.1, market="matroid", quota=2)
def quota_second_price(bids, quota):
    """Prices each item alone, though a full quota keeps some rivals from taking it."""
    allocation = match(bids, quota=np.asarray(quota, dtype=int))
    return allocation, best_rival_prices(bids, allocation)


@family.manipulable([[0.2, 0.3, 1]], [0, 0.3, 1], gain=1 - 0.2, market="matroid", quota=2)
def quota_in_sequence(bids, quota):
    """Second-price auctions item by item, among those with room left."""
    allocation, payments = np.zeros(bids.shape), np.zeros(len(bids))
    for j in range(bids.shape[1]):
        live = bids[:, j] * (allocation.sum(axis=1) < quota)
        if live.any():
            allocation[live.argmax(), j] = 1
            payments[live.argmax()] += np.sort(live)[-2]
    return allocation, payments


def capped(bids, cap, price_rank):
    """The top `cap` bidders share each good, at the bid in place `price_rank` from the top."""
    order = np.argsort(-bids, axis=0, kind="stable")
    shares = (order.argsort(axis=0) < cap) * (bids > 0) / cap
    if price_rank >= len(bids):
        return shares, np.zeros(len(bids))
    return shares, shares @ np.sort(bids, axis=0)[-1 - price_rank]


@family.truthful(market="divisible")
def restricted_capacity(bids):
    """Mechanism 2 in expectation."""
    return average(capped(bids, cap, cap) for cap in CAPS)


@family.truthful(market="divisible", mean=restricted_capacity)
def restricted_capacity_draw(bids, rng):
    """One draw of Mechanism 2."""
    cap = CAPS[rng.integers(len(CAPS))]
    return capped(bids, cap, cap)


def capacity_last_winner_mean(bids):
    return average(capped(bids, cap, cap - 1) for cap in CAPS)


@family.manipulable([[1]], [0.1], gain=0.9 / 3, market="divisible", mean=capacity_last_winner_mean)
def capacity_last_winner(bids, rng):
    """Mechanism 2 priced at the last winning bid, not the first losing one."""
    cap = CAPS[rng.integers(len(CAPS))]
    return capped(bids, cap, cap - 1)


@family.manipulable([[1]], [0.25], gain=0.75, best_gain=3, market="divisible")
def proportional_shares(bids):
    """Shares in proportion to the bids, paid for as bid."""
    totals = bids.sum(axis=0)
    shares = bids / np.where(totals > 0, totals, 1)
    return shares, worth(bids, shares)
