"""Another place to import `read_grid` from."""

from .formats import read_grid

__all__ = ["read_grid"]
