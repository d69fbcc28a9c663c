"""Puts off loading Mesa's spaces, which would take a third of a process's start."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

#: Mesa imports its spaces at once, and with them NetworkX and much of SciPy. No market has a space.
_SELDOM_USED = ("mesa.space", "mesa.discrete_space", "mesa.experimental.continuous_space")


@contextmanager
def spaces_deferred() -> Iterator[None]:
    """For a block that imports burnlab's own modules, and not a user's."""
    deferred = [] if "mesa" in sys.modules else list(map(_Deferred, _SELDOM_USED))
    sys.modules.update({module.__name__: module for module in deferred})
    try:
        yield
    finally:
        for module in deferred:  # from now on, to import one is to load it
            module.withdraw()


class _Deferred(ModuleType):
    """Stands for a module, and imports it when something in it is first asked for."""

    def withdraw(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]

    def __getattr__(self, name: str) -> Any:
        if name == "__file__":  # `inspect` asks every module for this
            raise AttributeError(name)
        self.withdraw()
        return getattr(import_module(self.__name__), name)
