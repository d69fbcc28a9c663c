"""Repeated rounds: the Mesa model, its records, and the experiments that are made of it."""

from .model import BurnModel
from .records import Records

__all__ = ["BurnModel", "Records"]
