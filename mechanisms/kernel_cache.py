"""Keeps kernels' machine code on disk, under a hash of all that went into it.

Numba's own cache watches only a kernel's own file, although the kernels and constants that it
uses are compiled into it, and it raises at import if no folder is writable.
"""

import hashlib
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys
from numba.misc.appdirs import user_cache_dir

#: Their versions stand for their contents.
_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """A dispatcher's cache. It does nothing until the kernel's first call.

    A file's name holds no path or date, so a copy of the package keeps its cache.
    """

    def __init__(self, kernel: Any) -> None:
        self._kernel, self._digest = kernel, ""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Machine code needs only the runtime. Numba's own cache loads the whole compiler here.
        rtsys.initialize(target_context)
        for file in self._files(sig, target_context.codegen()):
            try:
                parts = pickle.loads(file.read_bytes())
            except Exception:  # missing or damaged
                continue
            return compiler.CompileResult._rebuild(target_context, *parts)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses, which hold in this process alone
            return
        content = serialize.dumps(cres._reduce())
        for file in self._files(sig, cres.codegen):
            draft = file.with_suffix(f".{uuid.uuid4().hex}")
            try:
                file.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(content)
                draft.replace(file)
                return
            except OSError:
                with suppress(OSError):
                    draft.unlink()

    def digest(self) -> str:
        """A hash of the kernel's options and code, and of the kernels and constants it reaches."""
        if not self._digest:
            function = self._kernel.py_func
            self._digest = f"{function.__module__}.{function.__qualname__}"  # ends a recursion
            names = sorted(set(_names(function.__code__)))
            used = [(n, function.__globals__[n]) for n in names if n in function.__globals__]
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            options = sorted(self._kernel.targetoptions.items())
            parts = self._digest, options, function.__code__, function.__defaults__, cells, used
            self._digest = _hash(_describe(parts, names))
        return self._digest

    def _files(self, sig: Any, codegen: Any) -> list[Path]:
        """Where the code for these argument types may be, in order of preference."""
        function = self._kernel.py_func
        source = Path(function.__code__.co_filename)
        versions = sys.implementation.cache_tag, numba.__version__, np.__version__
        key = _hash((self.digest(), _describe(sig, []), versions, codegen.magic_tuple()))
        chosen = numba.config.CACHE_DIR
        folders = [chosen] if chosen else [source.parent / "__pycache__", user_cache_dir("burnlab")]
        return [Path(folder, f"{source.stem}.{function.__name__}-{key}.nbc") for folder in folders]


def _describe(thing: Any, names: list[str]) -> Any:
    """What the compiler sees of `thing`, without addresses. Of a module it sees only `names`."""
    if isinstance(cache := getattr(thing, "_cache", None), KernelCache):
        return cache.digest()
    if isinstance(thing, ModuleType):
        if thing.__name__.partition(".")[0] in _LIBRARIES:
            return thing.__name__
        rest = {name: [other for other in names if other != name] for name in names}
        return [(n, _describe(vars(thing)[n], rest[n])) for n in names if n in vars(thing)]
    if isinstance(thing, CodeType):
        tables = thing.co_names, thing.co_varnames, thing.co_argcount, thing.co_exceptiontable
        return thing.co_code, tables, _describe(thing.co_consts, names)
    if isinstance(thing, numba.types.BaseTuple):
        return _describe((getattr(thing, "instance_class", None), *thing.types), names)
    if isinstance(thing, tuple | list):
        return _describe(type(thing), names), [_describe(part, names) for part in thing]
    if isinstance(thing, np.ndarray):
        return thing.dtype, thing.shape, thing.tobytes()
    if hasattr(thing, "__qualname__"):  # a library's function, or a class such as a named tuple
        fields = getattr(thing, "_fields", None), getattr(thing, "_field_defaults", None)
        return getattr(thing, "__module__", None), thing.__qualname__, fields
    return repr(thing)


def _names(code: CodeType) -> Iterator[str]:
    """The globals and attributes that `code` names, also in its inner functions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _hash(description: Any) -> str:
    return hashlib.sha256(repr(description).encode()).hexdigest()[:32]
