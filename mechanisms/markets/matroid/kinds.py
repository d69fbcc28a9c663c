"""Public matroids: which bundles of items a bidder can use in full."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, ClassVar

import numpy as np

from ...arrays import MAX_ITEMS, MAX_SUPPLY
from ...errors import InputError, check_whole
from .axioms import Bundle, check_axioms, greedy, spell

#: Sets of items, each with the most that a bundle may hold of it.
Limits = dict[Bundle, int]


class Matroid(ABC):
    """The bundles that a bidder can use in full, which are called independent. Items count from 0.

    Example:
        >>> from burnlab.mechanisms import UniformMatroid
        >>> matroid = UniformMatroid(2)
        >>> matroid.allows(frozenset({0, 3})), matroid.rank(5)
        (True, 2)
    """

    name: ClassVar[str]

    @abstractmethod
    def allows(self, bundle: Bundle) -> bool:
        """Test one bundle.

        Args:
            bundle: A frozenset of items' indices.

        Returns:
            Whether the bundle is independent.
        """

    @abstractmethod
    def check(self, items: int) -> None:
        """Refuse to serve as a matroid on so many items, if it is not one."""

    def limits(self, items: int) -> Limits | None:
        """Quotas on nested or disjoint sets that say all there is to say, if it has such."""
        return None

    def rank(self, items: int) -> int:
        """The most items that a bidder can use.

        Args:
            items: The number of items in the market.

        Returns:
            The size of the largest independent bundle.
        """
        return len(greedy(self.allows, range(items)))


@dataclass(frozen=True)
class UniformMatroid(Matroid):
    """Any `quota` items.

    Args:
        quota: The most items that a bidder can use.

    Example:
        >>> from burnlab.mechanisms import UniformMatroid
        >>> UniformMatroid(2).allows(frozenset({0, 1, 2}))
        False
    """

    name = "uniform"
    quota: int

    def __post_init__(self) -> None:
        check_whole("quota", self.quota, 0, MAX_SUPPLY)

    def allows(self, bundle: Bundle) -> bool:
        return len(bundle) <= self.quota

    def check(self, items: int) -> None:
        """It fits any number of items."""

    def limits(self, items: int) -> Limits:
        return {frozenset(range(items)): self.quota}

    def rank(self, items: int) -> int:
        return min(self.quota, items)


class _Quotas(Matroid):
    """A quota on each of the sets in the field that `_FIELD` names."""

    _FIELD: ClassVar[str]
    #: Whether one set may contain another, and what to say of two that share items and may not.
    _NESTS: ClassVar[bool]
    _CLASH: ClassVar[str]
    quotas: Sequence[int]
    _sets: list[Bundle]

    def __post_init__(self) -> None:
        field = self._FIELD
        sets = _rows(field, getattr(self, field), MAX_ITEMS - 1)
        quotas = _numbers("quotas", self.quotas, MAX_SUPPLY)
        if len(quotas) != len(sets):
            raise InputError(f"{len(sets)} {field} need as many quotas, not {len(quotas)}.")
        for index, members in enumerate(sets):
            if len(set(members)) < len(members):
                raise InputError(f"{field}[{index}] names an item twice: {list(members)}.")
        vars(self).update({field: sets, "quotas": quotas, "_sets": list(map(frozenset, sets))})
        for (a, first), (b, second) in combinations(enumerate(self._sets), 2):
            shared = first & second
            if shared and not (self._NESTS and shared in (first, second)):
                pair = f"{field}[{a}] and {field}[{b}]"
                raise InputError(f"{pair} share {spell(shared)}{self._CLASH}.")

    def allows(self, bundle: Bundle) -> bool:
        return all(len(bundle & s) <= q for s, q in zip(self._sets, self.quotas, strict=True))

    def check(self, items: int) -> None:
        for index, members in enumerate(self._sets):
            if (last := max(members, default=0)) >= items:
                place = f"{self._FIELD}[{index}]"
                raise InputError(f"{place} names item {last}, but the items are 0 to {items - 1}.")

    def limits(self, items: int) -> Limits:
        limits: Limits = {}
        for members, quota in zip(self._sets, self.quotas, strict=True):
            limits[members] = min(quota, limits.get(members, quota))
        return limits


@dataclass(frozen=True)
class PartitionMatroid(_Quotas):
    """At most `quotas[k]` items of `blocks[k]`. Blocks are disjoint; items in none are free.

    Args:
        blocks: Lists of items, of which no two share an item.
        quotas: The most items that a bidder can use of each block.

    Example:
        >>> from burnlab.mechanisms import PartitionMatroid
        >>> one_a_day = PartitionMatroid(blocks=[[0, 1], [2, 3]], quotas=[1, 1])
        >>> one_a_day.allows(frozenset({0, 2})), one_a_day.allows(frozenset({0, 1}))
        (True, False)
    """

    name = "partition"
    _FIELD, _NESTS = "blocks", False
    _CLASH = ", but must be disjoint. For nested sets, use a laminar matroid"
    blocks: Sequence[Sequence[int]]
    quotas: Sequence[int]


@dataclass(frozen=True)
class LaminarMatroid(_Quotas):
    """At most `quotas[k]` items of `sets[k]`. Sets nest or are disjoint; items in none are free.

    Args:
        sets: Lists of items. If two share an item, one must contain the other.
        quotas: The most items that a bidder can use of each set.

    Example:
        >>> from burnlab.mechanisms import LaminarMatroid
        >>> courses = LaminarMatroid(sets=[[0, 1], [0, 1, 2, 3]], quotas=[1, 2])
        >>> courses.allows(frozenset({0, 2})), courses.allows(frozenset({0, 2, 3}))
        (True, False)
    """

    name = "laminar"
    _FIELD, _NESTS = "sets", True
    _CLASH = " and so cross. Any two sets must be disjoint, or one must contain the other"
    sets: Sequence[Sequence[int]]
    quotas: Sequence[int]


@dataclass(frozen=True)
class GraphicMatroid(Matroid):
    """Item j joins the two vertices `edges[j]`, and a bundle must hold no cycle.

    Args:
        edges: A pair of vertices for each item.

    Example:
        >>> from burnlab.mechanisms import GraphicMatroid
        >>> triangle = GraphicMatroid([[0, 1], [1, 2], [0, 2]])
        >>> triangle.allows(frozenset({0, 1})), triangle.allows(frozenset({0, 1, 2}))
        (True, False)
    """

    name = "graphic"
    edges: Sequence[Sequence[int]]

    def __post_init__(self) -> None:
        vars(self)["edges"] = _rows("edges", self.edges, MAX_SUPPLY)
        for index, ends in enumerate(self.edges):
            if len(ends) != 2:
                raise InputError(f"edges[{index}] must be two vertices, not {list(ends)}.")

    def allows(self, bundle: Bundle) -> bool:
        merged: dict[int, int] = {}
        for item in bundle:
            a, b = self.edges[item]
            while a in merged:
                a = merged[a]
            while b in merged:
                b = merged[b]
            if a == b:
                return False
            merged[a] = b
        return True

    def check(self, items: int) -> None:
        if len(self.edges) != items:
            raise InputError(f"{items} items need an edge each, not {len(self.edges)} edges.")


@dataclass(frozen=True, eq=False)
class OracleMatroid(Matroid):
    """Your own test of independence, on a frozenset of item indices.

    A market checks the matroid axioms: on all bundles up to 10 items, and on a sample beyond.

    Args:
        independent: A function that says whether a bidder can use all of a bundle.

    Example:
        >>> from burnlab.mechanisms import OracleMatroid
        >>> not_both = OracleMatroid(lambda bundle: not {0, 1} <= bundle)
        >>> not_both.rank(3)
        2
    """

    name = "oracle"
    independent: Callable[[Bundle], bool]

    def __post_init__(self) -> None:
        if not callable(self.independent):
            raise InputError(
                f"independent must be a function of a set of items, not {self.independent!r}."
            )

    def allows(self, bundle: Bundle) -> bool:
        try:
            answer = self.independent(bundle)
        except Exception as error:
            raise InputError(
                f"the independence test raised {error!r} on {spell(bundle)}. "
                "It must return True or False for any frozenset of item indices."
            ) from error
        if not isinstance(answer, bool | np.bool_):
            raise InputError(
                f"the independence test returned {answer!r} on {spell(bundle)}, "
                "but must return True or False."
            )
        return bool(answer)

    def check(self, items: int) -> None:
        check_axioms(self.allows, items)


_KINDS = UniformMatroid, PartitionMatroid, LaminarMatroid, GraphicMatroid, OracleMatroid
#: The built-in matroids, by name.
MATROIDS: dict[str, type[Matroid]] = {kind.name: kind for kind in _KINDS}


def _listed(name: str, given: Any) -> list[Any]:
    if isinstance(given, str | dict) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be a list, not {given!r}.")
    return list(given)


def _numbers(name: str, given: object, most: int) -> tuple[int, ...]:
    numbers = _listed(name, given)
    for index, number in enumerate(numbers):
        check_whole(f"{name}[{index}]", number, 0, most)
    return tuple(map(int, numbers))


def _rows(name: str, given: object, most: int) -> tuple[tuple[int, ...], ...]:
    return tuple(_numbers(f"{name}[{k}]", row, most) for k, row in enumerate(_listed(name, given)))
