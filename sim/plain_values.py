"""A model's mechanism and population from names and numbers, as Mesa's tools pass them."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any

from ..agents import IID, Group, Prior
from ..agents.population import Population
from ..mechanisms import MARKETS, MECHANISMS, Custom, InputError, Market, Mechanism, UnitDemand
from ..mechanisms.errors import unknown

_BIDDERS, _ITEMS = 8, 1


def as_mechanism(
    given: Mechanism | Callable[..., Any] | str,
    market: Market | str | None,
    items: int | None,
    parameters: Mapping[str, Any],
) -> Mechanism:
    """`parameters` go to the mechanism, but for `supply`, `quota` and `curve`: the market's."""
    if isinstance(given, Mechanism):
        if market is not None or items is not None or parameters:
            keys = ", ".join(["market", "items", *parameters])
            raise InputError(f"{given.name} is already built, so leave out {keys}.")
        return given
    goods = {key: parameters[key] for key in parameters.keys() & {"supply", "quota", "curve"}}
    own = {key: value for key, value in parameters.items() if key not in goods}
    if not isinstance(market, Market):
        kind = _named(MARKETS, "market", market or UnitDemand.name)
        market = _built(kind, _ITEMS if items is None else items, goods)
    elif items is not None or goods:
        raise InputError(
            f"the market is already built, so leave out {', '.join(['items', *goods])}."
        )
    found = _named(MECHANISMS, "mechanism", given) if isinstance(given, str) else given
    is_class = isinstance(found, type) and issubclass(found, Mechanism)
    mechanism: Mechanism = _built(found, market, own) if is_class else Custom(market, found, own)
    return mechanism


def as_population(
    market: Market,
    groups: Sequence[Group] | Population | int | None,
    bidders: int | None,
    prior: Prior | str | None,
) -> Population:
    """`prior` may be a distribution or its name, for values that are drawn independently."""
    if isinstance(groups, Integral) and bidders is None:
        groups, bidders = None, int(groups)
    if groups is None:
        drawn = prior if isinstance(prior, Prior) else IID(prior or "uniform")
        return Population(market, [Group(_BIDDERS if bidders is None else bidders, drawn)])
    if bidders is not None or prior is not None or isinstance(groups, int):
        raise InputError("give either groups, or a number of bidders and a prior.")
    if isinstance(groups, Population):
        return groups
    return Population(market, [groups] if isinstance(groups, Group) else groups)


def _named(registry: Mapping[str, Any], what: str, name: str) -> Any:
    if name not in registry:
        raise unknown(what, name, registry)
    return registry[name]


def _built(kind: Any, first: object, options: Mapping[str, Any]) -> Any:
    try:
        return kind(first, **options)
    except TypeError as error:
        raise InputError(f"{kind.name} cannot be built from {dict(options)}: {error}.") from None
