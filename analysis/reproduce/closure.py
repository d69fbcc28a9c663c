"""Claims 4, 5, 12 and 13: copies, caps and convolution keep a valuation in its class."""

from collections.abc import Iterator
from functools import reduce
from itertools import product

import numpy as np

from ...mechanisms import Market
from ...mechanisms.arrays import Floats
from . import classes
from .check import Measurement, Setup, Violation, largest_violation
from .classes import members
from .instances import EXAMPLES, instance_of, random_profiles

#: Shares of a good go in so many steps. Midpoints lie on a grid twice as fine.
_STEPS = 8


def with_copies(table: Floats) -> Floats:
    """The valuation of two copies of each item. A mask's high half is the second copies."""
    first, second = np.divmod(np.arange(len(table) ** 2), len(table))
    copied: Floats = table[first | second]
    return copied


def convolve_sets(first: Floats, second: Floats) -> Floats:
    """The best split of each set between two bidders."""
    whole, part = np.ogrid[: len(first), : len(first)]
    best: Floats = (first[whole & part] + second[whole & ~part]).max(axis=1)
    return best


def convolve_grids(first: Floats, second: Floats) -> Floats:
    """The best split between two bidders of each supply on a grid."""
    best = np.empty(first.shape)
    for supply in np.ndindex(first.shape):
        within = tuple(slice(amount + 1) for amount in supply)
        best[supply] = (first[within] + np.flip(second[within])).max()
    return best


def _rank(items: int, rng: np.random.Generator) -> Floats:
    vectors = rng.integers(-1, 2, (items, rng.integers(2, items + 1)))
    return np.asarray(np.linalg.matrix_rank(members(items)[..., None] * vectors), np.float64)


def _substitutes(items: int, rng: np.random.Generator) -> Floats:
    """Unit demand, multi-unit or a weighted matroid, and half the time an additive part too."""
    sets, weights = members(items), rng.integers(1, 20, items).astype(np.float64)
    independent = np.flatnonzero(_rank(items, rng) == sets.sum(axis=1))
    kinds = [
        (sets * weights).max(axis=1),
        np.append(0, np.sort(weights)[::-1].cumsum())[sets.sum(axis=1)],
        (sets @ (sets[independent] * weights).T).max(axis=1),
    ]
    table: Floats = kinds[rng.integers(3)] + rng.integers(2) * sets @ rng.integers(9, size=items)
    return table


def _coverage(items: int, rng: np.random.Generator) -> Floats:
    covered = members(items) @ rng.integers(2, size=(items, 6)) > 0
    return np.asarray(covered @ rng.integers(1, 20, 6), np.float64)


def _budgeted(items: int, rng: np.random.Generator) -> Floats:
    totals = members(items) @ rng.integers(1, 20, items)
    return np.asarray(np.minimum(totals, rng.integers(1, totals[-1])), np.float64)


def _clauses(items: int, rng: np.random.Generator) -> Floats:
    return np.asarray((members(items) @ rng.integers(20, size=(items, 3))).max(axis=1), np.float64)


def _narrow(items: int, rng: np.random.Generator) -> Floats:
    """Monotone, with every non-empty set worth 10 to 20, and so subadditive."""
    return np.append(0.0, np.sort(rng.integers(10, 21, 2**items - 1)))


#: For each class, the maker of a random member and the test of membership.
CLASSES = {
    "substitutes": (_substitutes, classes.gross_substitutes),
    "submodular": (_budgeted, classes.submodular),
    "matroid-rank": (_rank, classes.matroid_rank),
    "coverage": (_coverage, classes.coverage),
    "xos": (_clauses, classes.xos),
    "subadditive": (_narrow, classes.subadditive),
}


def _largest(gaps: list[Violation], tried: str) -> Measurement:
    evidence = f"{len(gaps):,} random instances, {tried}. It says nothing of other instances."
    return largest_violation(gaps, evidence)


def claim_4(kind: str, setup: Setup) -> Measurement:
    make, test = CLASSES[kind]
    tables = [make(3 + count % 2, setup.rng) for count in range(2 * setup.effort.profiles)]
    gaps = [(test(with_copies(v)) / (v.max() or 1), {"by_bit_mask": v.tolist()}) for v in tables]
    return _largest(gaps, "with two copies of 3 or 4 items, tested on all sets")


def claim_5(setup: Setup) -> Measurement:
    gaps = []
    for count in range(6 * setup.effort.profiles):
        tables = [_substitutes(4 + count % 3, setup.rng) for _ in range(2 + count % 2)]
        welfare = reduce(convolve_sets, tables)
        instance = {"by_bit_mask": np.array(tables).tolist()}
        gaps.append((classes.gross_substitutes(welfare) / (welfare.max() or 1), instance))
    tried = "of 2 or 3 bidders and 4 to 6 items, with every split tried and all sets tested"
    return _largest(gaps, tried)


def _on_grid(market: Market, row: Floats, cap: float = 1.0) -> Floats:
    shares = np.indices((2 * _STEPS + 1,) * market.items) / (2 * _STEPS)
    return market.worth(row, np.minimum(np.moveaxis(shares, 0, -1), cap))


def _coarse(fine: Floats) -> Floats:
    return fine[(slice(None, None, 2),) * fine.ndim]


def _concave_profiles(setup: Setup, bidders: int) -> Iterator[tuple[Market, Floats]]:
    for market in EXAMPLES["divisible"]:
        for values in random_profiles(market, setup.effort.profiles, bidders, setup.rng):
            yield market, values


def claim_12(setup: Setup) -> Measurement:
    gaps = []
    for (market, values), q in product(_concave_profiles(setup, 1), (0.25, 0.5, 0.7)):
        fine = _on_grid(market, values[0], q)
        violation = classes.concave(_coarse(fine), fine)
        gaps.append((violation / (fine.max() or 1), instance_of(market, values, q=q)))
    tried = f"complements among them, tested at the midpoint of every pair of shares in {_STEPS}ths"
    return _largest(gaps, tried)


def claim_13(setup: Setup) -> Measurement:
    gaps = []
    for market, values in _concave_profiles(setup, 3):
        # The mean of two splits on the coarse grid is a split on the fine one: no error enters.
        grids = [_on_grid(market, row) for row in values]
        coarse, fine = reduce(convolve_grids, map(_coarse, grids)), reduce(convolve_grids, grids)
        violation = classes.concave(coarse, fine)
        gaps.append((violation / (fine.max() or 1), instance_of(market, values)))
    return _largest(
        gaps,
        f"of three bidders, with every split in {_STEPS}ths tried for every pair of supplies, "
        f"and every split in {2 * _STEPS}ths for their midpoint",
    )
