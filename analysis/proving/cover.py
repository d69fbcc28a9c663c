"""Finds paths until they cover all bids."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice

import numpy as np

from .paths import Follower, Path
from .run import NoProof, Point
from .solver import Formulas
from .watching import Steps

#: The solver's own points lie on boundaries, so the first paths come from so many random ones.
_RANDOM_POINTS = 12
#: Those are multiples of a power of two, about so many to the usual values.
_RANDOM_GRID = 2**12
#: A path that floats leave at one point is tried at so many others.
_OTHER_POINTS = 24


class Cover:
    """Iterating yields new paths, and ends only when the solver has shown that no bid is left.

    `point` is the latest that was followed. `usual` is the usual size of bids.
    """

    def __init__(self, follower: Follower, formulas: Formulas, usual: float) -> None:
        self._follower, self._formulas, self._usual = follower, formulas, usual
        self.point: Point | None = None

    def __iter__(self) -> Iterator[Path]:
        # Made only now, so that it is not taken for a generator of the function's own.
        self._rng = np.random.default_rng(0)
        f, follower, uncovered = self._formulas, self._follower, self._formulas.solver()
        first: list[tuple[Path, Steps]] = []
        for point in islice(self._random_points(), _RANDOM_POINTS):
            # A point on a known path tests that path's region against the real function.
            known = (each for each in first if follower.is_on(each[0], point))
            if not any(follower.difference(*each, point) is None for each in known):
                path, steps = self._confirmed(point)
                if all(path.conditions != other.conditions for other, _ in first):
                    first.append((path, steps))
                    uncovered.add(~f.region(path.conditions, ()))
                    yield path
        while (model := f.model(uncovered)) is not None:
            path, _ = self._confirmed(f.point(model))
            uncovered.add(~f.region(path.conditions, ()))
            yield path

    def _confirmed(self, point: Point) -> tuple[Path, Steps]:
        """At a tie, rounding may take the real function off the path. Another must do then."""
        follower, self.point = self._follower, point
        path, steps = follower.follow(point)
        if not (how := follower.difference(path, steps, point)):
            return path, steps
        path, steps = follower.follow(point)  # the symbolic run may have filled a cache too
        for other in chain([point], self._others(path) if path.close_call else ()):
            if not follower.difference(path, steps, other):
                return replace(path, point=other), steps
        cause = ", where rounding errors decide" if path.close_call else ""
        bids = follower.bids(point).tolist()
        raise NoProof(f"unlike on symbols, it {how} on the real bids {bids}{cause}")

    def _others(self, path: Path) -> Iterator[Point]:
        """Points of a path: round ones, and then ones that share numbers with random points."""
        f = self._formulas
        region, inside = f.region(path.conditions, ()), [f.interior(path.conditions)]
        yield from map(f.point, f.models([region], inside))
        for aim in islice(self._random_points(), _OTHER_POINTS):
            wishes = [
                *inside,
                *(f.equation(k, aim[k - 1]) for k in 1 + self._rng.permutation(len(aim))),
            ]
            yield from map(f.point, islice(f.models([region], wishes), 1))

    def _random_points(self) -> Iterator[Point]:
        variables, rng = self._formulas.variables, self._rng
        unit = variables.step or Fraction(2) ** int(np.log2(self._usual / _RANDOM_GRID))
        low = -(-variables.smallest // unit)
        high = max(low + 1, int(Fraction(self._usual) / unit))
        if variables.largest is not None and (high := min(high, variables.largest // unit)) < low:
            return
        while True:
            counts = rng.integers(
                min(high - low + 1, 2**53), size=(variables.bidders, variables.width)
            )
            if self._formulas.falling:
                counts = -np.sort(-counts)
            scale = Fraction(1) if variables.step else unit
            yield tuple((low + count) * scale for count in counts.ravel().tolist())
