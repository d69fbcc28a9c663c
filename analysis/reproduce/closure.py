"""Claims 4, 5, 12 and 13: copies, caps and convolution keep a valuation in its class."""

from collections.abc import Callable, Iterable
from functools import partial, reduce

import numpy as np

from ...mechanisms import Market
from ...mechanisms.arrays import Floats
from . import classes
from .check import Check, Setup, Violation, largest_violation
from .classes import members
from .instances import instance_of, markets, random_profiles
from .results import Measurement

#: Shares of a good go in so many steps. Midpoints lie on a grid twice as fine.
_STEPS = 8

_Maker = Callable[[int, np.random.Generator], Floats]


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


_CLASSES: dict[str, tuple[_Maker, Callable[[Floats], float]]] = {
    "substitutes": (_substitutes, classes.gross_substitutes),
    "submodular": (_budgeted, classes.submodular),
    "matroid-rank": (_rank, classes.matroid_rank),
    "coverage": (_coverage, classes.coverage),
    "xos": (_clauses, classes.xos),
    "subadditive": (_narrow, classes.subadditive),
}


def _largest(gaps: Iterable[Violation], tried: str) -> Measurement:
    found = list(gaps)
    evidence = f"{len(found):,} random instances, {tried}. It says nothing of other instances."
    return largest_violation(found, evidence)


def _claim_4(kind: str, setup: Setup) -> Measurement:
    make, test = _CLASSES[kind]
    tables = [make(3 + count % 2, setup.rng) for count in range(2 * setup.effort.profiles)]
    return _largest(
        ((test(with_copies(v)) / (v.max() or 1), {"by_bit_mask": v.tolist()}) for v in tables),
        "with two copies of 3 or 4 items, tested on all sets",
    )


def _claim_5(setup: Setup) -> Measurement:
    def gap(items: int, bidders: int) -> Violation:
        tables = [_substitutes(items, setup.rng) for _ in range(bidders)]
        welfare = reduce(convolve_sets, tables)
        instance = {"by_bit_mask": np.array(tables).tolist()}
        return classes.gross_substitutes(welfare) / (welfare.max() or 1), instance

    return _largest(
        (gap(4 + count % 3, 2 + count % 2) for count in range(6 * setup.effort.profiles)),
        "of 2 or 3 bidders and 4 to 6 items, with every split tried and all sets tested",
    )


def _on_grid(market: Market, row: Floats, cap: float = 1.0) -> Floats:
    shares = np.indices((2 * _STEPS + 1,) * market.items) / (2 * _STEPS)
    return market.worth(row, np.minimum(np.moveaxis(shares, 0, -1), cap))


def _coarse(fine: Floats) -> Floats:
    return fine[(slice(None, None, 2),) * fine.ndim]


def _concave_profiles(setup: Setup, bidders: int) -> list[tuple[Market, Floats]]:
    return [
        (market, values)
        for market in markets("divisible")
        for values in random_profiles(market, setup.effort.profiles, bidders, setup.rng)
    ]


def _claim_12(setup: Setup) -> Measurement:
    def gap(market: Market, values: Floats, q: float) -> Violation:
        fine = _on_grid(market, values[0], q)
        violation = classes.concave(_coarse(fine), fine)
        return violation / (fine.max() or 1), instance_of(market, values, q=q)

    return _largest(
        (gap(*case, q) for case in _concave_profiles(setup, 1) for q in (0.25, 0.5, 0.7)),
        f"complements among them, tested at the midpoint of every pair of shares in {_STEPS}ths",
    )


def _claim_13(setup: Setup) -> Measurement:
    def gap(market: Market, values: Floats) -> Violation:
        # The mean of two splits on the coarse grid is a split on the fine one: no error enters.
        grids = [_on_grid(market, row) for row in values]
        coarse, fine = reduce(convolve_grids, map(_coarse, grids)), reduce(convolve_grids, grids)
        return classes.concave(coarse, fine) / (fine.max() or 1), instance_of(market, values)

    return _largest(
        (gap(*case) for case in _concave_profiles(setup, 3)),
        f"of three bidders, with every split in {_STEPS}ths tried for every pair of supplies, "
        f"and every split in {2 * _STEPS}ths for their midpoint",
    )


def _closure(name: str, statement: str, run: Callable[[Setup], Measurement]) -> Check:
    figure = "the largest violation of the class's conditions, as a share of the largest value"
    return Check(run, name=name, statement=statement, figure=figure, relation="<=", method="exact")


_NAMES = {"substitutes": "gross-substitutes", "xos": "XOS"}
INDIVISIBLE = [
    *(
        _closure(
            f"claim-4/{kind}",
            f"Copying the items keeps {_NAMES.get(kind, kind)} valuations in their class.",
            partial(_claim_4, kind),
        )
        for kind in _CLASSES
    ),
    _closure(
        "claim-5",
        "The optimal welfare of gross-substitutes bidders, as a function of the set of items, "
        "is gross substitutes too.",
        _claim_5,
    ),
]
DIVISIBLE = [
    _closure("claim-12", "A monotone concave valuation stays concave when capped at q.", _claim_12),
    _closure("claim-13", "Concave bidders' optimal welfare is concave in the supply.", _claim_13),
]
