"""Lets a package put off its imports, so that a command loads only the libraries that it uses."""

import ast
import inspect
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

# Importing Mesa calls `inspect.stack`, which would search all modules for each frame of an import.
inspect.modulesbyfile.update(
    {f"<frozen {name}>": name for name in ("importlib._bootstrap", "importlib._bootstrap_external")}
)


def import_on_use(package: str) -> None:
    """Make each import under the package's `if TYPE_CHECKING:` happen when its name is first used.

    So type checkers and Python read the same list.
    """
    names = vars(sys.modules[package])
    statements = ast.parse(names["__loader__"].get_source(package)).body
    homes = {
        alias.asname or alias.name: (f".{line.module}", alias.name)
        for block in statements
        if isinstance(block, ast.If)
        for line in block.body
        if isinstance(line, ast.ImportFrom)
        for alias in line.names
    }

    def load(name: str) -> Any:
        if name in homes:
            module, original = homes[name]
            return names.setdefault(name, getattr(import_module(module, package), original))
        if name.isidentifier() and name[0] != "_" and find_spec(f".{name}", package):
            return import_module(f".{name}", package)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    names.update(__getattr__=load, __dir__=lambda: sorted({*names, *homes}))
