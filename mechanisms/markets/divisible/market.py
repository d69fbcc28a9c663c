"""Bidders with concave values for amounts of divisible goods."""

import math
from dataclasses import MISSING, fields
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Ints, Profiles, as_floats
from ...errors import InputError, unknown
from ..market import SLACK, Dealt, Resumed, Served, Solution
from .curve import Curve
from .curves import CURVES, Linear, MinLinear
from .water_filling import Smooth

MIN_AMOUNT, MAX_AMOUNT = 1e-12, 1e15


class Divisible(Dealt):
    """Goods that can be split at will. The `curve`, or its name, says what a row holds.

    A holding is an amount of each good. The paper caps a bidder at a share q of each good;
    `capped_vcg` does that.

    Args:
        items: The number of different goods.
        supply: The amount of each good: one number for all, or one for each.
        curve: How a row values amounts: a `Curve`, or the name of one that needs no parameter.

    Example:
        With square roots, the best shares are in proportion to the squares of the bids:

        >>> from burnlab.mechanisms import VCG, Divisible
        >>> VCG(Divisible(1, curve="sqrt")).expect([[3], [4]]).allocation.round(9).tolist()
        [[0.36], [0.64]]
    """

    name = "divisible"
    fast_paths = ("resume", "serve")

    def __init__(self, items: int, supply: ArrayLike = 1, curve: Curve | str = "linear") -> None:
        super().__init__(items)
        self.supply = _amounts(supply, self.items)
        self.curve = curve if isinstance(curve, Curve) else _named(curve)
        self.curve.check_supply(self.supply)
        self.quick, self.linear = self.curve.quick, isinstance(self.curve, Linear)
        self._money = self.curve.money(self.items)

    def __repr__(self) -> str:
        return f"Divisible(items={self.items}, supply={self.supply.tolist()}, curve={self.curve})"

    @property
    def width(self) -> int:
        return len(self._money)

    @property
    def money(self) -> Floats:
        return self._money.copy()

    def check(self, profiles: ArrayLike, what: str = "bids", *, stack: bool = False) -> Floats:
        rows = super().check(profiles, what, stack=stack)
        self.curve.check(rows, what)
        return rows

    def project(self, rows: Floats) -> Floats:
        return self.curve.project(super().project(rows))

    def from_draws(self, draws: Floats) -> Floats:
        return self.curve.from_draws(draws, self.supply)

    def scale(self, values: Floats) -> Floats:
        return self.curve.worth(values, self.supply)

    def noise(self, bids: Floats) -> float:
        return self.curve.noise(bids, self.supply)

    def split(self, parts: int) -> list[Self]:
        if isinstance(self.curve, MinLinear):
            return []
        supplies = np.array_split(self.supply, min(parts, self.items))
        return [type(self)(len(supply), supply, self.curve) for supply in supplies]

    def value(self, values: Floats, holdings: Floats) -> Floats:
        return self.curve.value(values, holdings)

    def allocation(self, holdings: Floats, weights: Floats) -> Floats:
        amounts: Floats = np.einsum("l,plij->pij", weights, holdings)
        return amounts

    def holdings(self, allocation: Floats) -> Floats:
        return np.maximum(allocation, 0.0)

    def infeasibility(self, allocation: Floats) -> str | None:
        # The slack is a share of each supply, however small, since amounts have no natural unit.
        for bidder, good in np.argwhere(allocation < -SLACK * self.supply):
            return f"bidder {bidder} gets a negative amount of good {good}"
        given = allocation.sum(axis=0)
        for good in np.flatnonzero(given > (1 + SLACK) * self.supply):
            return f"{given[good]:.10g} of good {good} is given out, of {self.supply[good]:.10g}"
        return None

    def exposure(self, allocation: Floats) -> Floats:
        return self.curve.exposure(allocation)

    def capped_vcg(self, bids: Floats, q: float) -> Solution:
        """VCG on each profile of `bids`, with nobody allowed more than a share `q` of any good."""
        sharers = round(1 / q) if q > 0 else 0
        if not math.isclose(sharers * q, 1):
            raise InputError(f"the capacity q must be 1 over a whole number, not {q!r}.")
        return self.vcg(bids, np.array([sharers], np.int64))

    def vcg(self, bids: Floats, copies: Ints) -> Solution:
        """Each good is cut into so many equal `copies`, and a bidder may hold the amount of one."""
        return self.curve.vcg(bids, self.supply, copies)

    def resume(self, profiles: Profiles, bidder: int, copies: Ints) -> Resumed:
        rivals = (np.delete(bids, bidder, axis=0) for bids in profiles)
        return self.curve.resume(rivals, bidder, self.supply, copies)

    def optimum(self, bids: Floats) -> Floats:
        return self.curve.optimum(bids, self.supply)

    def demand(self, bids: Floats, bidders: Ints, shelves: Floats, prices: Floats) -> Floats:
        return self.curve.demand(bids, shelves, prices)

    def serve(self, bids: Floats, orders: Ints, prices: Floats, until: int = -1) -> Served:
        if not isinstance(self.curve, Smooth):
            return super().serve(bids, orders, prices, until)
        # Of each good she takes what she would from a full shelf, or else all that is left.
        wanted = self.curve.demand(bids, self.supply[None], prices)[orders]
        wanted[np.logical_or.accumulate(orders == until, axis=1)] = 0
        left = np.maximum(np.subtract.accumulate(np.insert(wanted, 0, self.supply, 1), 1), 0)
        held = np.empty(wanted.shape)
        held[np.arange(len(orders))[:, None], orders] = np.minimum(wanted, left[:, :-1])
        return held, left[:, -1]

    def deal(self, bids: Floats, rng: np.random.Generator) -> Floats:
        return self._share(bids)

    def mean_deal(self, bids: Floats, values: Floats) -> tuple[Floats, Floats]:
        amounts = self._share(bids)
        return amounts, self.value(values, amounts[:, None])[:, 0]

    def _share(self, bids: Floats) -> Floats:
        """Equal amounts, or less for the sated. No report gets an unsated bidder more."""
        appetite = self.curve.appetite(bids, self.supply)
        rising = np.sort(appetite, axis=-2)
        left = self.supply - (rising.cumsum(axis=-2) - rising)
        # Sating the least hungry raises the others' equal share for as long as it can be done.
        level = (left / np.arange(bids.shape[-2], 0, -1)[:, None]).max(axis=-2, keepdims=True)
        amounts: Floats = np.minimum(appetite, level)
        return amounts


def _amounts(supply: ArrayLike, items: int) -> Floats:
    amounts = as_floats(supply, f"supply must be one number, or {items}: one for each good.", items)
    fine = (amounts == 0) | ((amounts >= MIN_AMOUNT) & (amounts <= MAX_AMOUNT))
    for good in np.flatnonzero(~fine):
        wanted = f"0 or a number from {MIN_AMOUNT:g} to {MAX_AMOUNT:g}"
        raise InputError(f"supply of good {good} is {amounts[good]:g}, but must be {wanted}.")
    return amounts


def _named(name: str) -> Curve:
    if not isinstance(name, str) or name not in CURVES:
        raise unknown("curve", name, CURVES)
    kind = CURVES[name]
    for field in fields(kind):
        if field.default is MISSING:
            example = f"{kind.__name__}({field.name}=...)"
            raise InputError(f"the {name} curve needs its {field.name}, as in {example}.")
    return kind()
