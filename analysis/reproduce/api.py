"""Runs the checks, and stores what they find."""

import json
import zlib
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ...mechanisms.errors import check_whole, unknown
from ..files import REPORT, check_unused, versions, write_new
from . import bayesian, closure, floors, incentives, lower_bounds, roundings, two_bidders
from .bench import SIZES, Bench, Check, Effort, Subjects
from .results import FAMILY_ERROR, HEADINGS, LEGEND, Claim, Reproduction, figure

RECORD = "claims.json"

_SECTIONS = {
    "Mechanism 1: incentives and rounding": [*incentives.COPIES, *roundings.CHECKS],
    "Mechanism 1: surplus on every profile": [*closure.INDIVISIBLE, *floors.COPIES],
    "Mechanism 1: no-superstar priors": bayesian.CHECKS,
    "Mechanism 2: divisible goods": [
        *incentives.RESTRICTED_CAPACITY,
        *closure.DIVISIBLE,
        *floors.RESTRICTED_CAPACITY,
    ],
    "Mechanisms 3 and 4: two bidders": [
        *incentives.TWO_BIDDER,
        two_bidders.WELFARE,
        *incentives.TWO_BIDDER_G,
        two_bidders.BENCHMARK,
    ],
    "Lower bounds": [lower_bounds.WELFARE, lower_bounds.BENCHMARK, lower_bounds.LOGARITHMIC],
}
_CHECKS = {check.statement.name: check for checks in _SECTIONS.values() for check in checks}
#: The names of all claims, in the order of the report.
CLAIMS = tuple(_CHECKS)


def reproduce_paper(
    *,
    seed: int = 0,
    size: str | Effort = "default",
    out: str | Path | None = None,
    only: str | Sequence[str] = (),
    subjects: Subjects | None = None,
    progress: Callable[[str, int, int], None] = lambda doing, done, total: None,
) -> Reproduction:
    """Check the paper's claims. With `out`, write report.html and claims.json there.

    `only` names claims, or groups such as "lemma-3". A claim's row depends on the seed and the
    size, but not on which other claims are checked.
    """
    check_whole("seed", seed, 0, 2**63 - 1)
    if not isinstance(size, Effort) and size not in SIZES:
        raise unknown("size", size, SIZES)
    label, effort = ("custom", size) if isinstance(size, Effort) else (size, SIZES[size])
    only = [only] if isinstance(only, str) else only
    checks = _chosen(only)
    folder = None if out is None else Path(out)
    if folder is not None:
        check_unused(folder / REPORT, folder / RECORD)
    claims = []
    for done, (statement, run) in enumerate(checks):
        progress(statement.name, done, len(checks))
        rng = np.random.default_rng([seed, zlib.crc32(statement.name.encode())])
        claims.append(
            Claim(**vars(statement), **vars(run(Bench(subjects or Subjects(), effort, rng))))
        )
    result = Reproduction(tuple(claims), int(seed), label, folder)
    if folder is not None:
        flags = [f"--seed {seed} --size {label}", *(f"--only {name}" for name in only)]
        command = " ".join(["burnlab reproduce", *flags])
        _store(result, folder, effort, command if label in SIZES and not subjects else None)
    progress("reproduce", len(checks), len(checks))
    return result


def _chosen(only: Sequence[str]) -> list[Check]:
    groups = {word: [name for name in CLAIMS if f"{name}/".startswith(f"{word}/")] for word in only}
    for word, names in groups.items():
        if not names:
            raise unknown("claim", word, dict.fromkeys(name.split("/")[0] for name in CLAIMS))
    wanted = {name for names in groups.values() for name in names}
    return [check for name, check in _CHECKS.items() if name in wanted or not only]


def _store(result: Reproduction, folder: Path, effort: Effort, command: str | None) -> None:
    from ..report.page import render  # these load the plotting libraries
    from .plots import plots

    record = result.to_dict() | {"effort": asdict(effort), "versions": versions()}
    rows = {claim.name: claim for claim in result.claims}
    sections = {
        title: [rows[statement.name] for statement, _ in checks if statement.name in rows]
        for title, checks in _SECTIONS.items()
    }
    page = render(
        "reproduce.html",
        title="the paper's claims",
        finding=result.finding,
        result=result,
        sections={title: claims for title, claims in sections.items() if claims},
        charts=plots(rows),
        headings=HEADINGS,
        legend=LEGEND,
        number=figure,
        family_error=FAMILY_ERROR,
        command=command,
        versions=versions(),
    )
    write_new(folder / RECORD, json.dumps(record, indent=1, allow_nan=False) + "\n")
    write_new(folder / REPORT, page + "\n")
