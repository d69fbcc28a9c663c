"""Bids first, then work by the winners alone: a sale of each second's slots.

`sell` is `Copies` for identical seats. It counts the attacker's equal bids and does not list them,
so a flood of any size costs nothing to simulate.
"""

import math

import numpy as np
from numpy.random import Generator

from ...mechanisms.arrays import Bools, Floats, Ints, kernel
from .traffic import Flood, Requests, Trace, filling_effort, solve

#: In place of r: a free lottery, and Theorem 9's r for each sale.
LOTTERY, THEOREM_9 = -1, -2
#: Positive, so that it is a bid, and below any honest one.
TOKEN_BID = 1e-300


@kernel
def top_level(bidders: int, slots: int) -> int:
    """Theorem 9's r, with a slot as an item. Identical items have c = 1."""
    return math.ceil(math.log2(2 * math.e / (math.e - 1) * max(1.0, bidders / slots)))


@kernel
def sell(
    bids: Floats, sybils: int, sybil_bid: float, slots: int, r: int, rng: Generator
) -> tuple[Ints, int, float]:
    """The honest winners' places in the falling `bids`, the attacker's slots, and the price."""
    bidders = len(bids) + sybils
    if r == LOTTERY:
        winners, won = _choose(min(slots, bidders), len(bids), sybils, rng)
        return winners, won, 0.0
    levels = 1 + (top_level(bidders, slots) if r == THEOREM_9 else r)
    copies = 1 << int(rng.integers(0, levels))
    holders = min(bidders, slots * copies)
    above = int((bids >= sybil_bid).sum())
    sybil_holders = min(max(holders - above, 0), sybils)
    if holders == bidders:
        price = 0.0
    elif above <= holders < above + sybils:
        price = sybil_bid
    else:
        price = bids[holders - sybil_holders]
    # A slot whose drawn copy has no holder stays empty.
    filled = holders // copies + int(rng.integers(0, copies) < holders % copies)
    winners, won = _choose(filled, holders - sybil_holders, sybil_holders, rng)
    return winners, won, price


@kernel
def _choose(count: int, honest: int, sybils: int, rng: Generator) -> tuple[Ints, int]:
    """A uniform set of `count`: its honest members, and how many of the others it has."""
    places, chosen, won = np.arange(honest), 0, 0
    for _ in range(count):
        pick = chosen + int(rng.random() * (honest + sybils - chosen - won))
        if pick < honest:
            places[chosen], places[pick] = places[pick], places[chosen]
            chosen += 1
        else:
            won += 1
    return places[:chosen], won


@kernel
def run_sales(
    requests: Requests, flood: Flood, capacity: int, r: int, bid: float, pause: int, rng: Generator
) -> Trace:
    """Losers bid again after `pause` seconds. A winner who skips the work leaves her slot empty.

    Each of the attacker's identities makes the `bid`. He works only at prices that he can keep up.
    """
    arrival, speed, worth, patience = requests
    count = len(arrival)
    served, asked, work = np.full(count, np.nan), np.full(count, np.nan), np.zeros(count)
    gone, cohorts = worth <= 0, [np.empty(0, np.int64) for _ in range(pause)]
    arrived = expired = taken = spoiled = 0
    attack_work, affordable = 0.0, filling_effort(flood, capacity)
    first = min(flood.start, arrival[0] if count else np.inf)
    last = max(flood.end, arrival[-1] + patience if count else 0.0)

    for now in range(int(first) + 1, int(last) + 1):
        newcomers = np.arange(arrived, np.searchsorted(arrival, now))
        arrived += len(newcomers)
        while expired < arrived and arrival[expired] + patience < now:
            gone[expired], expired = True, expired + 1
        newcomers = newcomers[np.argsort(-worth[newcomers])]
        waiting, bids = _merge(cohorts[now % pause], newcomers, worth, gone)
        cohorts[now % pause] = waiting
        sybils = flood.identities if flood.start < now <= flood.end else 0
        winners, won, price = sell(bids, sybils, bid, capacity, r, rng)
        for who in waiting[winners]:
            needed, possible = solve(price, rng), (arrival[who] + patience - now) * speed[who]
            gone[who], asked[who], work[who] = True, price, min(needed, possible)
            if needed <= possible:
                served[who] = now + needed / speed[who]
        if price <= affordable:
            taken, attack_work = taken + won, attack_work + won * price
        else:
            spoiled += won
    return Trace(served, work, asked, taken, spoiled, attack_work)


@kernel
def _merge(old: Ints, new: Ints, worth: Floats, gone: Bools) -> tuple[Ints, Floats]:
    """Two lists by falling worth as one, with its bids, less the `gone`. The old win ties."""
    merged, bids = np.empty(len(old) + len(new), np.int64), np.empty(len(old) + len(new))
    i = j = size = 0
    for _ in range(len(merged)):
        if j == len(new) or (i < len(old) and worth[old[i]] >= worth[new[j]]):
            who, i = old[i], i + 1
        else:
            who, j = new[j], j + 1
        merged[size], bids[size] = who, worth[who]
        size += not gone[who]
    return merged[:size], bids[:size]
