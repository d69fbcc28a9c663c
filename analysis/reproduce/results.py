"""What the paper says, and that together with what was measured."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ..report.presented import Presented
from .check import FAMILY_ERROR, Measurement, tidy_number

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Statement:
    """A claim of the paper: the `figure` that is measured stands in `relation` to a bound."""

    name: str
    statement: str
    figure: str
    relation: Literal[">=", "<=", "="]
    method: Literal["exact", "search", "estimate", "proof"]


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
        bound = f"{self.relation} {tidy_number(self.claimed)}"
        figures = tidy_number(self.measured), tidy_number(self.slack, 2)
        return self.name, self.method, bound, *figures, "yes" if self.holds else "NO"

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "slack": self.slack} | asdict(self)


@dataclass(frozen=True, repr=False)
class Reproduction(Presented):
    """The claims that `reproduce_paper` checked. Index it by a claim's name to get that claim.

    Attributes:
        claims: Each claim, with what the paper states and what was measured.
        seed: The seed that repeats the checks.
        size: How much work was done: "quick", "default", "deep" or "custom".
        out: The folder of the report, if one was written.

    Example:
        >>> from burnlab.analysis import reproduce_paper
        >>> checked = reproduce_paper(only="theorem-18/ratio", size="quick")
        >>> checked["theorem-18/ratio"].claimed, checked.failed  # G over 4G/5
        (1.25, [])
    """

    claims: tuple[Claim, ...]
    seed: int
    size: str
    out: Path | None = None

    _PAGE = "analysis.reproduce.page:in_full"

    def __getitem__(self, name: str) -> Claim:
        return {claim.name: claim for claim in self.claims}[name]

    @property
    def failed(self) -> list[str]:
        """The names of the claims that did not hold."""
        return [claim.name for claim in self.claims if not claim.holds]

    @property
    def holds(self) -> bool:
        """Whether no counterexample was found to any of the claims."""
        return not self.failed

    @property
    def finding(self) -> str:
        """The run in one sentence."""
        failed, total = self.failed, len(self.claims)
        if failed:
            verb = "fails" if len(failed) == 1 else "fail"
            return f"{len(failed)} of {total} checked claims {verb}: {', '.join(failed)}."
        verdict = f"All {total} checked claims hold" if total > 1 else "The one checked claim holds"
        proofs = sum(claim.method == "proof" for claim in self.claims)
        proved = (
            f", and {proofs} {'is' if proofs == 1 else 'are'} proved for all bids at small sizes"
        )
        return f"{verdict}: no counterexample was found{proved if proofs else ''}."

    def table(self) -> "pd.DataFrame":
        """A row for each claim."""
        import pandas as pd

        columns = ["name", "method", "figure", "relation", "claimed", "measured", "slack", "holds"]
        return pd.DataFrame([claim.to_dict() for claim in self.claims], columns=columns)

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
