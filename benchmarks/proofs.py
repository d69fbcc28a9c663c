"""Tries to prove each mechanism of the zoo at a small size, and times VCG by size.

It exits with 1 if a mechanism with a lie at that size is proved, or a truthful one is accused.
"""

import argparse
import sys
import time
from collections import Counter
from dataclasses import replace

import numpy as np
from audit_zoo import PARTS, audit_specimen
from zoo import Specimen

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="specimens, catalogue or deployed; by default all")
    parser.add_argument("--sizes", nargs="+", metavar="NxM", help="in place of the smallest")
    parser.add_argument("--time-limit", type=float, default=120)
    arguments = parser.parse_args()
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
