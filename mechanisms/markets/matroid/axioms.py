"""The greedy algorithm, and a check that a test of independence describes a matroid."""

from collections.abc import Callable, Iterable
from functools import cache
from itertools import combinations, pairwise
from typing import NoReturn

import numpy as np

from ...errors import InputError

Bundle = frozenset[int]
Test = Callable[[Bundle], bool]

_EXHAUSTIVE_ITEMS = 10
_SAMPLED_SETS = 200


def greedy(allows: Test, order: Iterable[int]) -> Bundle:
    """Take each item in turn that keeps the bundle independent."""
    bundle: Bundle = frozenset()
    for item in order:
        if allows(larger := bundle | {item}):
            bundle = larger
    return bundle


def spell(bundle: Iterable[int]) -> str:
    return "{" + ", ".join(map(str, sorted(bundle))) + "}"


def check_axioms(allows: Test, items: int) -> None:
    """Refuse, with a witness, a test that breaks an axiom. Past 10 items, passing is no proof."""
    if not allows(frozenset()):
        _refuse("the empty set must be independent")
    (_check_all if items <= _EXHAUSTIVE_ITEMS else _check_sample)(cache(allows), items)


def _check_all(allows: Test, items: int) -> None:
    subsets = (map(frozenset, combinations(range(items), size)) for size in range(items + 1))
    by_size = [list(filter(allows, each)) for each in subsets]
    for smaller, larger in pairwise(by_size):
        for bundle in larger:
            _check_subsets(allows, bundle)
        for bundle in smaller:
            _check_exchange(allows, bundle, larger, range(items))


def _check_sample(allows: Test, items: int) -> None:
    """In a matroid, the greedy algorithm takes equally many of a set's items in any order."""
    rng = np.random.default_rng(0)
    for _ in range(_SAMPLED_SETS):
        # Sizes are even on a log scale, as a fault may show only in small sets or in large ones.
        pool = rng.permutation(items)[: round(2 * (items / 2) ** rng.random())].tolist()
        small, large = sorted((greedy(allows, pool), greedy(allows, pool[::-1])), key=len)
        _check_subsets(allows, small)
        _check_subsets(allows, large)
        if len(small) < len(large):
            _check_exchange(allows, small, [large], large)


def _check_subsets(allows: Test, bundle: Bundle) -> None:
    for item in bundle:
        if not allows(part := bundle - {item}):
            _refuse(f"{spell(bundle)} is independent, but its subset {spell(part)} is not")


def _check_exchange(allows: Test, small: Bundle, larger: list[Bundle], pool: Iterable[int]) -> None:
    fitting = {item for item in pool if item not in small and allows(small | {item})}
    for large in filter(fitting.isdisjoint, larger):
        _refuse(
            f"{spell(small)} and {spell(large)} are independent, "
            "but no item of the larger can be added to the smaller"
        )


def _refuse(witness: str) -> NoReturn:
    raise InputError(f"the independence test is not a matroid's: {witness}.")
