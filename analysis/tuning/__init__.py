"""The best mixture of some truthful parts for a population, with a guarantee kept."""

from .api import tune_mechanism
from .draws import Crowd
from .result import Tuning

__all__ = ["Crowd", "Tuning", "tune_mechanism"]
