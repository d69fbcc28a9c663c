"""What a mixture of parts keeps on every profile. docs/explanation/tuning.md has the proofs.

Single parts keep next to nothing in the worst case. It is ladders that do: one of subset sizes,
and one of copies. Each needs some weight on the free parts, and the two share what there is.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Floats
from ..baselines.subset_vcg import harmonic
from ..markets import Divisible, Market, MultiUnit, UnitDemand, WeightedMatroid
from ..markets.curves import Linear, Log, MinLinear, Power, Sqrt, Steps
from .components import PLAIN_VCG, Band, Free, Level, Part

_SUBSTITUTES = (UnitDemand, MultiUnit, WeightedMatroid, Linear, Steps, Power, Sqrt, Log)
_CONCAVE = (*_SUBSTITUTES, MinLinear)


def largest_guarantee(bidders: int) -> float:
    """1 / H_n. The proofs cover one item, where no truthful mechanism keeps more."""
    return 1 / harmonic(bidders)


def band_mass(smallest: int, largest: int) -> float:
    """The sum of 1/s over the band."""
    if largest - smallest < 64:  # a difference of harmonic numbers would lose digits
        return sum(1 / size for size in range(smallest, largest + 1))
    return harmonic(largest) - (harmonic(smallest - 1) if smallest > 1 else 0.0)


class Proof:
    """The floors of all mixtures of `parts`, as matrices with a column for each part.

    With weights x, the free weight is `free @ x`. The sizes fall into runs of `lengths`, in which
    `cover @ x` is the weight on each increment of welfare. At each of the `bends` of welfare in
    the number of copies, `above @ x` is what the higher levels keep.
    """

    def __init__(self, parts: Sequence[Part], markets: Sequence[Market], bidders: int) -> None:
        n = self.bidders = bidders
        # Exact types, as a subclass may value bundles in any way.
        kinds = {type(m.curve if type(m) is Divisible else m) for m in markets}
        #: Whether a bidder adds less to welfare when more others are present.
        self.diminishing = kinds.issubset(_SUBSTITUTES)
        self.free: Floats = np.zeros(len(parts))
        bands: dict[int, tuple[int, int]] = {}
        levels: dict[int, float] = {}
        for column, part in enumerate(parts):
            if isinstance(part, Band):
                bands[column] = min(part.smallest, n), min(part.largest, n)
            elif part == PLAIN_VCG:
                bands[column] = n, n
            elif isinstance(part, Level) and part.copies < n:
                levels[column] = part.copies
            elif isinstance(part, Free | Level):
                self.free[column] = 1

        ends = np.unique([1, n, *(end for low, high in bands.values() for end in (low - 1, high))])
        ends = ends[ends > 0]
        self.lengths: Floats = np.diff(ends, prepend=0).astype(np.float64)
        self.cover: Floats = np.zeros((len(ends), len(parts)))
        for column, (low, high) in bands.items():
            self.cover[(low <= ends) & (ends <= high), column] = 1 / band_mass(low, high)
        # A subset of one bidder is free too, and may serve either ladder.
        self.free += self.cover[0]
        self.cover[0] = 0

        self.has_copies = kinds.issubset(_CONCAVE)
        self.bends: Floats = np.unique([1.0, *levels.values()])
        self.above: Floats = np.zeros((len(self.bends), len(parts)))
        for column, copies in levels.items():
            tickets = min(n, 2 * copies - 1) if MultiUnit in kinds else copies
            self.above[self.bends < copies, column] = 1 / tickets
        #: The free weight that may serve the copies. A lone bidder wastes what others could use.
        self.shared: Floats = self.free.copy()
        if any(isinstance(market, Divisible) for market in markets):
            self.shared[list(bands)] = 0

    def floor(self, weights: Floats) -> float:
        """The proved share. Any split of the free weight proves one; this finds the best."""
        cover, above, free = self.cover @ weights, self.above @ weights, float(self.free @ weights)
        # Without diminishing returns, the worst profile picks its sizes in any order.
        order = np.arange(len(cover)) if self.diminishing else cover.argsort()
        sizes, covered = self.lengths[order].cumsum(), (self.lengths * cover)[order].cumsum()

        def proved(lent: Floats) -> Floats:
            subsets = ((free - lent[:, None] + covered) / sizes).min(axis=1)
            copies = (self.bends * (above + lent[:, None] / self.bidders)).min(axis=1)
            total: Floats = subsets + copies * self.has_copies
            return total

        low, high = 0.0, float(self.shared @ weights)
        for _ in range(14):  # it is concave in the weight lent
            lent = np.linspace(low, high, 33)
            best = int(proved(lent).argmax())
            low, high = lent[max(best - 1, 0)], lent[min(best + 1, 32)]
        return float(proved(np.array([low, high])).max())


def proved_floor(weights: Mapping[Part, float], markets: Sequence[Market], bidders: int) -> float:
    """The share of optimal welfare that these weights keep, in each of these kinds of market."""
    return Proof(list(weights), markets, bidders).floor(np.array(list(weights.values())))
