"""Checks the claims of the paper by computation."""

from .api import reproduce_paper
from .check import SIZES, Effort, Subjects
from .claims import CLAIMS
from .results import Claim, Reproduction

__all__ = ["CLAIMS", "SIZES", "Claim", "Effort", "Reproduction", "Subjects", "reproduce_paper"]
