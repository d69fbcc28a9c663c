"""The linear program for the weights."""

from collections.abc import Sequence
from decimal import ROUND_FLOOR, Context

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...mechanisms import Market, RunError
from ...mechanisms.arrays import Bools, Floats
from ...mechanisms.mixtures.components import Band, Part
from ...mechanisms.mixtures.guarantee import Proof, largest_guarantee

Weights = dict[Part, float]

#: Among equal mixtures, prefer more for the other populations, and then a higher floor.
_TIE_BREAKS = (1e-5, 1e-8)
#: A mixture gives up at most this share of its surplus for the sake of fewer parts.
_SHORTNESS = 2e-3


class WeightProgram:
    """Maximises the worst population's share. `shares` has a row for each, and a column a part.

    Beside the weights, the variables are the worst share, what each ladder proves, the free weight
    lent to the copies, and each run of sizes' shortfall, which the other free weight must make up.
    """

    def __init__(
        self, parts: Sequence[Part], shares: Floats, markets: Sequence[Market], bidders: int
    ) -> None:
        self.parts, self._shares = list(parts), shares
        self._proof = Proof(parts, markets, bidders)
        self._whole: Bools = np.arange(len(parts)) == self.parts.index(Band(1, bidders))
        self._most = largest_guarantee(bidders)
        self._rows = self._constraints()

    def best(self, guarantee: float) -> Weights:
        """The best weights that prove `guarantee`."""
        return self._finish(self._solve(guarantee), guarantee)

    def shortest(self, guarantee: float) -> Weights:
        """Like `best`, but without the parts that add next to nothing."""
        weights = self._solve(guarantee)
        enough = (self._shares @ weights).min() * (1 - _SHORTNESS)
        # One band can replace many sizes, and with subset-vcg every guarantee can still be met.
        wide = [isinstance(part, Band) and part.smallest < part.largest for part in self.parts]
        allowed, tried, shortest = (weights > 0) | wide | self._whole, self._whole.copy(), weights
        while np.count_nonzero(weights) > 1 and (left := (weights > 0) & ~tried).any():
            lightest = np.arange(len(weights)) == np.where(left, weights, np.inf).argmin()
            tried |= lightest
            trial = self._solve(guarantee, allowed & ~lightest)
            if (self._shares @ trial).min() >= enough:
                weights, allowed = trial, allowed & ~lightest
                shortest = min(shortest, trial, key=np.count_nonzero)
        return self._finish(shortest, guarantee)

    def _constraints(self) -> Floats:
        """Rows that must not be above 0. The last one says what is proved."""
        proof, parts, runs = self._proof, len(self.parts), len(self._proof.lengths)

        def rows(weights: Floats, shortfalls: ArrayLike = 0, **others: ArrayLike) -> Floats:
            block = np.zeros((len(np.atleast_2d(weights)), parts + 4 + runs))
            block[:, :parts], block[:, parts + 4 :] = weights, shortfalls
            for offset, name in enumerate(("worst", "subsets", "copies", "lent")):
                block[:, parts + offset] = others.get(name, 0)
            return block

        # With diminishing returns, what the smaller sizes have to spare makes up for the larger.
        summed = np.tri(runs) if proof.diminishing else np.ones((1, runs))
        bends = proof.bends * proof.has_copies
        return np.vstack([
            rows(-self._shares, worst=1),
            rows(-proof.lengths[:, None] * proof.cover, -np.eye(runs), subsets=proof.lengths),
            rows(np.tile(-proof.free, (len(summed), 1)), summed, lent=1),
            rows(-bends[:, None] * proof.above, copies=1, lent=-bends / proof.bidders),
            rows(-proof.shared, lent=1),
            rows(np.zeros(parts), subsets=-1, copies=-1),
        ])  # fmt: skip

    def _solve(self, guarantee: float, allowed: Bools | bool = True) -> Floats:
        parts, width = len(self.parts), self._rows.shape[1]
        # A little more than was asked for leaves room to round the weights.
        demand = guarantee * (1 + 1e-5)
        if demand >= self._most:
            return self._whole.astype(np.float64)
        others, floor = _TIE_BREAKS
        gains, bounds = np.zeros(width), np.tile([0, np.inf], (width, 1))
        gains[: parts + 3] = *(others * self._shares.mean(axis=0)), 1, floor, floor
        bounds[:parts, 1], bounds[parts, 0] = allowed, -np.inf
        bounds[parts + 4 :, 0] = -np.inf if self._proof.diminishing else 0
        ranges = [(low, high) for low, high in bounds.tolist()]
        limits = np.append(np.zeros(len(self._rows) - 1), -demand)
        total = (np.arange(width) < parts)[None].astype(np.float64)
        solved = scipy.optimize.linprog(
            -gains, self._rows, limits, total, [1], ranges, method="highs-ds"
        )
        if solved.x is None:
            raise RunError(f"the linear program for the weights failed: {solved.message}")
        return np.where(solved.x[:parts] > 1e-10, solved.x[:parts], 0.0)

    def _finish(self, weights: Floats, guarantee: float) -> Weights:
        """Round to six digits. If the solver's tolerance cost some floor, subset-vcg mends it."""
        share = 1e-7
        while self._proof.floor(rounded := _rounded(weights)) < guarantee * (1 - 1e-12):
            weights = (1 - share) * weights + share * self._whole
            share = min(1.0, 4 * share)
        order = np.argsort(-rounded, kind="stable")[: np.count_nonzero(rounded)]
        return {self.parts[column]: float(rounded[column]) for column in order}


def rounded_down(share: float) -> float:
    """To six digits, so that a floor stays true."""
    return float(Context(6, ROUND_FLOOR).create_decimal(f"{share:.13g}"))


def _rounded(weights: Floats) -> Floats:
    """Weights of few digits that sum to 1."""
    rounded = np.array([float(f"{weight:.6g}") for weight in weights]).round(12)
    rounded[rounded.argmax()] += 1 - rounded.sum()
    return rounded.round(12)
