"""What results mean: summaries, intervals, plots and reports."""

from .auditing import Audit, Counterexample, assert_truthful, audit
from .summary import Summary, summarise

__all__ = ["Audit", "Counterexample", "Summary", "assert_truthful", "audit", "summarise"]
