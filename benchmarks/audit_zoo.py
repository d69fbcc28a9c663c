"""Audits the zoo at default settings, and exits with 1 on a wrong verdict."""

import argparse
import statistics
import sys
import time
from typing import NamedTuple

from zoo import CATALOGUE, DEPLOYED, Specimen

from burnlab.analysis import Audit, audit
from burnlab.scenarios import load_market

#: What a name on the command line stands for.
PARTS = {"catalogue": CATALOGUE, "deployed": DEPLOYED}
PARTS["draws"] = [specimen for specimen in CATALOGUE if specimen.sampled]
PARTS |= {specimen.name: [specimen] for specimen in CATALOGUE + DEPLOYED}


class Verdict(NamedTuple):
    specimen: Specimen
    accused: bool
    seconds: float


def audit_specimen(specimen: Specimen, **options) -> Audit:
    goods = {"kind": specimen.market, "items": specimen.items, "quota": specimen.quota}
    market = load_market(goods | {"supply": specimen.supply}).market
    options = {"bidders": specimen.bidders, **specimen.terms, **options}
    return audit(specimen.function, market=market, **options)


def judge(specimen: Specimen, seed: int, sample: bool) -> Verdict:
    """Any violation accuses a truthful mechanism, but only a lie catches a manipulable one."""
    start = time.process_time()
    result = audit_specimen(specimen, seed=seed, sample=sample)
    seconds, kinds = time.process_time() - start, [found.kind for found in result.violations]
    figures = f"{kinds}, {result.max_gain:.3g}, {seconds:.1f} s"
    print(f"{specimen.name}, seed {seed}: {figures}", file=sys.stderr)
    return Verdict(specimen, bool(kinds) if specimen.truthful else "lie" in kinds, seconds)


def label(specimen: Specimen) -> str:
    """The row of the table that it counts in."""
    if specimen in DEPLOYED:
        return f"`{specimen.name}`"
    kind = "Truthful" if specimen.truthful else "Manipulable"
    return f"{kind}, {'draws' if specimen.sampled else 'exact'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="specimens, catalogue, draws or deployed")
    parser.add_argument("--seeds", type=int, default=1, help="how many, from 0")
    parser.add_argument("--sample", action="store_true", help="never enumerate draws")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in PARTS]:
        parser.error(f"the zoo has no {', '.join(unknown)}")
    specimens = [s for name in arguments.names or ("catalogue", "deployed") for s in PARTS[name]]
    seeds = range(arguments.seeds)
    verdicts = [judge(specimen, seed, arguments.sample) for seed in seeds for specimen in specimens]
    groups: dict[str, list[Verdict]] = {}
    for verdict in verdicts:
        groups.setdefault(label(verdict.specimen), []).append(verdict)
    print("| Mechanisms | Audits | Violation found | Median time | Longest |")
    print("|---|--:|--:|--:|--:|")
    for name, group in sorted(groups.items()):
        accused, times = sum(v.accused for v in group), [v.seconds for v in group]
        median, longest = statistics.median(times), max(times)
        print(f"| {name} | {len(group)} | {accused} | {median:.0f} s | {longest:.0f} s |")
    sys.exit(any(verdict.accused == verdict.specimen.truthful for verdict in verdicts))


if __name__ == "__main__":
    main()
