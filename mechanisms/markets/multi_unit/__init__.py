"""Identical units with falling marginal values."""
