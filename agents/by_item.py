"""A distribution for each item, and how often each item is then the favourite."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..mechanisms.arrays import Floats
from ..mechanisms.errors import InputError
from .distributions import Distribution, as_distribution

#: A distribution is cut into so many cells of equal chance, which overstates c by about m / _CELLS.
_CELLS = 2048
#: The bound compares every pair of distributions. Past so many, it is m, which always holds.
_MOST_KINDS = 256


@dataclass(frozen=True)
class ByItem(Distribution):
    """Independent values, of which the last axis runs over the items."""

    name = "by-item"
    parts: tuple[Distribution, ...]

    def quantile(self, levels: Floats) -> Floats:
        self._check(levels.shape)
        return np.stack([part.quantile(levels[..., j]) for j, part in enumerate(self.parts)], -1)

    def sample(self, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        self._check(shape)
        # Every item takes its uniform numbers, as under one distribution, so that a sweep of one
        # item's parameter moves no other values. Only a sampler of its own then replaces them.
        values = rng.random(shape)
        for part, items in self.kinds:
            inverts = type(part).sample is Distribution.sample
            own = values[..., items]
            values[..., items] = part.quantile(own) if inverts else part.sample(own.shape, rng)
        return values

    @property
    def heavy_tailed(self) -> bool:
        return any(part.heavy_tailed for part, _ in self.kinds)

    @property
    def has_atoms(self) -> bool:
        return any(part.has_atoms for part, _ in self.kinds)

    @cached_property
    def kinds(self) -> list[tuple[Distribution, list[int]]]:
        """Each distribution, and the items that have it. A user's own need not be hashable."""
        found: dict[int, list[int]] = {}
        for item, part in enumerate(self.parts):
            found.setdefault(self.parts.index(part), []).append(item)
        return [(self.parts[first], items) for first, items in found.items()]

    @cached_property
    def c(self) -> float:
        """A bound from above on m times the chance that any one item is the favourite.

        An item's value is rounded up to the end of its cell, and its rivals' down. It wins ties.
        """
        m = len(self.parts)
        if len(self.kinds) > _MOST_KINDS:
            return float(m)
        lows = np.array([part.quantile(np.arange(_CELLS) / _CELLS) for part, _ in self.kinds])
        highs = np.column_stack([lows[:, 1:], np.full(len(lows), np.inf)])
        chances = np.ones(highs.shape)
        for kind, (_, items) in enumerate(self.kinds):
            rivals = len(items) - (np.arange(len(lows)) == kind)
            chances *= (lows[kind].searchsorted(highs, "right") / _CELLS) ** rivals[:, None]
        return m * float(chances.mean(axis=1).max())

    def _check(self, shape: tuple[int, ...]) -> None:
        check_length(len(self.parts), shape[-1])


def by_item(given: Sequence[object]) -> Distribution:
    """From a distribution for each item, as `as_distribution` takes it. If all are one, that."""
    parts = []
    for item, each in enumerate(given):
        if isinstance(each, int | float | list | tuple):
            raise InputError(
                f"a list of values needs a distribution for each item, and entry {item} is "
                f"{each!r}. For a list of possible values, use the discrete distribution."
            )
        parts.append(as_distribution(each))
    if not parts:
        raise InputError("a list of values needs a distribution for each item, and this is empty.")
    return parts[0] if all(part == parts[0] for part in parts) else ByItem(tuple(parts))


def check_length(listed: int, items: int) -> None:
    if listed != items:
        raise InputError(
            f"values needs one distribution for each item, so {items:,}, but it lists {listed:,}."
        )
