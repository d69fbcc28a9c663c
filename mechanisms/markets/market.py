"""What every valuation class provides, so that mechanisms can be written once."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import partial
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import arrays
from ..arrays import MAX_SUPPLY, MAX_VALUE, Floats, Holdings, Ints, Profiles, Stock, kernel
from ..errors import InputError, check_whole
from ..fast_paths import DeclaresFastPaths
from .rounding import Rounding

#: Allocations may overstep a constraint by this share of it, for rounding error.
SLACK = 1e-9
#: The levels of a market as it really is, and the weights of an outcome that is certain.
ONE_COPY, CERTAIN = np.ones(1, np.int64), np.ones(1)


class Solution(NamedTuple):
    """VCG's outcome. Both arrays start with the axes (profiles, levels, bidders).

    Attributes:
        holdings: What each bidder gets, in the market's compact form.
        payments: What each bidder pays.

    Example:
        With one copy of the item the winner pays 1, and with two copies nobody pays:

        >>> import numpy as np
        >>> from burnlab.mechanisms import UnitDemand
        >>> solution = UnitDemand(1).vcg(np.array([[[4.0], [1.0]]]), np.array([1, 2]))
        >>> solution.payments.tolist()
        [[[1.0, 0.0], [0.0, 0.0]]]
    """

    holdings: Holdings
    payments: Floats

    @classmethod
    def blank(cls, *shape: int, dtype: DTypeLike = np.float64) -> Self:
        """Zeros for a kernel to fill, with holdings of this `shape`."""
        return cls(np.zeros(shape, dtype), np.zeros(shape[:3]))


#: One bidder's reports (count, width) to her part of the solution, as (count, levels, 1).
Resumed = Callable[[Floats], Solution]
#: For each order of the bidders, their holdings (orders, n) and the shelf that they leave.
Served = tuple[Holdings, Stock]


class Market(DeclaresFastPaths, ABC):
    """A valuation class, with the goods on offer.

    A valuation, true or reported, is a row of `width` numbers, and a profile is a row for each
    bidder. A row of zeros values nothing: it gets nothing and changes nothing for the others.
    Holdings are in the market's own compact form. An allocation spells them out, with an amount
    for each bidder and item.

    A market may add the fast paths `resume`, `choose` and `serve`, and name them in `fast_paths`.

    Args:
        items: The number of different items.
        supply: How many there are of each item: one number for all, or one for each.

    Example:
        >>> import numpy as np
        >>> from burnlab.mechanisms import UnitDemand
        >>> market = UnitDemand(2)
        >>> values = market.check([[10, 6], [8, 7]])
        >>> print(market.optimal_welfare(values))
        17.0
        >>> market.worth(values, np.array([[0, 1], [1, 0]])).tolist()
        [6.0, 8.0]
        >>> market.infeasibility(np.array([[1, 0], [1, 0]]))
        '2 of item 0 is given out, of 1'
    """

    name: ClassVar[str]
    #: Whether a small profile is solved in microseconds, so that thousands of solves are no burden.
    quick: bool = True
    #: Whether a holding's worth is its allocation times the row, so that means can be valued.
    linear: bool = False
    #: Whether a column is an item that can be a bidder's favourite, as the paper's c assumes.
    has_favourites: ClassVar[bool] = False
    supply: Stock

    _FAST_PATHS = ("resume", "choose", "serve")
    _RESTS_ON: ClassVar = {"resume": ("vcg",), "choose": ("demand",), "serve": ("demand",)}

    def __init__(self, items: int, supply: ArrayLike = 1) -> None:
        check_whole("items", items, 1, arrays.MAX_ITEMS)
        self.items = int(items)
        self.supply = whole_numbers("supply", supply, self.items, "item")

    # Valuations

    @property
    def width(self) -> int:
        """The length of one bidder's row."""
        return self.items

    def check(self, profiles: ArrayLike, what: str = "bids", *, stack: bool = False) -> Floats:
        """Turn bids or values into an array, and refuse any that are not valid in this market.

        Args:
            profiles: A row of `width` numbers for each bidder.
            what: What an error calls them.
            stack: Whether several profiles may be given, with one more axis in front.

        Returns:
            The same numbers, as floats.

        Raises:
            InputError: If they are not valid. The message names the cell.
        """
        array = arrays.as_floats(profiles, f"{what} must be numbers, in rows of equal length.")
        if array.ndim == 3 and not stack:
            raise InputError(f"{what} must be one profile here, not a stack {array.shape}.")
        if array.ndim not in (2, 3) or array.shape[-1] != self.width or not array.size:
            raise InputError(
                f"{what} need a row of {self.width} for each bidder, not the shape {array.shape}."
            )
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
        """Refuse a number of bidders that this market cannot take."""
        if bidders > arrays.MAX_BIDDERS or bidders * self.width > arrays.MAX_CELLS:
            raise InputError(
                f"{bidders:,} bidders with {self.width:,} values each are past the limits of "
                f"{arrays.MAX_BIDDERS:,} bidders and {arrays.MAX_CELLS:,} values in all."
            )

    def project(self, rows: Floats) -> Floats:
        """A valid valuation near each of `rows`; valid ones stay as they are."""
        return np.minimum(np.maximum(rows, 0.0), MAX_VALUE)  # twice as quick as `clip`

    def from_draws(self, draws: Floats) -> Floats:
        """Valuations made of a prior's rows of non-negative numbers."""
        return draws

    @property
    def money(self) -> Floats:
        """1 for each column that scales with the unit of value, and 0 for any other."""
        return np.ones(self.width)

    def scale(self, values: Floats) -> Floats:
        """About the most that each row can be worth: the yardstick for tolerances."""
        largest: Floats = np.maximum.reduce(values, axis=-1)
        return largest

    def noise(self, bids: Floats) -> float:
        """A bound on the solver's error in one bidder's utility.

        Here it is what a contest between two large bids can leave in a small price.
        """
        return 1e-14 * float(np.partition(bids, -2, axis=0)[-2].max()) if len(bids) > 1 else 0.0

    def select(self, bidders: Ints) -> Self:
        """The market for these bidders in this order, if anything public tells bidders apart."""
        return self

    def split(self, parts: int) -> list[Self]:
        """If goods do not interact, up to so many markets that share the goods and the columns."""
        return []

    # Holdings

    @abstractmethod
    def value(self, values: Floats, holdings: Holdings) -> Floats:
        """What `holdings` (profiles, levels, n) are worth under `values` (profiles, n, width)."""

    @abstractmethod
    def allocation(self, holdings: Holdings, weights: Floats) -> Floats:
        """Amounts (profiles, n, items) in `holdings` (profiles, levels, n), summed by `weights`."""

    @abstractmethod
    def holdings(self, allocation: Floats) -> Holdings:
        """The compact form of allocations (..., n, items) that a single draw can give."""

    def worth(self, values: Floats, allocation: Floats) -> Floats:
        """What an allocation is worth to each bidder. The arrays' leading axes broadcast.

        Args:
            values: A valuation for each bidder, as (..., n, width).
            allocation: Each bidder's amounts, as (..., n, items). Unless the market is `linear`, it
                must be that of a single draw.

        Returns:
            Its worth to each bidder, as (..., n).
        """
        if self.linear:
            return np.asarray(np.einsum("...j,...j->...", values, allocation))
        shape = np.broadcast_shapes(values.shape[:-1], allocation.shape[:-1])
        rows = np.broadcast_to(values, (*shape, self.width)).reshape(1, -1, self.width)
        amounts = np.broadcast_to(allocation, (*shape, self.items)).reshape(1, 1, -1, self.items)
        return self.value(rows.copy(), self.holdings(amounts)).reshape(shape)

    def infeasibility(self, allocation: Floats) -> str | None:
        """Say what is impossible about an allocation.

        Args:
            allocation: Each bidder's amounts, drawn or expected, as (n, items).

        Returns:
            The first fault in words, or None if none is found.
        """
        if (allocation < -SLACK).any():
            bidder, item = np.argwhere(allocation < -SLACK)[0]
            return f"bidder {bidder} gets a negative amount of item {item}"
        given = allocation.sum(axis=0)
        for item in np.flatnonzero(given > self.supply + SLACK * np.maximum(self.supply, 1)):
            return f"{given[item]:.6g} of item {item} is given out, of {self.supply[item]:g}"
        return None

    def exposure(self, allocation: Floats) -> Floats:
        """Roughly how much each column of a row counts in allocations (..., items).

        It guides searches and learners, and no outcome is valued by it.
        """
        return allocation

    # Maximising welfare

    @abstractmethod
    def vcg(self, bids: Floats, copies: Ints) -> Solution:
        """VCG on each profile of `bids` (profiles, n, width), with each rising number of copies.

        Nobody gets what she reports as worthless, and no level's solution depends on which other
        levels are asked for.
        """

    def resume(self, profiles: Profiles, bidder: int, copies: Ints) -> Resumed:
        """`vcg` for `bidder` alone, as a function of her report, against each of `profiles`.

        Its levels are those of the first profile, then those of the second, and so on. A market
        may start from the rivals' solved state, but must run its real solver on each report.
        """

        def hers(stack: Floats) -> Solution:
            return Solution(*(part[:, :, [bidder]] for part in self.vcg(stack, copies)))

        def enter(bids: Floats, reports: Floats) -> Solution:
            return join(map(hers, arrays.with_reports(bids, bidder, reports)), 0)

        return side_by_side(partial(enter, bids) for bids in profiles)

    def optimal_welfare(self, values: ArrayLike) -> Floats:
        """W, the highest total value that any allocation reaches.

        Args:
            values: A profile (n, width), or a stack of them.

        Returns:
            One number, or one for each profile of a stack.
        """
        values = self.check(values, "values", stack=True)
        self.check_size(values.shape[-2])
        stack = values.reshape(-1, *values.shape[-2:])
        totals = self.value(stack, self.optimum(stack)).sum(axis=(1, 2))
        best: Floats = totals.reshape(values.shape[:-2])[()]
        return best

    def optimum(self, bids: Floats) -> Holdings:
        """The holdings of `vcg` with one copy. Worth overriding where payments cost much more."""
        return self.vcg(bids, ONE_COPY).holdings

    def rounding(self, *, tight: bool) -> Rounding | None:
        """The paper's rounding scheme, or the one that wastes least; None if it has none."""
        return None

    # Choosing in turn

    @property
    def stock(self) -> Stock:
        """How much there is of each good. A price is posted for each."""
        return self.supply

    def shelf(self, stock: Stock) -> Stock:
        """As much of each row of `stock` as can matter to one bidder."""
        return stock

    def taken(self, holdings: Holdings) -> Stock:
        """How much of the stock each of `holdings` (count,) uses, as (count, goods)."""
        amounts: Floats = self.allocation(holdings[None, None], CERTAIN)[0]
        return amounts.astype(self.stock.dtype)

    @abstractmethod
    def demand(self, bids: Floats, bidders: Ints, shelves: Stock, prices: Floats) -> Holdings:
        """What `bidders[t]`, bidding `bids[t]`, buys from `shelves[t]`, as holdings (count,).

        She takes only what leaves her strictly better off.
        """

    def choose(self, bids: Floats, bidders: Ints, shelves: Stock, prices: Floats) -> Holdings:
        """`demand` for every pair of a row of `bids` and a shelf, as holdings (rows, shelves)."""
        rows, shelf = np.divmod(np.arange(len(bids) * len(shelves)), len(shelves))
        chosen = self.demand(bids[rows], bidders[rows], shelves[shelf], prices)
        return chosen.reshape(len(bids), len(shelves), *chosen.shape[1:])

    def serve(self, bids: Floats, orders: Ints, prices: Floats, until: int = -1) -> Served:
        """Let the bidders buy in each of `orders`, stopping before bidder `until`."""
        held = self.holdings(np.zeros((*orders.shape, self.items)))
        left = np.tile(self.stock, (len(orders), 1))
        going = np.arange(len(orders))
        for turn in orders.T:
            going = going[(turn[going] != until) & left[going].any(axis=1)]
            if not len(going):
                break
            bidders = turn[going]
            bought = self.demand(bids[bidders], bidders, self.shelf(left[going]), prices)
            held[going, bidders] = bought
            left[going] = np.maximum(left[going] - self.taken(bought), 0)
        return held, self.shelf(left)


class Dealt(Market):
    """A market whose lottery shares the goods out evenly, and not to whoever comes first.

    Args:
        items: The number of different items.
        supply: How many there are of each item: one number for all, or one for each.

    Example:
        `MultiUnit` is such a market, so each of two bidders gets one of two units:

        >>> from burnlab.mechanisms import Lottery, MultiUnit
        >>> Lottery(MultiUnit(2)).expect([[9, 5], [8, 6]]).utilities.tolist()
        [9.0, 8.0]
    """

    @abstractmethod
    def deal(self, bids: Floats, rng: np.random.Generator) -> Holdings:
        """One even deal among those who report a use for the goods, as holdings (n,)."""

    @abstractmethod
    def mean_deal(self, bids: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The mean of `deal` on a stack: allocations (profiles, n, items), worth (profiles, n)."""


def join(solutions: Iterable[Solution], axis: int) -> Solution:
    return Solution(*(np.concatenate(parts, axis) for parts in zip(*solutions, strict=True)))


def side_by_side(entries: Iterable[Resumed]) -> Resumed:
    """One function of her reports, whose levels are those of all the `entries`."""
    each = list(entries)
    return lambda reports: join((enter(reports) for enter in each), 1)


def whole_numbers(name: str, given: ArrayLike, length: int, each: str) -> Ints:
    """`length` whole numbers, from one for all or one for `each`."""
    complaint = f"{name} must be one number, or {length}: one for each {each}."
    numbers = arrays.as_floats(given, complaint, length)
    if np.asarray(given).dtype.kind in "bUS":
        raise InputError(complaint)
    fine = (numbers >= 0) & (numbers <= MAX_SUPPLY) & (numbers == np.floor(numbers))
    for place in np.flatnonzero(~fine):
        wanted = f"a whole number from 0 to {MAX_SUPPLY:,}"
        raise InputError(f"{name} of {each} {place} is {numbers[place]:g}, but must be {wanted}.")
    return numbers.astype(np.int64)


@kernel
def _in_range(values: Floats) -> bool:
    fine = True
    for i in range(len(values)):
        fine &= (values[i] >= 0) & (values[i] <= MAX_VALUE)
    return fine
