"""Walks the tree of a function's choices, and runs the function once for each leaf."""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn, TypeVar

import numpy as np

from .choices import NotEnumerable
from .generator import EnumeratingGenerator

T = TypeVar("T")

#: A way that is less likely is rounding error, as where chances add up to just under 1.
NEGLIGIBLE = 1e-14
#: The walk gives up at once where the tree seems to have so many times the leaves allowed.
_HOPELESS = 4
_UNSTEADY = "the same draws led it to different choices"


def enumerate_draws(work: Callable[[np.random.Generator], T], most: int) -> list[tuple[float, T]]:
    """Run `work(rng)` once for each way that its draws can fall.

    Args:
        work: Takes a generator. The same draws must lead it to the same result.
        most: The most times to run it.

    Returns:
        The chance and the result of each way.

    Raises:
        NotEnumerable: If the ways are too many, or a draw is of a kind that cannot be listed.

    Example:
        >>> enumerate_draws(lambda rng: int(rng.integers(2)) if rng.random() < 0.25 else 9, 10)
        [(0.125, 0), (0.125, 1), (0.75, 9)]
    """
    walk, ways = _Walk(most), []
    rng = EnumeratingGenerator(walk.choose)
    while True:
        try:
            result = work(rng)
        except Exception:
            rng.check()  # NumPy wraps a refusal in an error of its own
            raise
        ways.append((walk.chance, result))
        if not walk.advance():
            rng.check()
            return ways
        rng.check_refusals()


class _Walk:
    """A depth-first walk, which reaches each node by replaying the choices above it."""

    def __init__(self, most: int) -> None:
        self._most, self._leaves = most, 1  # those visited, and one for each option still untried
        self._refusal: str | None = None
        #: For each choice on the path: what was offered, and the options left, the current last.
        self._path: list[tuple[int, Sequence[float] | None, list[int]]] = []
        self._restart()

    def choose(self, count: int, chances: Sequence[Any] | None = None) -> int:
        self._likeliest *= max(chances) if chances else 1 / count
        if self._depth == len(self._path):
            self._path.append((count, chances, self._options(count, chances)))
        known, known_chances, options = self._path[self._depth]
        if count != known or chances != known_chances:
            self._refuse(_UNSTEADY)
        self._depth += 1
        self.chance *= chances[options[-1]] if chances else 1 / count
        return options[-1]

    def advance(self) -> bool:
        """Move on to the next leaf, if there is one."""
        if self._refusal or self._depth != len(self._path):
            self._refuse(_UNSTEADY)
        self._restart()
        while self._path:
            (options := self._path[-1][2]).pop()
            if options:
                return True
            self._path.pop()
        return False

    def _restart(self) -> None:
        self._depth, self.chance = 0, 1.0
        # The path's chance, had it taken the likeliest option each time. Its inverse is about the
        # number of leaves, and exactly that if all the paths are alike.
        self._likeliest = 1.0

    def _options(self, count: int, chances: Sequence[float] | None) -> list[int]:
        too_many = f"its draws can fall in too many ways (the limit is {self._most:,})"
        if self._likeliest * _HOPELESS * self._most < 1 or self._depth > _HOPELESS * self._most:
            self._refuse(too_many)
        options = list(range(count - 1, -1, -1))
        if chances:
            least = min(NEGLIGIBLE / self.chance, max(chances))
            options = [option for option in options if chances[option] >= least]
        self._leaves += len(options) - 1
        if self._leaves > self._most:
            self._refuse(too_many)
        return options

    def _refuse(self, reason: str) -> NoReturn:
        self._refusal = self._refusal or reason
        raise NotEnumerable(self._refusal)
