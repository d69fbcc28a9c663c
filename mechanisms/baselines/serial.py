"""Mechanisms under which the bidders choose in random order: the lottery and posted prices."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial

import numpy as np

from ..arrays import MAX_VALUE, Floats, Holdings, Ints, Stock, batches
from ..errors import InputError, check_number, check_whole
from ..markets import Dealt, UnitDemand
from ..mechanism import Mechanism, Trial, by_stacks
from ..outcome import Expectation, Outcome
from .turns import distinct, is_tractable, turns
from .unit_turns import list_stocks, tally

#: Large markets get fewer orders by default: one expectation places about this many bidders.
_PLACES = 2_000_000


@dataclass(frozen=True)
class Serial(Mechanism):
    """In random order, each bidder buys the best of what is left.

    The expectation is exact in small markets. In large ones it is the mean over `samples` random
    orders: 1,000 by default, and fewer beyond 2,000 bidders.
    """

    fast_paths = ("average", "average_stack", "resume")
    samples: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.samples is not None:
            check_whole("samples", self.samples, 2, 1_000_000)

    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        holdings, _ = self.market.serve(bids, rng.permutation(len(bids))[None], self._prices)
        return holdings[0], self._cost(holdings)[0]

    def average(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        market, n = self.market, len(bids)
        if stocks := list_stocks(market, n):
            return self._assigned(stocks.follow(market, bids, self._prices)[1], values)
        if is_tractable(market, n):
            shelves, chances = turns(market, bids, self._prices)
            chosen = market.choose(bids, np.arange(n), shelves, self._prices)
            each = market.allocation(chosen[:, None], np.ones(1))
            worth = market.value(values[:, None], chosen[:, :, None])[..., 0]
            mean, paid = ((chances * part).sum(axis=1) for part in (worth, self._cost(chosen)))
            return Expectation.known(np.einsum("is,isj->ij", chances, each), mean, paid)
        orders = self._orders(n, seed)
        holdings, _ = market.serve(bids, orders, self._prices)
        stakes = np.maximum(market.scale(values), market.scale(bids))
        if type(market) is UnitDemand:
            return tally(holdings, values, self._prices, stakes)
        allocation = market.allocation(holdings[None], np.full(len(orders), 1 / len(orders)))[0]
        worth = market.value(values[None], holdings[None])[0]
        return Expectation.sampled(allocation, worth, self._cost(holdings), stakes)

    def average_stack(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        if not (stocks := list_stocks(self.market, bids.shape[1])):
            return super().average_stack(bids, values, seed)
        each = [stocks.follow(self.market, profile, self._prices)[1] for profile in bids]
        return self._assigned(np.array(each), values)

    def resume(self, bids: Floats, bidder: int, values: Floats, seed: int) -> Trial:
        market = self.market
        shelves, chances = self._shelves(bids, bidder, seed)

        def trial(reports: Floats) -> Outcome:
            chosen = market.choose(reports, np.full(len(reports), bidder), shelves, self._prices)
            paid = self._cost(chosen)[:, :, None]
            return self._her_mean(values[bidder], chosen[:, :, None], paid, chances)

        return trial

    @cached_property
    def _prices(self) -> Floats:
        return np.zeros(len(self.market.stock))

    def _assigned(self, allocation: Floats, values: Floats) -> Expectation:
        """The expectation in unit demand, where the chance of each item settles the rest."""
        worth = (allocation * values).sum(axis=-1)
        return Expectation.known(allocation, worth, allocation @ self._prices)

    def _cost(self, holdings: Holdings) -> Floats:
        """The price of each of `holdings`, which have two leading axes."""
        if not self._prices.any():
            return np.zeros(holdings.shape[:2])
        each = holdings.reshape(-1, *holdings.shape[2:])
        parts = batches(len(each), len(self._prices))
        costs = [self.market.taken(each[part]) @ self._prices for part in parts]
        return np.concatenate(costs).reshape(holdings.shape[:2])

    def _shelves(self, bids: Floats, bidder: int, seed: int) -> tuple[Stock, Floats]:
        """What `bidder` may find at her turn, and how likely. Only those before her decide that."""
        if is_tractable(self.market, len(bids)):
            case = self.market, bids, self._prices, bidder
            stocks = list_stocks(self.market, len(bids))
            shelves, chances = (stocks.shelves, stocks.follow(*case)[0]) if stocks else turns(*case)
            found = chances[bidder] > 0
            found[0] = True  # there must be a shelf, be it bare
            return shelves[found], chances[bidder, found]
        orders = self._orders(len(bids), seed)
        shelves, which = distinct(self.market.serve(bids, orders, self._prices, until=bidder)[1])
        return shelves, np.bincount(which) / len(orders)

    def _orders(self, bidders: int, seed: int) -> Ints:
        samples = self.samples or min(1000, max(32, _PLACES // bidders))
        return _shuffles(bidders, samples, seed)


@lru_cache(maxsize=1)  # a search asks for the same orders with every report that it checks
def _shuffles(bidders: int, count: int, seed: int) -> Ints:
    orders = np.tile(np.arange(bidders, dtype=np.int64), (count, 1))
    return np.random.default_rng(seed).permuted(orders, axis=1, out=orders)


@dataclass(frozen=True)
class Lottery(Serial):
    """Free. In random order, each bidder takes the best of what is left.

    Identical units are instead dealt evenly, and divisible goods split equally.

    Args:
        market: Any market.
        samples: How many random orders are averaged where the market is too large for an exact
            expectation. The default is 1,000, and fewer beyond 2,000 bidders.

    Example:
        >>> from burnlab.mechanisms import Lottery, UnitDemand
        >>> Lottery(UnitDemand(1)).expect([[6], [2]]).utilities.tolist()
        [3.0, 1.0]
    """

    name = "lottery"
    fast_paths = ("average", "average_stack", "resume")

    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        if isinstance(self.market, Dealt):
            return self.market.deal(bids, rng), np.zeros(len(bids))
        return super().run(bids, rng)

    def average(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        if isinstance(self.market, Dealt):
            dealt = _mean_deal(self.market, bids[None], values[None])
            return Expectation.known(*(part[0] for part in dealt.parts))
        return super().average(bids, values, seed)

    def resume(self, bids: Floats, bidder: int, values: Floats, seed: int) -> Trial:
        if isinstance(self.market, Dealt):
            return by_stacks(partial(_mean_deal, self.market), bids, bidder, values)
        return super().resume(bids, bidder, values, seed)


def _mean_deal(market: Dealt, bids: Floats, values: Floats) -> Outcome:
    return Outcome(*market.mean_deal(bids, values), np.zeros(bids.shape[:2]))


@dataclass(frozen=True)
class PostedPrice(Serial):
    """In random order, each bidder buys her best bundle from what is left, at fixed prices.

    Args:
        market: Any market.
        price: The price of one unit of any good, or a list with one for each good.
        samples: How many random orders are averaged where the market is too large for an exact
            expectation. The default is 1,000, and fewer beyond 2,000 bidders.

    Example:
        Two bidders would pay 3, and each comes before the other half the time:

        >>> from burnlab.mechanisms import PostedPrice, UnitDemand
        >>> PostedPrice(UnitDemand(1), 3).expect([[7], [5], [1]]).utilities.round(9).tolist()
        [2.0, 1.0, 0.0]
    """

    name = "posted-price"
    price: float | Sequence[float]

    def __post_init__(self) -> None:
        super().__post_init__()
        goods = len(self.market.stock)
        if np.ndim(self.price) and np.shape(self.price) != (goods,):
            raise InputError(f"price must be one number, or {goods}: one for each good.")
        for price in np.array(self.price, object).ravel():
            check_number("price", price, 0, MAX_VALUE)

    @cached_property
    def _prices(self) -> Floats:
        return np.zeros(len(self.market.stock)) + self.price
