"""The audit: finds the lie in a mechanism, or gives an account of what was searched."""

from .api import assert_truthful, audit
from .result import Audit, Counterexample, Stage

__all__ = ["Audit", "Counterexample", "Stage", "assert_truthful", "audit"]
