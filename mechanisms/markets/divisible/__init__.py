"""Divisible goods with concave values, and a solver for each kind of curve."""

from .market import Divisible

__all__ = ["Divisible"]
