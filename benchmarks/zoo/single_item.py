"""One item: second prices, a smooth rule, and the paper's two-bidder mechanisms."""

from functools import partial
from math import log

import numpy as np

from .parts import draw_winners
from .specimen import Family

family = Family(items=1)


def ranked(bids):
    """The bidders from the highest down, and their bids."""
    order = np.argsort(-bids[:, 0], kind="stable")
    return order, bids[order, 0]


def sell(bids, winners, price):
    """The winners have equal chances, at one price."""
    chances = np.zeros(len(bids))
    chances[winners] = 1 / np.size(winners)
    return chances[:, None], chances * price


def expect(chances, prices):
    return chances[:, None], chances * prices


def draw(chances, prices, rng):
    allocation = draw_winners(chances[:, None], rng)
    return allocation, allocation[:, 0] * prices


@family.truthful()
def split_ties(bids):
    """Second price, with ties split as fractions."""
    order, top = ranked(bids)
    return sell(bids, order[top == top[0]], top[1])


@family.manipulable([[0.8], [1], [0.2]], [2], gain=0.8 - 0.2, best_gain=1)
def third_price(bids):
    """The winner pays the third bid."""
    order, top = ranked(bids)
    return sell(bids, order[0], top[2])


@family.manipulable([[1], [0.5], [0.25]], [0.5], gain=0.5 - 0.25, best_gain=1)
def next_distinct_bid(bids):
    """The price is the next distinct bid, which is wrong only at an exact tie."""
    order, top = ranked(bids)
    return sell(bids, order[0], top[top < top[0]].max(initial=0))


@family.manipulable([[0.8], [1]], [1], gain=0.8 / 2, best_gain=0.999 / 2)
def near_tie_coin(bids):
    """Two top bids within 0.1% toss a coin at the third price."""
    order, top = ranked(bids)
    if top[1] >= 0.999 * top[0]:
        return sell(bids, order[:2], top[2])
    return sell(bids, order[0], top[1])


@family.manipulable([[1], [0.5]], [0.5001], gain=0.5005 - 0.5001, best_gain=0.001 / 1.001)
def bid_increment(bids):
    """The winner pays the second bid plus 0.1%, up to her own."""
    order, top = ranked(bids)
    return sell(bids, order[0], min(top[0], 1.001 * top[1]))


def sampled_reserve_mean(bids):
    order, top = ranked(bids)
    return sell(bids, order[0], top[1] + (top[0] - top[1]) / len(bids))


@family.manipulable([[1], [0.2]], [0.4], gain=0.6 / 4, best_gain=1 / 4, mean=sampled_reserve_mean)
def sampled_reserve(bids, rng):
    """The reserve is a random bidder's bid, and she may be the winner."""
    order, top = ranked(bids)
    return sell(bids, order[0], max(top[1], top[rng.integers(len(bids))]))


def proportional_terms(bids):
    """Chances in proportion to the bids, and Myerson's price for a win."""
    own = bids[:, 0]
    rivals = (1 - np.eye(len(own))) @ own
    contested = (own > 1e-300 * rivals) & (rivals > 1e-300 * own)
    ratio = own[contested] / rivals[contested]
    prices = np.zeros(len(own))
    prices[contested] = rivals[contested] * (np.log1p(ratio) * (1 + 1 / ratio) - 1)
    return own / (own.sum() or 1), np.clip(prices, 0, own)


@family.truthful()
def proportional(bids):
    """Chances in proportion to the bids, with Myerson's payment."""
    return expect(*proportional_terms(bids))


@family.truthful(mean=proportional)
def proportional_draw(bids, rng):
    """One draw of the proportional rule: truthful only in expectation."""
    return draw(*proportional_terms(bids), rng)


# Against a rival's 1, value 1 and bid z give 1.98 z/(1 + z) - 0.98 log(1 + z), best at z = 1/0.98.
@family.manipulable([[1], [1]], [1 / 0.98], gain=0.01 - 0.98 * log(0.99 / 0.98))
def proportional_undercharged(bids):
    """Myerson's payment less 2%: a smooth gain of about 0.005% of the values."""
    chances, prices = proportional_terms(bids)
    return expect(chances, 0.98 * prices)


def g_terms(bids, threshold=3, far=5 / 4, close=1 / 5):
    """Mechanism 4's chances, and its prices for a win."""
    order, (high, low) = ranked(bids)
    if high > threshold * low:
        return np.array([0.8, 0.2])[order], np.array([far * low, 0])[order]
    return np.array([0.5, 0.5]), close * bids[::-1, 0]


def g_mean(bids, **slip):
    return expect(*g_terms(bids, **slip))


@family.truthful(bidders=2)
def two_bidder_g(bids):
    """Mechanism 4 in expectation."""
    return g_mean(bids)


@family.truthful(bidders=2, mean=g_mean)
def two_bidder_g_draw(bids, rng):
    """One draw of Mechanism 4: truthful only in expectation."""
    return draw(*g_terms(bids), rng)


@family.manipulable(
    [[0.903], [0.3]], [2], gain=0.3 * (0.903 - 0.9), best_gain=0.3 * (1 - 3 / 3.02), bidders=2
)
def g_threshold_nudged(bids):
    """Mechanism 4 switches at a ratio of 3.02, not 3."""
    return g_mean(bids, threshold=3.02)


@family.manipulable(
    [[1], [0.49]],
    [0.6],
    gain=0.3 * (3 * 0.49 - 1),
    best_gain=0.15,
    bidders=2,
    mean=partial(g_mean, threshold=2),
)
def g_threshold_two(bids, rng):
    """Mechanism 4 switches at a ratio of 2, not 3."""
    return draw(*g_terms(bids, threshold=2), rng)


@family.manipulable(
    [[0.87], [0.3]],
    [2],
    gain=0.3 * 0.87 - 0.7 * 0.3,
    best_gain=0.2 / 3,
    bidders=2,
    mean=partial(g_mean, far=1),
)
def g_second_price(bids, rng):
    """Mechanism 4 charges a clear winner the second bid, not 5/4 of it."""
    return draw(*g_terms(bids, far=1), rng)


@family.manipulable(
    [[0.34], [1]],
    [0.1],
    gain=1 / 8 - 0.3 * 0.34,
    best_gain=0.025,
    bidders=2,
    mean=partial(g_mean, close=1 / 4),
)
def g_quarter_price(bids, rng):
    """Mechanism 4 charges close bidders a quarter of the other bid, not a fifth."""
    return draw(*g_terms(bids, close=1 / 4), rng)


def two_bidder_mean(bids, tilt=0.0):
    order, top = ranked(bids)
    chances = np.array([1 + 2 * (0.5 + tilt), 2 * (0.5 - tilt)]) / 3
    return chances[order, None], np.array([top[1] / 3, 0])[order]


def two_bidder_draw(bids, rng, tilt=0.0):
    order, top = ranked(bids)
    if rng.random() < 1 / 3:
        return sell(bids, order[0], top[1])
    first_wins = rng.random() < 0.5 + (tilt if order[0] == 0 else -tilt)
    return sell(bids, 0 if first_wins else 1, 0.0)


@family.truthful(bidders=2, mean=two_bidder_mean)
def two_bidder(bids, rng):
    """One draw of Mechanism 3."""
    return two_bidder_draw(bids, rng)


@family.manipulable(
    [[0.99], [1]],
    [2],
    gain=0.99 / 15 - 0.01 / 3,
    best_gain=1 / 15,
    bidders=2,
    mean=partial(two_bidder_mean, tilt=0.05),
)
def two_bidder_tilted(bids, rng):
    """Mechanism 3 gives the free item to the higher bidder 55% of the time."""
    return two_bidder_draw(bids, rng, tilt=0.05)
