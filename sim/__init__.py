"""Repeated rounds: the Mesa model and its records."""

from .model import BurnModel
from .records import Records

__all__ = ["BurnModel", "Records"]
