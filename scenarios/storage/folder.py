"""The folder that a run's results are stored in."""

import itertools
import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
import pandas as pd
import tomli_w
from pydantic import BaseModel

from ...analysis.files import (
    PACKAGES,
    REPORT,
    atomic,
    check_unused,
    storing_in,
    versions,
    write_text,
)
from ...analysis.report.words import listed, setting
from ...mechanisms import InputError
from ..config.scenario import Scenario
from ..config.schema import Settings
from .checkpoints import Checkpoints
from .snapshots import INPUTS, Hashes, Snapshot, fingerprint

FOLDER_FORMAT = 1
MANIFEST, SCENARIO, SUMMARY = "manifest.json", "scenario.toml", "summary.csv"
CHECKPOINTS, _LOCK = "unfinished", ".lock"


class Manifest(BaseModel, extra="allow"):
    """The content of manifest.json. Keys that a later version has added are kept."""

    format_version: int = FOLDER_FORMAT
    #: Whether every task is done and stored, so that the checkpoints are no longer needed.
    complete: bool
    name: str
    seed: int
    versions: dict[str, str]
    hashes: Hashes
    #: The scenario's keys, and those of each sweep point with the defaults written out.
    scenario: Settings
    points: list[Settings]
    #: The names of the Parquet files.
    tables: list[str]
    #: Each result's flat row, and what else is needed to rebuild the result.
    results: list[Settings]
    details: list[Settings] = []
    failures: list[Settings] = []


def fresh_folder(name: str, parent: Path = Path("results")) -> Path:
    """results/NAME, or NAME-2 and so on if that is taken."""
    return next(folder for folder in _numbered(name, parent) if not folder.exists())


def folder_to_resume(scenario: Scenario, parent: Path = Path("results")) -> Path:
    """The latest folder of this scenario, or else the latest unfinished one, or else a new one."""
    manifests = {}
    for folder in itertools.takewhile(Path.exists, _numbered(scenario.name, parent)):
        with suppress(InputError):
            manifests[folder] = read_manifest(folder)
    own = fingerprint(scenario).scenario
    same = [folder for folder, found in manifests.items() if found.hashes.scenario == own]
    unfinished = [folder for folder, found in manifests.items() if not found.complete]
    both = [folder for folder in same if folder in unfinished]
    return (both or same or unfinished or [fresh_folder(scenario.name, parent)])[-1]


def _numbered(name: str, parent: Path) -> Iterator[Path]:
    return (parent / (name if count == 1 else f"{name}-{count}") for count in itertools.count(1))


def read_manifest(folder: Path) -> Manifest:
    """Raises `InputError` if the folder has none, or one that is damaged or of a later format."""
    file = folder / MANIFEST
    try:
        stored = json.loads(file.read_bytes())
        if (version := stored["format_version"]) == FOLDER_FORMAT:
            return Manifest.model_validate(stored)
    except OSError as error:
        raise InputError(
            f"cannot read {file}: {error.strerror}. Give a folder that burnlab run made."
        ) from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged(file) from None
    raise InputError(
        f"{folder} has format version {version!r}, but this burnlab reads {FOLDER_FORMAT}. "
        "If a later burnlab wrote it, upgrade."
    )


def damaged(file: Path) -> InputError:
    return InputError(
        f"{file} is missing or damaged. Restore it, or run the folder's {SCENARIO} again."
    )


class ResultFolder:
    """A folder that this process holds. It keeps a copy of all input, and each finished task."""

    def __init__(self, path: Path, manifest: Manifest) -> None:
        self.path, self.manifest = path, manifest
        self.checkpoints = Checkpoints(path / CHECKPOINTS)

    def save_manifest(self) -> None:
        text = json.dumps(self.manifest.model_dump(), indent=2, allow_nan=False)
        write_text(self.path / MANIFEST, text + "\n")

    def write_summary(self, rows: Sequence[Mapping[str, Any]]) -> None:
        cells = [{_inert(key): _cell(key, value) for key, value in row.items()} for row in rows]
        # With a bare newline as the line end, a carriage return in a name would go unquoted.
        table = pd.DataFrame(cells, dtype=object).to_csv(index=False, lineterminator="\r\n")
        write_text(self.path / SUMMARY, table)


@contextmanager
def claim(path: Path, scenario: Scenario, *, resume: bool) -> Iterator[ResultFolder]:
    """Hold a folder for one run. The system frees the lock when the process ends, however."""
    lock = filelock.FileLock(path / _LOCK, timeout=0)
    try:
        with storing_in(path):
            if _has_work_left(path):
                path.mkdir(parents=True, exist_ok=True)
                _acquire(lock, path)
            folder = _open(path, scenario, resume)
        yield folder
        if lock.is_locked and folder.manifest.complete:
            shutil.rmtree(path / CHECKPOINTS, ignore_errors=True)
    finally:
        if lock.is_locked:
            # While work is left, the file stays: removing it could let two processes in.
            if not (path / CHECKPOINTS).exists():
                with suppress(OSError):
                    (path / _LOCK).unlink()
            lock.release()


def _acquire(lock: filelock.BaseFileLock, path: Path) -> None:
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"another process is writing to {path}. Wait for it, or choose another folder."
        ) from None


def _has_work_left(path: Path) -> bool:
    """If not, the folder is only read, and so may be on a disk that cannot be written."""
    if not (path / MANIFEST).exists() or (path / CHECKPOINTS).exists() or (path / _LOCK).exists():
        return True
    with suppress(InputError):
        return not read_manifest(path).complete
    return False


def _open(path: Path, scenario: Scenario, resume: bool) -> ResultFolder:
    snapshot, hashes = Snapshot(scenario), fingerprint(scenario)
    if resume and (path / MANIFEST).exists():
        folder = ResultFolder(path, read_manifest(path))
        _check_unchanged(folder, snapshot, hashes)
    else:
        _check_empty(path)
        manifest = Manifest(
            complete=False,
            name=scenario.name,
            seed=scenario.settings["seed"],
            versions=versions(),
            hashes=hashes,
            scenario=snapshot.settings,
            points=snapshot.points,
            tables=[],
            results=[],
        )
        folder = ResultFolder(path, manifest)
        folder.save_manifest()
    if folder.manifest.complete:
        return folder
    (path / CHECKPOINTS).mkdir(exist_ok=True)
    if not (path / SCENARIO).exists():  # written last, so it vouches for the copies
        for copy, original in snapshot.files.items():
            (path / copy).parent.mkdir(parents=True, exist_ok=True)
            with original.open("rb") as source, atomic(path / copy) as target:
                shutil.copyfileobj(source, target)
        folder.manifest.scenario, folder.manifest.points = snapshot.settings, snapshot.points
        folder.save_manifest()
        write_text(path / SCENARIO, tomli_w.dumps(snapshot.settings))
    return folder


def _check_empty(path: Path) -> None:
    ours = [MANIFEST, SCENARIO, SUMMARY, REPORT, INPUTS, CHECKPOINTS]
    resume = ", or finish this one with --resume" if (path / CHECKPOINTS).exists() else ""
    taken = [*(path / name for name in ours), *sorted(path.glob("*.parquet"))]
    check_unused(*taken, fix=f"Choose another folder{resume}.")


def _check_unchanged(folder: ResultFolder, snapshot: Snapshot, hashes: Hashes) -> None:
    stored = folder.manifest
    if stored.hashes.scenario != hashes.scenario:
        before = stored.hashes.inputs
        files = [name for name, now in hashes.inputs.items() if before.get(name, now) != now]
        keys = dict.fromkeys([*stored.scenario, *snapshot.settings])
        changed = files or [k for k in keys if stored.scenario.get(k) != snapshot.settings.get(k)]
        raise InputError(
            f"{folder.path} was started with another scenario: {listed(changed or ['an input'])} "
            f"changed. Undo that, resume with {folder.path / SCENARIO} as the scenario, "
            "or choose another folder."
        )
    for name in () if stored.complete else PACKAGES:
        if (then := stored.versions.get(name)) != (now := versions()[name]):
            raise InputError(
                f"{folder.path} was started with {name} {then}, and {now} could give "
                "other results. Install that version, or choose another folder."
            )


def _cell(key: str, value: Any) -> Any:
    if key == "notes" and not isinstance(value, str):
        return _inert(" ".join(value))
    return _inert(setting(value)) if isinstance(value, str | list | dict) else value


def _inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
