"""Ordeals and proof of work: models in their own units."""

from .base import Model

STUDIES: dict[str, type[Model]] = {}
