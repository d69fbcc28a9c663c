"""From a name and parameters to a mechanism, built in or the user's own."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from ..mechanisms import MECHANISMS, Custom, InputError, Market, Mechanism, applicable
from ..mechanisms.errors import unknown
from .code import is_reference
from .inputs import Inputs
from .schema import Settings, construct

#: A name, `path/file.py:name`, `module:name`, a function, or a subclass of `Mechanism`.
Named = str | Callable[..., Any]

_PAPERS = ("copies", "restricted-capacity")
_BASELINES = ("vcg", "lottery", "subset-vcg", "first-price")


def load_mechanism(
    name: Named | None,
    market: Market,
    parameters: Mapping[str, Any] | None = None,
    *,
    inputs: Inputs | None = None,
) -> Mechanism:
    """The mechanism `name` in `market`; with None, the market's default.

    A function becomes `Custom(market, function, parameters)`. Naming a file or a module runs it.
    """
    name = default_mechanism(market) if name is None else name
    return build_mechanism(name, market, dict(parameters or {}), inputs or Inputs())


def build_mechanism(name: object, market: Market, options: Settings, inputs: Inputs) -> Mechanism:
    """`load_mechanism`, which also writes a class's defaults into `options`."""
    found = _find(name, inputs)
    if _is_mechanism(found):
        made: Mechanism = construct(found, options, market=market)
        return made
    return Custom(market, found, dict(options))


def default_mechanism(market: Market) -> str:
    """The paper's mechanism for this market, or else subset-vcg, which works in all."""
    return next(name for name in (*_PAPERS, "subset-vcg") if name in applicable(market))


def compared(market: Market, bidders: int) -> list[str]:
    """The built-in mechanisms that fit the market and need no parameters, the paper's first."""
    fitting = applicable(market, bidders)
    return [
        name
        for name in dict.fromkeys([*_PAPERS, *_BASELINES, *fitting])
        if name in fitting and all(p.default is not p.empty for p in _signature(MECHANISMS[name]))
    ]


def accepted(name: object, offered: Mapping[str, Any], inputs: Inputs) -> list[str]:
    """The parameters that a mechanism takes. With `**keywords`, it takes all that are offered."""
    parameters = _signature(_find(name, inputs))
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return list(offered)
    return [p.name for p in parameters if p.name not in ("rng", "supply", "quota")]


def _find(name: object, inputs: Inputs) -> Any:
    if isinstance(name, str) and name in MECHANISMS:
        return MECHANISMS[name]
    if not callable(name) and not is_reference(name):
        raise InputError(
            f"{unknown('mechanism', name, MECHANISMS)} Or give your own as file.py:name."
        )
    found = inputs.load(name) if isinstance(name, str) else name
    if not callable(found):
        raise InputError(
            f"{name} is of the type {type(found).__name__}, but a mechanism must be a function "
            "of the bids or a subclass of Mechanism."
        )
    if _is_mechanism(found) and inspect.isabstract(found):
        raise InputError(f"{name} must define {', '.join(sorted(found.__abstractmethods__))}.")
    return found


def _is_mechanism(found: object) -> bool:
    return isinstance(found, type) and issubclass(found, Mechanism)


def _signature(kind: Callable[..., Any]) -> list[inspect.Parameter]:
    """The parameters after the market, or after the bids."""
    try:
        return list(inspect.signature(kind).parameters.values())[1:]
    except ValueError:  # compiled code may have no signature
        return []
