"""`copies` in multi-unit, beside n + 1 numpy solves a level. Values are sorted exponentials."""

from collections.abc import Iterator

import numpy as np
from harness import Job, Row, compare, main

from burnlab.mechanisms import Copies
from burnlab.mechanisms.markets.multi_unit.market import MultiUnit

RNG = np.random.default_rng(0)


def welfare(bids: np.ndarray, units: int) -> float:
    """One solve, by selection: no sort, and no allocation."""
    flat = bids.ravel()
    return flat.sum() if units >= flat.size else np.partition(flat, -units)[-units:].sum()


def vcg_utilities(bids: np.ndarray, copies: np.ndarray) -> np.ndarray:
    """Each bidder's utility at each level, as the optimum less the optimum without her."""
    n, m = bids.shape
    utilities, rivals = np.empty((len(copies), n)), bids.copy()
    for level, units in enumerate(copies * m):
        whole = welfare(bids, units)
        for i in range(n):
            rivals[i] = 0
            utilities[level, i] = whole - welfare(rivals, units)
            rivals[i] = bids[i]
    return utilities


def payments(n: int, m: int, target: float | None) -> Row:
    market, copies = MultiUnit(m), 2 ** np.arange(n.bit_length())
    profiles = market.from_draws(RNG.exponential(size=(50, 1, n, m)))
    held, paid = market.vcg(profiles[0], copies)
    theirs = Job(lambda: vcg_utilities(profiles[0, 0], copies))
    np.testing.assert_allclose(
        (market.value(profiles[0], held) - paid)[0], theirs.call(), atol=1e-9
    )
    ours = Job(lambda: [market.vcg(bids, copies) for bids in profiles], len(profiles))
    work = f"All payments at {len(copies)} levels, {n}x{m}, one a call"
    return compare(work, ours, "n + 1 numpy solves", theirs, target)


def candidates(n: int, m: int) -> Row:
    market = MultiUnit(m)
    mechanism, bids = Copies(market), market.from_draws(RNG.exponential(size=(n, m)))
    reports = market.from_draws(3 * RNG.exponential(size=(1000, m)))
    few = [np.vstack([report, bids[1:]]) for report in reports[:20]]
    ours = Job(lambda: mechanism.against(bids, 0)(reports).utilities, len(reports))
    theirs = Job(lambda: [mechanism.expect(b, bids).utilities[0] for b in few], len(few))
    np.testing.assert_allclose(ours.call()[: len(few)], theirs.call(), atol=1e-12)
    return compare(f"One more report, {n:,}x{m}, with set-up", ours, "`expect`", theirs, None)


def rows() -> Iterator[Row]:
    for m in (4, 16, 50):
        yield payments(256, m, 50)
    yield candidates(64, 8)
    yield candidates(2048, 50)


if __name__ == "__main__":
    main(rows)
