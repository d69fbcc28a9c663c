"""The built-in families of concave valuations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, as_floats
from ...errors import InputError, check_number, check_whole
from .curve import MAX_PARTS, Curve
from .merit_order import Stepped
from .min_linear import MinLinear
from .schedule import Shape
from .water_filling import Smooth

__all__ = ["CURVES", "Linear", "Log", "MinLinear", "Power", "Sqrt", "Steps"]


@dataclass(frozen=True)
class Linear(Stepped):
    """a x for each good. A row holds each good's a.

    Example:
        >>> from burnlab.mechanisms import Divisible, Linear
        >>> print(Divisible(1, supply=2, curve=Linear()).optimal_welfare([[3], [1]]))
        6.0
    """

    name = "linear"

    def value(self, values: Floats, holdings: Floats) -> Floats:
        return _dot(values, holdings)

    def _unpack(self, rows: Floats, supply: Floats) -> tuple[Floats, Floats]:
        return rows[..., None], np.broadcast_to(supply, rows.shape)[..., None]


@dataclass(frozen=True)
class Steps(Stepped):
    """So much for each unit of a quantity. The highest prices count first, in whatever order.

    A row holds price, quantity, price, quantity, ...: `steps` pairs for each good in turn.

    Args:
        steps: The number of (price, quantity) pairs that a row has for each good.

    Example:
        Of four units, one is worth 5, two are worth 3 each, and the last is worth 2:

        >>> from burnlab.mechanisms import Divisible, Steps
        >>> curve = Steps(2)
        >>> values = curve.rows([[[(5, 1), (2, 3)]], [[(3, 2)]]])
        >>> print(Divisible(1, supply=4, curve=curve).optimal_welfare(values))
        13.0
    """

    name = "steps"
    steps: int

    def __post_init__(self) -> None:
        check_whole("steps", self.steps, 1, MAX_PARTS)

    def rows(self, bidders: Sequence[Sequence[ArrayLike]]) -> Floats:
        """A profile, from each bidder's steps.

        Args:
            bidders: `bidders[i][j]` lists bidder i's (price, quantity) pairs for good j.

        Returns:
            A row for each bidder, padded with zeros.
        """
        items = max(map(len, bidders), default=0)
        rows = np.zeros((len(bidders), items, self.steps, 2))
        for i, goods in enumerate(bidders):
            for j, steps in enumerate(goods):
                needs, what = f"bidder {i}, good {j} needs", "(price, quantity) pairs"
                pairs = as_floats(steps, f"{needs} a list of {what}.")
                if pairs.size and (pairs.shape[1:] != (2,) or len(pairs) > self.steps):
                    most = f"up to {self.steps} {what}"
                    raise InputError(f"{needs} {most}, not the shape {pairs.shape}.")
                rows[i, j, : pairs.size // 2] = pairs.reshape(-1, 2)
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


class _Powers(Smooth):
    exponent: float

    def value(self, values: Floats, holdings: Floats) -> Floats:
        return _dot(values, holdings**self.exponent)

    @property
    def _shape(self) -> Shape:
        return Shape(float(self.exponent), 0.0)


@dataclass(frozen=True)
class Power(_Powers):
    """a x^exponent for each good.

    Args:
        exponent: From 0.01 to 0.99. The lower it is, the sooner more of a good adds little.

    Example:
        >>> from burnlab.mechanisms import Divisible, Power
        >>> market = Divisible(1, supply=16, curve=Power(0.25))
        >>> print(market.optimal_welfare([[3]]).round(9))
        6.0
    """

    name = "power"
    exponent: float

    def __post_init__(self) -> None:
        check_number("exponent", self.exponent, 0.01, 0.99)


@dataclass(frozen=True)
class Sqrt(_Powers):
    """a sqrt(x) for each good.

    Example:
        >>> from burnlab.mechanisms import Divisible, Sqrt
        >>> market = Divisible(1, curve=Sqrt())
        >>> print(market.optimal_welfare([[3], [4]]).round(9))  # the root of 3 * 3 + 4 * 4
        5.0
    """

    name = "sqrt"
    exponent = 0.5


@dataclass(frozen=True)
class Log(Smooth):
    """a log(1 + k x) for each good.

    Args:
        k: The higher it is, the sooner more of a good adds little.

    Example:
        >>> from burnlab.mechanisms import Divisible, Log
        >>> print(Divisible(1, curve=Log(k=3)).optimal_welfare([[2]]).round(4))  # 2 log 4
        2.7726
    """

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


#: The built-in curves, by name.
CURVES: dict[str, type[Curve]] = {
    curve.name: curve for curve in (Linear, Sqrt, Power, Log, Steps, MinLinear)
}
