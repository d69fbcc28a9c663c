"""Cuts a scenario into tasks, and plays them here or on workers."""
