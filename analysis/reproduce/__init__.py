"""Checks the claims of the paper by computation."""

from .api import CLAIMS, reproduce_paper
from .bench import SIZES, Effort, Subjects
from .results import Claim, Reproduction

__all__ = ["CLAIMS", "SIZES", "Claim", "Effort", "Reproduction", "Subjects", "reproduce_paper"]
