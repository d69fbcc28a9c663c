"""What every valuation class provides, so that mechanisms can be written once."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import (
    MAX_BIDDERS,
    MAX_CELLS,
    MAX_ITEMS,
    MAX_SUPPLY,
    MAX_VALUE,
    Bools,
    Floats,
    Holdings,
    Ints,
    kernel,
)
from ..errors import InputError, check_whole


class Solution(NamedTuple):
    """VCG's outcome. Both arrays start with the axes (profiles, levels, bidders)."""

    holdings: Holdings
    payments: Floats


class Rounding(ABC):
    """Turns holdings of a market with copies into holdings of the real market."""

    @abstractmethod
    def chance(self, copies: int, bidders: int) -> float:
        """The share of her value that a holder keeps on average: the paper's q / 2^l.

        It must ignore the reports, or the mechanism is not truthful.
        """

    @abstractmethod
    def draw(self, holdings: Holdings, copies: int, rng: np.random.Generator) -> Holdings:
        """One feasible rounding of one profile's `holdings`."""


class Market(ABC):
    """A valuation class, with the goods on offer.

    A valuation, true or reported, is a row of `width` numbers, and a profile is a row for each
    bidder. Holdings are in the market's own compact form; `allocation` spells them out.
    """

    name: ClassVar[str]

    def __init__(self, items: int, supply: ArrayLike = 1) -> None:
        check_whole("items", items, 1, MAX_ITEMS)
        self.items = int(items)
        self.supply = counts("supply", supply, self.items, "item")

    @property
    def width(self) -> int:
        """The length of one bidder's row."""
        return self.items

    def check(self, profiles: ArrayLike, what: str = "bids", *, stack: bool = False) -> Floats:
        """A profile (n, width), or a `stack` of them, as floats. An error names the cell."""
        try:
            array = np.asarray(profiles, np.float64, order="C")
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{what} must be numbers, in rows of equal length.") from None
        if array.ndim == 3 and not stack:
            raise InputError(f"{what} must be one profile here, not a stack {array.shape}.")
        if array.ndim not in (2, 3) or array.shape[-1] != self.width or not array.size:
            raise InputError(
                f"{what} need a row of {self.width} for each bidder, not the shape {array.shape}."
            )
        self.check_size(array.shape[-2])
        # The kernels are compiled for writable arrays, and pandas hands out read-only ones.
        array = array if array.flags.writeable else array.copy()
        if not _in_range(array.ravel()):
            place = tuple(np.argwhere(~((array >= 0) & (array <= MAX_VALUE)))[0])
            raise InputError(
                f"{what}: bidder {place[-2]}, item {place[-1]} is {array[place]:g}, "
                f"but must be a number from 0 to {MAX_VALUE:g}."
            )
        return array

    def check_size(self, bidders: int) -> None:
        """Refuse a number of bidders past the limits."""
        if bidders > MAX_BIDDERS or bidders * self.width > MAX_CELLS:
            raise InputError(
                f"{bidders:,} bidders with {self.width:,} values each are past the limits of "
                f"{MAX_BIDDERS:,} bidders and {MAX_CELLS:,} values in all."
            )

    def project(self, rows: Floats) -> Floats:
        """A valid valuation near each of `rows`; valid ones stay as they are."""
        return np.clip(rows, 0.0, MAX_VALUE)

    def noise(self, bids: Floats) -> float:
        """The rounding error that a contest between two large bids can leave in a small price."""
        return 1e-14 * float(np.partition(bids, -2, axis=0)[-2].max()) if len(bids) > 1 else 0.0

    def optimal_welfare(self, values: ArrayLike) -> Floats:
        """W, for a profile or for each of a stack."""
        values = self.check(values, "values", stack=True)
        stack = values.reshape(-1, *values.shape[-2:])
        best = self.vcg(stack, np.ones(1, np.int64)).holdings
        return self.value(stack, best).sum(axis=(1, 2)).reshape(values.shape[:-2])[()]

    @abstractmethod
    def value(self, values: Floats, holdings: Holdings) -> Floats:
        """What `holdings` (profiles, levels, n) are worth under `values` (profiles, n, width)."""

    @abstractmethod
    def allocation(self, holdings: Holdings, weights: Floats) -> Floats:
        """Amounts (profiles, n, items) in `holdings` (profiles, levels, n), summed by `weights`."""

    @abstractmethod
    def vcg(self, bids: Floats, copies: Ints) -> Solution:
        """VCG on each profile of `bids` (profiles, n, width), with each rising number of copies."""

    @abstractmethod
    def resume(self, bids: Floats, bidder: int, copies: Ints) -> Callable[[Floats], Solution]:
        """`vcg` for `bidder` alone, as a function of her reports (count, width) against `bids`."""

    @abstractmethod
    def choose(self, bids: Floats, shelves: Bools) -> Holdings:
        """What each row of `bids` takes for free from each shelf (a row of items in stock).

        The result is (rows, shelves, 1): each row is a profile of one bidder.
        """

    @abstractmethod
    def serve(self, bids: Floats, orders: Ints, until: int = -1) -> tuple[Holdings, Bools]:
        """Let the bidders `choose` in each of `orders`, stopping before bidder `until`.

        Returns the holdings (1, orders, n) and the shelf that each order leaves.
        """

    @abstractmethod
    def rounding(self, *, tight: bool) -> Rounding:
        """The paper's rounding scheme, or the one that wastes least."""


@kernel
def _in_range(values: Floats) -> bool:
    fine = True
    for i in range(len(values)):
        fine &= (values[i] >= 0) & (values[i] <= MAX_VALUE)
    return fine


def counts(name: str, given: ArrayLike, length: int, each: str) -> Ints:
    """`length` whole numbers, from one for all or one for `each`."""
    try:
        numbers = np.broadcast_to(np.asarray(given, np.float64), length)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be one number, or {length}: one for each {each}.") from None
    wrong = ~((numbers >= 0) & (numbers <= MAX_SUPPLY) & (numbers == np.floor(numbers)))
    if wrong.any():
        raise InputError(
            f"{name} of {each} {wrong.argmax()} is {numbers[wrong.argmax()]:g}, "
            f"but must be a whole number from 0 to {MAX_SUPPLY:,}."
        )
    return numbers.astype(np.int64)
