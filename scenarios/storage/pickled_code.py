"""Functions and classes that live only in memory, as a script that a result folder can keep.

The script holds their pickle, with all that they refer to, since a cell's source alone would not
say what its globals were. Pickles of the same code differ from one session to the next, so the
script's first line has a digest of what the code is, and that decides whether a run may resume.
"""

import base64
import dis
import hashlib
import inspect
import pickle
import shutil
import sys
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from ...mechanisms import InputError
from ..config.code import own_files

SCRIPT = "in_memory.py"
_DIGEST = "# Digest: "
#: The flag of a type that a class statement made.
_MADE_BY_CLASS = 1 << 9
_TEMPLATE = '''{digest}
"""Code that the scenario held in memory: {names}. It was pickled when the run started."""

import base64
import pickle
import sys
{imports}
{sources}
if sys.version_info[:2] != {version}:
    raise RuntimeError("only Python {version[0]}.{version[1]} can read this pickle")
globals().update(pickle.loads(base64.b64decode("""
{pickled}
""")))
'''
#: What Python adds to a class by itself, some of it only once the class has been used.
_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}
_BOOKKEEPING |= {"__annotations__", "__doc__", "__module__", "__static_attributes__"}


def write_script(code: Mapping[str, Any], folder: Path) -> Path:
    """Write the script that defines `code`, and beside it the user's modules that it imports."""
    digest = _Digest()
    try:
        pickled = base64.encodebytes(cloudpickle.dumps(dict(code))).decode().strip()
        digest.add(dict(code))
    except (pickle.PicklingError, TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"{', '.join(code)} cannot be stored with the results: {error}. "
            "Put the code in a file and name it as file.py:name, or run without a folder."
        ) from None
    imports = ""
    for name in sorted(digest.modules & sys.modules.keys()):
        if found := own_files(sys.modules[name]):
            imports += f"import {name}\n"
            for file in found[1]:
                (folder / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(found[0] / file, folder / file)
    text = _TEMPLATE.format(
        digest=_DIGEST + digest.hash.hexdigest(),
        names=", ".join(code),
        imports=imports,
        sources="".join(f"# {line}\n" for line in _source_lines(digest.functions)),
        version=sys.version_info[:2],
        pickled=pickled,
    )
    (folder / SCRIPT).write_text(text, encoding="utf-8")
    return folder / SCRIPT


def stated_digest(path: Path) -> str | None:
    """The digest of such a script. Any other file has none."""
    if path.name != SCRIPT:
        return None
    line = path.read_bytes().partition(b"\n")[0].decode(errors="replace").strip()
    return line.removeprefix(_DIGEST) if line.startswith(_DIGEST) else None


def _source_lines(functions: list[FunctionType]) -> Iterator[str]:
    for function in functions:
        with suppress(OSError, TypeError, SyntaxError):  # not every interpreter keeps it
            source = textwrap.dedent(inspect.getsource(function))
            yield f"{function.__qualname__}, for reading only:"
            yield from source.splitlines()


class _Digest:
    """Hashes what objects do and hold, but not where they were defined."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        #: The modules that they refer to, and the functions that no module holds.
        self.modules: set[str] = set()
        self.functions: list[FunctionType] = []
        # Each is kept, so that no later object takes its id.
        self._seen: dict[int, tuple[int, object]] = {}

    def add(self, thing: Any) -> None:
        if type(thing) in (type(None), bool, int, float, complex, str, bytes, type(...)):
            self.hash.update(f"{thing!r},".encode(errors="backslashreplace"))
        elif type(thing) in (tuple, frozenset):  # whether equal ones are shared is an accident
            self._add_all(
                type(thing).__name__, *(thing if type(thing) is tuple else _ordered(thing))
            )
        elif id(thing) in self._seen:
            self._add_all("again", self._seen[id(thing)][0])
        else:
            self._seen[id(thing)] = len(self._seen), thing
            self._add_all(*self._parts(thing))

    def _add_all(self, *parts: Any) -> None:
        for part in (len(parts), *parts):
            self.add(part)

    def _parts(self, thing: Any) -> tuple[Any, ...]:
        if isinstance(thing, ModuleType):
            self.modules.add(thing.__name__)
            return "module", thing.__name__
        if isinstance(thing, type | FunctionType) and _is_importable(thing):
            self.modules.add(thing.__module__)
            return "import", thing.__module__, thing.__qualname__
        if isinstance(thing, FunctionType):
            self.functions.append(thing)
            scope, cells = thing.__globals__, thing.__closure__ or ()
            used = {name: scope[name] for name in _names_in(thing.__code__) if name in scope}
            defaults = thing.__defaults__, thing.__kwdefaults__
            return thing.__code__, defaults, used, vars(thing), [c.cell_contents for c in cells]
        if isinstance(thing, CodeType):
            return thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames
        if isinstance(thing, type):
            own = sorted(vars(thing).keys() - _BOOKKEEPING)
            return thing.__name__, thing.__bases__, {name: vars(thing)[name] for name in own}
        if type(thing) in (list, set):
            return type(thing).__name__, *(thing if type(thing) is list else _ordered(thing))
        if type(thing) is dict:
            return "dict", *thing.items()
        if type(thing) is np.ndarray and not thing.dtype.hasobject:
            return str(thing.dtype), thing.shape, hashlib.sha256(thing.tobytes()).digest()
        reducer = cloudpickle.Pickler.dispatch_table.get(type(thing))
        reduced = reducer(thing) if reducer else thing.__reduce_ex__(4)
        if isinstance(reduced, str):  # the name of something importable
            return (reduced,)
        return tuple(list(part) if isinstance(part, Iterator) else part for part in reduced)


def _is_importable(thing: type | FunctionType) -> bool:
    found: Any = None if thing.__module__ == "__main__" else sys.modules.get(thing.__module__)
    for name in thing.__qualname__.split("."):
        found = getattr(found, name, None)
    # Some of Python's own types, such as that of functions, have no name in their module.
    return found is thing or (isinstance(thing, type) and not thing.__flags__ & _MADE_BY_CLASS)


def _names_in(code: CodeType) -> Iterator[str]:
    """The globals that code reads."""
    reading = ("LOAD_GLOBAL", "LOAD_NAME")
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in reading)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)


def _ordered(members: Any) -> list[Any]:
    return sorted(members, key=repr)
