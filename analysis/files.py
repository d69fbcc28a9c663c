"""Writes results to disk: each file whole or not at all, and never over an earlier result.

A command calls `check_unused` before its work, so that a bad path costs no time, and `write_new`
after it. Only a run, which holds a lock on its folder, replaces its own files with `write_text`.
"""

import errno
import functools
import os
import platform
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import IO, Any

from ..mechanisms import InputError
from .report.words import setting

REPORT = "report.html"
#: The packages whose versions can change a result.
PACKAGES = ("burnlab", "mesa", "numba", "numpy", "pandas", "scipy")
#: These say that the disk is full, and not that the user chose a bad path.
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_version = functools.cache(metadata.version)


def versions() -> dict[str, str]:
    """The versions of Python and of `PACKAGES`, which are stored with every result."""
    return {"python": platform.python_version()} | {name: _version(name) for name in PACKAGES}


def check_unused(*paths: Path, fix: str = "Choose another folder.") -> None:
    """Raise `InputError` if a file exists, with the advice `fix`, or could not be written."""
    for path in paths:
        with storing_in(path.parent):
            with suppress(FileNotFoundError):
                path.lstat()
                raise _taken(path, fix)
            nearest = next(filter(os.path.lexists, path.absolute().parents))
            tempfile.TemporaryFile(dir=nearest).close()


def write_new(path: Path, text: str) -> None:
    """Write a file and make its folder. Raises `InputError` if the file has appeared meanwhile."""
    with storing_in(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with atomic(path, exclusive=True) as file:
                file.write(text.encode())
        except FileExistsError:
            raise _taken(path, "Another process has written it meanwhile.") from None


def write_text(path: Path, text: str) -> None:
    """Write a file, in place of any earlier one."""
    with atomic(path) as file:
        file.write(text.encode())


def csv_text(rows: Iterable[Mapping[Any, Any]]) -> str:
    """A table in which no text will run as a spreadsheet's formula."""
    import pandas as pd

    def cell(value: Any) -> Any:
        if not isinstance(value, str | list | dict):
            return value
        text = setting(value)
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text

    cells = [{cell(key): cell(value) for key, value in row.items()} for row in rows]
    # With a bare newline as the line end, a carriage return in a name would go unquoted.
    return pd.DataFrame(cells, dtype=object).to_csv(index=False, lineterminator="\r\n")


@contextmanager
def atomic(path: Path, *, durable: bool = True, exclusive: bool = False) -> Iterator[IO[bytes]]:
    """Write a file whole or not at all.

    A `durable` one also outlives a power cut. An `exclusive` one replaces nothing, but raises
    `FileExistsError`.
    """
    # Rivals must not share a draft. Otherwise a fixed name lets a resumed run reuse a stale one.
    draft = path.with_name(f".{uuid.uuid4().hex if exclusive else path.name}.partial")
    try:
        with draft.open("wb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        if exclusive:
            path.touch(exist_ok=False)  # unlike a hard link, this works on every file system
        draft.replace(path)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise


@contextmanager
def storing_in(folder: Path) -> Iterator[None]:
    """Turn the system's refusal of a path into an `InputError`."""
    try:
        yield
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise
        raise InputError(f"cannot store results in {folder}: {error.strerror}.") from None


def _taken(path: Path, fix: str) -> InputError:
    return InputError(f"{path} exists, and results are never overwritten. {fix}")
