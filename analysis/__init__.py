"""What results mean: summaries, intervals, plots and reports."""

from typing import TYPE_CHECKING

from ..mechanisms.lazy import import_on_use

if TYPE_CHECKING:
    from .auditing import Audit, Counterexample, Proof, assert_truthful, audit
    from .landscape import utility_landscape
    from .landscape_result import Landscape, ReportOutcome
    from .report.export import to_latex
    from .reproduce import Reproduction, reproduce_paper
    from .summary import Summary, summarise
    from .tuning import Tuning

import_on_use(__name__)

__all__ = [
    "Audit",
    "Counterexample",
    "Landscape",
    "Proof",
    "ReportOutcome",
    "Reproduction",
    "Summary",
    "Tuning",
    "assert_truthful",
    "audit",
    "reproduce_paper",
    "summarise",
    "to_latex",
    "utility_landscape",
]
