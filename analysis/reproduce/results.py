"""What the paper says, what was measured, and the two together."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

from ..report.numbers import number

FORMAT_VERSION = 1
#: The chance that sampling error fails any row of a run, if the paper and the code are right.
FAMILY_ERROR = 1e-6
#: Equal parts go to three roundings, Lemma 10, Theorem 9, and all the tests of draws together.
ROW_ERROR = FAMILY_ERROR / 6
#: The arithmetic error allowed, as a share of the instance's values. LP solvers set it.
TOLERANCE = 1e-7


@dataclass(frozen=True)
class Statement:
    """A claim of the paper: the `figure` that is measured stands in `relation` to a bound."""

    name: str
    statement: str
    figure: str
    relation: Literal[">=", "<=", "="]
    method: Literal["exact", "search", "estimate"]


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """The worst `instance` found. `evidence` says what was tried, and what that cannot show."""

    holds: bool
    claimed: float
    measured: float
    instance: Mapping[str, Any]
    evidence: str
    interval: tuple[float, float] | None = None
    #: The figures behind a plot.
    points: tuple[Mapping[str, Any], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Claim(Measurement, Statement):
    """One row of the report. `holds` means that the check did not refute it."""

    misprint: str | None = None

    @property
    def slack(self) -> float:
        """How far the measured figure is on the safe side of the bound."""
        above = self.measured - self.claimed
        return {">=": above, "<=": -above, "=": -abs(above)}[self.relation] + 0.0

    @property
    def cells(self) -> tuple[str, ...]:
        """Its name, method, bound, figure, slack and verdict, as a row of a table."""
        return (
            self.name,
            self.method,
            f"{self.relation} {tidy_number(self.claimed)}",
            tidy_number(self.measured),
            tidy_number(self.slack, 2),
            "yes" if self.holds else "NO",
        )

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "slack": self.slack} | asdict(self)


def tidy_number(value: float, digits: int = 4) -> str:
    """A figure for the eye, without the dust of floating point."""
    return number(round(value, 9), digits)


@dataclass(frozen=True)
class Reproduction:
    """The checked claims. `out` is the folder of the report, if one was written."""

    claims: tuple[Claim, ...]
    seed: int
    size: str
    out: Path | None = None

    def __getitem__(self, name: str) -> Claim:
        return {claim.name: claim for claim in self.claims}[name]

    @property
    def failed(self) -> list[str]:
        return [claim.name for claim in self.claims if not claim.holds]

    @property
    def holds(self) -> bool:
        return not self.failed

    @property
    def finding(self) -> str:
        """The run in one sentence."""
        failed, total = self.failed, len(self.claims)
        if failed:
            verb = "fails" if len(failed) == 1 else "fail"
            return f"{len(failed)} of {total} checked claims {verb}: {', '.join(failed)}."
        verdict = f"All {total} checked claims hold" if total > 1 else "The one checked claim holds"
        return f"{verdict}: no counterexample was found."

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "seed": self.seed,
            "size": self.size,
            "out": None if self.out is None else str(self.out),
            "holds": self.holds,
            "family_error": FAMILY_ERROR,
            "claims": [claim.to_dict() for claim in self.claims],
        }
