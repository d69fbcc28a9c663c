"""Array types, the limits on their size, and the decorator for compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

#: Who holds what, in the market's own compact form. Leading axes end with the bidders'.
Holdings = NDArray[Any]
#: Amounts of goods: whole numbers, or floats where goods are divisible.
Stock = NDArray[Any]

MAX_BIDDERS = 1_000_000
MAX_ITEMS = 10_000
MAX_CELLS = 50_000_000
MAX_SUPPLY = 10**9
#: Sums and squares of values must stay finite, also after a search has magnified them.
MAX_VALUE = 1e100

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile `function` on its first call, and cache the machine code on disk."""
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def step(function: _Function) -> _Function:
    """A kernel that allocates nothing. Without reference counts, its calls cost next to nothing."""
    options = {
        "cache": True,
        "nogil": True,
        "error_model": "numpy",
        "_nrt": False,
        "forceinline": True,
    }
    return cast(_Function, numba.njit(**options)(function))
