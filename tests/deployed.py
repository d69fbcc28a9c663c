"""Small versions of mechanisms that people deploy, beside those in examples/audit."""

import random

import numpy as np
from procurement import first_rejected
from school_choice import immediate_acceptance


def second_price(bids):
    offers = bids[:, 0]
    winner = int(offers.argmax())
    return {winner: 1}, {winner: sorted(offers)[-2]}


def in_cents(bids):
    """Second price, for whole cents up to 100."""
    for bid in bids[:, 0].tolist():
        if bid != round(bid, 2):
            raise ValueError(f"{bid} is not in whole cents")
        if not 0 <= bid <= 100:
            raise ValueError(f"{bid} is out of range")
    return second_price(bids)


def truncating(bids):
    return second_price(bids.astype(int))


def one_cent_more(bids):
    """The winner pays a cent above the second bid, or her own bid if that is less."""
    cents = [round(100 * bid) for bid in bids[:, 0]]
    winner = cents.index(max(cents))
    return {winner: 1}, {winner: min(cents[winner], sorted(cents)[-2] + 1) / 100}


def wants_ints(bids, increment=0):
    offers = [row[0] for row in bids]
    if not all(type(offer) is int for offer in offers):
        raise TypeError("bids are ints")
    winner = offers.index(max(offers))
    return {winner: 1}, {winner: min(offers[winner], sorted(offers)[-2] + increment)}


def pay_as_asked(bids, supply):
    winners, _ = first_rejected(bids, supply)
    return winners, {seller: -bids[seller, 0] for seller in winners}


def third_price(bids):
    """Two units."""
    first, second, third = np.argsort(-bids[:, 0], kind="stable")[:3]
    return {first, second}, dict.fromkeys((first, second), bids[third, 0])


def bilateral_vcg(bids):
    """Each is charged the other's bid, so the market loses all the gain from trade."""
    value, cost = bids[:, 0]
    return ([1, 1], [cost, -value]) if value > cost else ({}, {})


def cavallo(bids):
    """Second price, with a rebate to each of 1/n of the second bid among the others."""
    offers, n = bids[:, 0], len(bids)
    wins = np.arange(n) == offers.argmax()
    rebates = [np.sort(np.delete(offers, i))[-2] / n for i in range(n)]
    return wins, wins * np.sort(offers)[-2] - rebates


SIZES, CAPACITY = np.array([3, 2, 2]), 4


def fits(allocation):
    return SIZES @ allocation[:, 0] <= CAPACITY


def knapsack(bids, capacity=CAPACITY):
    """VCG over the sets that fit."""
    sets = np.array([s for s in np.ndindex(2, 2, 2) if SIZES @ s <= capacity])
    totals = sets @ bids[:, 0]
    best = sets[totals.argmax()]
    without = [totals[sets[:, i] == 0].max() for i in range(3)]
    return best, without - (totals.max() - best * bids[:, 0])


def separate_auctions(bids):
    wins = np.arange(len(bids))[:, None] == bids.argmax(axis=0)
    return wins, wins @ np.sort(bids, axis=0)[-2]


def posted_price(bids, fee=0.3):
    """A posted price with room for all."""
    served = bids[:, 0] >= fee
    return served, served * fee


def dictatorship(bids, order=None):
    seats = {}
    for student in order or range(len(bids)):
        ranking = np.argsort(-bids[student], kind="stable")
        seats[student] = next((school for school in ranking if school not in seats.values()), None)
    return seats, {}


def random_boston(bids):
    order = random.sample(range(len(bids)), len(bids))
    seats, _ = immediate_acceptance(bids[order], [1] * bids.shape[1])
    return {order[student]: school for student, school in seats.items()}, {}


def random_ties(bids):
    offers = bids[:, 0]
    winner = random.choice(np.flatnonzero(offers == offers.max()).tolist())
    return {winner: 1}, {winner: sorted(offers)[-2]}


def random_discount(bids):
    """The winner pays her own bid half of the time."""
    offers = sorted(bids[:, 0])
    winner = int(bids[:, 0].argmax())
    return {winner: 1}, {winner: offers[-1 - np.random.randint(2)]}  # noqa: NPY002
