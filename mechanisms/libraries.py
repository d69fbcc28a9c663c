"""Tells the code of a user's mechanism, wherever it is installed, from the libraries under it."""

import sysconfig
from functools import cache
from pathlib import Path

#: Their numbers and lines say nothing of a mechanism. Any other package may be the mechanism.
_LIBRARIES = frozenset({"numpy", "scipy", "pandas", "numba", "llvmlite", "networkx", "pydantic"})
_LAYERS = ("mechanisms", "agents", "sim", "analysis", "scenarios", "cli")


@cache
def installed_package(filename: str) -> str | None:
    """The package that a file was installed with, if it was."""
    parts = Path(filename).parts
    folders = (k for k, part in enumerate(parts[:-1]) if part in ("site-packages", "dist-packages"))
    return next((parts[k + 1] for k in folders), None)


@cache
def is_library(filename: str) -> bool:
    """Whether a code object's file belongs to Python, to a numerical library or to burnlab."""
    path = Path(filename)
    if filename.startswith("<frozen ") or path.suffix in (".pyx", ".pxd", ".pxi"):
        return True
    if package := installed_package(filename):
        return package in {*_LIBRARIES, "burnlab"}
    root = Path(__file__).parents[1]
    folders = [sysconfig.get_path("stdlib"), *(root / layer for layer in _LAYERS)]
    return any(path.is_relative_to(str(folder)) for folder in folders)
