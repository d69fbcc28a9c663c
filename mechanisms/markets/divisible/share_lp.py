"""The linear program behind min-linear markets, with a proof that each answer is nearly best."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ...arrays import Floats, Ints
from ...errors import RunError
from . import exact_simplex

#: A bound on the error in a utility, as a share of the largest bidder's scale.
ERROR = 1e-9
#: The largest slope or cost that a program may hold. HiGHS refuses numbers from 1e15 on.
STEEPEST = 1e11

#: HiGHS's tolerances are absolute, so magnified rows and objectives tighten them, at a risk of
#: failure. These factors and methods are tried in turn.
_ATTEMPTS = [
    (rows, objective, method, presolve)
    for method, presolve in (("highs-ds", False), ("highs-ds", True), ("highs-ipm", False))
    for rows, objective in ((1e2, 1e4), (1, 1e4), (1e1, 1e2), (1e3, 1e7), (1, 1))
]
_TOLERANCES = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
#: HiGHS can cycle for ever, so it gets so many iterations for each row and column.
_ITERATIONS = 20
_UNPROVED = f"no answer was proved to within {ERROR:g} of its values"


@dataclass(frozen=True)
class Program:
    """Choose shares from 0 to 1 that maximise the bidders' weighted values, less their costs.

    Shares are of the cap, so a group's sum to at most `sharers` for each good. Groups are batched
    only for speed. Values are at most 1, as is each group's largest weight.
    """

    pieces: Floats  # (n, pieces, items + 1)
    weights: Floats  # (n,)
    costs: Floats  # (n, items)
    groups: Ints  # (n,)
    sharers: int

    def solve(self) -> Floats:
        """Feasible shares (n, items), which the dual proves to be within half of `ERROR`."""
        found: list[Floats] = []
        bound: Floats = np.full(1, np.inf)
        for variables, duals in self._answers():
            # Where pieces are all but parallel, one attempt's dual may prove another's shares.
            found.append(self._feasible(variables.reshape(len(self.pieces), -1)[:, :-1]))
            bound = np.minimum(bound, self._bound(duals))
            for shares in found:
                if (bound - self._reached(shares) <= ERROR / 2).all():
                    return shares
        if self._batched:
            return self._solve_apart()
        raise _unsolved(_UNPROVED)

    def _answers(self) -> Iterator[tuple[Floats, Floats]]:
        """Variables and duals from each of HiGHS's attempts, and at last from rational numbers."""
        objective = np.column_stack([self.costs, -self.weights]).ravel()
        matrix, limits = self._constraints()
        linprog: Any = scipy.optimize.linprog  # its stubs know no sparse matrices
        cause = ""
        for rows, gain, method, presolve in _ATTEMPTS:
            problem = gain * objective, rows * matrix, rows * limits
            options = {"presolve": presolve, "maxiter": _ITERATIONS * sum(matrix.shape)}
            result = linprog(*problem, bounds=(0, 1), method=method, options=_TOLERANCES | options)
            cause = _UNPROVED if result.success else result.message
            if result.success:
                yield result.x, -result.ineqlin.marginals * rows / gain
        if not self._batched:
            if (exact := exact_simplex.minimise(objective, matrix, limits)) is None:
                raise _unsolved(f"{cause.removesuffix('.')}, and it is too large to solve exactly")
            yield exact

    @property
    def _batched(self) -> bool:
        return bool((self.groups != self.groups[0]).any())

    def _solve_apart(self) -> Floats:
        shares = np.empty(self.costs.shape)
        for group in np.unique(self.groups):
            own = self.groups == group
            parts = self.pieces[own], self.weights[own], self.costs[own], 0 * self.groups[own]
            shares[own] = Program(*parts, self.sharers).solve()
        return shares

    @cached_property
    def _goods(self) -> Ints:
        """A number for each good of each group, as (n, items)."""
        items = self.costs.shape[1]
        numbers: Ints = self.groups[:, None] * items + np.arange(items)
        return numbers

    def _constraints(self) -> tuple[Any, Floats]:
        """A bidder's variables are her shares, then her value, which no piece may be below."""
        n, count, width = self.pieces.shape
        variables, goods = np.arange(n * width).reshape(n, width), self._goods
        entries = np.concatenate([-self.pieces[..., :-1], np.ones((n, count, 1))], axis=2)
        rows = np.append(np.arange(n * count).repeat(width), n * count + goods)
        columns = np.append(variables.repeat(count, axis=0), variables[:, :-1])
        matrix = scipy.sparse.coo_array((np.append(entries, np.ones(goods.size)), (rows, columns)))
        return matrix, np.append(self.pieces[..., -1], np.full(goods.max() + 1, self.sharers))

    def _feasible(self, shares: Floats) -> Floats:
        shares = np.clip(shares, 0, 1)
        taken = np.bincount(self._goods.ravel(), shares.ravel())[self._goods]
        return shares / np.maximum(taken / self.sharers, 1)

    def _reached(self, shares: Floats) -> Floats:
        """Each group's objective."""
        heights = np.einsum("ikj,ij->ik", self.pieces[..., :-1], shares) + self.pieces[..., -1]
        gains = self.weights * heights.min(axis=1) - (self.costs * shares).sum(axis=1)
        return np.bincount(self.groups, gains).astype(np.float64)

    def _bound(self, duals: Floats) -> Floats:
        """Any mix of each bidder's pieces, with any prices, bounds each group's optimum."""
        n, count, width = self.pieces.shape
        duals = np.maximum(duals, 0)
        mix, prices = duals[: n * count].reshape(n, count), duals[n * count :]
        mixed = np.einsum("ik,ikj->ij", mix, self.pieces)
        profits = np.maximum(mixed[:, :-1] - self.costs - prices[self._goods], 0).sum(axis=1)
        most = profits + mixed[:, -1] + np.maximum(self.weights - mix.sum(axis=1), 0)
        revenue: Floats = self.sharers * prices.reshape(-1, width - 1).sum(axis=1)
        return np.bincount(self.groups, most) + revenue


def _unsolved(cause: str) -> RunError:
    return RunError(
        f"HiGHS could not solve a min-linear market: {cause}. "
        "Bring each bidder's slopes and intercepts closer in size."
    )
