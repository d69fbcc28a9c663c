"""Mechanism 1 with r = 2, and slips in implementing it.

A unit-demand rule maps the bids and a number of copies to each bidder's chance of each item and
her price for a win. A witness's gain is the sum of its gains at the three levels, over 3.
"""

from functools import partial

import numpy as np

from .parts import average, clarke, draw_winners, largest_prices, top_units, vcg
from .specimen import Family

family = Family()
COPIES = (1, 2, 4)


def draw(rule, bids, rng, levels=COPIES):
    chances, prices = rule(bids, levels[rng.integers(len(levels))])
    allocation = draw_winners(chances, rng)
    return allocation, allocation.sum(axis=1) * prices


def expect(rule, bids, levels=COPIES):
    terms = [rule(bids, copies) for copies in levels]
    return average((chances, chances.sum(axis=1) * prices) for chances, prices in terms)


def paper(bids, copies):
    held, prices = vcg(bids, copies)
    return held / copies, prices


@family.truthful(mean=partial(expect, paper))
def copies_draw(bids, rng):
    """One draw of Mechanism 1, with its rounding: truthful only in expectation."""
    return draw(paper, bids, rng)


def among_holders(bids, copies):
    held, prices = vcg(bids, copies)
    return held / np.maximum(held.sum(axis=0), 1), prices


@family.manipulable(
    [[1, 0.9], [1]], [0, 0.9], gain=(0.4 + 0.4) / 3, mean=partial(expect, among_holders)
)
def copies_redrawn(bids, rng):
    """Redraws among the holders when an unallocated copy comes up."""
    return draw(among_holders, bids, rng)


def by_bid(bids, copies):
    held, prices = vcg(bids, copies)
    totals = (held * bids).sum(axis=0)
    return held * bids / np.where(totals > 0, totals, 1) * held.sum(axis=0) / copies, prices


@family.manipulable([[1], [1]], [3], gain=(1 / 4 + 1 / 8) / 3, mean=partial(expect, by_bid))
def copies_weighted(bids, rng):
    """An item's holders are drawn in proportion to their bids."""
    return draw(by_bid, bids, rng)


def scaled_twice(bids, copies):
    chances, prices = paper(bids, copies)
    return chances, prices / copies


@family.manipulable(
    [[0.7], [1], [0.8]], [0.9], gain=(0.7 - 0.4) / 2 / 3, mean=partial(expect, scaled_twice)
)
def copies_scaled_twice(bids, rng):
    """A winner is charged her expected payment, so the price is scaled twice."""
    return draw(scaled_twice, bids, rng)


def next_level(bids, copies):
    held, _ = vcg(bids, copies)
    held_next, paid_next = vcg(bids, 2 * copies)
    return held / copies, held @ (held_next * paid_next[:, None]).max(axis=0)


@family.manipulable([[0.8], [1]], [2], gain=0.8 / 3, mean=partial(expect, next_level))
def copies_wrong_level(bids, rng):
    """Takes the item prices from the next level."""
    return draw(next_level, bids, rng)


def dearest(bids, copies):
    held, prices = largest_prices(bids, copies)
    return held / copies, prices


@family.manipulable([[1]], [0.1], gain=0.9 / 3, mean=partial(expect, dearest))
def copies_largest_prices(bids, rng):
    """Charges the largest clearing prices in place of the least."""
    return draw(dearest, bids, rng)


def adaptive_levels(bids):
    second, first = np.sort(bids.max(axis=1))[-2:]
    return COPIES[:2] if first > 2 * second else COPIES


def adaptive_mean(bids):
    return expect(paper, bids, adaptive_levels(bids))


@family.manipulable([[1], [0.6]], [2], gain=0.9 / 2 - 1.15 / 3, mean=adaptive_mean)
def copies_adaptive_r(bids, rng):
    """Lowers r when one bidder bids over twice as much as any other."""
    return draw(paper, bids, rng, adaptive_levels(bids))


def unscaled_mean(bids):
    return average(paper(bids, copies) for copies in COPIES)


@family.manipulable(
    [[1], [0.9], [0.8]], [0.5], gain=(0.3 - 0.1) / 3, rational=False, mean=unscaled_mean
)
def copies_unscaled(bids, rng):
    """A holder pays for her copy whether or not it is drawn."""
    chances, prices = paper(bids, COPIES[rng.integers(len(COPIES))])
    return draw_winners(chances, rng), prices


def buckets(bids, copies):
    """Multi-unit VCG with copies, its winners packed in turn into buckets of at most m units."""
    units = bids.shape[1]
    held, prices = clarke(bids, lambda table: top_units(table, units * copies))
    bucket, last, load = np.zeros(len(bids), dtype=int), 0, 0
    for i, count in enumerate(held.sum(axis=1)):
        if load + count > units:
            last, load = last + 1, 0
        bucket[i], load = last, load + count
    return held, prices, bucket


def draw_bucket(bids, rng, thrifty):
    copies = COPIES[rng.integers(len(COPIES))]
    held, prices, bucket = buckets(bids, copies)
    wins = bucket == int(rng.random() * (bucket[-1] + 1 if thrifty else 2 * copies))
    return held * wins[:, None], prices * wins


def expect_bucket(bids, thrifty):
    outcomes = []
    for copies in COPIES:
        held, prices, bucket = buckets(bids, copies)
        slots = bucket[-1] + 1 if thrifty else 2 * copies
        outcomes.append((held / slots, prices / slots))
    return average(outcomes)


@family.truthful(market="multi-unit", mean=partial(expect_bucket, thrifty=False))
def buckets_draw(bids, rng):
    """One draw of multi-unit Mechanism 1: truthful only in expectation."""
    return draw_bucket(bids, rng, thrifty=False)


@family.manipulable(
    [[1, 0.1, 0.1], [1]],
    [1, 0.1],
    gain=2 * (1.1 - 1.2 / 2) / 3,
    market="multi-unit",
    mean=partial(expect_bucket, thrifty=True),
)
def buckets_counted(bids, rng):
    """A bucket's chance is one over the number of buckets in use."""
    return draw_bucket(bids, rng, thrifty=True)
