"""Other routes to the exact outcome of `copies` in unit demand, each tuned as far as it goes."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
#: Bids and a number of copies, to the winners and their items.
Assign = Callable[[Floats, int], tuple[Ints, Ints]]


def assign_scipy(bids: Floats, copies: int) -> tuple[Ints, Ints]:
    winners, seats = linear_sum_assignment(np.repeat(-bids, copies, axis=1))
    return winners, seats // copies


def assign_ortools(bids: Floats, copies: int) -> tuple[Ints, Ints]:
    """Min-cost flow with copies as capacities, and arcs added in bulk."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    n, m = bids.shape
    # Costs must be whole; nine digits are enough to find the optimum of these profiles.
    costs = (bids.ravel() * (-1e9 / bids.max())).astype(np.int64)
    flow = SimpleMinCostFlow()
    arcs = flow.add_arcs_with_capacity_and_unit_cost(
        np.repeat(np.arange(n), m), np.tile(np.arange(n, n + m), n), np.ones(n * m, np.int64), costs
    )
    flow.set_nodes_supplies(np.arange(n + m), np.repeat([1, -copies], [n, m]))
    flow.solve_max_flow_with_min_cost()
    return np.divmod(np.flatnonzero(flow.flows(arcs)), m)


def least_prices(bids: Floats, winners: Ints, items: Ints) -> Floats:
    """The least duals of an optimal assignment, as longest paths over the items."""
    n, m = bids.shape
    envy = bids.copy()
    envy[winners] -= bids[winners, items, None]
    place = np.full(n, m)
    place[winners] = items
    order = place.argsort(kind="stable")
    places, starts = np.unique(place[order], return_index=True)
    envy = np.maximum.reduceat(envy[order], starts)
    prices = np.zeros(m + 1)
    for _ in range(m + 1):
        raised = (envy + prices[places, None]).max(axis=0, initial=0.0)
        if (raised <= prices[:m]).all():
            break
        prices[:m] = raised
    return prices[:m]


def levels(bids: Floats, assign: Assign = assign_scipy) -> list[tuple[Ints, Ints, Floats]]:
    """Winners, items and prices at each level: one solve a level, until prices are zero."""
    n, m = bids.shape
    favourites = bids.argmax(axis=1)
    crowd = np.bincount(favourites).max()
    solved = []
    while 2 ** len(solved) < crowd:
        winners, items = assign(bids, 2 ** len(solved))
        solved.append((winners, items, least_prices(bids, winners, items)))
    # Prices are zero once everyone can have her favourite, and that level needs no solve.
    return [*solved, (np.arange(n), favourites, np.zeros(m))]


def default_r(bidders: int) -> int:
    return math.ceil(2 * math.log2(bidders))


def expectation(
    bids: Floats, values: Floats, solved: list[tuple[Ints, Ints, Floats]]
) -> tuple[Floats, Floats]:
    """Each bidder's expected value and payment."""
    r = default_r(len(bids))
    worth, paid = np.zeros((2, len(bids)))
    for level, (winners, items, prices) in enumerate(solved):
        repeats = 2 - 2.0 ** (level - r) if level == len(solved) - 1 else 1
        weight = repeats / (2**level * (r + 1))
        worth[winners] += weight * values[winners, items]
        paid[winners] += weight * prices[items]
    return worth, paid


def copies(bids: Floats, values: Floats, assign: Assign = assign_scipy) -> tuple[Floats, Floats]:
    return expectation(bids, values, levels(bids, assign))
