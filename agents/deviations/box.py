"""A search of a few choices, each from 0 to 1, for a game that is no mechanism on arrays.

On every axis 0 stands for the usual choice, so the origin is what a deviation must beat.
"""

from collections.abc import Callable

import numpy as np

from ...mechanisms.arrays import Floats, Ints
from .evolution import evolve

#: An axis goes back to its usual choice if that loses no more than this share of the gain.
_NEGLIGIBLE = 0.02


def maximise(
    payoff: Callable[[Floats], float], starts: Floats, budget: int, rng: np.random.Generator
) -> Floats:
    """The best point found in `budget` calls of `payoff`. It flatters itself until confirmed.

    The origin and the rows of `starts` come first, and evolution next. Then the best point is rid
    of the choices that add next to nothing.

    >>> hill = lambda point: -abs(point[0] - 0.7)
    >>> maximise(hill, np.full((1, 2), 0.4), 200, np.random.default_rng(0)).round(1).tolist()
    [0.7, 0.0]
    """
    width = starts.shape[1]
    box, until = _Box(payoff, budget, width), max(1, budget - width)
    box.evaluate(np.vstack([np.zeros(width), starts])[:until])
    evolve(box, until, np.full((1, width), 0.5), np.zeros(width), rng)
    best = int(box.utilities.argmax())
    enough = box.utilities[best] - _NEGLIGIBLE * (box.utilities[best] - box.utilities[0])
    for axis in np.flatnonzero(box.reports[best])[: budget - box.spent]:
        box.evaluate(box.reports[best, None] * (np.arange(width) != axis))
        best = box.spent - 1 if box.utilities[-1] >= enough else best
    return np.array(box.reports[best])


class _Box:
    """The points tried so far, in the form that evolution takes."""

    def __init__(self, payoff: Callable[[Floats], float], budget: int, width: int) -> None:
        self._payoff, self.spent = payoff, 0
        self.reports, self._utilities = np.empty((budget, width)), np.empty(budget)

    @property
    def utilities(self) -> Floats:
        return self._utilities[: self.spent]

    def evaluate(self, reports: Floats) -> None:
        for point in reports.clip(0, 1):
            self.reports[self.spent], self._utilities[self.spent] = point, self._payoff(point)
            self.spent += 1

    def visit(self, reports: Floats, anchors: Ints) -> Ints:
        self.evaluate(reports)
        return np.arange(self.spent - len(reports), self.spent)
