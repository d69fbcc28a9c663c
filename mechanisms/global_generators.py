"""The generators that a function can draw from unasked: those of `random` and of `numpy.random`."""

import ctypes
import random
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, NamedTuple, TypeVar

import numpy as np

# The legacy interface is the very thing that is watched here.
# ruff: noqa: NPY002

T = TypeVar("T")

#: Threads share the generators, so they take turns at seeding them.
LOCK = threading.RLock()
#: The Mersenne Twister's state is 624 words and a position.
_TWISTER_BYTES = 625 * 4


class Seeded(NamedTuple, Generic[T]):
    """A call's answer, whether it used a global generator, and the state that it left them in."""

    answer: T
    drew: bool
    end: tuple[object, object]


def states() -> tuple[object, object]:
    """For each generator, a value that changes when it is drawn from. Asking changes neither."""
    bits = np.random.get_bit_generator()  # type: ignore[attr-defined]
    if isinstance(bits, np.random.MT19937):  # its `state` takes as long as a small auction
        return random.getstate(), ctypes.string_at(bits.ctypes.state_address, _TWISTER_BYTES)
    return random.getstate(), repr(bits.state)


@contextmanager
def preserved() -> Iterator[None]:
    """Leave both generators as they were."""
    with LOCK:
        python, numpy = random.getstate(), np.random.get_state(legacy=False)
    try:
        yield
    finally:
        with LOCK:
            random.setstate(python)
            np.random.set_state(numpy)


def seeded(call: Callable[[], T], seed: int) -> Seeded[T]:
    """Seed both generators, and `call`. Hold `LOCK`, and keep them `preserved`."""
    random.seed(seed)
    np.random.seed(seed)
    start, answer = states(), call()
    return Seeded(answer, (end := states()) != start, end)
