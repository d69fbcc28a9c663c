"""The paper's four mechanisms as plain functions, for the prover, which cannot read compiled code.

Each is one draw, and finds VCG's outcome by trying every allocation. Values are linear: a row times
an allocation.
"""

from itertools import product
from typing import Any

import numpy as np

from ...mechanisms.arrays import Floats

Draw = tuple[Floats, Floats]
Rows = tuple[tuple[float, ...], ...]

#: The top level of Mechanisms 1 and 2.
R = 2
#: Mechanism 3's columns: the items in each bundle of two.
BUNDLES = ((0,), (1,), (0, 1))
_IN_BUNDLE = tuple(tuple(float(item in bundle) for item in (0, 1)) for bundle in BUNDLES)


def vcg(bids: Floats, allocations: Floats) -> Draw:
    """The first of the best `allocations`. Each bidder pays what she costs the others."""
    worth = (allocations * bids).sum(axis=2)
    welfare = worth.sum(axis=1)
    best, of_others = welfare.argmax(), welfare[:, None] - worth
    return allocations[best], of_others.max(axis=0) - of_others[best]


def copies_unit_demand(bids: Floats, rng: np.random.Generator) -> Draw:
    """Mechanism 1. One copy of each item is drawn, and its holder, if any, gets the item."""
    n, m = bids.shape
    copies = 2 ** int(rng.integers(R + 1))
    held, prices = vcg(bids, _allocations(_one_item(m), n, _itself(m), copies))
    kept = np.zeros((n, m))
    for item in range(m):
        for holder in _drawn(np.flatnonzero(held[:, item]).tolist(), copies, rng):
            kept[holder, item] = 1
    return kept, prices * kept.sum(axis=1)


def copies_multi_unit(bids: Floats, rng: np.random.Generator) -> Draw:
    """Mechanism 1. Holders are packed into buckets of m units, and one of 2^(l+1) is drawn."""
    n, m = bids.shape
    copies = 2 ** int(rng.integers(R + 1))
    held, prices = vcg(bids, _allocations(_first_units(m), n, ((1,),) * m, copies * m))
    buckets: list[list[int]] = []
    for holder in np.flatnonzero(held.any(axis=1)).tolist():
        roomy = [bucket for bucket in buckets if held[[*bucket, holder]].sum() <= m]
        if roomy:
            roomy[0].append(holder)
        else:
            buckets.append([holder])
    wins = np.zeros(n)
    for bucket in _drawn(buckets, 2 * copies, rng):
        wins[bucket] = 1
    return held * wins[:, None], prices * wins


def restricted_capacity(bids: Floats, rng: np.random.Generator) -> Draw:
    """Mechanism 2. With linear values, some optimum gives each bidder 0 or q of each good."""
    n, m = bids.shape
    q = 0.5 ** int(rng.integers(R + 1))
    return vcg(bids, _allocations(tuple(product((0.0, q), repeat=m)), n, _itself(m), 1))


def two_bidder(bids: Floats, rng: np.random.Generator) -> Draw:
    """Mechanism 3, with a column for each of `BUNDLES`: VCG on both bidders, or on one alone."""
    takes_part = np.array([[1, 1], [1, 0], [0, 1]][rng.integers(3)])
    return vcg(bids * takes_part[:, None], _allocations(_one_item(len(BUNDLES)), 2, _IN_BUNDLE, 1))


def two_bidder_g(bids: Floats, rng: np.random.Generator) -> Draw:
    """Mechanism 4."""
    high, low = (0, 1) if bids[0, 0] >= bids[1, 0] else (1, 0)
    v1, v2 = bids[high, 0], bids[low, 0]
    if v1 > 3 * v2:
        winner, price = (high, 5 * v2 / 4) if rng.random() < 4 / 5 else (low, 0)
    else:
        winner, price = (high, v2 / 5) if rng.random() < 1 / 2 else (low, v1 / 5)
    wins = np.eye(2)[winner]
    return wins[:, None], wins * price


def are_disjoint(allocation: Floats) -> bool:
    """Whether no item is in two of the bundles that are given out."""
    return bool((allocation.sum(axis=0) @ np.array(_IN_BUNDLE) <= 1).all())


def _drawn(holders: list[Any], tickets: int, rng: np.random.Generator) -> list[Any]:
    """Each of `holders` has one of the tickets. The one whose ticket is drawn, or none."""
    blanks = tickets - len(holders)
    ticket = rng.choice(len(holders) + 1, p=np.array([1] * len(holders) + [blanks]) / tickets)
    return holders[ticket : ticket + 1]


def _allocations(rows: Rows, bidders: int, uses: Rows, stock: float) -> Floats:
    """Each way to give everyone one of `rows`, where each column `uses` up some of each good.

    The smaller come first, so that a tie gives nobody what is worthless to her.
    """
    ways = np.array(sorted(product(rows, repeat=bidders), key=lambda way: sum(map(sum, way))))
    possible: Floats = ways[(ways.sum(axis=1) @ np.array(uses) <= stock).all(axis=1)]
    return possible


def _itself(items: int) -> Rows:
    return _one_item(items)[1:]


def _one_item(items: int) -> Rows:
    return tuple(tuple(float(item == held) for item in range(items)) for held in range(-1, items))


def _first_units(units: int) -> Rows:
    return tuple(tuple(float(unit < held) for unit in range(units)) for held in range(units + 1))
