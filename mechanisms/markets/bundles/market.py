"""Any monotone valuation, as XOR bids on bundles."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Ints, Profiles, batches, kernel, with_reports
from ...errors import InputError, check_whole
from ..market import Market, Resumed, Solution, join, side_by_side
from . import winner_determination as wd

MAX_XOR_ITEMS = 60
MAX_BUNDLES = 10_000
MAX_XOR_BIDDERS = 1000
#: Up to so many items, a row can hold every bundle.
MAX_LISTED_ITEMS = 10


class Bundles(Market):
    """XOR bids: a row holds a value for each bundle, and a set is worth its best bundle.

    A holding is a bit mask of items.

    Args:
        items: The number of different items.
        supply: How many there are of each item: one number for all, or one for each.
        bundles: The columns of a row, each as the indices of its items. By default they are all the
            non-empty sets, smallest first.

    Example:
        Two bidders who want an item each outbid one who needs both. Each pays 10 less the other's
        bid:

        >>> from burnlab.mechanisms import VCG, Bundles
        >>> market = Bundles(2)
        >>> bids = [market.row({(0, 1): 10}), market.row({(0,): 6}), market.row({(1,): 7})]
        >>> VCG(market).expect(bids).payments.tolist()
        [0.0, 3.0, 4.0]
    """

    name = "bundles"
    fast_paths = ("resume",)

    def __init__(
        self, items: int, supply: ArrayLike = 1, bundles: Sequence[Sequence[int]] | None = None
    ) -> None:
        check_whole("items", items, 1, MAX_XOR_ITEMS)
        super().__init__(items, supply)
        self.bundles = all_bundles(items) if bundles is None else _checked(bundles, items)
        self._bits = 1 << np.arange(items)
        self._masks = np.array([self._bits[list(bundle)].sum() for bundle in self.bundles])
        self._incidence = self._masks[:, None] & self._bits > 0
        self._sizes = self._incidence.sum(axis=1)
        self.quick = wd.states(self.supply) <= 64

    def __repr__(self) -> str:
        return f"Bundles(items={self.items}, supply={self.supply.tolist()}, width={self.width})"

    @property
    def width(self) -> int:
        return len(self.bundles)

    def row(self, bids: dict[tuple[int, ...], float]) -> Floats:
        """One bidder's row of bids.

        Args:
            bids: A value for each bundle that she bids on, which is given as a tuple of items.

        Returns:
            A number for each of the market's `bundles`, which is 0 where she made no bid.
        """
        row = np.zeros(self.width)
        for bundle, value in bids.items():
            if (key := tuple(sorted(bundle))) not in self.bundles:
                raise InputError(f"{bundle} is not one of this market's bundles.")
            row[self.bundles.index(key)] = value
        return row

    def check_size(self, bidders: int) -> None:
        if bidders > MAX_XOR_BIDDERS:
            raise InputError(f"{bidders:,} XOR bidders are past the limit of {MAX_XOR_BIDDERS:,}.")

    def from_draws(self, draws: Floats) -> Floats:
        """A draw is a bundle's value for each of its items, so that complements are common."""
        return self.project(draws * self._sizes)

    def noise(self, bids: Floats) -> float:
        # Whole allocations are compared by their totals.
        return 1e-12 * float(bids.max(axis=1).sum())

    def value(self, values: Floats, holdings: Ints) -> Floats:
        return _value(values, holdings, self._masks)

    def allocation(self, holdings: Ints, weights: Floats) -> Floats:
        amounts = np.empty((len(holdings), holdings.shape[2], self.items))
        for item, bit in enumerate(self._bits):
            amounts[..., item] = weights @ (holdings & bit > 0)
        return amounts

    def holdings(self, allocation: Floats) -> Ints:
        return (allocation > 0.5) @ self._bits

    def exposure(self, allocation: Floats) -> Floats:
        shared = allocation @ self._incidence.T
        overlap: Floats = shared / (allocation.sum(axis=-1, keepdims=True) + self._sizes - shared)
        return overlap

    def optimum(self, bids: Floats) -> Ints:
        return self._best(bids, 1)

    def vcg(self, bids: Floats, copies: Ints) -> Solution:
        return join((self._vcg(bids, int(count)) for count in copies), 1)

    def resume(self, profiles: Profiles, bidder: int, copies: Ints) -> Resumed:
        return side_by_side(self._resume(bids, bidder, int(k)) for bids in profiles for k in copies)

    def shelf(self, stock: Ints) -> Ints:
        return np.minimum(stock, 1)

    def demand(self, bids: Floats, bidders: Ints, shelves: Ints, prices: Floats) -> Ints:
        smallest_first = self._sizes.argsort(kind="stable")
        fits = self._masks & ~self.holdings(shelves.astype(np.float64))[:, None] == 0
        net = ((bids - self._incidence @ prices) * fits)[:, smallest_first]
        return np.where(net.max(axis=1) > 0, self._masks[smallest_first[net.argmax(axis=1)]], 0)

    def _best(self, bids: Floats, copies: int) -> Ints:
        """The optimal holdings of each profile, as one level."""
        capacity = self.supply * min(copies, bids.shape[1])
        chosen = wd.winners(bids, self._incidence, capacity)
        return np.where(chosen == wd.NONE, 0, self._masks[chosen])[:, None]

    def _vcg(self, bids: Floats, copies: int) -> Solution:
        held = self._best(bids, copies)
        paid = np.zeros(held.shape)
        winners = np.argwhere(held[:, 0])
        for part in batches(len(winners), bids[0].size):
            profile, bidder = winners[part].T
            rivals = bids[profile]
            rivals[np.arange(len(rivals)), bidder] = 0
            paid[profile, 0, bidder] = self._harm(rivals, self._best(rivals, copies), held[profile])
        return Solution(held, np.minimum(paid, self.value(bids, held)))

    def _resume(self, bids: Floats, bidder: int, copies: int) -> Resumed:
        rivals = bids[None].copy()
        rivals[0, bidder] = 0
        without = self._best(rivals, copies)

        def solve(stack: Floats) -> Solution:
            held, count = self._best(stack, copies), len(stack)
            harm = self._harm(rivals.repeat(count, axis=0), without.repeat(count, axis=0), held)
            hers = held[:, :, [bidder]]
            worth = self.value(stack[:, [bidder]].copy(), hers)
            return Solution(hers, np.minimum(harm[:, None, None], worth))

        return lambda reports: join(map(solve, with_reports(bids, bidder, reports)), 0)

    def _harm(self, rivals: Floats, without: Ints, held: Ints) -> Floats:
        """What the rivals lose, summed one by one so that those unmoved add no rounding error."""
        losses = self.value(rivals, without) - self.value(rivals, held)
        harm: Floats = np.maximum(losses.sum(axis=(1, 2)), 0)
        return harm


def all_bundles(items: int) -> tuple[tuple[int, ...], ...]:
    if items > MAX_LISTED_ITEMS:
        raise InputError(f"with more than {MAX_LISTED_ITEMS} items, list the bundles to bid on.")
    sizes = range(1, items + 1)
    return tuple(bundle for size in sizes for bundle in combinations(range(items), size))


def _checked(bundles: Sequence[Sequence[int]], items: int) -> tuple[tuple[int, ...], ...]:
    check_whole("the number of bundles", len(bundles), 1, MAX_BUNDLES)
    seen: dict[tuple[int, ...], None] = {}
    for bundle in bundles:
        for item in bundle:
            check_whole("an item of a bundle", item, 0, items - 1)
        key = tuple(sorted(map(int, bundle)))
        if not key or len(set(key)) < len(key) or key in seen:
            raise InputError(f"the bundle {list(bundle)} is empty, repeats an item or comes twice.")
        seen[key] = None
    return tuple(seen)


@kernel
def _value(values: Floats, held: Ints, masks: Ints) -> Floats:
    worth = np.zeros(held.shape)
    for b, level, i in np.ndindex(held.shape):
        if held[b, level, i]:
            for bundle, mask in enumerate(masks):
                if mask & ~held[b, level, i] == 0:
                    worth[b, level, i] = max(worth[b, level, i], values[b, i, bundle])
    return worth
