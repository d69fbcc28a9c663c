"""The numbers in a mechanism's code or parameters: where its thresholds are likely to be.

The code is read from the mechanism down, through the names that it uses. A few calls are also
traced, which finds what no name leads to: a method that is looked up, an import inside a function,
a file of settings. Both stop at the standard library, NumPy and their like. Any other installed
package is read only if it was seen to run.
"""

import gc
import inspect
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from enum import Enum
from functools import cached_property, partial
from itertools import islice
from numbers import Real
from types import (
    CodeType,
    FrameType,
    FunctionType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
)
from typing import Any, NamedTuple

import numpy as np

from ...agents.deviations import Game
from ...mechanisms import Custom, Market, Mechanism
from ...mechanisms.arrays import Floats
from ...mechanisms.libraries import installed_package, is_library

#: At most so many numbers are kept, the nearest to the mechanism first, of so many objects read.
_MOST, _MOST_READ = 200, 5000
#: Attributes are followed so many levels deep, as in settings.fees.waiver.low.
_DEPTH = 8
#: A larger array is data rather than a setting. A longer text is not a number.
_SMALL = 50
#: The attributes through which an object is run, though no code names them.
_IMPLIED = ("__call__", "__init__", "__post_init__", "__wrapped__")


class _Code(NamedTuple):
    """Code that is to be read, with the module in which it looks its names up."""

    code: CodeType
    module: Mapping[str, Any]


def thresholds(game: Game, profiles: Sequence[Floats]) -> list[float]:
    """A hint for the search. No verdict rests on it, and code that cannot be read gives none.

    A mechanism of the user's is run once on each of `profiles`, which should all differ.
    """
    mechanism, roots = game.mechanism, list[object]()
    run = inspect.unwrap(type(mechanism).run)
    if isinstance(mechanism, Custom):
        roots += [mechanism.function, mechanism.options]
    else:
        roots += [vars(mechanism), mechanism, run, _Code(run.__code__, run.__globals__)]
    found = _numbers(roots)
    if isinstance(mechanism, Custom) or not is_library(run.__code__.co_filename):
        found += _traced_numbers(game, profiles)
    if step := game.domain.exact_step:  # the code may count in steps, as in cents
        found += [number * step.numerator / step.denominator for number in found if not number % 1]
    kept = [number for number in dict.fromkeys(found) if number <= game.domain.largest][:_MOST]
    return sorted({*kept, *filter(None, [game.domain.max_bid])})


def _traced_numbers(game: Game, profiles: Sequence[Floats]) -> list[float]:
    """Those of the code that runs, and those of its variables that do not depend on the bids."""
    # A first call may import or load something, and a second audit must find the same numbers.
    runs = [_trace(game, bids) for bids in (profiles[0], *profiles)][1:]
    first, *others = (_numbers(codes, variables) for codes, variables in runs)
    # A small whole number is most likely an index or a count.
    counts = set(range(max(game.bidders, game.market.width) + 1))
    steady = [x for x in first if x not in counts and all(x in other for other in others)]
    return _numbers([code for codes, _ in runs for code in codes]) + steady


def _trace(game: Game, bids: Floats) -> tuple[list[_Code], list[object]]:
    """The user's code that runs on these bids, and its variables as it last returned."""
    frames: dict[CodeType, tuple[_Code, list[object]]] = {}

    def note(frame: FrameType, event: str, _: object) -> None:
        code = frame.f_code
        if event == "return" and code.co_name != "<module>" and not is_library(code.co_filename):
            frames[code] = _Code(code, frame.f_globals), list(frame.f_locals.values())

    if sys.getprofile() is None:  # somebody else's profiler could not be put back
        sys.setprofile(note)
        try:
            game.ask(
                game.mechanism, bids[None], None if game.exact and not game.enumerates else [0]
            )
        finally:
            sys.setprofile(None)
    variables = [each for _, values in frames.values() for each in values]
    return [code for code, _ in reversed(frames.values())], variables


def _numbers(*groups: Iterable[object]) -> list[float]:
    """The sizes of the numbers that can be reached from the objects in `groups`, nearest first."""
    queue, found = deque(thing for group in groups for thing in group), dict[float, None]()
    files = [thing.code.co_filename for thing in queue if isinstance(thing, _Code)]
    running = {None, *map(installed_package, files)}
    seen: dict[int, object] = {}  # it holds the objects, so that no id is used twice
    names, owners = set(_IMPLIED), list[object]()
    for _ in range(_DEPTH):
        while queue and len(seen) < _MOST_READ:
            if id(thing := queue.popleft()) in seen:
                continue
            seen[id(thing)] = thing
            if isinstance(thing, _Code):
                if installed_package(thing.code.co_filename) not in running:
                    continue
                names.update(thing.code.co_names)
            if (number := _as_number(thing)) is not None:
                found[abs(number)] = None
            elif (parts := _parts(thing)) is not None:
                queue += parts
            elif not _is_foreign(thing):
                owners.append(thing)
        # Of modules, classes and instances, only what the code names is read.
        named = (part for owner in owners[:_MOST] for part in _attributes(owner, names))
        if not (queue := deque(part for part in named if id(part) not in seen)):
            break
    return [number for number in found if 0 < number < 1e100]


def _as_number(thing: object) -> float | None:
    """Text counts, for Decimal("7.31")."""
    text = isinstance(thing, str) and len(thing) <= _SMALL
    if text or (isinstance(thing, Real | Decimal) and not isinstance(thing, bool)):
        with suppress(OverflowError, ValueError):  # an int may be too large for a float
            return float(thing)  # type: ignore[arg-type]
    return None


def _parts(thing: object) -> list[object] | None:
    """What an object holds or runs; or None if that depends on which attributes are asked for."""
    match thing:
        case _Code(code, module):
            inner = [_Code(c, module) if isinstance(c, CodeType) else c for c in code.co_consts]
            return [*inner, *(module[name] for name in code.co_names if name in module)]
        case FunctionType():
            wrapped = [vars(thing).get("__wrapped__")]
            if is_library(thing.__code__.co_filename):
                return wrapped
            defaults = [*(thing.__defaults__ or ()), *(thing.__kwdefaults__ or {}).values()]
            captured = gc.get_referents(*thing.__closure__ or ())  # it skips a variable not yet set
            return [_Code(thing.__code__, thing.__globals__), *defaults, *captured, *wrapped]
        case MethodType():
            return [thing.__func__, thing.__self__]
        case partial():
            return [thing.func, thing.args, thing.keywords]
        case property():
            return [thing.fget]
        case cached_property():
            return [thing.func]
        case Enum():
            return [thing.value]
        case range():
            return [thing.start, thing.stop]
        case dict() | MappingProxyType():
            return [*islice(thing.values(), _MOST), *islice(filter(_is_amount, thing), _MOST)]
        case list() | tuple() | set() | frozenset():
            return list(islice(thing, _MOST))
        case np.ndarray():
            return thing.ravel().tolist() if thing.size <= _SMALL else []
        case None | str() | bytes() | Market():
            return []
        case Mechanism() if is_library(inspect.unwrap(type(thing).run).__code__.co_filename):
            return list(vars(thing).values())
    return None


def _is_amount(key: object) -> bool:
    """A table of fees may have its thresholds as keys."""
    return isinstance(key, Real | Decimal)


def _is_foreign(thing: object) -> bool:
    """Whether it is a library's module or class. An instance may hold the user's settings."""
    if isinstance(thing, type):
        name = thing.__module__
        if name == "__main__" or name not in sys.modules:
            return False
        thing = sys.modules[name]
    if not isinstance(thing, ModuleType):
        return False
    file = vars(thing).get("__file__")
    return is_library(file) if file else thing.__name__ in sys.stdlib_module_names


def _attributes(owner: object, names: set[str]) -> Iterator[object]:
    """What the names stand for in an owner and in its classes. No code of theirs is run."""
    kinds = (owner if isinstance(owner, type) else type(owner)).__mro__
    spaces: list[Mapping[str, Any]] = [vars(kind) for kind in kinds if not _is_foreign(kind)]
    with suppress(AttributeError):
        spaces.insert(0, object.__getattribute__(owner, "__dict__"))
    for found in [value for space in spaces for name, value in space.items() if name in names]:
        if isinstance(found, MemberDescriptorType):  # a slot
            with suppress(AttributeError, TypeError):
                yield found.__get__(owner)
        else:
            yield found.__func__ if isinstance(found, staticmethod | classmethod) else found
