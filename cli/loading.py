"""Shortens the time that a command spends on loading its libraries."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

#: Mesa imports its spaces at once, and with them NetworkX and much of SciPy. No market has a space.
_SELDOM_USED = ("mesa.space", "mesa.discrete_space", "mesa.experimental.continuous_space")


@contextmanager
def loading() -> Iterator[None]:
    """For a block of imports. What they make is never garbage, so no collection need visit it.

    That shortens both the start and the exit of a command. Users' code must be
    loaded outside the block, or the files that it leaves open would not be flushed.
    """
    deferred = [] if "mesa" in sys.modules else list(map(_Deferred, _SELDOM_USED))
    sys.modules.update({module.__name__: module for module in deferred})
    gc.disable()
    try:
        yield
    finally:
        for module in deferred:  # from now on, to import one is to load it
            module.withdraw()
        gc.freeze()
        gc.enable()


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
