"""A study's sweep points with their results: which rule leads at each, and which to show."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ..estimates import standings
from ..report import numbers
from ..report.words import settings
from .rows import by_rule, observations

#: Stands for the leader where lying pays under every rule.
NONE_RANKED = "no ranked rule"
#: Follows a leader whose lead rests on unreliable intervals.
IN_DOUBT = "others (unreliable intervals)"
#: So many points of a long sweep get sections of their own.
_DETAILED = 4

#: A field whose name ends so is a share, and is shown as a percentage.
_SHARE = re.compile(r"(share|_rate|_error|success|idle|unawarded|empty_identity|_q\d)$")

#: Each column's field, by its heading.
Columns = Mapping[str, str]
_Model = TypeVar("_Model")


@dataclass(frozen=True, eq=False)
class Played(Generic[_Model]):
    """One sweep point: the study's keys there, a row of results for each rule, and the tables."""

    model: _Model
    swept: Mapping[str, Any]
    results: Sequence[Mapping[str, Any]]
    tables: Mapping[str, pd.DataFrame]
    #: Reads some columns of a table, where the tables are on disk.
    read: Callable[[str, Collection[str]], pd.DataFrame] | None = None

    def columns(self, table: str, names: Collection[str]) -> pd.DataFrame:
        """At least these columns of a table, if it has them. Whole rows would fill the memory."""
        return self.read(table, names) if self.read else self.tables[table]

    @cached_property
    def rules(self) -> dict[str, Mapping[str, Any]]:
        """The results, by the rules' labels."""
        return {row["mechanism"]: row for row in self.results}

    @cached_property
    def groups(self) -> list[str]:
        return [str(name) for name in self.columns("groups", ["group"])["group"].unique()]

    @property
    def place(self) -> str:
        """The swept keys in words, as in "cost of home miners = 2" for miners.2.cost."""
        named = {}
        for key, value in self.swept.items():
            table, *rest = key.split(".")
            listed = len(rest) == 2 and rest[0].isdigit() and getattr(self.model, table, None)
            name = listed and getattr(listed[int(rest[0])], "name", None)
            named[f"{rest[1]} of {name} {table}" if name else short_key(key)] = value
        return settings(named)

    def name_of(self, label: str) -> str:
        """The name of the rule that has this label."""
        return str(getattr(self.model, "renamed", {}).get(label, label))

    def titled(self, title: str) -> str:
        return f"{title}, at {self.place}" if self.swept else title

    def leaders(self, column: str, without: Collection[str] = ()) -> list[str]:
        """The ranked rule with the most of `column`, then those that are not clearly behind it.

        Rules are compared repeat by repeat, and an unreliable interval makes no lead clear.
        """
        table = self.columns("rounds", ["mechanism", "replication", "round", "whole_runs", column])
        rounds = by_rule(observations({"rounds": table})["rounds"])
        draws = {
            rule: rounds[rule][column].to_numpy(np.float64)
            for rule, row in self.rules.items()
            if row.get("ranked", True) and rule not in without
        }
        if not draws:
            return [NONE_RANKED]
        ahead = [rule for rule, behind in standings(draws).items() if not behind]
        sure = all(_is_reliable(self.rules[rule], column) for rule in draws)
        return ahead + [IN_DOUBT] * (len(ahead) < len(draws) and not sure)


Point = Played[Any]


class Axis(NamedTuple):
    """Swept keys that move together, and their values at each point."""

    name: str
    values: list[Any]

    @property
    def numeric(self) -> bool:
        return all(type(value) in (int, float) for value in self.values)


def form(field: str) -> numbers.Format:
    return numbers.percent if _SHARE.search(field) else numbers.short


def short_key(key: str) -> str:
    return key.removeprefix("population.")


def axes(points: Sequence[Point]) -> list[Axis]:
    found: dict[tuple[int, ...], Axis] = {}
    for key in points[0].swept:
        values = [point.swept[key] for point in points]
        pattern = tuple(map(values.index, values))
        if any(pattern):
            found.setdefault(pattern, Axis(short_key(key), values))
    return list(found.values())


def focus(points: Sequence[Point]) -> Point:
    """The point to show in full: the middle of every axis."""
    chosen = list(range(len(points)))
    for axis in axes(points):
        values = [value for i, value in enumerate(axis.values) if axis.values.index(value) == i]
        middle = values[(len(values) - 1) // 2]
        chosen = [i for i in chosen if axis.values[i] == middle] or chosen
    return points[chosen[0]]


def detailed(points: Sequence[Point]) -> list[Point]:
    """The points that get sections of their own: evenly spread ones, if the sweep is long."""
    last = len(points) - 1
    return [points[i] for i in sorted({last * k // (_DETAILED - 1) for k in range(_DETAILED)})]


def all_rules(points: Sequence[Point]) -> list[str]:
    return list(dict.fromkeys(rule for point in points for rule in point.rules))


def common_rules(points: Sequence[Point]) -> list[str]:
    """The rules that every point has."""
    return [rule for rule in points[0].rules if all(rule in point.rules for point in points)]


def over_sweep(points: Sequence[Point], rule: str, field: str) -> list[Any]:
    """A rule's figure at each point where it is known."""
    found = (point.rules.get(rule, {}).get(field) for point in points)
    return [figure for figure in found if figure is not None]


def _is_reliable(result: Mapping[str, Any], column: str) -> bool:
    """A result that was stored with no judgement is taken at its word."""
    return result.get("interval_reliable", True) or column in result.get("reliable_surpluses", ())
