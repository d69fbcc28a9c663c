"""Rules for identical units whose expectations have closed forms, however many bid."""

from dataclasses import dataclass

import numpy as np

from ..arrays import MAX_VALUE, Bools, Floats
from ..errors import check_number
from ..mechanism import Mechanism
from ..single_parameter import SingleParameter, Terms, ranked
from .contests import AllPay
from .subset_vcg import SubsetVCG, harmonic


@dataclass(frozen=True)
class Rationed(SingleParameter):
    """A draw among those who accept a `price`. At a price of 0 it is a free lottery.

    Those who bid just the price gain nothing, and take only what the others leave.
    """

    name = "posted-price"
    price: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("price", self.price, 0, MAX_VALUE)

    def _sale(self, bids: Floats, rng: np.random.Generator) -> tuple[Bools, Floats]:
        places = np.lexsort((rng.random(len(bids)), -np.sign(bids - self.price))).argsort()
        won = (places < self.units) & (bids >= self.price) & (bids > 0)
        return won, np.where(won, float(self.price), 0.0)

    def _terms(self, bids: Floats) -> Terms:
        chances, left = np.zeros(bids.shape), np.array(self.units)
        for takers in (bids > self.price, (bids == self.price) & (bids > 0)):
            count = takers.sum(axis=-1, keepdims=True)
            chances += takers * np.minimum(1, left / np.maximum(count, 1))
            left = np.maximum(left - count, 0)
        return chances, self.price * chances


@dataclass(frozen=True)
class UnitSubsetVCG(SingleParameter):
    """`SubsetVCG`, with an exact expectation.

    The j-th highest bid is in the subset with any given number of the higher ones with chance
    1/(j H_n), and so wins with chance min(k, j)/(j H_n). Payments follow by Myerson's identity.
    """

    name = "subset-vcg"

    def floor(self, bidders: int) -> float | None:
        """1 / H_n, for bidders who want one unit."""
        return 1 / harmonic(bidders) if self.market.items == 1 else None

    def _sale(self, bids: Floats, rng: np.random.Generator) -> tuple[Bools, Floats]:
        n = len(bids)
        size = 1 + rng.choice(n, p=1 / (np.arange(1, n + 1) * harmonic(n)))
        entered = bids * (rng.permutation(n) < size)
        falling, places = ranked(entered)
        won = (places < self.units) & (entered > 0)
        return won, won * (falling[self.units] if self.units < n else 0.0)

    def _terms(self, bids: Floats) -> Terms:
        (falling, places), ranks = ranked(bids), np.arange(1, bids.shape[-1] + 1)
        odds = np.minimum(self.units, ranks) / (ranks * harmonic(len(ranks)))
        # She pays each lower bid for the chance that she would lose by falling below it.
        steps = np.zeros(bids.shape)
        steps[..., :-1] = falling[..., 1:] * -np.diff(odds)
        paid = steps[..., ::-1].cumsum(axis=-1)[..., ::-1]
        return odds[places] * (bids > 0), np.take_along_axis(paid, places, axis=-1)


@dataclass(frozen=True)
class Race(SingleParameter):
    """`AllPay` for one unit, played for bidders who know each other's values, which are the bids.

    Only the two keenest race. The first makes an effort that is uniform up to the second's value.
    The second does likewise with a chance of her value over the first's, and otherwise stays out.
    """

    name = "all-pay"
    truthful = False

    def _sale(self, bids: Floats, rng: np.random.Generator) -> tuple[Bools, Floats]:
        falling, places = ranked(bids)
        first, second = np.append(falling, 0)[:2]  # a lone bidder has no rival
        tries = second * (1 - rng.random(2)) * [1, rng.random() * first < second]
        efforts = (places == 0) * tries[0] + (places == 1) * tries[1]
        return AllPay(self.market)._sale(efforts if second else bids, rng)[0], efforts

    def _terms(self, bids: Floats) -> Terms:
        _, places = ranked(bids)
        first, second = ((bids * (places == k)).sum(axis=-1, keepdims=True) for k in (0, 1))
        entry = second / np.where(first > 0, first, 1.0)
        chances = (places == 0) * (1 - entry / 2) + (places == 1) * entry / 2
        return chances * (bids > 0), ((places == 0) + (places == 1) * entry) * second / 2


def floor_is_exact(mechanism: Mechanism) -> bool:
    """Whether the mechanism's floor is an equality."""
    return type(mechanism).floor in (SubsetVCG.floor, UnitSubsetVCG.floor)
