"""A warning for a user's class that keeps what it learns on itself, where all its copies share it.

Python does this to `seen = []` in a class's body, and to `self.seen.append(...)` after it. Some
programs share state in this way on purpose, so it is neither copied nor refused.
"""

import inspect
import warnings
import zlib
from collections import deque
from collections.abc import Iterable
from itertools import islice
from numbers import Number

import numpy as np

from ..mechanisms.errors import SharedStateWarning

_MUTABLE = (list, dict, set, deque, np.ndarray)
#: A container is compared by its length and by so many entries, so deep. A large table stays cheap.
_ENTRIES, _DEPTH = 1000, 4


class ClassState:
    """What the containers in the bodies of these classes hold now, to notice if that changes."""

    def __init__(self, kinds: Iterable[type]) -> None:
        owners = dict.fromkeys(owner for kind in dict.fromkeys(kinds) for owner in kind.__mro__)
        self._checks = 0
        self._held = {
            (owner, name): _contents(value)
            for owner in owners
            if not owner.__module__.startswith("burnlab.")
            for name, value in vars(owner).items()
            if isinstance(value, _MUTABLE) and not _is_meant(owner, name)
        }

    def check(self) -> None:
        """Warn once of each that has changed. Only the calls 1, 2, 4, 8 and so on take a look."""
        self._checks += 1
        if self._checks.bit_count() > 1:
            return
        for (owner, name), held in list(self._held.items()):
            if _contents(vars(owner).get(name)) != held:
                del self._held[owner, name]
                text = (
                    f"{owner.__name__}.{name} changed during play. It is made in the body of the "
                    "class, so all copies share it, and it carries over to the next replication "
                    f"and the next rule. To give each its own, set self.{name} in __init__. If "
                    "you mean to share it, annotate it as a typing.ClassVar."
                )
                warnings.warn(text, SharedStateWarning, stacklevel=2)


def _is_meant(owner: type, name: str) -> bool:
    """Whether it is declared as shared, or is Python's own."""
    return name.startswith("__") or "ClassVar" in str(inspect.get_annotations(owner).get(name))


def _contents(value: object, depth: int = _DEPTH) -> object:
    """Equal for a value that has not changed, even if it holds a NaN."""
    if isinstance(value, np.ndarray):
        if value.dtype.hasobject:
            return _contents(value.tolist(), depth)
        return zlib.crc32(value.tobytes())
    if isinstance(value, set):
        return len(value)
    if depth and isinstance(value, list | tuple | deque | dict):
        entries = value.values() if isinstance(value, dict) else value
        return len(value), [_contents(entry, depth - 1) for entry in islice(entries, _ENTRIES)]
    return str(value) if isinstance(value, Number | str) else None
