"""Ordeals and proof of work: models in their own units."""
