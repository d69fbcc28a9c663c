"""Tables and code that a scenario holds as Python objects, where a file would hold their names.

Each object is given a name, and from then on the scenario is like any other. So it is checked,
swept, sent to workers, stored and resumed by the same code.
"""

import re
import shutil
import sys
import tempfile
import weakref
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ...agents import STRATEGIES, Prior, Resampled, Strategy
from ...agents.priors import PRIORS
from ...mechanisms import MECHANISMS
from .code import CODE_KEYS
from .schema import at

#: Stands where a reference to code has its file, as in in-memory:auction. No module is so named.
IN_MEMORY = "in-memory"
#: The keys whose lists hold mechanisms, and those whose tables have the key `file`.
_COMPARED, _WITH_A_FILE = ("mechanisms", "rules"), ("population", "traffic", "prior")


class InMemory:
    """The objects of one scenario or command, by the names that they were given."""

    def __init__(self) -> None:
        self.tables: dict[str, Any] = {}
        self.code: dict[str, Any] = {}
        self._files: dict[bytes, str] = {}

    @cached_property
    def folder(self) -> Path:
        """For the objects as files. It lasts as long as the scenario."""
        folder = Path(tempfile.mkdtemp(prefix="burnlab-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return folder

    @cached_property
    def module(self) -> ModuleType:
        """Holds the code, as a user's file would."""
        return ModuleType(IN_MEMORY)

    def named(self, node: Any, *path: str) -> Any:
        """Settings, or dotted keys and their values, with a name in place of each object."""
        if isinstance(node, Mapping):
            return self._named_table(node, path)
        if isinstance(node, list | tuple):
            return [self.named(entry, *path) for entry in node]
        key = _last_key(path)
        if is_table_itself(node):
            with at(".".join(path)):
                return self._table_at(node, key, among_mechanisms=bool({*path} & {*_COMPARED}))
        if not (callable(node) or isinstance(node, Strategy | Prior)):
            return node
        if key in _COMPARED:
            entry = self._named_table({"name": node}, path)
            return entry if "label" in entry else entry["name"]
        return self._reference(node) if key in CODE_KEYS else node

    def path(self, name: str) -> Path:
        """Where a table's file is. One that is only held has none, and its name stands in."""
        return self.folder / name if name in self._files.values() else Path(name)

    def hold(self, table: Any) -> str:
        """Name a table that will be read, but never stored."""
        self.tables[name := f"{IN_MEMORY}-{len(self.tables)}"] = table
        return name

    def store(self, table: Any) -> str:
        """Name a table, and write it to a file of that name. Equal tables share one.

        What is read is what the file gives back, so a rerun from the file sees the same cells.
        """
        from ..tables import from_binary, to_parquet  # pandas is slow to import

        if (data := to_parquet.parquet_bytes(table)) not in self._files:
            name = self._files[data] = f"dataframe-{len(self._files) + 1}.parquet"
            self.tables[name] = from_binary.parquet(name, data)
            (self.folder / name).write_bytes(data)
        return self._files[data]

    def _named_table(self, node: Mapping[Any, Any], path: tuple[str, ...]) -> dict[Any, Any]:
        named = {key: self.named(x, *path, *str(key).split(".")) for key, x in node.items()}
        if _last_key(path) in _COMPARED and named.get("name") is not node.get("name"):
            source, _, label = str(named["name"]).rpartition(":")
            named = ({"label": label} if source == IN_MEMORY else {}) | named
        return named

    def _table_at(self, table: Any, key: str, *, among_mechanisms: bool) -> Any:
        """An array stays a list of numbers wherever a key takes such a list."""
        is_array = isinstance(table, np.ndarray)
        if key == "supply" and not is_array:
            bare = list(table.index) == list(range(len(table))) and table.size == len(table)
            return table.to_numpy().ravel() if bare else self.store(table)
        if key == "file":
            return self.store(table)
        if key not in _WITH_A_FILE or (among_mechanisms and is_array):
            return table
        kind = {"kind": Resampled.name} if key == "prior" and not among_mechanisms else {}
        return kind | {"file": self.store(table)}

    def _reference(self, thing: Any) -> str:
        for registry in (MECHANISMS, STRATEGIES, PRIORS):
            for name in (name for name, kind in registry.items() if kind is thing):
                return name
        inner = getattr(thing, "func", thing)  # of a functools.partial
        own = re.sub(r"\W", "", getattr(inner, "__name__", type(inner).__name__))
        stem = own if own.isidentifier() and own != "lambda" else "function"
        name, count = stem, 1
        while self.code.setdefault(name, thing) is not thing:
            name = f"{stem}_{(count := count + 1)}"
        setattr(self.module, name, thing)
        return f"{IN_MEMORY}:{name}"


def is_table_itself(table: object) -> bool:
    """Whether something is a table itself, and not the name of one."""
    return _is_pandas(table) or isinstance(table, np.ndarray)


def _is_pandas(thing: object) -> bool:
    pandas = sys.modules.get("pandas")  # if it is not loaded, nothing is a DataFrame
    return pandas is not None and isinstance(thing, pandas.DataFrame | pandas.Series)


def _last_key(path: tuple[str, ...]) -> str:
    """The key that a value stands under, or whose list it is an entry of."""
    return next((step for step in reversed(path) if not step.isdigit()), "")
