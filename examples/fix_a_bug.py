"""Finds a bug with `assert_truthful`, and shows that the fix passes.

The bug: to price one item, take the best bid below the winner's. That is the second price, except
at a tie, which random tests never draw.
"""

import numpy as np

from burnlab.analysis import assert_truthful


def sell(bids, price):
    allocation, payments = np.zeros(bids.shape), np.zeros(len(bids))
    allocation[bids.argmax()], payments[bids.argmax()] = 1, price
    return allocation, payments


def buggy(bids):
    return sell(bids, price=bids[bids < bids.max()].max(initial=0))


def fixed(bids):
    return sell(bids, price=np.sort(bids, axis=None)[-2])


try:
    assert_truthful(buggy, bidders=3, items=1, budget=2000)
except AssertionError as failure:
    print(failure, end="\n\n")
else:
    raise SystemExit("The audit missed the bug.")

print(assert_truthful(fixed, bidders=3, items=1, budget=2000))
