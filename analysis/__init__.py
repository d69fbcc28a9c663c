"""What results mean: summaries, intervals, plots and reports."""

from .auditing import Audit, Counterexample, assert_truthful, audit
from .reproduce import Reproduction, reproduce_paper
from .summary import Summary, summarise

__all__ = [
    "Audit",
    "Counterexample",
    "Reproduction",
    "Summary",
    "assert_truthful",
    "audit",
    "reproduce_paper",
    "summarise",
]
