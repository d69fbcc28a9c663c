"""Divisible goods with concave values, and a solver for each kind of curve.

The solvers cap each bidder at the supply over `sharers`: so many bidders at the cap use up a good.
Mechanism 2's capacity q is 1 / `sharers`.
"""

from .market import Divisible

__all__ = ["Divisible"]
