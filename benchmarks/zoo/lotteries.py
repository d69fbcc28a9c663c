"""Sampled unit-demand mechanisms that draw an order, a subset or a single winner."""

from functools import partial
from itertools import permutations, product
from math import comb

import numpy as np

from .parts import average, draw_winners, vcg, worth
from .specimen import Family
from .unit_demand import legendre

family = Family()


def in_turn(bids, order, fee):
    left, allocation = bids.copy(), np.zeros(bids.shape)
    for i in order:
        j = left[i].argmax()
        if left[i, j] > 0:
            allocation[i, j], left[:, j] = 1, 0
    return allocation, fee * worth(bids, allocation)


def in_turn_mean(bids, fee=0.0):
    return average(in_turn(bids, order, fee) for order in permutations(range(len(bids))))


@family.truthful(mean=in_turn_mean)
def serial_lottery(bids, rng):
    """In random order, each bidder takes the best item left, free."""
    return in_turn(bids, rng.permutation(len(bids)), 0.0)


@family.manipulable(
    [[1]], [0.2], gain=0.0005 * 0.8, best_gain=0.0005, mean=partial(in_turn_mean, fee=0.0005)
)
def serial_lottery_fee(bids, rng):
    """A lottery with a fee of 0.05% of the winning bid: tiny, but there in every win."""
    return in_turn(bids, rng.permutation(len(bids)), 0.0005)


def subset_vcg_mean(bids):
    n = len(bids)
    subsets = [np.array(chosen) for chosen in product((0, 1), repeat=n) if any(chosen)]
    weights = [1 / (chosen.sum() * comb(n, chosen.sum())) for chosen in subsets]
    return average((vcg(bids * chosen[:, None]) for chosen in subsets), weights)


@family.truthful(mean=subset_vcg_mean)
def subset_vcg(bids, rng):
    """VCG among a random set of bidders, of size s with a chance in proportion to 1/s."""
    odds = np.cumsum(1 / np.arange(1, len(bids) + 1))
    size = 1 + odds.searchsorted(rng.random() * odds[-1])
    return vcg(bids * (rng.permutation(len(bids)) < size)[:, None])


@family.truthful(mean=legendre)
def legendre_draw(bids, rng):
    """One winner from a smooth rule, charged a share of her bid: truthful only in expectation."""
    chances, payments = legendre(bids)
    allocation = draw_winners(chances.reshape(-1, 1), rng).reshape(bids.shape)
    expected = worth(bids, chances)
    return allocation, worth(bids, allocation) * (payments / np.where(expected > 0, expected, 1))
