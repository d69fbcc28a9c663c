"""A scenario's own files: where a result folder keeps their copies, and whether they changed."""

import hashlib
import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ..config.code import CODE_KEYS, is_reference, local_imports, own_files
from ..config.in_memory import IN_MEMORY
from ..config.inputs import Inputs
from ..config.scenario import Scenario
from ..config.schema import Settings, as_table
from .pickled_code import stated_digest, write_script
from .tuned_file import is_tuned

INPUTS = "inputs"

_Names = dict[str, str]


class Snapshot:
    """A scenario as a result folder keeps it.

    `files` gives the original of each copy, and `settings` and `points` name the copies.
    """

    def __init__(self, scenario: Scenario) -> None:
        inputs = scenario.inputs
        numbered = enumerate(inputs.files.items())
        tables = {name: f"{INPUTS}/{number}-{file.name}" for number, (name, file) in numbered}
        self.files = {Path(copy): inputs.files[name] for name, copy in tables.items()}
        # A script keeps its name, in a folder of its own, so that its imports still work.
        scripts = {}
        for number, (name, file) in enumerate((inputs.scripts | _pickled(inputs)).items()):
            folder = f"{INPUTS}/code-{number}"
            scripts[name] = f"{folder}/{file.name}"
            for part in (Path(file.name), *local_imports(file)):
                self.files[folder / part] = file.parent / part
        self.settings: Settings = _relocated(scenario.settings, tables, scripts)
        self.points = [_relocated(point.settings, tables, scripts) for point in scenario.points]


def anchored(scenario: Scenario) -> Settings:
    """Its settings with the full paths of its files, so that they can be saved in any folder."""
    tables = {name: str(file.absolute()) for name, file in scenario.inputs.files.items()}
    scripts = {name: str(file) for name, file in scenario.inputs.scripts.items()}
    settings: Settings = _relocated(scenario.settings, tables, scripts)
    return settings


class Hashes(BaseModel):
    """What tells whether a resumed run still has the same scenario."""

    #: Of all that decides the results.
    scenario: str
    #: Of each of the user's files, by its name.
    inputs: dict[str, str]


def fingerprint(scenario: Scenario) -> Hashes:
    """The same wherever the files now are."""
    inputs = scenario.inputs
    tables = {name: _hash_file(file) for name, file in inputs.files.items()}
    code = {}
    sources = {name: own_files(module) for name, module in inputs.modules.items()}
    for name, script in _pickled(inputs).items():
        sources[name] = script.parent, [Path(script.name), *local_imports(script)]
    for name, found in sources.items():
        if found:
            root, files = found
            code[name] = _hash([(file.as_posix(), _hash_file(root / file)) for file in files])
    points = [[p.swept, _relocated(p.settings, tables, code)] for p in scenario.points]
    named = {Path(name).name: digest for name, digest in (tables | code).items()}
    return Hashes(scenario=_hash(points), inputs=named)


def _pickled(inputs: Inputs) -> dict[str, Path]:
    """The script of any code that is in memory, as that code is now."""
    if IN_MEMORY not in inputs.modules:
        return {}
    return {IN_MEMORY: write_script(inputs.memory.code, inputs.memory.folder)}


def _hash(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _hash_file(path: Path) -> str:
    if digest := stated_digest(path):
        return digest
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _relocated(node: Any, files: _Names, scripts: _Names, key: str = "") -> Any:
    """Settings with other names in place of the user's files."""
    if isinstance(node, dict):
        moved = {name: _relocated(value, files, scripts, name) for name, value in node.items()}
        if moved.get("name") != node.get("name"):  # a repeat keeps the mechanism's label
            moved.setdefault("label", node["name"])
        return moved
    if isinstance(node, list):
        return [_relocated(_spelt_out(entry, key), files, scripts, key) for entry in node]
    if not isinstance(node, str):
        return node
    last = key.rpartition(".")[2]
    if last in ("file", "supply") or (last == "name" and is_tuned(node)):
        return files.get(node, node)
    source, _, name = node.rpartition(":")
    return f"{scripts[source]}:{name}" if last in CODE_KEYS and source in scripts else node


def _spelt_out(entry: Any, key: str) -> Any:
    """A study's own rules stay plain names, as the hashes of stored folders have them so."""
    is_file = is_reference(entry) or is_tuned(entry)
    return as_table(entry, "name") if key == "mechanisms" or (key == "rules" and is_file) else entry
