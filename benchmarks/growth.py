"""How time and memory grow from 10,000 to 100,000 bidders, with 50 items.

Each case runs in a process of its own, so that its peak memory is its own.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from harness import duration

from burnlab.mechanisms import Copies, Divisible, MultiUnit, RestrictedCapacity, UnitDemand

ITEMS, SMALL, LARGE = 50, 10_000, 100_000
MOST_GROWTH, MOST_BYTES, TURNS = 20, 1e9, 3

MECHANISMS = {
    "unit demand": lambda: Copies(UnitDemand(ITEMS)),
    "multi-unit": lambda: Copies(MultiUnit(ITEMS)),
    "divisible, linear": lambda: RestrictedCapacity(Divisible(ITEMS)),
    "divisible, sqrt": lambda: RestrictedCapacity(Divisible(ITEMS, curve="sqrt")),
}
VALUES = {
    "i.i.d.": lambda rng, n: rng.exponential(size=(n, ITEMS)),
    "one superstar": lambda rng, n: rng.random((n, ITEMS)) + (np.arange(ITEMS) == 0),
    "integers 0 to 3": lambda rng, n: rng.integers(4, size=(n, ITEMS)).astype(np.float64),
}


def measure(market: str, values: str) -> tuple[float, float, float]:
    """The median time at each size, over fresh profiles in turns, and the peak memory in bytes."""
    mechanism, rng = MECHANISMS[market](), np.random.default_rng(0)

    def seconds(n: int) -> float:
        bids = mechanism.market.from_draws(VALUES[values](rng, n))
        start = time.perf_counter()
        mechanism.expect(bids)
        return time.perf_counter() - start

    seconds(100)  # loads the kernels
    small, large = np.median([(seconds(SMALL), seconds(LARGE)) for _ in range(TURNS)], axis=0)
    unit = 1 if sys.platform == "darwin" else 1024
    return small, large, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def main() -> None:
    print(
        "| Market | Values | 10,000 | 100,000 | Growth | Peak memory |\n|---|---|--:|--:|--:|--:|"
    )
    met = True
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for market in MECHANISMS:
            for values in VALUES:
                small, large, peak = pool.submit(measure, market, values).result()
                fine = large / small <= MOST_GROWTH and peak <= MOST_BYTES
                cells = (market, values, duration(small), duration(large), f"{large / small:.1f}")
                print(
                    f"| {' | '.join(cells)} | {peak / 1e6:,.0f} MB{'' if fine else ' MISSED'} |",
                    flush=True,
                )
                met &= fine
    sys.exit(not met)


if __name__ == "__main__":
    main()
