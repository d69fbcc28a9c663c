"""A released path to Mechanism 2."""

from .paper.restricted_capacity import RestrictedCapacity

__all__ = ["RestrictedCapacity"]
