"""The built-in families of concave valuations."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Ints
from ...errors import InputError, check_number, check_whole
from ..market import Resumed, Solution
from . import concave_lp, merit_order, share_lp, water_filling
from .curve import Curve
from .schedule import Shape

MAX_PARTS = 1000


class _Stepped(Curve):
    """Each good's marginal value falls in steps."""

    @abstractmethod
    def _unpack(self, rows: Floats, supply: Floats) -> tuple[Floats, Floats]:
        """The steps' prices and quantities, both (..., items, steps)."""

    def noise(self, bids: Floats, supply: Floats) -> float:
        highest = self._unpack(bids, supply)[0].max(axis=-1)
        return 1e-14 * float((np.sort(highest, axis=0)[-2:-1] * supply).sum())

    def demand(self, bids: Floats, shelves: Floats, prices: Floats) -> Floats:
        offers, sizes = self._unpack(bids, shelves)
        amounts: Floats = np.minimum((sizes * (offers > prices[:, None])).sum(axis=-1), shelves)
        return amounts

    def vcg(self, bids: Floats, supply: Floats, copies: Ints) -> Solution:
        return merit_order.solve(*self._unpack(bids, supply), supply, copies)

    def resume(
        self, rivals: Iterable[Floats], bidder: int, supply: Floats, copies: Ints
    ) -> Resumed:
        split = partial(self._unpack, supply=supply)
        return merit_order.resume(rivals, bidder, supply, copies, split)


@dataclass(frozen=True)
class Linear(_Stepped):
    """a x for each good. A row holds each good's a."""

    name = "linear"

    def value(self, values: Floats, holdings: Floats) -> Floats:
        return _dot(values, holdings)

    def _unpack(self, rows: Floats, supply: Floats) -> tuple[Floats, Floats]:
        return rows[..., None], np.broadcast_to(supply, rows.shape)[..., None]


@dataclass(frozen=True)
class Steps(_Stepped):
    """So much for each unit of a quantity. The highest prices count first, in whatever order.

    A row holds price, quantity, price, quantity, ...: `steps` pairs for each good in turn.
    """

    name = "steps"
    steps: int

    def __post_init__(self) -> None:
        check_whole("steps", self.steps, 1, MAX_PARTS)

    def rows(self, bidders: Sequence[Sequence[ArrayLike]]) -> Floats:
        """Rows from `bidders[i][j]`, a list of (price, quantity) for good j, padded with zeros."""
        items = max(map(len, bidders), default=0)
        rows = np.zeros((len(bidders), items, self.steps, 2))
        for i, goods in enumerate(bidders):
            for j, steps in enumerate(goods):
                place = f"bidder {i}, good {j}"
                pairs = _table(steps, self.steps, 2, place, "(price, quantity) pairs")
                rows[i, j, : len(pairs)] = pairs
        return rows.reshape(len(bidders), items * self.steps * 2)

    def money(self, items: int) -> Floats:
        return np.tile([1.0, 0.0], items * self.steps)

    def from_draws(self, draws: Floats, supply: Floats) -> Floats:
        """The prices are as drawn. The quantities divide the supply in the drawn proportions."""
        prices, sizes = self._unpack(draws, supply)
        total = sizes.sum(axis=-1, keepdims=True)
        shares = np.divide(sizes, total, out=np.full(sizes.shape, 1 / self.steps), where=total > 0)
        return np.stack([prices, shares * supply[:, None]], axis=-1).reshape(draws.shape)

    def exposure(self, allocation: Floats) -> Floats:
        spread = allocation.repeat(2 * self.steps, axis=-1) / self.steps
        return spread * self.money(allocation.shape[-1])

    def value(self, values: Floats, holdings: Floats) -> Floats:
        prices, sizes = self._unpack(values[:, None], holdings)
        order = np.argsort(-prices, axis=-1)
        prices, sizes = (np.take_along_axis(part, order, -1) for part in (prices, sizes))
        before = np.zeros(sizes.shape)
        np.cumsum(sizes[..., :-1], axis=-1, out=before[..., 1:])
        worth: Floats = (prices * np.clip(holdings[..., None] - before, 0, sizes)).sum((-2, -1))
        return worth

    def _unpack(self, rows: Floats, supply: Floats) -> tuple[Floats, Floats]:
        pairs = rows.reshape(*rows.shape[:-1], supply.shape[-1], self.steps, 2)
        return pairs[..., 0], pairs[..., 1]


class _Smooth(Curve):
    """Each good's marginal value falls smoothly. A row holds each good's coefficient a."""

    @property
    @abstractmethod
    def _shape(self) -> Shape: ...

    def demand(self, bids: Floats, shelves: Floats, prices: Floats) -> Floats:
        exponent, offset = self._shape
        with np.errstate(all="ignore"):  # demand for a free good is infinite
            amounts = (self._weights(bids) / prices) ** (1 / (1 - exponent)) - offset
        return np.where(bids > 0, np.clip(amounts, 0, shelves), 0)

    def appetite(self, bids: Floats, supply: Floats) -> Floats:
        return (bids > 0) * supply

    def vcg(self, bids: Floats, supply: Floats, copies: Ints) -> Solution:
        return water_filling.solve(self._weights(bids), supply, copies, self._shape)

    def resume(
        self, rivals: Iterable[Floats], bidder: int, supply: Floats, copies: Ints
    ) -> Resumed:
        enter = water_filling.resume(map(self._weights, rivals), supply, copies, self._shape)
        return lambda reports: enter(self._weights(reports))

    def _weights(self, rows: Floats) -> Floats:
        return rows * (self._shape.exponent or 1.0)


class _Powers(_Smooth):
    exponent: float

    def value(self, values: Floats, holdings: Floats) -> Floats:
        return _dot(values, holdings**self.exponent)

    @property
    def _shape(self) -> Shape:
        return Shape(float(self.exponent), 0.0)


@dataclass(frozen=True)
class Power(_Powers):
    """a x^exponent for each good."""

    name = "power"
    exponent: float

    def __post_init__(self) -> None:
        check_number("exponent", self.exponent, 0.01, 0.99)


@dataclass(frozen=True)
class Sqrt(_Powers):
    """a sqrt(x) for each good."""

    name = "sqrt"
    exponent = 0.5


@dataclass(frozen=True)
class Log(_Smooth):
    """a log(1 + k x) for each good."""

    name = "log"
    k: float = 1.0

    def __post_init__(self) -> None:
        check_number("k", self.k, 1e-15, 1e15)

    def check_supply(self, supply: Floats) -> None:
        for good in np.flatnonzero((supply > 0) & (self.k * supply < 1e-3)):
            raise InputError(
                f"k times the supply of good {good} is {self.k * supply[good]:g}, but must be at "
                "least 0.001. So flat a logarithm is all but linear: raise k, or use that curve."
            )

    def noise(self, bids: Floats, supply: Floats) -> float:
        """With a large k, a small bidder wins a sliver at a large bidder's price, and its error."""
        contested = np.sort(bids, axis=0)[-2:-1] * self.k * supply
        return super().noise(bids, supply) + 1e-15 * float(np.minimum(contested, bids.sum(0)).sum())

    def value(self, values: Floats, holdings: Floats) -> Floats:
        return _dot(values, np.log1p(self.k * holdings))

    @property
    def _shape(self) -> Shape:
        return Shape(0.0, 1 / float(self.k))


def _dot(values: Floats, amounts: Floats) -> Floats:
    worth: Floats = np.einsum("pij,plij->pli", values, amounts)
    return worth


def _table(given: ArrayLike, most: int, width: int, place: str, what: str) -> Floats:
    """At most `most` rows of `width` numbers."""
    try:
        table = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{place} needs a list of {what}.") from None
    if table.size and (table.shape[1:] != (width,) or len(table) > most):
        raise InputError(f"{place} needs up to {most} {what}, not the shape {table.shape}.")
    return table.reshape(-1, width)


@dataclass(frozen=True)
class MinLinear(Curve):
    """The least of `pieces` linear functions of all the goods, as for complements or a budget.

    A row holds each piece in turn: a slope for each good, then an intercept. The least intercept
    must be 0. A piece of zeros makes the whole row worthless, so pad by repeating a piece.
    """

    name = "min-linear"
    quick: ClassVar[bool] = False
    pieces: int

    def __post_init__(self) -> None:
        check_whole("pieces", self.pieces, 1, MAX_PARTS)

    def money(self, items: int) -> Floats:
        return np.ones(self.pieces * (items + 1))

    def check(self, rows: Floats, what: str) -> None:
        least = self._unpack(rows)[..., -1].min(axis=-1)
        for place in np.argwhere(least > 0):
            raise InputError(
                f"{what}: bidder {place[-1]}'s least intercept is {least[tuple(place)]:g}, but "
                "must be 0, so that nothing is worth nothing. Subtract it from all her intercepts."
            )

    def project(self, rows: Floats) -> Floats:
        pieces = self._unpack(rows).copy()
        pieces[..., -1] -= pieces[..., -1].min(axis=-1, keepdims=True)
        return pieces.reshape(rows.shape)

    def from_draws(self, draws: Floats, supply: Floats) -> Floats:
        """The slopes are as drawn. The intercepts grow with the supply, so that they can bind."""
        return self.project(draws * np.tile([*np.ones(len(supply)), supply.mean()], self.pieces))

    def exposure(self, allocation: Floats) -> Floats:
        served = allocation.any(axis=-1, keepdims=True)
        return np.tile(np.concatenate([allocation, served], axis=-1), self.pieces) / self.pieces

    def noise(self, bids: Floats, supply: Floats) -> float:
        return share_lp.ERROR * float(self.worth(bids, supply).max())

    def appetite(self, bids: Floats, supply: Floats) -> Floats:
        """All of each good that has a slope in a piece that can bind."""
        pieces = self._unpack(bids)
        binding = pieces[..., -1:] < self.worth(bids, supply)[..., None, None]
        amounts: Floats = (binding & (pieces[..., :-1] > 0)).any(axis=-2) * supply
        return amounts

    def value(self, values: Floats, holdings: Floats) -> Floats:
        return concave_lp.value(self._unpack(values)[:, None], holdings)

    def demand(self, bids: Floats, shelves: Floats, prices: Floats) -> Floats:
        return concave_lp.demand(self._unpack(bids), shelves, prices)

    def optimum(self, bids: Floats, supply: Floats) -> Floats:
        return np.array([[concave_lp.optimum(pieces, supply, 1)] for pieces in self._unpack(bids)])

    def vcg(self, bids: Floats, supply: Floats, copies: Ints) -> Solution:
        solved = [[concave_lp.solve(p, supply, k) for k in copies] for p in self._unpack(bids)]
        return Solution(*(np.array([[s[part] for s in row] for row in solved]) for part in (0, 1)))

    def resume(
        self, rivals: Iterable[Floats], bidder: int, supply: Floats, copies: Ints
    ) -> Resumed:
        return concave_lp.resume(map(self._unpack, rivals), bidder, supply, copies)

    def _unpack(self, rows: Floats) -> Floats:
        return rows.reshape(*rows.shape[:-1], self.pieces, rows.shape[-1] // self.pieces)


CURVES: dict[str, type[Curve]] = {
    curve.name: curve for curve in (Linear, Sqrt, Power, Log, Steps, MinLinear)
}
