"""Small versions of mechanisms that people deploy, each wrapped in the obvious way."""

import random

import numpy as np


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


def procurement(bids, supply):
    """The cheapest sellers supply, and are paid the first rejected ask."""
    order = np.argsort(bids[:, 0], kind="stable")
    chosen = np.isin(np.arange(len(bids)), order[: supply[0]])
    return chosen, chosen * -bids[order[supply[0]], 0]


def pay_as_asked(bids, supply):
    chosen, _ = procurement(bids, supply)
    return chosen, chosen * -bids[:, 0]


def _books(bids, sellers):
    offers, buyers = bids[:, 0], len(bids) - sellers
    demand = sorted(range(buyers), key=lambda i: -offers[i])
    supply = sorted(range(buyers, len(bids)), key=lambda i: offers[i])
    trades = sum(offers[b] >= offers[s] for b, s in zip(demand, supply, strict=False))
    return offers, demand, supply, trades


def _trade(buyers, sellers, price, wage):
    payments = dict.fromkeys(buyers, price) | dict.fromkeys(sellers, -wage)
    return dict.fromkeys(payments, 1), payments


def mcafee(bids, sellers):
    offers, demand, supply, k = _books(bids, sellers)
    if not k:
        return {}, {}
    bid, ask = offers[demand[k - 1]], offers[supply[k - 1]]
    if k < min(len(demand), len(supply)):
        price = (offers[demand[k]] + offers[supply[k]]) / 2
        if ask <= price <= bid:
            return _trade(demand[:k], supply[:k], price, price)
    return _trade(demand[: k - 1], supply[: k - 1], bid, ask)


def midpoint(bids, sellers):
    offers, demand, supply, k = _books(bids, sellers)
    price = (offers[demand[k - 1]] + offers[supply[k - 1]]) / 2
    return _trade(demand[:k], supply[:k], price, price)


def bilateral_vcg(bids):
    """Each is charged the other's bid, so the market loses all the gain from trade."""
    value, cost = bids[:, 0]
    return _trade([0], [1], cost, value) if value > cost else ({}, {})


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


CLICKS = (0.3, 0.1)


def ad_slots(bids, generalised=False):
    """A bid is for one click, and an allocation is a slot's chance of one."""
    order = np.argsort(-bids[:, 0], kind="stable")
    _, second, third = bids[order[:3], 0]
    high, low = CLICKS
    top = high * second if generalised else (high - low) * second + low * third
    return {order[0]: high, order[1]: low}, {order[0]: top, order[1]: low * third}


def base_fee(bids, fee=0.3):
    """A posted price with room for all."""
    served = bids[:, 0] >= fee
    return served, served * fee


def boston(bids):
    """Each school has one seat, and the lower index has priority within a round."""
    lists, seats = np.argsort(-bids, axis=1, kind="stable"), {}
    for choice in lists.T:
        for student, school in enumerate(choice):
            if student not in seats and school not in seats.values():
                seats[student] = school
    return seats, {}


def dictatorship(bids, order=None):
    seats = {}
    for student in order or range(len(bids)):
        ranking = np.argsort(-bids[student], kind="stable")
        seats[student] = next((school for school in ranking if school not in seats.values()), None)
    return seats, {}


def random_boston(bids):
    order = random.sample(range(len(bids)), len(bids))
    seats, _ = boston(bids[order])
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
