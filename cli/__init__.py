"""The `burnlab` command. Each command imports what it needs, so that `--help` is quick."""

from .exits import main

__all__ = ["main"]
