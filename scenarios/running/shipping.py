"""Takes users' code and files to workers that have never seen them."""

import atexit
import functools
import importlib
import io
import pickle
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Protocol, Self, TypeVar

import cloudpickle
import numba

from ...analysis.files import versions
from ...mechanisms import RunError
from ...sim.parallel.workers import open_workers
from ..config import code

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

#: On a worker, the files of the code in use. Their modules make way for the next user's.
_in_use: set[Path] = set()


class Map(Protocol):
    def __call__(
        self, function: Callable[[_Item], _Result], items: Iterable[_Item], /
    ) -> Iterator[_Result]: ...


@contextmanager
def parallel_map(
    workers: int = 1, scheduler: str | None = None, *, tell: Callable[[str], None] = lambda _: None
) -> Iterator[Map]:
    """A lazy, ordered `map` over local processes or a Dask cluster, as for `audit(mapper=...)`.

    The user's files that the function refers to go with it. Use it in a `with` statement, which
    stops the workers at its end.

    Args:
        workers: The number of local processes. With 1, the work is done in this process.
        scheduler: The address of a Dask scheduler, whose workers are then used.
        tell: It is called with a sentence about any wait.

    Returns:
        A context manager, which gives a function like `map`.

    Example:
        >>> from burnlab.scenarios import parallel_map
        >>> with parallel_map(workers=1) as mapper:
        ...     print(list(mapper(abs, [-2, 3])))
        [2, 3]
    """
    with open_workers(workers, scheduler, tell) as pool:
        yield lambda function, items: pool.map(Shipped(function), items)


class PackedFiles(NamedTuple):
    """Some of a folder's files, with their contents. The first is the one that was asked for."""

    root: Path
    files: tuple[tuple[Path, bytes], ...]

    @classmethod
    def pack(cls, root: Path, names: Iterable[Path]) -> Self:
        return cls(root.absolute(), tuple((name, (root / name).read_bytes()) for name in names))

    def unpack(self) -> Path:
        """The original folder, if this machine has the same files there, or else a new one."""
        with suppress(OSError):
            if all((self.root / name).read_bytes() == content for name, content in self.files):
                return self.root
        root = Path(tempfile.mkdtemp(prefix="burnlab-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
        for name, content in self.files:
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(content)
        return root


_Modules = tuple[tuple[str, PackedFiles], ...]


class Shipped:
    """A function that, when pickled, takes along the user's modules that it refers to."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __call__(self, item: Any) -> Any:
        return self._function(item)

    def __reduce__(self) -> tuple[Any, ...]:
        pickler = _NotingPickler(stream := io.BytesIO())
        try:
            pickler.dump(self._function)
        except (pickle.PicklingError, TypeError) as error:
            raise RunError(f"this cannot be sent to workers: {error}. Use one.") from error
        found = {name: code.own_files(module) for name, module in pickler.modules.items()}
        packs = tuple((name, PackedFiles.pack(*files)) for name, files in found.items() if files)
        return _receive, (_libraries(), packs, stream.getvalue())


class _NotingPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes the modules that a pickle will need."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.modules: dict[str, ModuleType] = {}

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, ModuleType):
            self.modules[thing.__name__] = thing
            if thing.__name__.startswith(code.SCRIPT):
                return importlib.import_module, (thing.__name__,)
        elif callable(thing):
            name = getattr(thing, "__module__", None)
            if isinstance(name, str) and name in sys.modules:
                self.modules[name] = sys.modules[name]
        return super().reducer_override(thing)


def _libraries() -> dict[str, str]:
    return {name: version for name, version in versions().items() if name != "python"}


def _receive(libraries: dict[str, str], packs: _Modules, function: bytes) -> Any:
    for name, version in _libraries().items():
        if version != libraries[name]:
            raise RunError(
                f"it has {name} {version}, but this machine has {libraries[name]}, which could "
                "change the results. Install the same versions on both."
            )
    if numba.config.NUMBA_NUM_THREADS > 1:
        numba.set_num_threads(1)
    _install(packs)
    return pickle.loads(function)


@functools.lru_cache(maxsize=1)
def _install(packs: _Modules) -> None:
    """Load each module under the name that it has for the sender."""
    for name, module in list(sys.modules.items()):
        if isinstance(module, ModuleType) and Path(vars(module).get("__file__") or "") in _in_use:
            del sys.modules[name]
    _in_use.clear()
    for name, pack in packs:
        root = pack.unpack()
        _in_use.update(root / file for file, _ in pack.files)
        if name.startswith(code.SCRIPT):
            code.load_file(root / pack.files[0][0], name)
        else:
            code.load_module(name, root)
