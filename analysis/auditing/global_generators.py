"""The generators that a function can draw from unasked: those of `random` and of `numpy.random`."""

import random
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import lru_cache

import numpy as np

# The legacy interface is the very thing that is watched here.
# ruff: noqa: NPY002

#: Audits on several threads share the generators, so they take turns with them.
_LOCK = threading.RLock()
#: Private copies, kept in step with the global generators. Comparing the next numbers of the two
#: shows whether anyone else has drawn, and is many times quicker than comparing states.
_copies: list[tuple[random.Random, np.random.RandomState]] = []


@contextmanager
def preserved() -> Iterator[None]:
    """Leave both generators as they were."""
    with _LOCK:
        python, numpy = random.getstate(), np.random.get_state(legacy=False)
        _copies.clear()
    try:
        yield
    finally:
        with _LOCK:
            random.setstate(python)
            np.random.set_state(numpy)
            _copies.clear()


def were_used() -> bool:
    """Whether they were used since this was last asked. Asking advances them."""
    with _LOCK:
        used = False
        if _copies:
            ((python, numpy),) = _copies
            used = _next_numbers() != (python.random(), numpy.random_sample())
        if used or not _copies:
            (python := random.Random()).setstate(random.getstate())
            bits = np.random.get_bit_generator()  # type: ignore[attr-defined]
            _copies[:] = [(python, np.random.RandomState(deepcopy(bits)))]
        return used


def watch() -> None:
    """Make sure that `were_used` has a start to compare with."""
    if not _copies:
        were_used()


def seeded_call(call: Callable[[], object], seed: int) -> tuple[float, float]:
    """Seed both and `call`. Returns the numbers that they give next."""
    with _LOCK:
        _copies.clear()
        random.seed(seed)
        np.random.seed(seed)
        call()
        return _next_numbers()


@lru_cache(maxsize=1024)
def first_numbers(seed: int) -> tuple[float, float]:
    """What `seeded_call` returns if nothing is drawn."""
    return seeded_call(lambda: None, seed)


def _next_numbers() -> tuple[float, float]:
    return random.random(), np.random.random_sample()
