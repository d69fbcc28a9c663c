"""The simplex method in rational numbers: slow, but no program is ill-conditioned for it."""

from fractions import Fraction
from typing import Any

import numpy as np

from ...arrays import Floats

#: Fractions grow with each pivot, so the method gives up after changing so many entries.
MAX_UPDATES = 500_000

#: A row of the tableau maps columns to non-zero entries. This column is the right-hand side.
_LIMIT = -1
_Row = dict[int, Fraction]


def minimise(costs: Floats, matrix: Any, limits: Floats) -> tuple[Floats, Floats] | None:
    """The x from 0 to 1 of least `costs @ x` with `matrix @ x <= limits`, rounded only at the end.

    `matrix` is a COO array without duplicates. `limits` are not negative, so 0 is feasible.
    Returns x and the dual price of each limit, or None if that takes over `MAX_UPDATES`.
    """
    count = len(costs)
    rows: list[_Row] = [{_LIMIT: Fraction(limit)} for limit in limits.tolist()]
    for i, column, entry in zip(matrix.row, matrix.col.tolist(), matrix.data, strict=True):
        if entry:
            rows[i][column] = Fraction(entry)
    rows += [{column: Fraction(1), _LIMIT: Fraction(1)} for column in range(count)]
    basis = list(range(count, count + len(rows)))
    for row, slack in zip(rows, basis, strict=True):
        row[slack] = Fraction(1)
    reduced = {column: Fraction(cost) for column, cost in enumerate(costs.tolist())}

    stalled, updates = False, 0
    while improving := [j for j, cost in reduced.items() if cost < 0 and j != _LIMIT]:
        # Bland's rule of the least index cannot cycle, but is slower than taking the least cost.
        entering = min(improving) if stalled else min(improving, key=reduced.__getitem__)
        distance, _, leaving = min(
            (row.get(_LIMIT, 0) / row[entering], basis[i], i)
            for i, row in enumerate(rows)
            if row.get(entering, 0) > 0
        )
        changing = [row for row in (*rows, reduced) if entering in row]
        if (updates := updates + len(changing) * len(rows[leaving])) > MAX_UPDATES:
            return None
        _pivot(changing, rows[leaving], entering)
        basis[leaving], stalled = entering, distance == 0

    solution = np.zeros(count + len(rows))
    solution[basis] = [float(row.get(_LIMIT, 0)) for row in rows]
    prices = [float(reduced.get(count + i, 0)) for i in range(len(limits))]
    return solution[:count], np.array(prices)


def _pivot(rows: list[_Row], pivot: _Row, column: int) -> None:
    """Scale `pivot` to have 1 in `column`, and clear that column from the other rows."""
    pivot.update({j: entry / pivot[column] for j, entry in pivot.items()})
    for row in rows:
        if row is not pivot and (factor := row.get(column)):
            for j, entry in pivot.items():
                row[j] = row.get(j, 0) - factor * entry
                if not row[j]:
                    del row[j]
