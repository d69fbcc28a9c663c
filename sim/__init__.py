"""Repeated rounds: the Mesa model, its records, and the experiments that are made of it."""

from .model import BurnModel
from .records import Records
from .rules import MechanismRule

__all__ = ["BurnModel", "MechanismRule", "Records"]
