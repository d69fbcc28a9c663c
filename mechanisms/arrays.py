"""Array types, the limits on their size, and the decorator for compiled kernels."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError
from .kernel_compiler import compiled

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

#: Who holds what, in the market's own compact form. Leading axes end with the bidders'.
Holdings = NDArray[Any]
#: Amounts of goods: whole numbers, or floats where goods are divisible.
Stock = NDArray[Any]
Profiles = Iterable[Floats]

MAX_BIDDERS = 1_000_000
MAX_ITEMS = 10_000
MAX_CELLS = 50_000_000
MAX_SUPPLY = 10**9
#: Sums and squares of values must stay finite, also after a search has magnified them.
MAX_VALUE = 1e100

#: Work on a long stack is done in batches of about so many numbers, to bound the memory.
_BATCH_CELLS = 1_000_000

_Function = TypeVar("_Function", bound=Callable[..., Any])


def as_floats(given: ArrayLike, complaint: str, length: int | None = None) -> Floats:
    """`given` as an array, or an error that says `complaint`. One number can fill a `length`."""
    try:
        array = np.asarray(given, np.float64, order="C")
        return array if length is None else np.broadcast_to(array, length).copy()
    except (TypeError, ValueError, OverflowError):
        raise InputError(complaint) from None


def batches(count: int, size: int, most: int = _BATCH_CELLS) -> list[slice]:
    """Slices of `count` things of one `size`, each of them just past a total size of `most`."""
    length = most // size + 1
    return [slice(start, start + length) for start in range(0, count, length)]


def with_reports(bids: Floats, bidder: int, reports: Floats) -> Iterator[Floats]:
    """The profile `bids` with each of `reports` in her place, as a stack for each batch."""
    for part in batches(len(reports), bids.size):
        stack = np.repeat(bids[None], len(reports[part]), axis=0)
        stack[:, bidder] = reports[part]
        yield stack


def kernel(function: _Function) -> _Function:
    """Compile `function` on its first call, and cache the machine code on disk."""
    return compiled(function)


def inline_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing. Without reference counts, its calls cost next to nothing."""
    return compiled(function, _nrt=False, forceinline=True)


@inline_kernel
def add_exactly(total: float, residue: float, term: float) -> tuple[float, float]:
    """A sum that keeps what rounding drops from it."""
    new = total + term
    part = new - total
    return new, residue + ((total - (new - part)) + (term - part))
