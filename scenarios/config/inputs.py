"""The files that a command or a scenario names."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from ...analysis.report.page import ReadSummary
from ...mechanisms import InputError
from ..tables import Layout, Table, TableSource, read_bundles, read_table
from ..tables.log import Log, TimeColumn, read_log
from ..tables.people import PopulationTable, read_people
from ..tables.supply import SupplyTable, read_supply_table
from . import code
from .in_memory import IN_MEMORY, InMemory


@dataclass
class Inputs:
    """Reads each file once, and remembers it for the results. Paths are relative to `folder`."""

    folder: Path = Path()
    #: Tables, and Python files, by the names that the user gave them.
    files: dict[str, Path] = field(default_factory=dict)
    scripts: dict[str, Path] = field(default_factory=dict)
    tables: dict[tuple[Path, Layout, bool], Table] = field(default_factory=dict)
    #: Every module that was named, whether a file or not.
    modules: dict[str, ModuleType] = field(default_factory=dict)
    memory: InMemory = field(default_factory=InMemory)
    _people: dict[tuple[Path, Layout, bool], PopulationTable] = field(default_factory=dict)
    _logs: dict[tuple[Path, TimeColumn, Layout], Log] = field(default_factory=dict)
    _supplies: dict[tuple[Path, tuple[str, ...], Layout, bool], SupplyTable] = field(
        default_factory=dict
    )
    _modules: dict[Path, ModuleType] = field(default_factory=dict)

    def path(self, name: object) -> Path:
        if not isinstance(name, str):
            raise InputError(f"file should be the path of a table, not {name!r}.")
        return self.files.setdefault(name, self.locate(name))

    def source(self, name: object) -> TableSource:
        """What a reader is given: the file, or the table itself if it is in memory."""
        path = self.path(name)
        source: TableSource = self.memory.tables.get(str(name), path)
        return source

    def table(self, name: object, layout: Layout, bundles: bool = False) -> Table:
        if (key := (self.path(name), layout, bundles)) not in self.tables:
            self.tables[key] = (read_bundles if bundles else read_table)(self.source(name), layout)
        return self.tables[key]

    def people(self, name: object, layout: Layout, applications: bool = False) -> PopulationTable:
        if (key := (self.path(name), layout, applications)) not in self._people:
            self._people[key] = read_people(self.source(name), *key[1:])
        return self._people[key]

    def log(self, name: object, column: TimeColumn, layout: Layout) -> Log:
        if (key := (self.path(name), column, layout)) not in self._logs:
            self._logs[key] = read_log(self.source(name), *key[1:])
        return self._logs[key]

    def supply(
        self, name: object, items: Sequence[str], layout: Layout, whole: bool
    ) -> SupplyTable:
        key = self.path(name), tuple(items), layout.for_supply(), whole
        if key not in self._supplies:
            self._supplies[key] = read_supply_table(self.source(name), items, layout, whole=whole)
        return self._supplies[key]

    @property
    def readings(self) -> list[ReadSummary]:
        """How each table was read, and any warnings about it."""
        kinds = self.tables, self._supplies, self._people, self._logs
        read = (
            ReadSummary(table.description, table.warnings) for k in kinds for table in k.values()
        )
        return list(dict.fromkeys(read))

    def load(self, reference: str) -> Any:
        """The object `path/file.py:name` or `module:name`. This runs the user's code."""
        source, name = code.split_reference(reference)
        if source not in self.modules:
            self.modules[source] = self._import(source)
        return code.member(self.modules[source], source, name)

    def _import(self, source: str) -> ModuleType:
        if source == IN_MEMORY:
            return self.memory.module
        is_file = source.lower().endswith(".py")
        path = self.locate(source if is_file else f"{source}.py")
        if not is_file and not path.is_file():
            return code.load_module(source, self.folder)
        if path not in self._modules:
            self._modules[path] = code.load_file(path)
        self.scripts[source] = path.resolve()
        return self._modules[path]

    def locate(self, name: str) -> Path:
        if name in self.memory.tables:
            return self.memory.path(name)
        path = Path(name)
        with suppress(RuntimeError):  # "~old.csv" is a file, not somebody's home
            path = path.expanduser()
        return self.folder / path
