"""Shortens the time that a command spends on loading its libraries."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def uncollected() -> Iterator[None]:
    """For a block of imports. What they make is never garbage, so no collection need visit it.

    That shortens both the start and the exit of a command. Users' code must be
    loaded outside the block, or the files that it leaves open would not be flushed.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def loading() -> Iterator[None]:
    """As `uncollected`, for imports that may bring in Mesa."""
    with uncollected():
        from ..sim.mesa_spaces import spaces_deferred

        with spaces_deferred():
            yield
