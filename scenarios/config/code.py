"""Loads a user's Python object, named as `path/file.py:name` or `module:name`."""

import ast
import importlib
import sys
import sysconfig
import traceback
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from ...mechanisms.errors import InputError, unknown
from ..tables.text import read_bytes

#: How the modules made of users' files are named.
SCRIPT = "_burnlab_user_"
#: The keys whose values may be references to code.
CODE_KEYS = ("name", "independent", "matroid", "matroids", "kind", "strategy", "prior", "study")
#: The modules that files have imported from beside them. Another folder may use the same names.
_siblings: set[str] = set()


def is_reference(name: object) -> bool:
    """Whether a name means the user's code, rather than something built in."""
    return isinstance(name, str) and (":" in name or name.lower().endswith(".py"))


def split_reference(reference: str) -> tuple[str, str]:
    """The file or module, and the name in it. Only the last colon counts, as C:\\ has one too."""
    source, _, name = reference.rpartition(":")
    if not source or reference.lower().endswith(".py") or not name.replace(".", "_").isidentifier():
        form = "a file or a module, a colon and a name, as in mine.py:auction"
        raise InputError(f"{reference!r} should be {form}.")
    return source, name


def load_file(path: Path, called: str | None = None) -> ModuleType:
    """Run a file as a module that can import its neighbours, as a script could."""
    source, file = read_bytes(path), path.resolve()
    for name in [name for name in sys.modules if name.partition(".")[0] in _siblings]:
        del sys.modules[name]
    names = {found.parts[0].removesuffix(".py") for found in local_imports(file)}
    _siblings.clear()
    _siblings.update(names - sys.modules.keys())
    _make_importable(file.parent)
    # Its own name could shadow a library. Dataclasses look their module up in sys.modules.
    module = ModuleType(called or f"{SCRIPT}{zlib.crc32(bytes(file)):x}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    with _explained(str(path)):
        exec(compile(source, str(file), "exec"), vars(module))
    return module


def load_module(name: str, folder: Path) -> ModuleType:
    """Import a module that is installed, or in `folder` or the current one."""
    if not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f"{name!r} is neither a module's name nor a file that ends in .py.")
    _make_importable(Path.cwd())
    _make_importable(folder.resolve())
    with _explained(name):
        return importlib.import_module(name)


def member(module: ModuleType, source: str, name: str) -> Any:
    found: Any = module
    for part in name.split("."):
        if not hasattr(found, part):
            own = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
            if not own:
                raise InputError(f"{source} defines no function or class. Define {name!r} in it.")
            raise InputError(f"{source}: {unknown('name', name, own)}")
        found = getattr(found, part)
    return found


def own_files(module: ModuleType) -> tuple[Path, list[Path]] | None:
    """The folder that a module is imported from, and the files there that it needs, its own first.

    None for a module that is installed, and so is not the user's.
    """
    name, file = module.__name__, Path(getattr(module, "__file__", None) or "")
    installed = (
        name.partition(".")[0] in ("burnlab", "__main__")
        or {"site-packages", "dist-packages"} & set(file.parts)
        or file.is_relative_to(sysconfig.get_path("stdlib"))
    )
    if not name.startswith(SCRIPT) and (installed or file.suffix != ".py"):
        return None
    root = file.parents[name.count(".") + (file.stem == "__init__" and not name.startswith(SCRIPT))]
    return root, [file.relative_to(root), *local_imports(file, root)]


def local_imports(file: Path, root: Path | None = None) -> list[Path]:
    """The files under `root`, by default its folder, that a file imports, directly or not."""
    root = root or file.parent
    packages = (root / folder / "__init__.py" for folder in file.relative_to(root).parents[:-1])
    found = [file, *(path for path in packages if path != file and path.is_file())]
    for current in found:
        for stem in _imported(current, root):
            options = (stem.with_name(f"{stem.name}.py"), stem / "__init__.py")
            found += [path for path in options if path not in found and path.is_file()]
    return [path.relative_to(root) for path in found[1:] if path.is_relative_to(root)]


def _imported(file: Path, root: Path) -> Iterator[Path]:
    """Where each imported module, and each package above it, would be."""
    nodes: list[ast.AST] = []
    with suppress(SyntaxError, ValueError, OSError):  # running the file explains these
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
    for node in nodes:
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        level, package = getattr(node, "level", 0), getattr(node, "module", None) or ""
        start = file.parents[min(level, len(file.parents)) - 1] if level else root
        for alias in node.names:
            parts = f"{package}.{alias.name}".strip(".").split(".")
            yield from (start.joinpath(*parts[: end + 1]) for end in range(len(parts)))


def _make_importable(folder: Path) -> None:
    sys.path[:] = [str(folder), *(other for other in sys.path if other != str(folder))]
    importlib.invalidate_caches()


@contextmanager
def _explained(source: str) -> Iterator[None]:
    try:
        yield
    except SyntaxError as error:
        place = f"{error.filename or source}, line {error.lineno or 1}"
        raise InputError(f"{place}: this is not valid Python: {error.msg}.") from None
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.name == "<module>"]
        place = f"{source}, line {lines[0]}" if lines else source
        fix = 'Correct that, or move the line under if __name__ == "__main__".'
        if isinstance(error, ImportError):
            fix = "Check the name, or install it in the environment of burnlab."
        raised = f"{type(error).__name__}({str(error)!r})"
        raise InputError(f"{place}: loading it raised {raised}. {fix}") from error
