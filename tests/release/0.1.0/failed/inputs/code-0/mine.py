import numpy as np


def auction(bids, reserve=0.0):
    """Sells the first item alone, at the second price or the reserve."""
    allocation, payments = np.zeros_like(bids), np.zeros(len(bids))
    winner = bids[:, 0].argmax()
    if bids[winner, 0] > reserve:
        allocation[winner, 0] = 1
        payments[winner] = np.delete(bids[:, 0], winner).max(initial=reserve)
    return allocation, payments


def pay_your_bid(bids):
    allocation, _ = auction(bids)
    return allocation, (allocation * bids).sum(axis=1)


def broken(bids):
    return np.ones_like(bids), np.full(len(bids), np.nan)


def at_most_two(bundle):
    return len(bundle) <= 2
