"""The folder that a study's results are stored in."""

import itertools
import json
import platform
import shutil
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, Self

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import tomli_w

from ..analysis import Summary
from ..analysis.prose import setting
from ..mechanisms import InputError
from .code import local_imports
from .scenario import Scenario
from .schema import as_table

FORMAT_VERSION = 1
MANIFEST, SCENARIO, SUMMARY, REPORT = "manifest.json", "scenario.toml", "summary.csv", "report.html"
_INPUTS = "inputs"
_OURS = (
    MANIFEST,
    SCENARIO,
    SUMMARY,
    REPORT,
    _INPUTS,
    "rounds.parquet",
    "bidders.parquet",
    "bids.parquet",
    "terms.parquet",
)
_CODE_KEYS = ("name", "independent", "matroid", "matroids")
_PACKAGES = ("burnlab", "mesa", "numba", "numpy", "pandas", "scipy")


def fresh_folder(name: str, parent: Path = Path("results")) -> Path:
    """results/NAME, or NAME-2 and so on if that is taken."""
    names = (name if number == 1 else f"{name}-{number}" for number in itertools.count(1))
    return next(parent / name for name in names if not (parent / name).exists())


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {p: metadata.version(p) for p in _PACKAGES}


class ResultFolder:
    """Claims a folder, and writes the records as they come. It keeps a copy of all input."""

    def __init__(self, path: Path, scenario: Scenario) -> None:
        self.path, self._scenario = path, scenario
        self._writers: dict[str, pq.ParquetWriter] = {}
        self._copies = {
            name: f"{_INPUTS}/{number}-{file.name}"
            for number, (name, file) in enumerate(scenario.inputs.files.items())
        }
        # A script keeps its name, in a folder of its own, so that its imports still work.
        self._scripts = {
            name: f"{_INPUTS}/code-{number}/{file.name}"
            for number, (name, file) in enumerate(scenario.inputs.scripts.items())
        }
        self.scenario_text = tomli_w.dumps(self._relocated(scenario.settings))
        self._claim()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for writer in self._writers.values():
            writer.close()

    def append(self, name: str, rows: pd.DataFrame) -> None:
        table = pa.Table.from_pandas(rows, preserve_index=False).replace_schema_metadata()
        if name not in self._writers:
            file = self.path / f"{name}.parquet"
            self._writers[name] = pq.ParquetWriter(file, table.schema, compression="zstd")
        self._writers[name].write_table(table)

    def record(self, results: Sequence[Summary], *, complete: bool) -> None:
        """Write the summary and the manifest for the results so far."""
        rows = [result.to_dict() for result in results]
        if rows:
            cells = [{_inert(key): _cell(key, value) for key, value in row.items()} for row in rows]
            # With a bare newline as the line end, a carriage return in a name would go unquoted.
            table = pd.DataFrame(cells, dtype=object)
            self.write(SUMMARY, table.to_csv(index=False, lineterminator="\r\n"))
        scenario = self._scenario
        manifest = {
            "format_version": FORMAT_VERSION,
            "complete": complete,
            "name": scenario.name,
            "seed": scenario.settings["seed"],
            "versions": versions(),
            "scenario": self._relocated(scenario.settings),
            "points": [self._relocated(point.settings) for point in scenario.points],
            "results": rows,
        }
        self.write(MANIFEST, json.dumps(manifest, indent=2, allow_nan=False) + "\n")

    def write(self, name: str, text: str) -> None:
        """Write a file whole or not at all."""
        partial = self.path / f".{name}.partial"
        partial.write_text(text, encoding="utf-8", newline="\n")
        partial.replace(self.path / name)

    def _claim(self) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            for name in _OURS:
                if (self.path / name).exists():
                    raise InputError(
                        f"{self.path} already holds {name}, and results are never overwritten. "
                        "Choose another folder."
                    )
            # Of two runs that start together, only one can create the manifest.
            (self.path / MANIFEST).touch(exist_ok=False)
            self.record([], complete=False)
            self.write(SCENARIO, self.scenario_text)
            for name, copy in self._copies.items():
                (self.path / _INPUTS).mkdir(exist_ok=True)
                shutil.copyfile(self._scenario.inputs.files[name], self.path / copy)
            for name, copy in self._scripts.items():
                _copy_script(self._scenario.inputs.scripts[name], (self.path / copy).parent)
        except OSError as error:
            raise InputError(f"cannot store results in {self.path}: {error.strerror}.") from None

    def _relocated(self, node: Any, key: str = "") -> Any:
        """Settings that name the folder's copies in place of the user's files."""
        if isinstance(node, dict):
            moved = {name: self._relocated(value, name) for name, value in node.items()}
            if moved.get("name") != node.get("name"):  # a repeat keeps the mechanism's label
                moved.setdefault("label", node["name"])
            return moved
        if isinstance(node, list):
            entries = [as_table(entry, "name") for entry in node] if key == "mechanisms" else node
            return [self._relocated(value, key) for value in entries]
        if isinstance(node, str) and key.rpartition(".")[2] in ("file", "supply"):
            return self._copies.get(node, node)
        if isinstance(node, str) and key.rpartition(".")[2] in _CODE_KEYS:
            source, _, name = node.rpartition(":")
            return f"{self._scripts[source]}:{name}" if source in self._scripts else node
        return node


def _copy_script(file: Path, folder: Path) -> None:
    for part in (Path(file.name), *local_imports(file)):
        (folder / part).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file.parent / part, folder / part)


def _cell(key: str, value: Any) -> Any:
    if key == "notes":
        return _inert(" ".join(value))
    return _inert(setting(value)) if isinstance(value, str | list | dict) else value


def _inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
