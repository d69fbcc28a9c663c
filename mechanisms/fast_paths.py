"""How a class declares its fast paths, and how a subclass loses those that it has outdated.

A fast path is a method that gives what a plain method implies, only sooner: `resume` gives one
bidder's row of `average`. A subclass that overrides the plain method must not inherit the fast
path, which knows nothing of the new rule and would hide the lies that the rule allows.
"""

import logging
from collections.abc import Collection, Mapping
from functools import cache
from typing import Any, ClassVar

from .errors import InputError, unknown


class DeclaresFastPaths:
    """A base for `Mechanism` and `Market`, whose subclasses name their `fast_paths`.

    A class that names them has just those, its own or its parent's. One that does not has those
    that it defines, and those of its parent whose plain methods it leaves alone; the log says once
    which it loses. Either way `fast_paths` then holds them, and the others are the base's versions.
    """

    fast_paths: ClassVar[Collection[str]] = ()
    #: The names that can be declared.
    _FAST_PATHS: ClassVar[tuple[str, ...]]
    #: The plain methods behind each fast path, and behind each claim such as a floor. A subclass's
    #: table adds to its parents'. A name comes after those that it rests on.
    _RESTS_ON: ClassVar[Mapping[str, tuple[str, ...]]]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        declared = vars(cls).get("fast_paths")
        declared = (declared,) if isinstance(declared, str) else declared
        for name in set(declared or ()) - set(cls._FAST_PATHS):
            raise unknown(f"fast path of {cls.__name__}", name, cls._FAST_PATHS)
        lost: dict[str, list[str]] = {}
        for name, methods in _rests_on(cls).items():
            overridden = [method for method in methods if _overrides(cls, method, name)]
            if declared is not None and name in cls._FAST_PATHS:
                outdated = name not in declared and name not in vars(cls)
            else:
                outdated = bool(overridden)
            if outdated and getattr(cls, name) is not _plain(cls, name):
                setattr(cls, name, _plain(cls, name))
                lost[name] = overridden
        has = tuple(name for name in cls._FAST_PATHS if getattr(cls, name) is not _plain(cls, name))
        if declared is not None and set(declared) != set(has):
            raise InputError(f"{cls.__name__} declares the fast paths {declared}, but has {has}.")
        cls.fast_paths = has
        if declared is None and (paths := [name for name in cls._FAST_PATHS if name in lost]):
            causes = dict.fromkeys(m for path in paths for m in lost[path] if m not in lost)
            _tell_once(
                f"{cls.__qualname__} overrides {' and '.join(causes)}, so it loses the fast paths "
                f"that it would inherit: {', '.join(paths)}. If they still agree with it, write "
                f"fast_paths = {(*has, *paths)} in the class. If not, write fast_paths = {has}."
            )


def _rests_on(cls: type) -> dict[str, tuple[str, ...]]:
    table: dict[str, tuple[str, ...]] = {}
    for kind in reversed(cls.__mro__):
        for name, methods in vars(kind).get("_RESTS_ON", {}).items():
            table[name] = (*table.get(name, ()), *methods)
    return table


def _plain(cls: type, name: str) -> Any:
    """The base's version of `name`, which is right for any subclass."""
    return getattr(next(kind for kind in cls.__mro__ if "_FAST_PATHS" in vars(kind)), name)


def _overrides(cls: type, method: str, name: str) -> bool:
    """Whether `cls` has another `method` than the nearest class that defines or declares `name`."""
    kinds = list(cls.__mro__)
    while name not in vars(kinds[0]) and name not in vars(kinds[0]).get("fast_paths", ()):
        del kinds[0]
    # A mixin without the method was written for the classes after it.
    known = next((getattr(kind, method) for kind in kinds if hasattr(kind, method)), None)
    return known is not getattr(cls, method) and not getattr(known, "__isabstractmethod__", False)


@cache
def _tell_once(message: str) -> None:
    # Not a warning, which a test run may turn into an error: the class is right, only slower.
    logging.getLogger(__name__).warning(message)
