"""The audit: finds the lie in a mechanism, or gives an account of what was searched.

`api` sets up an `Auditor`, and hands it to one of `prior`, `one_profile` and `grid`. They
search a game of `agents.deviations`, while `rules` holds each outcome to the `rulebook`.
"""

from .api import assert_truthful, audit
from .result import Audit, Counterexample, Proof

__all__ = ["Audit", "Counterexample", "Proof", "assert_truthful", "audit"]
