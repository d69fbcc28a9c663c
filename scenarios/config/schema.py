"""The keys of a scenario, and the checking of a user's settings against them."""

import inspect
import math
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePath
from typing import Annotated, Any, Generic, NamedTuple, Self, TypeVar, get_type_hints

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PlainValidator, TypeAdapter, ValidationError

from ...agents.streams import MAX_SEED
from ...mechanisms.errors import InputError, unknown
from ...sim.model import MAX_REPLICATIONS, MAX_ROUNDS
from ..tables import read_text

FORMAT_VERSION = 1

#: A table as TOML or JSON holds it: what a user wrote, or what is stored.
Settings = dict[str, Any]
_Made = TypeVar("_Made", covariant=True)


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


def _spec(value: object, *, default: str | None = None, key: str = "kind") -> Spec:
    return Spec.of(_TABLE.validate_python(as_table(value, key), strict=True), default, key)


_TABLE = TypeAdapter(Settings)


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class GroupSpec(_Strict):
    """One of a scenario's [[bidders]]."""

    name: str | None = None
    count: int
    prior: Annotated[Spec, PlainValidator(partial(_spec, default="iid"))] = Spec("iid")
    strategy: Annotated[Spec, PlainValidator(_spec)] = Spec("truthful")
    quota: int | None = None
    matroid: object = None
    cost: object = None
    cost_correlation: float | None = None
    limit: float | None = None
    need_weight: float | None = None


class PointSpec(_Strict):
    """A market scenario with every swept key set."""

    format_version: int = FORMAT_VERSION
    description: str = ""
    rounds: int = Field(100, ge=1, le=MAX_ROUNDS)
    replications: int | None = Field(None, ge=1, le=MAX_REPLICATIONS)
    seed: int = Field(0, ge=0, le=MAX_SEED)
    redraw: bool = True
    record_bids: bool = True
    market: Annotated[Spec, PlainValidator(_spec)] = Spec(None)
    bidders: list[GroupSpec] = Field(min_length=1)
    mechanisms: list[Annotated[Spec, PlainValidator(partial(_spec, key="name"))]] | None = Field(
        None, min_length=1
    )


def read_toml(path: Path) -> Settings:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.") from None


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
        raise InputError(
            f"format_version is {version!r}, but this burnlab reads {known}. "
            "If a later burnlab wrote the file, upgrade."
        )


def check_point(settings: Settings) -> PointSpec:
    try:
        return PointSpec.model_validate(settings)
    except ValidationError as error:
        # A misspelt key also leaves one missing, and the misspelling is the cause.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        *parents, key = (str(part) for part in first["loc"])
        with at(".".join(parents)):
            if first["type"] == "extra_forbidden":
                keys = [*GroupSpec.model_fields] if parents else [*PointSpec.model_fields, "sweep"]
                raise unknown("key", key, keys) from None
            if first["type"] == "missing":
                raise InputError(f"the key {key!r} is missing.") from None
            raise _wrong(key, first["msg"], first["input"]) from None


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put the name of a place before the message of any bad input found there."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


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
    try:
        TypeAdapter(hint, config=ConfigDict(arbitrary_types_allowed=True)).validate_python(
            value, strict=True
        )
    except ValidationError as error:
        raise _wrong(key, error.errors()[0]["msg"], value) from None


def _wrong(key: str, message: str, value: object) -> InputError:
    rule = (
        message.removeprefix("Input ")
        .replace("a valid ", "a ")
        .replace("a integer", "a whole number")
    )
    rule = rule.replace("dictionary", "table")
    return InputError(f"{key} {rule[0].lower()}{rule[1:]}, not {value!r}.")
