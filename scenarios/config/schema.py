"""The keys of a scenario, and the checking of a user's settings against them."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import PurePath
from typing import Annotated, Any, TypeVar, get_type_hints

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from ...agents.streams import MAX_SEED
from ...mechanisms.errors import InputError, unknown
from ...sim.model import MAX_REPLICATIONS, MAX_ROUNDS

FORMAT_VERSION = 1

Settings = dict[str, Any]
_Made = TypeVar("_Made")


def as_table(value: Any, key: str = "kind") -> Any:
    """`"uniform"` is short for `{kind = "uniform"}`."""
    return {key: value} if isinstance(value, str) else value


_Kind = Annotated[Settings, BeforeValidator(as_table)]
_Named = Annotated[Settings, BeforeValidator(lambda value: as_table(value, "name"))]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class GroupSpec(_Strict):
    name: str | None = None
    count: int
    prior: _Kind = {"kind": "iid"}
    strategy: _Kind = {"kind": "truthful"}
    quota: int | None = None
    matroid: Any = None
    cost: Annotated[Any, BeforeValidator(as_table)] = None
    cost_correlation: float | None = None
    limit: float | None = None
    need_weight: float | None = None


class PointSpec(_Strict):
    """A scenario with every swept key set. Tables with a `kind` or `name` go on to `construct`."""

    format_version: int = FORMAT_VERSION
    description: str = ""
    rounds: int = Field(100, ge=1, le=MAX_ROUNDS)
    replications: int | None = Field(None, ge=1, le=MAX_REPLICATIONS)
    seed: int = Field(0, ge=0, le=MAX_SEED)
    redraw: bool = True
    record_bids: bool = True
    market: _Kind = {}
    bidders: list[GroupSpec] = Field(min_length=1)
    mechanisms: list[_Named] | None = Field(None, min_length=1)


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


def check_version(settings: Settings) -> None:
    version = settings.get("format_version", FORMAT_VERSION)
    if type(version) is int and version != FORMAT_VERSION:
        raise InputError(
            f"format_version is {version!r}, but this burnlab reads {FORMAT_VERSION}. "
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


@contextmanager
def without(options: Settings, *keys: str) -> Iterator[list[Any]]:
    """Take keys out of `options` for a while, and yield their values."""
    taken = {key: options.pop(key) for key in keys if key in options}
    yield [taken.get(key) for key in keys]
    rest = dict(options)
    options.clear()
    options.update(taken | rest)


def pick(registry: Mapping[str, _Made], what: str, name: object) -> _Made:
    if not isinstance(name, str) or name not in registry:
        raise unknown(what, name, registry)
    return registry[name]


def construct(kind: Callable[..., _Made], options: Settings, /, **given: Any) -> _Made:
    """`kind(**given, **options)`, with the user's `options` checked against its signature.

    The defaults are written into `options`, so that a stored scenario does not depend on them.
    """
    parameters = {
        key: parameter
        for key, parameter in inspect.signature(kind).parameters.items()
        if key not in given
        and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    }
    hints = get_type_hints(kind.__init__ if isinstance(kind, type) else kind)  # type: ignore[misc]
    for key, value in options.items():
        if key not in parameters:
            raise unknown("key", key, parameters)
        _check_type(key, value, hints.get(key, Any))
    for key, parameter in parameters.items():
        if key not in options and parameter.default is parameter.empty:
            raise InputError(f"the key {key!r} is missing.")
        if isinstance(parameter.default, str | int | float):
            options.setdefault(key, parameter.default)
    return kind(**given, **options)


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
