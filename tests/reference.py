"""Slow, plain references that share no code with burnlab, and small markets to compare them on."""

from fractions import Fraction
from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

#: The mechanisms that need no options and take any unit-demand market.
ANYWHERE = ("copies", "vcg", "lottery", "subset-vcg", "first-price")


class Mean(NamedTuple):
    allocation: np.ndarray
    values: np.ndarray
    payments: np.ndarray

    @property
    def utilities(self):
        return self.values - self.payments


def optimal_welfare(values, supply=1):
    """The best of all assignments, as an exact fraction."""
    rows = [[Fraction(float(value)) for value in row] for row in values]

    @cache
    def best(bidder, left):
        if bidder == len(rows):
            return Fraction(0)
        options = [best(bidder + 1, left)]
        for item, seats in enumerate(left):
            if seats:
                rest = (*left[:item], seats - 1, *left[item + 1 :])
                options.append(rows[bidder][item] + best(bidder + 1, rest))
        return max(options)

    return best(0, tuple(_seats(values, supply).tolist()))


def scipy_welfare(values, supply=1):
    """The optimal welfare of a market too large for brute force, with a column for each seat."""
    columns = np.repeat(values, np.minimum(_seats(values, supply), len(values)), axis=1)
    return columns[linear_sum_assignment(columns, maximize=True)].sum()


def vcg_utilities(values, supply=1, welfare=optimal_welfare):
    """For each bidder, the optimum minus the optimum without her. No tie-break changes this."""
    whole = welfare(values, supply)
    without = [welfare(np.delete(values, i, axis=0), supply) for i in range(len(values))]
    return np.array([float(whole - rest) for rest in without])


def mechanism_one(bids, r, supply=1, values=None, tight=False):
    """The paper's Mechanism 1, line by line. Where bids tie, only truthful utilities are unique."""
    bids = np.asarray(bids, float)
    values = bids if values is None else np.asarray(values, float)
    n, m = bids.shape
    allocation, payments = np.zeros((n, m)), np.zeros(n)
    for level in range(r + 1):
        item_of = np.repeat(np.arange(m), _seats(bids, supply) * 2**level)
        columns = bids[:, item_of]
        winners, copies = linear_sum_assignment(columns, maximize=True)
        total = columns[winners, copies].sum()
        chance = 1 / (r + 1) / (min(n, 2**level) if tight else 2**level)
        for bidder, copy in zip(winners, copies, strict=True):
            if columns[bidder, copy] > 0:
                others = total - columns[bidder, copy]
                harm = scipy_welfare(np.delete(columns, bidder, axis=0)) - others
                allocation[bidder, item_of[copy]] += chance
                payments[bidder] += chance * harm
    return Mean(allocation, (allocation * values).sum(axis=1), payments)


def lottery(bids, supply=1, values=None):
    """The mean over all orders. Each takes her best remaining item, the first of equals."""
    bids = np.asarray(bids, float)
    values = bids if values is None else np.asarray(values, float)
    orders = list(permutations(range(len(bids))))
    rows, seats, wins = bids.tolist(), _seats(bids, supply).tolist(), np.zeros(bids.shape)
    for order in orders:
        left = seats.copy()
        for bidder in order:
            offers = [bid if count else 0 for bid, count in zip(rows[bidder], left, strict=True)]
            if max(offers) > 0:
                item = offers.index(max(offers))
                left[item] -= 1
                wins[bidder, item] += 1
    allocation = wins / len(orders)
    return Mean(allocation, (allocation * values).sum(axis=1), np.zeros(len(bids)))


def _seats(values, supply):
    return np.broadcast_to(supply, np.shape(values)[1])


TIED = st.integers(0, 3).map(float)
DECIMAL = st.integers(0, 20).map(lambda tenths: tenths / 10)
MIXED_SCALE = st.just(0.0) | st.builds(
    lambda x, e: x * 10.0**e, st.floats(1, 10), st.integers(-9, 12)
)
SEEDS = st.integers(0, 2**32)


@st.composite
def markets(draw, cells=(TIED, DECIMAL, MIXED_SCALE), bidders=6, items=4):
    """Values and supplies, with ties, zeros, absent items and often fewer bidders than items."""
    n, m = draw(st.integers(1, bidders)), draw(st.integers(1, items))
    values = draw(st.lists(draw(st.sampled_from(cells)), min_size=n * m, max_size=n * m))
    supply = draw(st.just([1] * m) | st.lists(st.integers(0, 3), min_size=m, max_size=m))
    return np.reshape(values, (n, m)), np.array(supply)


@st.composite
def untied_markets(draw, bidders=6, items=4):
    """Bids, other true values, and supplies. Some bids are zero, but no two assignments tie."""
    n, m = draw(st.integers(1, bidders)), draw(st.integers(1, items))
    rng = np.random.default_rng(draw(SEEDS))
    bids, values = rng.random((2, n, m)) * (rng.random((2, n, m)) < 0.8)
    return bids, values, rng.choice([0, 1, 1, 1, 1, 2, 3], m)
