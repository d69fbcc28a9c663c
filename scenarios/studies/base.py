"""A released path to the base of all studies."""

from ...analysis.studies.points import Played
from ...sim.accounts import Tables
from ...sim.keys import Keys
from ..presets.base import Model

__all__ = ["Keys", "Model", "Played", "Tables"]
