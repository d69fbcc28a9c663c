"""Tries to prove each mechanism of the zoo at a small size, and times VCG by size.

It exits with 1 if a mechanism with a lie at that size is proved, or a truthful one is accused.
"""

import argparse
import sys
import time
from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
from audit_zoo import PARTS, audit_specimen
from zoo import Specimen
from zoo.unit_demand import plain_vcg, rival_bid_band

from burnlab.analysis import audit

#: Where a function is written for one size only, or its fault needs more than its witness shows.
SIZES = {"affine-maximiser": (4, 1), "affine-undivided": (4, 1), "last-bidder-discount": (4, 1)}


def smallest(specimen: Specimen) -> Specimen:
    """With two bidders and two items, or with what its known lie needs if that is more."""
    if specimen.name in SIZES:
        bidders, items = SIZES[specimen.name]
        return replace(specimen, bidders=bidders, items=items)
    if specimen.terms.get("sellers") or specimen.items == 1:
        return specimen
    bidders = items = 2
    if witness := specimen.witness:
        rows, columns = np.nonzero([*witness.values])
        bidders = max(2, rows.max() + 1, witness.bidder + 1)
        items = max(2, columns.max() + 1, np.flatnonzero(witness.report).max() + 1)
    return replace(specimen, bidders=int(bidders), items=int(items))


def attempt(specimen: Specimen, limit: float) -> str:
    start = time.process_time()
    result = audit_specimen(specimen, prove=True, time_limit=limit, budget=400)
    kinds = {found.kind for found in result.violations}
    outcome = "open" if result.reason else "lie" if "lie" in kinds else result.verdict
    size, seconds = f"{specimen.bidders}x{specimen.items}", time.process_time() - start
    said = f"{outcome}: {result.reason}" if result.reason else outcome
    print(
        f"| {specimen.name} | {size} | {result.proof.paths:,} | {seconds:.1f} s | {said} |",
        flush=True,
    )
    return "WRONG" if (kinds if specimen.truthful else outcome == "proved") else outcome


def brute_force_vcg(bids):
    """VCG by trying every assignment. It has fewer paths than a solver does."""
    n, m = bids.shape
    ways = np.eye(m + 1)[list(product(range(m + 1), repeat=n))][:, :, 1:]
    ways = ways[ways.sum(axis=1).max(axis=1) <= 1]
    worth = (ways * bids).sum(axis=2)
    best, of_others = worth.sum(axis=1).argmax(), worth.sum(axis=1, keepdims=True) - worth
    return ways[best], of_others.max(axis=0) - of_others[best]


PARTS["brute-force-vcg"] = [Specimen("brute-force-vcg", brute_force_vcg, "")]


def _second_price(bids, free=False):
    """The first of the highest bids wins, and pays the next unless it is `free`."""
    winner = int(bids.argmax())
    return {winner: 1}, {winner: 0 if free else np.sort(bids[:, 0])[-2]}


def band_of_a_millionth(bids):
    """The price is waived if the first bid is in a narrow band, which moves with the second."""
    first, second = bids[:2, 0]
    return _second_price(bids, second > 0.2 and 0 < first - 1.7 * second - 0.123 < 1e-6)


def band_in_the_rivals_bids(bids, rng):
    """Where the rivals' bids are in a band of 0.5%, a draw may make the first pay her own bid."""
    first, second, third, fourth = bids[:, 0]
    inside = 0.4 * second < third + 0.2 * fourth < 0.402 * second
    if rng.random() < 0.1 and inside and first >= bids.max():
        return {0: 1}, {0: first}
    return _second_price(bids)


def band_in_vcg(bids, rng):
    """VCG, with the zoo's band of 0.5% in two rivals' bids, which acts on one draw in ten."""
    return (rival_bid_band if rng.random() < 0.1 else plain_vcg)(bids)


def compare_bands(seeds: int) -> None:
    print("| Fault | Options | Found | Longest |\n|---|---|--:|--:|")
    methods = [{"prove": True}, {}, {"sample": True}]
    for function, items, options in [
        *product([band_of_a_millionth], [1], methods[:2]),
        *product([band_in_the_rivals_bids], [1], methods),
        *product([band_in_vcg], [3], methods),
    ]:
        found, longest = 0, 0.0
        for seed in range(seeds):
            start = time.process_time()
            result = audit(function, bidders=4, items=items, seed=seed, **options)
            found += any(each.kind == "lie" for each in result.violations)
            longest = max(longest, time.process_time() - start)
        print(f"| {function.__name__} | {options} | {found} of {seeds} | {longest:.1f} s |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="specimens, catalogue or deployed; by default all")
    parser.add_argument("--sizes", nargs="+", metavar="NxM", help="in place of the smallest")
    parser.add_argument("--time-limit", type=float, default=120)
    parser.add_argument("--bands", type=int, metavar="SEEDS", help="compare on narrow faults")
    arguments = parser.parse_args()
    if arguments.bands:
        compare_bands(arguments.bands)
        return
    specimens = [s for name in arguments.names or ("catalogue", "deployed") for s in PARTS[name]]
    if sizes := [tuple(map(int, size.split("x"))) for size in arguments.sizes or ()]:
        specimens = [replace(s, bidders=n, items=m) for s in specimens for n, m in sizes]
    else:
        specimens = list(map(smallest, specimens))
    print("| Mechanism | Size | Paths | Time | Outcome |\n|---|---|--:|--:|---|")
    outcomes = Counter(attempt(specimen, arguments.time_limit) for specimen in specimens)
    print(f"\nOf {len(specimens)}: {dict(outcomes)}")
    sys.exit(outcomes["WRONG"] > 0)


if __name__ == "__main__":
    main()
