"""Exhaustive tests of membership in a class of valuations.

A set function is a table with an entry for each bit mask of items. Each test returns the largest
violation of its class's conditions, which is 0 just for members.
"""

from itertools import combinations
from typing import Any

import numpy as np
from scipy import optimize, sparse

from ...mechanisms import RunError
from ...mechanisms.arrays import Floats, Ints


def members(items: int) -> Ints:
    """For each mask, a row of 0 and 1."""
    return np.arange(2**items)[:, None] >> np.arange(items) & 1


def _bits(table: Floats) -> list[int]:
    return [1 << item for item in range(len(table).bit_length() - 1)]


def _without(table: Floats, mask: int) -> Ints:
    return np.flatnonzero(np.arange(len(table)) & mask == 0)


def submodular(table: Floats) -> float:
    """The paper's definition, on every pair of sets."""
    s, t = np.ogrid[: len(table), : len(table)]
    return float((table[s | t] + table[s & t] - table[s] - table[t]).max())


def subadditive(table: Floats) -> float:
    s, t = np.ogrid[: len(table), : len(table)]
    return float((table[s | t] - table[s] - table[t]).max())


def gross_substitutes(table: Floats) -> float:
    """The price-free test: submodular, and of three ways to split a triple, the best two tie."""
    worst = submodular(table)
    for i, j, k in combinations(_bits(table), 3):
        s = _without(table, i | j | k)
        splits = np.sort([table[s | (i | j | k) ^ lone] + table[s | lone] for lone in (i, j, k)], 0)
        worst = max(worst, float((splits[2] - splits[1]).max()))
    return worst


def matroid_rank(table: Floats) -> float:
    """Submodular, 0 on the empty set, and each item adds 0 or 1."""
    steps = np.array([table[np.arange(len(table)) | bit] - table for bit in _bits(table)])
    stray = np.minimum(abs(steps), abs(steps - 1)).max()
    return float(max(submodular(table), abs(table[0]), stray))


def coverage(table: Floats) -> float:
    """Möbius inversion finds the weight that just the items of each set cover. None may be < 0."""
    weights = table[-1] - table[::-1]
    for bit in _bits(table):
        s = _without(table, bit)
        weights[s | bit] -= weights[s]
    return float(max(0.0, -weights.min()))


def xos(table: Floats) -> float:
    """Each set needs an additive function that reaches its value and exceeds no subset's."""
    masks, rows = np.arange(len(table)), members(len(_bits(table)))
    subsets = [masks[masks & ~s == 0] for s in masks[1:]]
    blocks = [sparse.csr_array(rows[inside][:, rows[inside[-1]] > 0]) for inside in subsets]
    sizes = rows[1:].sum(axis=1)
    limits: Any = sparse.block_diag(blocks)  # the stubs of linprog know no sparse arrays
    best = optimize.linprog(-np.ones(sizes.sum()), limits, table[np.concatenate(subsets)])
    if not best.success:
        raise RunError(f"the LP that tests for XOS failed: {best.message}")
    reached = np.add.reduceat(np.asarray(best.x), sizes.cumsum() - sizes)
    return float(max(0.0, (table[1:] - reached).max()))


def concave(coarse: Floats, fine: Floats) -> float:
    """The most that a chord between points of a grid rises above its midpoint, on a finer grid."""
    points = np.indices(coarse.shape).reshape(coarse.ndim, -1)
    middles, ends = fine[tuple(points[:, :, None] + points[:, None])], coarse.ravel()
    return float(max(0.0, ((ends[:, None] + ends) / 2 - middles).max()))
