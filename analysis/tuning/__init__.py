"""The best truthful mixture for a population, with a guarantee kept."""

from .api import tune_mechanism
from .draws import Crowd
from .result import Tuning

__all__ = ["Crowd", "Tuning", "tune_mechanism"]
