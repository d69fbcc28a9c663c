"""Checks a user's settings against models and signatures, and says where they are wrong."""

import inspect
import math
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePath
from typing import Any, Generic, NamedTuple, Self, TypeVar, get_args, get_type_hints

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainValidator, TypeAdapter, ValidationError

from ...mechanisms.errors import InputError, unknown
from ...sim.keys import Keys
from ..tables import Layout
from ..tables.options import LISTS, as_text
from ..tables.text import decode, read_bytes

FORMAT_VERSION = 1
#: A TOML file is parsed at about a megabyte a second. Data belongs in a table.
MAX_TOML_BYTES = 5_000_000
#: How deep lists and tables may nest. A scenario needs fewer than ten levels.
MAX_DEPTH = 50
# The parser's time and memory grow with the square of a dotted key's length.
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MAX_DEPTH}}}""")

#: A table as TOML or JSON holds it: what a user wrote, or what is stored.
Settings = dict[str, Any]
_Made = TypeVar("_Made", covariant=True)
_Keys = TypeVar("_Keys", bound=Keys)


class Built(NamedTuple, Generic[_Made]):
    """An object, and how a stored scenario spells it: with every default written out."""

    value: _Made
    written: Any = None


@dataclass(frozen=True)
class Spec:
    """A thing that a scenario names, such as a prior or a mechanism, and its parameters."""

    #: As it was given. It is checked when it is looked up.
    kind: object
    parameters: Mapping[str, Any] = field(default_factory=dict)
    #: The key under which a table holds the kind.
    key: str = "kind"

    @classmethod
    def of(cls, given: str | Mapping[str, Any], default: object = None, key: str = "kind") -> Self:
        """From a name alone, or from a table. `default` is the kind of a table that has none."""
        parameters = dict(as_table(given, key))
        return cls(parameters.pop(key, default), parameters, key)

    def having(self, /, **parameters: object) -> Self:
        return replace(self, parameters={**self.parameters, **parameters})

    def defaulting(self, /, **defaults: object) -> Self:
        return self.having(**{k: v for k, v in defaults.items() if k not in self.parameters})

    def without(self, *keys: str) -> Self:
        return replace(self, parameters={k: v for k, v in self.parameters.items() if k not in keys})

    def table(self, /, **first: object) -> Settings:
        """As a scenario spells it. Those of `first` that are not None follow the kind."""
        first = {key: value for key, value in first.items() if value is not None}
        return {self.key: self.kind, **first, **self.parameters}

    def build(
        self,
        make: Callable[..., _Made],
        parts: Mapping[str, Built[object]] | None = None,
        /,
        **given: object,
    ) -> Built[_Made]:
        """`construct` from the parameters, of which `parts` have already been built."""
        parts = parts or {}
        rest = self.without(*parts)
        given |= {key: part.value for key, part in parts.items()}
        usual = {key: each.default for key, each in _parameters(make, given).items()}
        usual = {key: value for key, value in usual.items() if isinstance(value, str | int | float)}
        written = rest.defaulting(**usual).table(**{k: part.written for k, part in parts.items()})
        return Built(construct(make, rest.parameters, **given), written)


def as_table(value: Any, key: str = "kind") -> Any:
    """`"uniform"` is short for `{kind = "uniform"}`."""
    return {key: value} if isinstance(value, str) else value


def named(default: str | None = None, key: str = "kind") -> PlainValidator:
    """Makes a field's name or table into a `Spec`."""
    table = partial(TypeAdapter(Settings).validate_python, strict=True)
    return PlainValidator(lambda given: Spec.of(table(as_table(given, key)), default, key))


def read_toml(path: Path) -> Settings:
    text, _ = decode(path, read_bytes(path, MAX_TOML_BYTES), Layout())
    try:
        with at(str(path)):
            return parse_toml(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.") from None


def parse_toml(text: str) -> Settings:
    """As `tomllib.loads`, but what is valid and past a limit raises `InputError`."""
    deep = InputError(f"lists and tables are nested more than {MAX_DEPTH} deep. Flatten them.")
    if _LONG_KEY.search(text):
        raise deep
    try:
        settings = tomllib.loads(text)
    except RecursionError:
        raise deep from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:  # Python refuses to convert thousands of digits
        raise InputError("a whole number is too long. Write it in the form 1e20.") from None
    level: list[Any] = [settings]
    for _ in range(MAX_DEPTH):
        inside = (x for node in level for x in (node.values() if isinstance(node, dict) else node))
        level = [node for node in inside if isinstance(node, dict | list)]
    if level:
        raise deep
    return settings


def storable(node: Any, place: str = "") -> Any:
    """A copy of settings that both TOML and JSON can hold. A key set to None is left out."""
    if isinstance(node, np.ndarray | np.generic):
        node = node.tolist()
    inside = f"{place}." if place else ""
    if isinstance(node, Mapping):
        given = {str(key): value for key, value in node.items() if value is not None}
        return {key: storable(value, inside + key) for key, value in given.items()}
    if isinstance(node, list | tuple | range):
        return [storable(value, f"{inside}{index}") for index, value in enumerate(node)]
    if isinstance(node, str | PurePath):
        return str(node)
    if not isinstance(node, int | float):
        raise InputError(f"{place} should be a number, text, a list or a table, not {node!r}.")
    if isinstance(node, float) and not math.isfinite(node):
        raise InputError(f"{place} should be finite, not {node}. For no limit, use a large number.")
    if isinstance(node, int) and abs(node) >= 2**63:
        raise InputError(f"{place} is too large for a whole number. Write it in the form 1e20.")
    return node


def check_version(version: object, known: int = FORMAT_VERSION) -> None:
    if version != known:
        fix = "If a later burnlab wrote the file, upgrade."
        raise InputError(f"format_version is {version!r}, but this burnlab reads {known}. {fix}")


def validated(kind: type[_Keys], settings: Settings, *other_keys: str) -> _Keys:
    """`kind` from a user's settings. A misspelt key may also have meant one of the `other_keys`."""
    try:
        return kind.model_validate(settings)
    except ValidationError as error:
        # A misspelt key also leaves one missing, and the misspelling is the cause.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    path = _written_steps(first["loc"], settings)
    if first["type"] == "missing":
        problem = InputError(f"the key {first['loc'][-1]!r} is missing.")
    elif first["type"] == "extra_forbidden":
        key = path.pop()
        problem = unknown("key", key, [*_keys_at(kind, path), *(() if path else other_keys)])
    elif cause := first.get("ctx", {}).get("error"):  # the model's own check
        problem = InputError(str(cause))
    else:
        *path, key = path or ["the study"]
        if key.isdigit():  # an entry of a list is named by its whole path
            path, key = [], ".".join([*path, key])
        problem = _wrong(key, first["msg"], first["input"])
    with at(".".join(path)):
        raise problem


def _written_steps(location: Sequence[Any], node: Any) -> list[str]:
    """The steps of a location that the user wrote: pydantic adds the names of a union's members."""
    path = []
    for step in location:
        steps = range(len(node)) if isinstance(node, list) else node
        if isinstance(node, dict | list) and step in steps:
            path.append(str(step))
            node = node[step]
    return path


def _keys_at(kind: type[BaseModel], path: Sequence[str]) -> Iterable[str]:
    tables = [kind]
    for step in path:
        fields = [table.model_fields[step] for table in tables if step in table.model_fields]
        tables = [inner for each in fields for inner in _tables_in(each.annotation)] or tables
    return {each.alias or key: None for table in tables for key, each in table.model_fields.items()}


def _tables_in(hint: Any) -> list[type[BaseModel]]:
    if isinstance(hint, type) and issubclass(hint, BaseModel):
        return [hint]
    return [table for inner in get_args(hint) for table in _tables_in(inner)]


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put the name of a place before the message of any bad input found there."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def at_each(place: str, work: Callable[..., _Made], *columns: Iterable[Any]) -> list[_Made]:
    """Like `map`, with each call `at` the `place` that has its number in place of {}."""
    done = []
    for number, row in enumerate(zip(*columns, strict=True)):
        with at(place.format(number)):
            done.append(work(*row))
    return done


def pick(registry: Mapping[str, _Made], what: str, name: object) -> _Made:
    if not isinstance(name, str) or name not in registry:
        raise unknown(what, name, registry)
    return registry[name]


def construct(make: Callable[..., _Made], options: Mapping[str, Any], /, **given: Any) -> _Made:
    """`make(**given, **options)`, with the user's `options` checked against its signature."""
    parameters = _parameters(make, given)
    hints = get_type_hints(make.__init__ if isinstance(make, type) else make)  # type: ignore[misc]
    for key, value in options.items():
        if key not in parameters:
            raise unknown("key", key, parameters)
        _check_type(key, value, hints.get(key, Any))
    for key, parameter in parameters.items():
        if key not in options and parameter.default is parameter.empty:
            raise InputError(f"the key {key!r} is missing.")
    return make(**given, **options)


def layout_of(kind: type[Layout], options: Mapping[str, Any]) -> Layout:
    """A table's reading options. Those that list things may be lists or tables, as well as text."""
    return construct(kind, {k: as_text(x) if k in LISTS else x for k, x in options.items()})


def _parameters(make: Callable[..., Any], given: Mapping[str, Any]) -> dict[str, inspect.Parameter]:
    """Those that are left for the user to set."""
    return {
        key: each
        for key, each in inspect.signature(make).parameters.items()
        if key not in given and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    }


def _check_type(key: str, value: Any, hint: Any) -> None:
    # Arrays are checked, cell by cell, where they are used. Newer NumPy prints only the alias.
    if "numpy" in str(hint) or "ArrayLike" in str(hint):
        return
    adapter = TypeAdapter(hint, config=ConfigDict(arbitrary_types_allowed=True))
    try:
        adapter.validate_python(value, strict=True)
    except ValidationError as error:
        raise _wrong(key, error.errors()[0]["msg"], value) from None


def _wrong(key: str, message: str, value: object) -> InputError:
    rule = message.removeprefix("Input ").replace("a valid integer", "a whole number")
    rule = rule.replace("a valid ", "a ").replace("dictionary", "table")
    return InputError(f"{key} {rule[0].lower()}{rule[1:]}, not {value!r}.")
