"""Strategies, mechanisms and people that the tests of the equilibrium solver share."""

import numpy as np

from burnlab.agents import Census, Equilibrium, Strategy
from burnlab.mechanisms import UnitDemand

ONE = UnitDemand(1)


def quick(budget=400_000, **keys):
    return Equilibrium(budget=budget, **{"starts": [1], "formulas": False} | keys)


def pay_your_bid(bids):
    won = np.arange(len(bids))[:, None] == bids.argmax()
    return won * 1.0, (won * bids)[:, 0]


def census_with_a_few(share):
    """The few have the value 0.8, and the rest are about uniform."""
    values, ones = np.append(np.linspace(0, 1, 199), 0.8), np.ones(200)
    group = (np.arange(200) == 199).astype(int)
    shares = np.where(group, share, (1 - share) / 199)
    return Census(values, ones, ones * np.inf, ones, shares, group, ("rest", "few"))


class Half(Strategy):
    def bid(self, values):
        return values / 2
