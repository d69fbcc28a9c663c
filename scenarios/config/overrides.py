"""Dotted keys into a scenario's settings, for `--set` and for sweeps."""

import copy
import itertools
import math
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from typing import Any

from ...analysis.uncertainty import parted
from ...mechanisms import InputError
from . import uncertain
from .schema import MAX_DEPTH, Settings, Spec, as_table, at, parse_toml

MAX_POINTS = 10_000


def parse_assignments(texts: Iterable[str]) -> Settings:
    """`KEY=VALUE` pairs. A value is read as TOML, or else taken as text; none is None."""
    assignments: Settings = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise InputError(f"expected KEY=VALUE, not {text!r}.")
        try:
            with at(key):
                assignments[key] = parse_toml(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            assignments[key] = value or None
    return assignments


def parse_spec(text: str) -> Spec:
    """From a name, perhaps with parameters: `uniform` or `pareto:shape=3,scale=2`."""
    kind, _, rest = text.partition(":")
    return Spec.of({"kind": kind} | parse_assignments(rest.split(",") if rest else []))


def overridden(settings: Settings, overrides: Mapping[str, Any]) -> Settings:
    """A copy with each dotted key set. `sweep.KEY` sweeps KEY, and `uncertain.KEY` draws it.

    Each of the three ways replaces the others. A key set to None counts as absent.
    """
    settings = copy.deepcopy(settings)
    sweep = dict(_flatten(settings.pop("sweep", {})))
    drawn = dict(uncertain.flattened(settings.pop("uncertain", {})))
    for key, value in overrides.items():
        table, _, inner = key.partition(".")
        if any(each.count(".") >= MAX_DEPTH for each in _linked(key)):
            raise InputError(f"a key that starts with {table!r} has more than {MAX_DEPTH} parts.")
        if key == "sweep":
            sweep = {} if value is None else dict(_flatten(value))
        elif key == "uncertain":
            drawn = {} if value is None else dict(uncertain.flattened(value))
            sweep = reduce(_pinned, drawn, sweep)
        elif table == "sweep":
            sweep[inner := inner.strip('"')] = value
            drawn = {name: each for name, each in drawn.items() if name not in _linked(inner)}
        elif table == "uncertain":
            drawn = _with_distribution(drawn, inner := inner.replace('"', ""), value)
            sweep = sweep if value is None else _pinned(sweep, inner)
        else:
            sweep = _pinned(sweep, key)
            drawn.pop(key, None)
            with at(key):
                settings = _assigned(settings, key.split("."), value)
    return settings | {name: x for name, x in (("sweep", sweep), ("uncertain", drawn)) if x}


def sweep_points(settings: Settings) -> Iterator[tuple[Settings, Settings]]:
    """Every combination of the swept values with every draw of the uncertain, and its settings."""
    base = overridden(settings, {})
    sweep, drawn = base.pop("sweep", {}), base.pop("uncertain", {})
    for key, values in sweep.items():
        if not isinstance(values, list) or not values:
            wanted = "a list of values, such as [2, 4]"
            raise InputError(f"sweep: {key} needs {wanted}, not {values!r}.")
        for name in drawn.keys() & _linked(key):
            raise InputError(f"{name} is both swept and uncertain. Remove it from one of the two.")
    draws = uncertain.draw_count(drawn)
    if (count := draws * math.prod(len(values) for values in sweep.values())) > MAX_POINTS:
        place = "sweep and uncertain.draws" if draws > 1 else "sweep"
        raise InputError(f"{place}: {count:,} points are past the limit of {MAX_POINTS:,}.")
    for values in itertools.product(*sweep.values()):
        swept = {key: value for part in map(_spread, sweep, values) for key, value in part.items()}
        with at("sweep"):
            point = overridden(base, swept)
        if draws == 1:
            yield swept, point
            continue
        for draw, seed in uncertain.drawn(drawn, point.get("seed", 0)):
            with at("uncertain"):
                own = overridden(point, parted(draw)[1] | {"seed": seed})
            yield swept | draw, own


def _with_distribution(drawn: Settings, key: str, value: Any) -> Settings:
    """The uncertain keys, with one's distribution, or one parameter of that, set or removed."""
    owner, _, parameter = key.rpartition(".")
    if isinstance(given := as_table(drawn.get(owner)), dict):
        return drawn | {owner: given | {parameter: value}}
    if isinstance(value, str):
        value = parse_spec(value).table()
    return {name: each for name, each in (drawn | {key: value}).items() if each is not None}


def _linked(keys: str) -> list[str]:
    """A sweep's key may be several, joined by commas, which then move together."""
    return [key.strip() for key in keys.split(",")]


def _spread(keys: str, value: Any) -> Settings:
    """Linked keys all take one value, or each its own from a list."""
    linked = _linked(keys)
    if len(linked) == 1 or not isinstance(value, list):
        return dict.fromkeys(linked, value)
    if len(value) != len(linked):
        wanted = f"one value for all {len(linked)} keys, or a list with one for each"
        raise InputError(f"sweep: {keys} needs {wanted}, not {value!r}.")
    return dict(zip(linked, value, strict=True))


def _pinned(sweep: Settings, key: str) -> Settings:
    """The sweep without one key. Those linked to it go on moving."""
    kept: Settings = {}
    for keys, values in sweep.items():
        rest = [other for other in _linked(keys) if other != key]
        if key not in _linked(keys) or (rest and not isinstance(values, list)):
            kept[keys] = values
        elif rest:
            points = [[_spread(keys, value)[other] for other in rest] for value in values]
            kept[", ".join(rest)] = points if len(rest) > 1 else [point[0] for point in points]
    return kept


def _flatten(sweep: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML nests a dotted key that is not in quotes."""
    if not isinstance(sweep, dict):
        example = '"market.items" = [2, 4]'
        raise InputError(f"sweep should be a table, such as {example}, not {sweep!r}.")
    for key, value in sweep.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _assigned(node: Any, path: list[str], value: Any, key: str = "kind") -> Any:
    """The node with `value` at the end of `path`. A name on the way becomes a table's `key`."""
    if not path:
        return copy.deepcopy(value)
    (step, *rest), node = path, as_table(node, key)
    if isinstance(node, list):
        for index in _entries(node, step):
            node[index] = _assigned(node[index], rest, value, key)
        return node
    if not isinstance(node, dict):
        raise InputError(f"{node!r} is a single value, with no {step!r} inside.")
    if (inner := node.get(step)) is None and rest and step in ("bidders", "mechanisms"):
        raise InputError(f"the scenario lists no {step}.")
    # A list's entries have names, except that a prior's distributions have kinds.
    key = "name" if isinstance(inner, list) and step != "values" else "kind"
    key = "file" if step == "supply" else key
    return node | {step: _assigned({} if inner is None else inner, rest, value, key)}


def _entries(entries: list[Any], step: str) -> list[int]:
    """The entries that a step means: by number from 0, by name or label, or `*` for all."""
    found = []
    for index, entry in enumerate(as_table(entry, "name") for entry in entries):
        names = (entry.get("name"), entry.get("label")) if isinstance(entry, dict) else ()
        if step in ("*", str(index), *names):
            found.append(index)
    if not found:
        fix = f"Pick one by its name, by a number from 0 to {len(entries) - 1}, or all by *."
        raise InputError(f"no entry is {step!r}. {fix}")
    return found
