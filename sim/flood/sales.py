"""Bids first, then work by the winners alone: a sale of each second's slots.

`sell` is `Copies` for identical seats. It counts the attacker's equal bids and does not list them,
so a flood of any size costs nothing to simulate. `MechanismSale` is the same loop in plain Python.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...mechanisms.arrays import Bools, Floats, Ints, kernel
from .draws import solve
from .settings import Puzzle, Service
from .traffic import Flood, Policy, Requests, Trace

#: In place of r: a free lottery, and Theorem 9's r for each sale.
LOTTERY, THEOREM_9 = -1, -2
#: Positive, so that it is a bid, and below any honest one.
TOKEN_BID = 1e-300
#: Up to so many, comparing all pairs beats sorting, as it takes no branches.
_FEW_BIDS = 200


@dataclass(frozen=True)
class Sale:
    """`copies` with this `r`, where 0 is `vcg`."""

    r: int
    puzzle: Puzzle
    #: What the usual attacker bids. By default, what he could solve on every slot.
    bid: float | None = None
    in_hashes = False

    def run(
        self, service: Service, requests: Requests, flood: Flood, policy: Policy, seed: int
    ) -> Trace:
        slots = service.capacity if self.r == LOTTERY else slots_for_sale(service, self.puzzle)
        affordable = flood.filling_effort(slots)
        bid = next(each for each in (flood.effort, self.bid, affordable) if each is not None)
        attack = identities_by_second(requests, flood), float(bid), affordable
        terms = slots, self.r, service.pause, self.puzzle.parts
        offers, rng = requests.worth * policy.shade, np.random.default_rng(seed)
        return _run_sales(requests, offers, *attack, *terms, seed, rng)


def slots_for_sale(service: Service, puzzle: Puzzle) -> int:
    """How many winners can be both checked and served in a second; at least one."""
    return max(1, math.floor(service.capacity / (1 + service.capacity * puzzle.checking) + 1e-9))


def identities_by_second(requests: Requests, flood: Flood) -> Ints:
    """How many of the attacker's bid in the sale at each whole second, up to the last one."""
    last = requests.arrival[-1] + requests.patience if len(requests.arrival) else 0.0
    identities = np.zeros(int(max(flood.end, last)) + 1, np.int64)
    for start, stop in flood.pulses():
        identities[int(start) + 1 : int(stop) + 1] = flood.identities
    return identities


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
    if count == honest + sybils or not honest:
        return places, count - honest
    for _ in range(count):
        pick = chosen + int(rng.random() * (honest + sybils - chosen - won))
        if pick < honest:
            places[chosen], places[pick] = places[pick], places[chosen]
            chosen += 1
        else:
            won += 1
    return places[:chosen], won


@kernel
def _run_sales(
    requests: Requests,
    offers: Floats,
    identities: Ints,
    bid: float,
    affordable: float,
    slots: int,
    r: int,
    pause: int,
    parts: int,
    seed: int,
    rng: Generator,
) -> Trace:
    """Losers bid again after `pause` seconds. A winner who skips the work leaves her slot empty.

    Each of the attacker's identities makes the `bid`. He works only at an `affordable` price.
    """
    arrival, speed, _, worth, patience = requests
    count = len(arrival)
    served, asked, work = np.full(count, np.nan), np.full(count, np.nan), np.zeros(count)
    gone, cohorts = worth <= 0, [np.empty(0, np.int64) for _ in range(pause)]
    arrived = expired = taken = spoiled = 0
    attack_work = 0.0

    for now in range(1, len(identities)):
        first = arrived
        while arrived < count and arrival[arrived] < now:
            arrived += 1
        while expired < arrived and arrival[expired] + patience < now:
            gone[expired], expired = True, expired + 1
        losers, sybils = cohorts[now % pause], identities[now]
        if not (arrived - first or len(losers) or sybils):
            continue
        # Sorting takes most of the time. It can wait if all will win, or if bids do not count.
        ranked = r != LOTTERY and (r != 0 or arrived - first + len(losers) + sybils > slots)
        newcomers = _by_falling_bid(offers, first, arrived) if ranked else np.arange(first, arrived)
        waiting, bids = _merge(losers, newcomers, offers, gone)
        cohorts[now % pause] = waiting
        winners, won, price = sell(bids, sybils, bid, slots, r, rng)
        for place in winners:
            who = waiting[place]
            gone[who], asked[who] = True, price
            if price > worth[who]:
                continue
            needed = solve(price, parts, seed, who, 1)
            possible = (arrival[who] + patience - now) * speed[who]
            work[who] = min(needed, possible)
            if needed <= possible:
                served[who] = now + needed / speed[who]
        if price <= affordable:
            taken, attack_work = taken + won, attack_work + won * price
        else:
            spoiled += won
    return Trace(served, work, asked, taken, spoiled, attack_work)


@kernel
def _by_falling_bid(offers: Floats, start: int, stop: int) -> Ints:
    """The requests from `start` to `stop`, the earlier of equals first."""
    bids = offers[start:stop]
    if len(bids) > _FEW_BIDS:
        return start + np.argsort(-bids, kind="mergesort")
    order = np.empty(len(bids), np.int64)
    for i in range(len(bids)):
        rank = 0
        for j in range(len(bids)):
            rank += (bids[j] > bids[i]) | ((bids[j] == bids[i]) & (j < i))
        order[rank] = start + i
    return order


@kernel
def _merge(old: Ints, new: Ints, offers: Floats, gone: Bools) -> tuple[Ints, Floats]:
    """Two lists by falling bid as one, with those bids, less the `gone`. The old win ties."""
    merged, bids = np.empty(len(old) + len(new), np.int64), np.empty(len(old) + len(new))
    i = j = size = 0
    for _ in range(len(merged)):
        if j == len(new) or (i < len(old) and offers[old[i]] >= offers[new[j]]):
            who, i = old[i], i + 1
        else:
            who, j = new[j], j + 1
        merged[size], bids[size] = who, offers[who]
        size += not gone[who]
    return merged[:size], bids[:size]
