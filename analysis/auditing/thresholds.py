"""The numbers in a mechanism's code or parameters: where its thresholds are likely to be."""

import gc
import inspect
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from numbers import Real
from types import CodeType, FunctionType

from ...mechanisms import Custom, Mechanism

_MOST, _DEPTH = 200, 6


def thresholds(mechanism: Mechanism) -> list[float]:
    """A hint for the search. No verdict rests on it, and code that cannot be read gives none."""
    if isinstance(mechanism, Custom):
        sources = [mechanism.function, mechanism.options]
    else:
        sources = [vars(mechanism), inspect.unwrap(type(mechanism).run)]
    found = {abs(number) for number in _numbers(sources, _DEPTH, set())}
    return sorted(number for number in found if 0 < number < 1e100)[:_MOST]


def _numbers(thing: object, depth: int, seen: set[int]) -> Iterator[float]:
    if isinstance(thing, Real) and not isinstance(thing, bool):
        with suppress(OverflowError):  # an int may be too large for a float
            yield float(thing)
    elif depth and id(thing) not in seen:
        seen.add(id(thing))
        for part in _parts(thing)[:_MOST]:
            yield from _numbers(part, depth - 1, seen)


def _parts(thing: object) -> list[object]:
    if isinstance(thing, Mapping):
        return list(thing.values())
    if isinstance(thing, list | tuple | set | frozenset):
        return list(thing)
    if isinstance(thing, CodeType):
        return list(thing.co_consts)
    if isinstance(thing, FunctionType):
        defaults = [*(thing.__defaults__ or ()), *(thing.__kwdefaults__ or {}).values()]
        captured = gc.get_referents(*thing.__closure__ or ())  # this skips a variable not yet set
        return [thing.__code__, *defaults, *captured, *_neighbours(thing)]
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    return []


def _neighbours(function: FunctionType) -> list[object]:
    """The constants and helpers that it names in its own file, but none from libraries."""
    module = function.__globals__
    named = [module.get(name) for name in function.__code__.co_names]
    return [part for part in named if getattr(part, "__globals__", module) is module]
