"""Identical units, each worth no more to a bidder than the one before."""

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Ints, Profiles, kernel
from ...errors import InputError
from ..market import SLACK, Dealt, Resumed, Served, Solution
from ..rounding import BucketRounding, Rounding
from . import solver


class MultiUnit(Dealt):
    """`items` identical units; a row holds a non-increasing marginal value for each.

    A holding is a count. `allocation[i, k]` is the chance that bidder i holds more than k units.
    There is one good, so `supply` is [items].

    Args:
        items: The number of units.

    Example:
        >>> from burnlab.mechanisms import VCG, MultiUnit
        >>> mean = VCG(MultiUnit(3)).expect([[9, 5, 1], [8, 6, 2], [7, 3, 0], [4, 4, 4]])
        >>> print(mean.welfare, mean.utilities)  # 9, 8 and 7 win
        24.0 [3. 3. 1. 0.]
    """

    name = "multi-unit"
    fast_paths = ("resume", "choose", "serve")
    linear = True

    def __init__(self, items: int) -> None:
        super().__init__(items)
        self.supply = np.array([self.items], np.int64)

    def __repr__(self) -> str:
        return f"MultiUnit(items={self.items})"

    def check(self, profiles: ArrayLike, what: str = "bids", *, stack: bool = False) -> Floats:
        array = super().check(profiles, what, stack=stack)
        if not _falling(array.reshape(-1, self.items)):
            *row, unit = np.argwhere(np.diff(array) > 0)[0]
            before, after = array[tuple(row)][unit : unit + 2].tolist()
            raise InputError(
                f"{what}: bidder {row[-1]}'s marginal value rises from {before} for unit {unit} "
                f"to {after} for unit {unit + 1}. Marginal values must not rise in multi-unit, as "
                "only then do the highest ones make the best allocation. If these are totals, give "
                "their differences. For complements use the bundles market, where vcg, lottery, "
                "first-price and subset-vcg apply."
            )
        return array

    def project(self, rows: Floats) -> Floats:
        return self.from_draws(super().project(rows))

    def from_draws(self, draws: Floats) -> Floats:
        return np.ascontiguousarray(np.sort(draws, axis=-1)[..., ::-1])

    def scale(self, values: Floats) -> Floats:
        whole: Floats = values.sum(axis=-1)
        return whole

    def value(self, values: Floats, holdings: Ints) -> Floats:
        return _value(values, holdings, np.empty(holdings.shape))

    def allocation(self, holdings: Ints, weights: Floats) -> Floats:
        chances = np.zeros((len(holdings), holdings.shape[2], self.items))
        return _allocation(holdings, weights, chances)

    def holdings(self, allocation: Floats) -> Ints:
        counts: Ints = np.rint(allocation.sum(axis=-1)).astype(np.int64)
        return counts

    def infeasibility(self, allocation: Floats) -> str | None:
        for bidder, unit in np.argwhere((allocation < -SLACK) | (allocation > 1 + SLACK)):
            amount = allocation[bidder, unit]
            return f"bidder {bidder} gets {amount:.6g} of unit {unit}, which is not from 0 to 1"
        if (given := allocation.sum()) > self.items * (1 + SLACK):
            return f"{given:.6g} units are given out, of {self.items}"
        return None

    def vcg(self, bids: Floats, copies: Ints) -> Solution:
        return solver.solve(bids, copies)

    def resume(self, profiles: Profiles, bidder: int, copies: Ints) -> Resumed:
        rivals = np.concatenate([solver.contested(bids, bidder, copies) for bids in profiles])
        return lambda reports: Solution(*solver.resume(reports, rivals))

    def rounding(self, *, tight: bool) -> Rounding:
        return BucketRounding(self.items, tight)

    def taken(self, holdings: Ints) -> Ints:
        return holdings[:, None]

    def demand(self, bids: Floats, bidders: Ints, shelves: Ints, prices: Floats) -> Ints:
        return np.minimum(_wanted(bids, prices), shelves[:, 0])

    def choose(self, bids: Floats, bidders: Ints, shelves: Ints, prices: Floats) -> Ints:
        return np.minimum(_wanted(bids, prices)[:, None], shelves[:, 0])

    def serve(self, bids: Floats, orders: Ints, prices: Floats, until: int = -1) -> Served:
        asked = _wanted(bids, prices)[orders] * np.logical_and.accumulate(orders != until, axis=1)
        sold = np.minimum(asked.cumsum(axis=1), self.items)
        held = np.empty_like(sold)
        np.put_along_axis(held, orders, np.diff(sold, prepend=0), axis=1)
        return held, self.items - sold[:, -1:]

    def deal(self, bids: Floats, rng: np.random.Generator) -> Ints:
        """One unit at a time round a random order, to those who still report a use for one."""
        order = rng.permutation(len(bids))
        _, seats = np.nonzero(bids[order].T)
        return np.bincount(order[seats[: self.items]], minlength=len(bids))

    def mean_deal(self, bids: Floats, values: Floats) -> tuple[Floats, Floats]:
        # Lap k passes those who have a use for more than k units. Only the last lap is cut short.
        takers = np.count_nonzero(bids, axis=1, keepdims=True)
        left = self.items - (takers.cumsum(axis=2) - takers)
        allocation = (bids > 0) * np.clip(left / np.maximum(takers, 1), 0, 1)
        return allocation, (allocation * values).sum(axis=2)


def _wanted(bids: Floats, prices: Floats) -> Ints:
    """How many units each row would buy from a full shelf."""
    counts: Ints = (bids > prices).sum(axis=1)
    return counts


@kernel
def _falling(rows: Floats) -> bool:
    fine = True
    for i in range(rows.shape[0]):
        for k in range(1, rows.shape[1]):
            fine &= rows[i, k] <= rows[i, k - 1]
    return fine


@kernel
def _value(values: Floats, held: Ints, worth: Floats) -> Floats:
    for b in range(held.shape[0]):
        for i in range(held.shape[2]):
            for level in range(held.shape[1]):
                total = 0.0
                for k in range(min(held[b, level, i], values.shape[2])):
                    total += values[b, i, k]
                worth[b, level, i] = total
    return worth


@kernel
def _allocation(held: Ints, weights: Floats, chances: Floats) -> Floats:
    for b in range(held.shape[0]):
        for i in range(held.shape[2]):
            for level in range(held.shape[1]):
                for k in range(min(held[b, level, i], chances.shape[2])):
                    chances[b, i, k] += weights[level]
    return chances
