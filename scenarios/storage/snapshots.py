"""A scenario's own files: where a result folder keeps their copies, and whether they changed."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ..config.code import is_reference, local_imports, own_files
from ..config.scenario import Scenario
from ..config.schema import Settings, as_table
from .tuned_file import is_tuned

INPUTS = "inputs"
_CODE_KEYS = ("name", "independent", "matroid", "matroids", "kind", "strategy", "prior", "study")


class Snapshot:
    """A scenario as a result folder keeps it.

    `files` gives the original of each copy, and `settings` and `points` name the copies.
    """

    def __init__(self, scenario: Scenario) -> None:
        inputs = scenario.inputs
        tables = {
            name: f"{INPUTS}/{number}-{file.name}"
            for number, (name, file) in enumerate(inputs.files.items())
        }
        self.files = {Path(copy): inputs.files[name] for name, copy in tables.items()}
        # A script keeps its name, in a folder of its own, so that its imports still work.
        scripts = {}
        for number, (name, file) in enumerate(inputs.scripts.items()):
            folder = f"{INPUTS}/code-{number}"
            scripts[name] = f"{folder}/{file.name}"
            for part in (Path(file.name), *local_imports(file)):
                self.files[folder / part] = file.parent / part
        self.settings: Settings = _relocated(scenario.settings, tables, scripts)
        self.points: list[Settings] = [
            _relocated(point.settings, tables, scripts) for point in scenario.points
        ]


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
    for name, module in inputs.modules.items():
        if found := own_files(module):
            root, files = found
            code[name] = _hash([(file.as_posix(), _hash_file(root / file)) for file in files])
    points = [[p.swept, _relocated(p.settings, tables, code)] for p in scenario.points]
    named = {Path(name).name: digest for name, digest in (tables | code).items()}
    return Hashes(scenario=_hash(points), inputs=named)


def _hash(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _hash_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_file(name: object) -> bool:
    return is_reference(name) or is_tuned(name)


def _relocated(
    node: Any, files: Mapping[str, str], scripts: Mapping[str, str], key: str = ""
) -> Any:
    """Settings with other names in place of the user's files."""
    if isinstance(node, dict):
        moved = {name: _relocated(value, files, scripts, name) for name, value in node.items()}
        if moved.get("name") != node.get("name"):  # a repeat keeps the mechanism's label
            moved.setdefault("label", node["name"])
        return moved
    if isinstance(node, list):
        # A study's own rules stay plain names, as the hashes of stored folders have them so.
        entries = [
            as_table(entry, "name")
            if key == "mechanisms" or (key == "rules" and _is_file(entry))
            else entry
            for entry in node
        ]
        return [_relocated(value, files, scripts, key) for value in entries]
    if not isinstance(node, str):
        return node
    last = key.rpartition(".")[2]
    if last in ("file", "supply") or (last == "name" and node.lower().endswith(".toml")):
        return files.get(node, node)
    source, _, name = node.rpartition(":")
    return f"{scripts[source]}:{name}" if last in _CODE_KEYS and source in scripts else node
