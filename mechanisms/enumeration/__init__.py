"""Exact expectations from code that draws: run it once for each way that its draws can fall."""

from .choices import Choose, NotEnumerable
from .generator import EnumeratingGenerator
from .uniform import Unresolved
from .walk import enumerate_draws

__all__ = ["Choose", "EnumeratingGenerator", "NotEnumerable", "Unresolved", "enumerate_draws"]
