"""A study's sweep points with their results: which rule leads at each, and which to show."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ...mechanisms.arrays import Floats
from ...mechanisms.errors import InputError
from ..estimates import standings
from ..report import numbers
from ..report.words import settings
from ..uncertainty import Contest
from .rows import by_rule, observations

#: Stands for the leader where lying pays under every rule.
NONE_RANKED = "no ranked rule"
#: Follows a leader whose lead rests on unreliable intervals.
IN_DOUBT = "others (unreliable intervals)"
#: So many points of a long sweep get sections of their own.
_DETAILED = 4

#: Spending is bounded, so it adds nothing to the tail of the surplus in money.
_SAME_TAIL = {"net_surplus": "money_surplus"}

#: A field whose name ends so is a share, and is shown as a percentage.
_SHARE = re.compile(r"(share|_rate|_error|success|idle|unawarded|empty_identity|_q\d)$")

#: Each column's field, by its heading.
Columns = Mapping[str, str]
_Model = TypeVar("_Model")


class Criterion(NamedTuple):
    """A column of the table rounds of which more is better, and how it counts, as "in money"."""

    column: str
    words: str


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

    @cached_property
    def setting(self) -> Mapping[Any, Any]:
        """The facts that hold for all rounds and rules."""
        return self.tables["setting"].iloc[0].to_dict()

    @property
    def criterion(self: "Played[Any]") -> Criterion:
        """The surplus by which settings and draws are ranked."""
        offered: Sequence[Criterion] = self.model.criteria
        for each in offered:
            if each.column in self.results[0]:
                return each
        columns = " or ".join(each.column for each in offered)
        raise InputError(
            f"rules are ranked by {columns}, which this study lacks. Set its criteria."
        )

    @property
    def place(self) -> str:
        return self.in_words(self.swept)

    def in_words(self, swept: Mapping[str, Any]) -> str:
        """As in "cost of home miners = 2" for miners.2.cost."""
        named = {}
        for key, value in swept.items():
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
        draws = {rule: own for rule, own in self.draws(column).items() if rule not in without}
        if not draws:
            return [NONE_RANKED]
        ahead = [rule for rule, behind in standings(draws).items() if not behind]
        sure = all(is_reliable(self.rules[rule], column) for rule in draws)
        return ahead + [IN_DOUBT] * (len(ahead) < len(draws) and not sure)

    def draws(self, column: str) -> dict[str, Floats]:
        """Each ranked rule's independent observations of a column, which pair up."""
        if column not in self._draws:
            keys = ["mechanism", "replication", "round", "whole_runs", column]
            rounds = by_rule(observations({"rounds": self.columns("rounds", keys)})["rounds"])
            self._draws[column] = {r: rounds[r][column].to_numpy(np.float64) for r in self.rules}
        found = self._draws[column].items()
        return {rule: own for rule, own in found if self.rules[rule].get("ranked", True)}

    def contest(self) -> Contest:
        """The ranked rules by the `criterion`, and their leader."""
        column = self.criterion.column
        means = {rule: float(own.mean()) for rule, own in self.draws(column).items()}
        leader, *close = self.leaders(column)
        return Contest(self.swept, means, leader, not close)

    @cached_property
    def _draws(self) -> dict[str, dict[str, Floats]]:
        return {}


Point = Played[Any]


class Axis(NamedTuple):
    """Swept keys that move together, and their values at each point."""

    name: str
    values: list[Any]

    @property
    def numeric(self) -> bool:
        return all(type(value) in (int, float) for value in self.values)


class Choice(NamedTuple):
    """The best of a policy's settings for one rule."""

    rule: str
    point: Point
    surplus: float
    #: Over the next best setting.
    lead: float
    #: The settings that paired rounds do not put clearly behind it.
    close: list[Point]
    reliable: bool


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


def policy_of(point: Point) -> dict[str, Any]:
    """The swept values that the provider chooses, as against the facts about the world."""
    patterns = point.model.policy_keys
    keys = (key for key in point.swept if "strategy" not in key.split("."))  # bidders choose that
    return {key: point.swept[key] for key in keys if any(fnmatchcase(key, p) for p in patterns)}


def facts_of(point: Point) -> dict[str, Any]:
    """The other swept values."""
    policy = policy_of(point)
    return {key: value for key, value in point.swept.items() if key not in policy}


def alternatives(points: Sequence[Point]) -> list[list[Point]]:
    """The groups of two or more points that differ only in policy."""
    groups: dict[str, list[Point]] = {}
    for point in points:
        if policy_of(point):
            groups.setdefault(settings(facts_of(point)), []).append(point)
    return [group for group in groups.values() if group[1:]]


def differ(series: Collection[Floats]) -> bool:
    """Whether paired observations are anywhere unequal, by more than rounding."""
    first = next(iter(series))
    return any(abs(other - first).max() > 1e-9 * abs(first).max() for other in series)


def choices(tried: Sequence[Point]) -> list[Choice]:
    """For each rule that differs among these `alternatives`, its best. The best of all is first."""
    column, found = tried[0].criterion.column, []
    for rule in all_rules(tried):
        own = {str(k): p for k, p in enumerate(tried) if rule in p.draws(column)}
        draws = {k: point.draws(column)[rule] for k, point in own.items()}
        if len({len(each) for each in draws.values()}) == 1 and differ(draws.values()):
            best, second, *_ = behind = standings(draws)
            close = [own[k] for k in behind if k != best and not behind[k]]
            most, next_most = (float(draws[k].mean()) for k in (best, second))
            sure = all(is_reliable(point.rules[rule], column) for point in own.values())
            found.append(Choice(rule, own[best], most, most - next_most, close, sure))
    return sorted(found, key=lambda choice: -choice.surplus)


def focus(points: Sequence[Point]) -> Point:
    """The point to show in full: the middle of the facts that are swept, and the best policy."""
    point = middle(points)
    best = (choice for tried in alternatives(points) if point in tried for choice in choices(tried))
    return next((choice.point for choice in best), point)


def middle(points: Sequence[Point]) -> Point:
    """The point in the middle of every axis."""
    chosen = list(range(len(points)))
    for axis in axes(points):
        values = [value for i, value in enumerate(axis.values) if axis.values.index(value) == i]
        central = values[(len(values) - 1) // 2]
        chosen = [i for i in chosen if axis.values[i] == central] or chosen
    return points[chosen[0]]


def detailed(points: Sequence[Point]) -> list[Point]:
    """The points that get sections of their own: evenly spread ones, if the sweep is long."""
    last = len(points) - 1
    places = {last * k // (_DETAILED - 1) for k in range(_DETAILED)}
    best = {points.index(focus(points))} if alternatives(points) else set()
    return [points[i] for i in sorted(places | best)]


def all_rules(points: Sequence[Point]) -> list[str]:
    return list(dict.fromkeys(rule for point in points for rule in point.rules))


def common_rules(points: Sequence[Point]) -> list[str]:
    """The rules that every point has."""
    return [rule for rule in points[0].rules if all(rule in point.rules for point in points)]


def over_sweep(points: Sequence[Point], rule: str, field: str) -> list[Any]:
    """A rule's figure at each point where it is known."""
    found = (point.rules.get(rule, {}).get(field) for point in points)
    return [figure for figure in found if figure is not None]


def is_reliable(result: Mapping[str, Any], column: str) -> bool:
    """A result that was stored with no judgement is taken at its word."""
    column = _SAME_TAIL.get(column, column)
    return result.get("interval_reliable", True) or column in result.get("reliable_surpluses", ())
