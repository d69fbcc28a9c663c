"""SciPy's `linear_sum_assignment` for symbolic costs.

To allow any optimum at a tie would multiply the paths, and could show lies that the real function
does not have. So ties are broken as SciPy breaks them: by its method of shortest augmenting paths,
with the columns tried in its order. That is tested against the installed SciPy before it is used.
"""

import math
from functools import cache
from itertools import permutations
from typing import Any

import numpy as np
import scipy.optimize

from .arrays import concrete, converted, is_symbolic, wrapped
from .run import NoProof, untraced
from .symbolic import Symbolic, form_of

Costs = list[list[Any]]

#: With at most so many assignments, one that beats all others is taken at once. That gives the
#: widest path, as it says nothing of the method's own steps.
_MOST_COMPARED = 120
_TIED_TRIALS = 100


@untraced
def linear_sum_assignment(cost_matrix: Any, maximize: bool = False) -> Any:
    """Rows in order and their columns, as SciPy's function of this name gives them."""
    if not is_symbolic(cost_matrix):
        return wrapped(scipy.optimize.linear_sum_assignment(concrete(cost_matrix), maximize))
    if not _breaks_ties_like_scipy():
        raise NoProof(f"SciPy {scipy.__version__} breaks the ties of an assignment in a new way")
    return wrapped(_solve(converted(cost_matrix, float), maximize))


def _solve(table: Any, maximize: bool) -> tuple[Any, Any]:
    tall = table.shape[0] > table.shape[1]
    costs = (table.T if tall else table).tolist()
    if maximize:
        costs = [[-cost for cost in row] for row in costs]
    columns = np.array(_only_optimum(costs) or _augment(costs))
    return (np.sort(columns), columns.argsort()) if tall else (np.arange(len(columns)), columns)


def _only_optimum(costs: Costs) -> list[int] | None:
    entries = [cost for row in costs for cost in row]
    run = next((cost.run for cost in entries if type(cost) is Symbolic), None)
    few = math.perm(len(costs[0]), len(costs)) <= _MOST_COMPARED
    if not (run and few and all(-math.inf < cost < math.inf for cost in entries)):
        return None
    options = list(permutations(range(len(costs[0])), len(costs)))
    totals = [sum(row[j] for row, j in zip(costs, option, strict=True)) for option in options]
    values = [run.value(form_of(total)) for total in totals]
    best = values.index(min(values))
    if values.count(values[best]) > 1:
        return None
    beaten = all(totals[best] < total for place, total in enumerate(totals) if place != best)
    return list(options[best]) if beaten else None


def _augment(costs: Costs) -> list[int]:
    """Each row's column. Rows come in one at a time, by the cheapest chain of moves."""
    width = len(costs[0])
    row_prices, prices = [0.0] * len(costs), [0.0] * width
    held: list[int] = []
    for newcomer in range(len(costs)):
        distance, came_from = [math.inf] * width, [0] * width
        waiting, reached, row, so_far = list(range(width))[::-1], [], newcomer, 0.0
        while True:
            nearest = 0
            for place, j in enumerate(waiting):
                if (through := so_far + costs[row][j] - row_prices[row] - prices[j]) < distance[j]:
                    distance[j], came_from[j] = through, row
                least = distance[waiting[nearest]]
                # Of equals, a free column ends the chain soonest.
                if distance[j] < least if j in held else distance[j] <= least:
                    nearest = place
            column = waiting[nearest]
            waiting[nearest] = waiting[-1]
            waiting.pop()
            if (so_far := distance[column]) == math.inf:
                raise ValueError("cost matrix is infeasible")
            if column not in held:
                break
            reached.append(column)
            row = held.index(column)
        row_prices[newcomer] += so_far
        for j in reached:
            row_prices[held.index(j)] += so_far - distance[j]
            prices[j] -= so_far - distance[j]
        held.append(-1)
        while column >= 0:
            row = came_from[column]
            held[row], column = column, held[row]
    return held


@cache
def _breaks_ties_like_scipy() -> bool:
    rng = np.random.default_rng(0)
    tables = (rng.integers(3, size=rng.integers(2, 6, size=2)) / 1 for _ in range(_TIED_TRIALS))
    return all(
        np.array_equal(_solve(table, high), scipy.optimize.linear_sum_assignment(table, high))
        for table in tables
        for high in (False, True)
    )
