"""VCG under quotas, beside n + 1 solves by HiGHS. Weights are i.i.d. exponential."""

from collections.abc import Iterator

import numpy as np
from harness import Job, Row, compare, main
from scipy import sparse
from scipy.optimize import linprog

from burnlab.mechanisms import VCG
from burnlab.mechanisms.markets.matroid.market import WeightedMatroid

RNG = np.random.default_rng(0)


def highs_utilities(bids: np.ndarray, supply: int, quotas: np.ndarray) -> np.ndarray:
    """The optimum, less the optimum without each bidder. The matrix is built once."""
    n, m = bids.shape
    each_bidder = sparse.kron(sparse.eye(n), np.ones((1, m)))
    each_item = sparse.kron(np.ones((1, n)), sparse.eye(m))
    rows = sparse.vstack([each_bidder, each_item], format="csc")

    def optimum(absent: int) -> float:
        limits = np.concatenate([quotas * (np.arange(n) != absent), np.full(m, supply)])
        return -linprog(-bids.ravel(), rows, limits, bounds=(0, 1), method="highs").fun

    return optimum(-1) - np.array([optimum(bidder) for bidder in range(n)])


def payments(n: int, m: int, supply: int, target: float) -> Row:
    bids, quotas = RNG.exponential(size=(n, m)), RNG.integers(2, 7, n)
    mechanism = VCG(WeightedMatroid(m, supply, quotas))
    ours = Job(lambda: [mechanism.expect(bids) for _ in range(20)], 20)
    theirs = Job(lambda: highs_utilities(bids, supply, quotas))
    np.testing.assert_allclose(mechanism.expect(bids).utilities, theirs.call(), atol=1e-6)
    work = f"All VCG payments, {n}x{m}, quotas 2 to 6, supply {supply}"
    return compare(work, ours, "HiGHS, n + 1 solves", theirs, target, repeats=1)


def rows() -> Iterator[Row]:
    yield payments(200, 30, 1, 50)
    yield payments(200, 30, 16, 50)


if __name__ == "__main__":
    main(rows)
