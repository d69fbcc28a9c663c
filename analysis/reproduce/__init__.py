"""Checks the claims of the paper by computation."""
