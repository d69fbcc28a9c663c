"""The best mixture of some truthful parts for a population, with a guarantee kept."""

from typing import TYPE_CHECKING

from ...mechanisms.lazy import import_on_use

if TYPE_CHECKING:
    from .api import tune_mechanism
    from .draws import Crowd
    from .result import Tuning

import_on_use(__name__)

__all__ = ["Crowd", "Tuning", "tune_mechanism"]
