"""The requests that wait for service: the highest priority first, and the oldest of equals.

Priorities take few values, so each has its own linked list, and adding or removing a request at
either end takes constant time. One entry can stand for many of the attacker's requests.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...mechanisms.arrays import inline_kernel

#: An array whose items have named fields, which kernels and Python both read as attributes.
Records = NDArray[Any]
_NONE = -1


def record(**fields: type) -> np.dtype[Any]:
    return np.dtype((np.record, list(fields.items())))


_ENTRY = record(since=float, who=np.int64, count=np.int64, ahead=np.int64, behind=np.int64)
_LEVEL = record(priority=float, first=np.int64, last=np.int64)
#: Requests, levels and entries in use or freed. `spare` heads the list of freed entries.
_SIZES = record(requests=np.int64, levels=np.int64, entries=np.int64, spare=np.int64)


class Backlog(NamedTuple):
    entries: Records
    #: By rising priority.
    levels: Records
    sizes: Records


def empty_backlog(limit: int) -> Backlog:
    """With room for `limit` requests, and one more entry while the lowest are dropped."""
    sizes = np.array([(0, 0, 0, _NONE)], _SIZES)
    return Backlog(np.empty(limit + 1, _ENTRY), np.empty(limit + 1, _LEVEL), sizes)


@inline_kernel
def push(backlog: Backlog, priority: float, now: float, who: int, count: int) -> None:
    """Add `count` requests behind all those of the same priority."""
    entries, levels, sizes = backlog.entries, backlog.levels, backlog.sizes[0]
    new = sizes.spare
    if new == _NONE:
        new = sizes.entries
        sizes.entries += 1
    else:
        sizes.spare = entries[new].behind
    entry = entries[new]
    entry.since, entry.who, entry.count, entry.ahead, entry.behind = now, who, count, _NONE, _NONE
    sizes.requests += count

    place = sizes.levels
    while place and levels[place - 1].priority > priority:
        place -= 1
    if place and levels[place - 1].priority == priority:
        level = levels[place - 1]
        entry.ahead, entries[level.last].behind, level.last = level.last, new, new
        return
    for higher in range(sizes.levels, place, -1):
        levels[higher] = levels[higher - 1]
    level = levels[place]
    level.priority, level.first, level.last = priority, new, new
    sizes.levels += 1


@inline_kernel
def remove(backlog: Backlog, place: int, index: int, count: int) -> None:
    """Take `count` requests from the entry `index`, which is in the level at `place`."""
    entries, levels, sizes = backlog.entries, backlog.levels, backlog.sizes[0]
    entry, level = entries[index], levels[place]
    entry.count -= count
    sizes.requests -= count
    if entry.count:
        return
    if entry.ahead == _NONE:
        level.first = entry.behind
    else:
        entries[entry.ahead].behind = entry.behind
    if entry.behind == _NONE:
        level.last = entry.ahead
    else:
        entries[entry.behind].ahead = entry.ahead
    entry.behind, sizes.spare = sizes.spare, index
    if level.first == _NONE:
        sizes.levels -= 1
        for higher in range(place, sizes.levels):
            levels[higher] = levels[higher + 1]


@inline_kernel
def drop_lowest(backlog: Backlog, keep: int) -> float:
    """Keep only the first `keep` requests. Returns the highest priority dropped, or -1."""
    highest, sizes = -1.0, backlog.sizes[0]
    while sizes.requests > keep:
        highest, last = backlog.levels[0].priority, backlog.levels[0].last
        remove(backlog, 0, last, min(backlog.entries[last].count, sizes.requests - keep))
    return highest


@inline_kernel
def drop_expired(backlog: Backlog, now: float, lifetime: float) -> float:
    """Drop what has waited for its `lifetime`. Returns the highest priority dropped, or -1."""
    highest, place = -1.0, 0
    while place < backlog.sizes[0].levels:
        level = backlog.levels[place]
        oldest = backlog.entries[level.first]
        if now >= oldest.since + lifetime:
            highest = level.priority
            remove(backlog, place, level.first, oldest.count)
        else:
            place += 1
    return highest
