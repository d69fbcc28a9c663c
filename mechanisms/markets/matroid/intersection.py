"""VCG for any matroids, by weighted matroid intersection on an exchange graph over the items.

An arc from j to k says that a holder of j can give it up for k, at the loss of the difference in
her weights. Bidders enter one at a time, and each follows cheapest chains while they gain. Of the
cheapest chains, one with the fewest arcs keeps every bundle independent. That needs exact ties, so
all sums are of whole numbers. Order of entry and payments are as in the flow solver.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError
from ..market import Solution
from .axioms import Bundle
from .kinds import Matroid

#: In place of an item: a bidder takes without giving up, or gives up without taking.
NOTHING = -1
#: Every float is a whole number of 1 / _UNIT.
_UNIT = 1 << 1074
_REMEMBERED = 20_000


class Exchanges(dict[Bundle, Bundle]):
    """For an independent bundle, the other items that can each be added to it.

    It asks the matroid, and remembers the answers across bidders and profiles.
    """

    def __init__(self, matroid: Matroid, items: int) -> None:
        self._allows, self._items = matroid.allows, items

    def __missing__(self, bundle: Bundle) -> Bundle:
        if len(self) >= _REMEMBERED:
            self.clear()
        if not self._allows(bundle):
            raise _no_matroid()
        others = (j for j in range(self._items) if j not in bundle)
        return self.setdefault(bundle, frozenset(j for j in others if self._allows(bundle | {j})))


class _Chain(NamedTuple):
    loss: int
    length: int
    swaps: tuple[tuple[int, int, int], ...]  # a bidder, what she gives up, and what she takes


_EMPTY = _Chain(0, 0, ())


class Intersection:
    """An optimal allocation of `seats` among the bidders who have entered: at first, `bids`."""

    def __init__(self, bids: Floats, exchanges: Sequence[Exchanges], seats: Ints) -> None:
        self.bundles: dict[int, Bundle] = {}
        self._weights: dict[int, dict[int, int]] = {}  # of the items that she can have and bids for
        self._holders: list[frozenset[int]] = [frozenset()] * len(seats)
        self._seats: list[int] = seats.tolist()
        self._exchanges, top = exchanges, bids.max(axis=1)
        for bidder in (-top).argsort(kind="stable")[: (top > 0).sum()].tolist():
            self._enter(bidder, bids[bidder])

    def resume(self, bidder: int, reports: Floats) -> Solution:
        """Let one more bidder enter, afresh with each of `reports`."""
        held, paid = hers = Solution.blank(len(reports), 1, 1, len(self._seats), dtype=np.bool_)
        for t, report in enumerate(reports):
            state = self._fork()
            state._enter(bidder, report)
            held[t, 0, 0, list(state.bundles[bidder])], paid[t] = True, state.payment(bidder)
        return hers

    def _fork(self) -> Self:
        other = copy(self)
        other.bundles, other._weights = self.bundles.copy(), self._weights.copy()
        other._holders = self._holders.copy()
        return other

    def _enter(self, bidder: int, bid: Floats) -> None:
        """Add a bidder, and make the allocation optimal again."""
        weights = {j: _whole(w) for j, w in enumerate(bid.tolist()) if w and self._seats[j]}
        self._weights[bidder], self.bundles[bidder] = weights, frozenset()
        while True:
            chains = self._cheapest(dict(self._extend(_EMPTY, bidder, NOTHING)))
            ends = (chain for j, chain in chains.items() if j == NOTHING or self._has_room(j))
            best = min(ends, default=_EMPTY)
            if best.loss >= 0:
                return
            self._follow(best)

    def payment(self, bidder: int) -> float:
        """What the others gain as her items are handed back, one by one."""
        if all(map(self._has_room, self.bundles[bidder])):
            return 0.0
        rest, gain = self._fork(), 0
        freed = rest.bundles.pop(bidder)
        rest._holders = [holders - {bidder} for holders in rest._holders]
        for item in sorted(freed):
            # A chain starts where a copy falls out of use, or where somebody takes one more.
            starts = dict.fromkeys(range(len(self._seats)), _EMPTY)
            for rival in rest.bundles:
                for j, chain in rest._extend(_EMPTY, rival, NOTHING):
                    starts[j] = min(starts[j], chain)
            best = rest._cheapest(starts)[item]
            rest._follow(best)
            gain -= best.loss
        return gain / _UNIT

    def _has_room(self, item: int) -> bool:
        return len(self._holders[item]) < self._seats[item]

    def _extend(self, chain: _Chain, bidder: int, given: int) -> Iterator[tuple[int, _Chain]]:
        """Each item that `bidder` can take for `given`, with the chain that then leads to it."""
        weights = self._weights[bidder]
        loss, length = chain.loss + weights.get(given, 0), chain.length + 1
        for j in self._exchanges[bidder][self.bundles[bidder] - {given}]:
            if j in weights and j != given:
                yield j, _Chain(loss - weights[j], length, (*chain.swaps, (bidder, given, j)))
        if given != NOTHING:
            yield NOTHING, _Chain(loss, length, (*chain.swaps, (bidder, given, NOTHING)))

    def _cheapest(self, chains: dict[int, _Chain]) -> dict[int, _Chain]:
        """Grow `chains` into the cheapest, and then shortest, to each item (Bellman and Ford)."""
        queue = deque(chains)
        while queue:
            item = queue.popleft()
            if chains[item].length > len(self._seats):
                raise _no_matroid()
            for holder in self._holders[item]:
                for j, chain in self._extend(chains[item], holder, item):
                    if j not in chains or chain[:2] < chains[j][:2]:
                        chains[j] = chain
                        if j != NOTHING and j not in queue:
                            queue.append(j)
        return chains

    def _follow(self, chain: _Chain) -> None:
        for bidder, given, taken in chain.swaps:
            if given != NOTHING:
                self.bundles[bidder] -= {given}
                self._holders[given] -= {bidder}
            if taken != NOTHING:
                self.bundles[bidder] |= {taken}
                self._holders[taken] |= {bidder}
        for bidder, _, _ in chain.swaps:
            self._exchanges[bidder][self.bundles[bidder]]  # refuses a dependent one


def _whole(weight: float) -> int:
    numerator, denominator = weight.as_integer_ratio()
    return numerator << (_UNIT.bit_length() - denominator.bit_length())


def _no_matroid() -> InputError:
    return InputError(
        "an independence test is not a matroid's: exchanges that a matroid allows have failed. "
        "Check that it meets the axioms, and always gives the same answer for the same set."
    )
