"""Everyone claims her favourite item, and a lottery settles each item's claims."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Holdings, Ints, inline_kernel, kernel
from ..markets import Market, UnitDemand
from ..mechanism import Mechanism, Trial
from ..outcome import Expectation, Means, Outcome

#: A chance this small cannot move a result by as much as its last digit.
_NEGLIGIBLE = 1e-30


@dataclass(frozen=True)
class Favourites(Mechanism):
    """Each claims her favourite item; its seats go free to random claimants. Manipulable.

    A bidder with tied favourites picks one at random, and one who bids only zeros claims nothing.
    It is truthful only in the Bayesian sense, and only for i.i.d. values and equal supplies.

    Args:
        market: A unit-demand market.

    Example:
        Two bidders claim item 0, and the third has item 1 to herself:

        >>> from burnlab.mechanisms import Favourites, UnitDemand
        >>> Favourites(UnitDemand(2)).expect([[10, 6], [8, 7], [1, 5]]).allocation.tolist()
        [[0.5, 0.0], [0.5, 0.0], [0.0, 1.0]]
    """

    name = "favourites"
    truthful = False
    fast_paths = ("average", "average_stack", "resume")

    @classmethod
    def objection(cls, market: Market, bidders: int | None) -> str | None:
        return None if isinstance(market, UnitDemand) else "needs the unit-demand market"

    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        liked, ties = _liked(bids)
        pick = rng.integers(1, ties + 1)
        claims = (liked & (liked.cumsum(axis=1) == pick)).astype(np.float64)
        order = rng.permutation(len(bids))[None]
        held, _ = self.market.serve(claims, order, np.zeros(self.market.items))
        return held[0], np.zeros(len(bids))

    def average(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        return Expectation.known(*_means(bids, self._odds(bids), values))

    def average_stack(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        return self.average(bids, values, seed)

    def resume(self, bids: Floats, bidder: int, values: Floats, seed: int) -> Trial:
        odds = self._odds(bids * (np.arange(len(bids)) != bidder)[:, None])[bidder]
        return lambda reports: Outcome(*_means(reports, odds, values[bidder]))

    def _odds(self, bids: Floats) -> Floats:
        """The chance that each bidder would get each item if she claimed it."""
        liked, ties = _liked(bids.reshape(-1, *bids.shape[-2:]))
        return _claim_odds(liked * ties, self.market.supply).reshape(bids.shape)


def _liked(bids: Floats) -> tuple[Bools, Ints]:
    """Each row's favourite items, and among how many she picks: at least 1."""
    liked = (bids == bids.max(axis=-1, keepdims=True)) & (bids > 0)
    return liked, np.maximum(liked.sum(axis=-1, keepdims=True), 1)


def _means(bids: Floats, odds: Floats, values: Floats) -> Means:
    liked, ties = _liked(bids)
    allocation = liked * odds / ties
    return allocation, (allocation * values).sum(axis=-1), np.zeros(bids.shape[:-1])


@kernel
def _claim_odds(ties: Ints, supply: Ints) -> Floats:
    """`ties` (profiles, n, items) is t where she claims with chance 1/t, and 0 where never."""
    profiles, n, m = ties.shape
    odds, crowd = np.empty(ties.shape), np.empty(n + 2)
    # Bidders with the same t have the same odds, so each is worked out once for an item.
    known, known_at = np.empty(m + 1), np.full(m + 1, -1)
    for b in range(profiles):
        for item in range(m):
            sure, low, high = _count_claims(ties[b, :, item], crowd)
            for i in range(n):
                t = ties[b, i, item]
                if known_at[t] != b * m + item:
                    known_at[t] = b * m + item
                    known[t] = _chance(crowd[low:high], sure + low, t, supply[item])
                odds[b, i, item] = known[t]
    return odds


@inline_kernel
def _count_claims(ties: Ints, crowd: Floats) -> tuple[int, int, int]:
    """The number of sure claims. `crowd[low:high]` gets the chance of each number of others."""
    sure, low, high = 0, 0, 1
    crowd[0] = 1.0
    for t in ties:
        sure += t == 1
        if t > 1:
            p, moved, crowd[high] = 1 / t, 0.0, 0.0
            high += 1
            for k in range(low, high):
                crowd[k], moved = crowd[k] * (1 - p) + moved, crowd[k] * p
            low += crowd[low] < _NEGLIGIBLE
            high -= crowd[high - 1] < _NEGLIGIBLE
    return sure, low, high


@inline_kernel
def _chance(crowd: Floats, fewest: int, t: int, seats: int) -> float:
    """The mean of min(1, seats / claims) given that she claims; `crowd` starts at `fewest` claims.

    Her own toss is divided out of `crowd`. That is stable, because its chance is at most 1/2.
    """
    p = 1 / t if t > 1 else 0.0
    total = without = 0.0
    for k in range(len(crowd)):
        without = (crowd[k] - p * without) / (1 - p)
        total += without * min(1.0, seats / (fewest + k + (t != 1)))
    return min(total, 1.0)
