"""Keeps the garbage collector away from the libraries."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading() -> Iterator[None]:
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
