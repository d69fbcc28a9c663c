"""Audits the zoo at default settings. Arguments, if any, name the specimens to audit."""

import statistics
import sys
import time
from typing import NamedTuple

from zoo import CATALOGUE, Specimen

from burnlab.analysis import Audit, audit
from burnlab.scenarios import load_market


class Verdict(NamedTuple):
    specimen: Specimen
    accused: bool
    seconds: float


def audit_specimen(specimen: Specimen, **options) -> Audit:
    goods = {"kind": specimen.market, "items": specimen.items, "quota": specimen.quota}
    market = load_market(goods).market
    return audit(specimen.function, market=market, bidders=specimen.bidders, **options)


def judge(specimen: Specimen) -> Verdict:
    """Any violation accuses a truthful mechanism, but only a lie catches a manipulable one."""
    start = time.process_time()
    result = audit_specimen(specimen)
    seconds, kinds = time.process_time() - start, [found.kind for found in result.violations]
    print(f"{specimen.name}: {kinds}, {result.max_gain:.3g}, {seconds:.1f} s", file=sys.stderr)
    return Verdict(specimen, bool(kinds) if specimen.truthful else "lie" in kinds, seconds)


def main(names: list[str]) -> None:
    verdicts = [judge(specimen) for specimen in CATALOGUE if specimen.name in names or not names]
    groups: dict[str, list[Verdict]] = {}
    for verdict in verdicts:
        kind = "Truthful" if verdict.specimen.truthful else "Manipulable"
        outcomes = "sampled" if verdict.specimen.sampled else "exact"
        groups.setdefault(f"{kind}, {outcomes}", []).append(verdict)
    print("| Mechanisms | Count | Violation found | Median time | Longest |\n|---|--:|--:|--:|--:|")
    for label, group in sorted(groups.items()):
        accused, times = sum(v.accused for v in group), [v.seconds for v in group]
        median, longest = statistics.median(times), max(times)
        print(f"| {label} | {len(group)} | {accused} | {median:.0f} s | {longest:.0f} s |")
    sys.exit(any(verdict.accused == verdict.specimen.truthful for verdict in verdicts))


if __name__ == "__main__":
    main(sys.argv[1:])
