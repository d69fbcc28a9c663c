"""Draws an assignment with given probabilities, by dependent rounding on its bipartite graph."""

from itertools import pairwise

import numpy as np

from ...arrays import Bools, Floats

_TINY = 1e-12


def round_assignment(chances: Floats, rng: np.random.Generator) -> Floats:
    """Zeros and ones whose mean is `chances`. Each row's and column's sum is only rounded."""
    x = chances.copy()
    while (fractional := (x > _TINY) & (x < 1 - _TINY)).any():
        rows, columns = _trail(fractional)
        signs = np.resize([1.0, -1.0], len(rows))
        now = x[rows, columns]
        up, down = (np.where(way * signs > 0, 1 - now, now).min() for way in (1, -1))
        x[rows, columns] = now + signs * (up if rng.random() * (up + down) < down else -down)
    return x.round()


def _trail(edges: Bools) -> tuple[list[int], list[int]]:
    """The edges, in order, of a cycle or of a path that cannot grow at either end."""
    n = len(edges)

    def neighbours(node: int) -> list[int]:
        found = np.flatnonzero(edges[node]) + n if node < n else np.flatnonzero(edges[:, node - n])
        return [int(other) for other in found]

    nodes = [int(edges.any(axis=1).argmax())]
    for _ in range(2):  # walk to a dead end, then from there to the other
        nodes = nodes[-1:]
        while onward := [other for other in neighbours(nodes[-1]) if [other] != nodes[-2:-1]]:
            if onward[0] in nodes:
                return _cells([*nodes[nodes.index(onward[0]) :], onward[0]], n)
            nodes.append(onward[0])
    return _cells(nodes, n)


def _cells(nodes: list[int], n: int) -> tuple[list[int], list[int]]:
    pairs = [sorted(pair) for pair in pairwise(nodes)]
    return [row for row, _ in pairs], [column - n for _, column in pairs]
