"""Unit demand, and the assignment problem that solves it."""
