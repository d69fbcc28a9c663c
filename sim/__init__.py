"""Repeated rounds: the Mesa model, its records, and the experiments that are made of it."""

from typing import TYPE_CHECKING

from ..mechanisms.lazy import import_on_use

if TYPE_CHECKING:
    from .model import BurnModel
    from .records import Records
    from .rules import MechanismRule

import_on_use(__name__)

__all__ = ["BurnModel", "MechanismRule", "Records"]
