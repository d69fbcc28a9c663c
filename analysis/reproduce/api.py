"""Runs the checks, and stores what they find."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ...mechanisms.display.progress import Progress, reporting
from ...mechanisms.errors import check_whole, unknown
from ..files import REPORT, check_unused, versions, write_new
from ..proving import require_solver
from ..report.page import Recipe
from .check import SIZES, Effort, Setup, Subjects
from .claims import chosen_checks
from .page import report
from .results import Reproduction

RECORD = "claims.json"


def _if_watched(doing: str, done: int, total: int) -> None:
    """Stands for None, as the released default of `progress` is a function."""


def reproduce_paper(
    *,
    seed: int = 0,
    size: str | Effort = "default",
    out: str | Path | None = None,
    only: str | Sequence[str] = (),
    subjects: Subjects | None = None,
    progress: Progress | bool | None = _if_watched,
    prove: bool = False,
) -> Reproduction:
    """Check the paper's claims by computation, as `burnlab reproduce` does.

    A claim's row depends on the seed and the size, but not on which other claims are checked.

    Args:
        seed: Fixes the profiles that are tried.
        size: How much work to do: "quick", "default" or "deep".
        out: A folder in which to write report.html and claims.json.
        only: The names of claims, or of groups such as "lemma-3". By default all are checked.
        subjects: Mechanisms or solvers to test in place of the built-in ones.
        progress: Whether to show a bar; or a function, which is called with what is being checked,
            the claims done and the claims in all.
        prove: Whether to add proofs for all bids at small sizes. They need the extra `prove`.

    Returns:
        Each claim with its measured figure, and whether it holds.

    Example:
        >>> from burnlab.analysis import reproduce_paper
        >>> reproduce_paper(only="theorem-18/ratio", size="quick").holds
        True
    """
    check_whole("seed", seed, 0, 2**63 - 1)
    if not isinstance(size, Effort) and size not in SIZES:
        raise unknown("size", size, SIZES)
    label, effort = ("custom", size) if isinstance(size, Effort) else (size, SIZES[size])
    only = [only] if isinstance(only, str) else only
    checks = chosen_checks(only, prove)
    if prove:
        require_solver()
    folder = None if out is None else Path(out)
    if folder is not None:
        check_unused(folder / REPORT, folder / RECORD)
    with reporting("reproduce", None if progress is _if_watched else progress) as advance:
        claims = []
        for done, check in enumerate(checks):
            advance(check.name, done, len(checks))
            rng = np.random.default_rng([seed, zlib.crc32(check.name.encode())])
            claims.append(check.run(Setup(subjects or Subjects(), effort, rng)))
        result = Reproduction(tuple(claims), int(seed), label, folder)
        if folder is not None:
            flags = [f"--seed {seed} --size {label}", *(f"--only {name}" for name in only)]
            flags += ["--prove"] * prove
            command = " ".join(["burnlab reproduce", *flags])
            if subjects or label not in SIZES:
                command = (
                    f"# Call reproduce_paper with seed={seed}, and the same effort and subjects."
                )
            record = result.to_dict() | {"effort": asdict(effort), "versions": versions()}
            page = report(result, Recipe(command, "", versions()))
            write_new(folder / RECORD, json.dumps(record, indent=1, allow_nan=False) + "\n")
            write_new(folder / REPORT, page + "\n")
        advance("reproduce", len(checks), len(checks))
    return result
