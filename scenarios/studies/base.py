"""A released path to the base of all studies."""

from ..presets.base import Keys, Model, Played, Tables

__all__ = ["Keys", "Model", "Played", "Tables"]
