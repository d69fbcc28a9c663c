"""What results mean: summaries, intervals, plots and reports."""

from .summary import Summary, summarise

__all__ = ["Summary", "summarise"]
