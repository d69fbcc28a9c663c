"""Ordeals and proof of work: models in their own units."""

from .appointments import Appointments
from .base import Model
from .ordeal import Ordeal

STUDIES: dict[str, type[Model]] = {study.name: study for study in (Ordeal, Appointments)}
