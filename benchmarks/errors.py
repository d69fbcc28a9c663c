"""Measures how often a sampled utility is within 1.96 of its `utility_errors` of the truth.

Run it as `python benchmarks/errors.py [seeds]`. The truth comes from closed forms. It exits with 1
if some bidder is covered less often than 95%, by more than luck explains.
"""

import sys
from collections.abc import Iterator

import numpy as np
from scipy import special, stats

from burnlab.mechanisms import Lottery, Mechanism, Mixture, PostedPrice, SubsetVCG, UnitDemand
from burnlab.mechanisms.arrays import Floats
from burnlab.mechanisms.mixtures.components import Band, Free

TAILS = {"uniform": stats.uniform(), "Pareto": stats.pareto(1.1)}


def in_subsets(values: Floats, units: int, smallest: int, largest: int) -> Floats:
    """Utilities under VCG among a band of sizes, for rising `values` of identical units.

    A bidder keeps each layer of her value that fewer than `units` of her rivals present reach.
    """
    n, sizes = len(values), np.arange(smallest, largest + 1)[:, None]
    keeps = stats.hypergeom.cdf(units - 1, n - 1, np.arange(n)[::-1], sizes - 1)
    share = keeps.sum(axis=0) / (n * (special.digamma(largest + 1) - special.digamma(smallest)))
    return np.cumsum(np.diff(values, prepend=0) * share)


def cases(values: Floats) -> Iterator[tuple[str, Mechanism, Floats, Floats]]:
    """Each mechanism, with its bids and the true utilities."""
    n, one, bids = len(values), UnitDemand(1), values[:, None]
    whole, band = in_subsets(values, 1, 1, n), in_subsets(values, 1, 2, 6)
    yield "subset-vcg", SubsetVCG(one), bids, whole
    yield "subset-vcg, 4 units", SubsetVCG(UnitDemand(1, 4)), bids, in_subsets(values, 4, 1, n)
    yield "subset-vcg, 32 samples", SubsetVCG(one, samples=32), bids, whole
    yield "sizes 2 to 6", Mixture(one, {Band(2, 6): 1}, n), bids, band
    mixture = Mixture(one, {Band(1, n): 0.4, Band(2, 6): 0.4, Free(): 0.2}, n)
    yield "mixture", mixture, bids, 0.4 * whole + 0.4 * band + 0.2 * values / n
    # Of many items only the first is wanted, so the orders are sampled, and yet the truth is known.
    wide, padded = UnitDemand(24), bids * (np.arange(24) == 0)
    yield "lottery, 100 samples", Lottery(wide, samples=100), padded, values / n
    gains = np.maximum(values - (price := values[0] / 2), 0)
    yield "posted-price, 100 samples", PostedPrice(wide, price, samples=100), padded, gains / n


def measure(mechanism: Mechanism, bids: Floats, truth: Floats, seeds: int) -> tuple[Floats, Floats]:
    """Each bidder's coverage, and her mean stated error over the real one."""
    means = [mechanism.expect(bids, seed=1000 * seed) for seed in range(seeds)]
    misses = np.array([mean.utilities - truth for mean in means])
    errors = np.array([mean.utility_errors for mean in means])
    real = np.sqrt((misses**2).mean(axis=0))
    with np.errstate(divide="ignore"):
        return (abs(misses) <= 1.96 * errors + 1e-12).mean(axis=0), errors.mean(axis=0) / real


if __name__ == "__main__":
    seeds, missed = int(sys.argv[1]) if sys.argv[1:] else 200, False
    print("| Case | Values | Bidders | Covered: all, top, bottom, worst | Width: top, median |")
    print("|---|---|--:|---|---|")
    for n in (11, 50, 200):
        for tail, distribution in TAILS.items():
            values = np.sort(distribution.rvs(n, random_state=np.random.default_rng(n)))
            for name, mechanism, bids, truth in cases(values):
                covered, width = measure(mechanism, bids, truth, seeds)
                shares = covered.mean(), covered[-1], covered[0], covered.min()
                print(
                    f"| {name} | {tail} | {n} | {', '.join(f'{x:.1%}' for x in shares)} "
                    f"| {width[-1]:.1f}, {np.median(width):.1f} |",
                    flush=True,
                )
                missed |= stats.binom.cdf(round(covered.min() * seeds), seeds, 0.95) < 1e-3 / n
    sys.exit(missed)
