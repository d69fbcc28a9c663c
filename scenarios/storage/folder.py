"""The folder that a run's results are stored in."""

import itertools
import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
import tomli_w
from pydantic import BaseModel

from ...analysis import files
from ...analysis.report.page import ReadSummary
from ...analysis.report.words import listed
from ...mechanisms import InputError
from ..config.scenario import Scenario
from ..config.schema import Settings, at, check_version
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
    #: How each of the user's tables was read, and any warnings about it.
    readings: list[ReadSummary] = []

    def save(self, folder: Path) -> None:
        text = json.dumps(self.model_dump(), indent=2, allow_nan=False)
        files.write_text(folder / MANIFEST, text + "\n")


def fresh_folder(name: str, parent: Path = Path("results")) -> Path:
    """results/NAME, or NAME-2 and so on if that is taken."""
    return next(folder for folder in _numbered(name, parent) if not folder.exists())


def folder_to_resume(scenario: Scenario, parent: Path = Path("results")) -> Path:
    """The latest folder of this scenario, or else the latest unfinished one, or else a new one."""
    own, fits = fingerprint(scenario).scenario, {}
    for folder in itertools.takewhile(Path.exists, _numbered(scenario.name, parent)):
        with suppress(InputError):
            found = read_manifest(folder)
            fits[folder] = found.hashes.scenario == own, not found.complete
    ranked = [folder for folder in sorted(fits, key=fits.__getitem__) if any(fits[folder])]
    return ranked[-1] if ranked else fresh_folder(scenario.name, parent)


def _numbered(name: str, parent: Path) -> Iterator[Path]:
    return (parent / (name if count == 1 else f"{name}-{count}") for count in itertools.count(1))


def read_manifest(folder: Path) -> Manifest:
    """Raises `InputError` if the folder has none, or one that is damaged or of a later format."""
    file = folder / MANIFEST
    try:
        stored = json.loads(file.read_bytes())
        with at(str(file)):
            check_version(stored["format_version"], FOLDER_FORMAT)
        return Manifest.model_validate(stored)
    except OSError as error:
        fix = "Give a folder that burnlab run made."
        raise InputError(f"cannot read {file}: {error.strerror}. {fix}") from None
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged(file) from None


def damaged(file: Path) -> InputError:
    fix = f"Restore it, or run the folder's {SCENARIO} again."
    return InputError(f"{file} is missing or damaged. {fix}")


@contextmanager
def claim(path: Path, scenario: Scenario, *, resume: bool) -> Iterator[Manifest]:
    """Hold a folder for one run. The system frees the lock when the process ends, however."""
    lock = filelock.FileLock(path / _LOCK, timeout=0)
    try:
        with files.storing_in(path):
            if _has_work_left(path):
                path.mkdir(parents=True, exist_ok=True)
                with suppress(filelock.Timeout):
                    lock.acquire()
                if not lock.is_locked:
                    fix = "Wait for it, or choose another folder."
                    raise InputError(f"another process is writing to {path}. {fix}")
            manifest = _open(path, scenario, resume)
        yield manifest
        if lock.is_locked and manifest.complete:
            shutil.rmtree(path / CHECKPOINTS, ignore_errors=True)
    finally:
        # While work is left, the file stays: removing it could let two processes in.
        if lock.is_locked and not (path / CHECKPOINTS).exists():
            with suppress(OSError):
                (path / _LOCK).unlink()
        lock.release()


def _has_work_left(path: Path) -> bool:
    """If not, the folder is only read, and so may be on a disk that cannot be written."""
    if not (path / MANIFEST).exists() or (path / CHECKPOINTS).exists() or (path / _LOCK).exists():
        return True
    with suppress(InputError):
        return not read_manifest(path).complete
    return False


def _open(path: Path, scenario: Scenario, resume: bool) -> Manifest:
    """Start the folder with a copy of all input, or check that it was started with the same."""
    snapshot, hashes = Snapshot(scenario), fingerprint(scenario)
    if resume and (path / MANIFEST).exists():
        manifest = read_manifest(path)
        _check_unchanged(path, manifest, snapshot, hashes)
    else:
        _check_empty(path)
        manifest = Manifest(
            complete=False,
            name=scenario.name,
            seed=scenario.settings["seed"],
            versions=files.versions(),
            hashes=hashes,
            scenario=snapshot.settings,
            points=snapshot.points,
            tables=[],
            results=[],
            readings=[each.without_folders() for each in scenario.inputs.readings],
        )
        manifest.save(path)
    if manifest.complete:
        return manifest
    (path / CHECKPOINTS).mkdir(exist_ok=True)
    if not (path / SCENARIO).exists():  # written last, so it vouches for the copies
        for copy, original in snapshot.files.items():
            (path / copy).parent.mkdir(parents=True, exist_ok=True)
            with original.open("rb") as source, files.atomic(path / copy) as target:
                shutil.copyfileobj(source, target)
        manifest.scenario, manifest.points = snapshot.settings, snapshot.points
        manifest.save(path)
        files.write_text(path / SCENARIO, tomli_w.dumps(snapshot.settings))
    return manifest


def _check_empty(path: Path) -> None:
    ours = [MANIFEST, SCENARIO, SUMMARY, files.REPORT, INPUTS, CHECKPOINTS]
    resume = ", or finish this one with --resume" if (path / CHECKPOINTS).exists() else ""
    taken = [*(path / name for name in ours), *sorted(path.glob("*.parquet"))]
    files.check_unused(*taken, fix=f"Choose another folder{resume}.")


def _check_unchanged(path: Path, stored: Manifest, snapshot: Snapshot, hashes: Hashes) -> None:
    if stored.hashes.scenario != hashes.scenario:
        before = stored.hashes.inputs
        edited = [name for name, now in hashes.inputs.items() if before.get(name, now) != now]
        keys = dict.fromkeys([*stored.scenario, *snapshot.settings])
        changed = edited or [k for k in keys if stored.scenario.get(k) != snapshot.settings.get(k)]
        raise InputError(
            f"{path} was started with another scenario: {listed(changed or ['an input'])} "
            f"changed. Undo that, resume with {path / SCENARIO} as the scenario, "
            "or choose another folder."
        )
    for name in () if stored.complete else files.PACKAGES:
        if (then := stored.versions.get(name)) != (now := files.versions()[name]):
            raise InputError(
                f"{path} was started with {name} {then}, and {now} could give "
                "other results. Install that version, or choose another folder."
            )


def write_summary(folder: Path, rows: Sequence[Settings]) -> None:
    joined = [{key: _cell(key, value) for key, value in row.items()} for row in rows]
    files.write_text(folder / SUMMARY, files.csv_text(joined))


def _cell(key: str, value: Any) -> Any:
    return " ".join(value) if key == "notes" and not isinstance(value, str) else value
