"""`restricted-capacity`, beside n + 1 NumPy water-fillings a level. Values are exponential."""

from collections.abc import Iterator

import numpy as np
from harness import Job, Row, compare, main

from burnlab.mechanisms.markets.divisible.market import Divisible
from burnlab.mechanisms.paper.restricted_capacity import RestrictedCapacity

RNG = np.random.default_rng(0)


def linear_welfare(bids: np.ndarray, copies: int) -> float:
    """The highest bids for each good get a cap each. A partition is enough to find them."""
    first = max(0, len(bids) - copies)
    return np.partition(bids, first, axis=0)[first:].sum() / copies


def sqrt_welfare(bids: np.ndarray, copies: int) -> float:
    """The highest bids get a cap each, and the rest share in proportion to their squares."""
    if len(bids) <= copies:
        return bids.sum() / np.sqrt(copies)
    falling = np.sort(bids, axis=0)[::-1]
    tails = np.cumsum(falling[::-1] ** 2, axis=0)[::-1][:copies]
    top, left = falling[:copies], np.arange(copies, 0, -1)[:, None]
    capped = (top**2 * left <= tails).argmax(axis=0)
    shared = np.sqrt(tails[capped, np.arange(bids.shape[1])] * (copies - capped))
    return (top[np.arange(copies)[:, None] < capped].sum() + shared.sum()) / np.sqrt(copies)


WELFARE = {"linear": linear_welfare, "sqrt": sqrt_welfare}


def utilities(curve: str, bids: np.ndarray) -> np.ndarray:
    welfare, levels = WELFARE[curve], 2 ** np.arange((len(bids) - 1).bit_length() + 1)
    rivals = [np.delete(bids, bidder, axis=0) for bidder in range(len(bids))]
    each = [welfare(bids, k) - np.array([welfare(rest, k) for rest in rivals]) for k in levels]
    return np.mean(each, axis=0)


def payments(curve: str, n: int, m: int, target: float) -> Row:
    mechanism, bids = RestrictedCapacity(Divisible(m, curve=curve)), RNG.exponential(size=(n, m))
    ours = Job(lambda: [mechanism.expect(bids) for _ in range(20)], 20)
    theirs = Job(lambda: utilities(curve, bids))
    np.testing.assert_allclose(mechanism.expect(bids).utilities, theirs.call(), atol=1e-11)
    return compare(f"All payments, {curve}, {n}x{m}", ours, "NumPy", theirs, target)


def rows() -> Iterator[Row]:
    for curve in WELFARE:
        for m in (1, 8):
            yield payments(curve, 256, m, 50)


if __name__ == "__main__":
    main(rows)
