"""A laboratory for mechanisms whose payments are burned.

The public API is in `burnlab.mechanisms`, `agents`, `sim`, `analysis` and `scenarios`.
`burnlab.__version__` is the installed version, which every stored result records too.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    __version__: str
else:

    def __getattr__(name: str) -> str:
        """Look the version up only when asked, since that would slow every command's start."""
        if name != "__version__":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from importlib.metadata import version

        return version("burnlab")
