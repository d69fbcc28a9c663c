"""A released path to the studies, which `burnlab.scenarios.presets` defines."""

from ..presets import STUDIES

__all__ = ["STUDIES"]
