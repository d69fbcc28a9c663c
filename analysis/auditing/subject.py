"""From what a user hands to `audit` to the mechanism that is audited."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...mechanisms import Custom, InputError, Market, Mechanism, UnitDemand
from ...mechanisms.libraries import is_library
from .function import AuditedFunction
from .settings import AuditSettings

#: A mechanism, its class, or a function of the bids.
Auditable = Mechanism | Callable[..., Any]


def as_mechanism(
    given: Auditable,
    market: Market | None,
    items: int | None,
    bids: ArrayLike | None,
    settings: AuditSettings,
) -> Mechanism:
    """With no market, that is unit demand with `items`, or else with the columns of `bids`."""
    if isinstance(given, Mechanism):
        if market not in (None, given.market) or items not in (None, given.market.items):
            raise InputError(f"{given.name} already has its market; leave out market and items.")
        return given
    if market is not None and items not in (None, market.items):
        raise InputError(f"items is {items}, but the market has {market.items}. Leave it out.")
    if market is None:
        shape = np.array(bids, object).shape
        usual = shape[1] if len(shape) == 2 else settings.usual_items
        market = UnitDemand(usual if items is None else items)
    if isinstance(given, type) and issubclass(given, Mechanism):
        return given(market)
    return Custom(market, given, sellers_parameter(given, settings.sellers))


def audited(rule: Mechanism, settings: AuditSettings) -> Mechanism:
    """A function as the audit calls it. Any other mechanism stays as it is."""
    if settings.sellers and not isinstance(rule.market, UnitDemand):
        raise InputError(
            f"sellers have one unit each, so they need unit-demand, not {rule.market.name}."
        )
    if type(rule) is Custom:
        # A grid takes only exact functions, and one may draw without changing its answer.
        return AuditedFunction(
            rule.market,
            rule.function,
            rule.options,
            may_be_sampled=settings.grid is None,
            shares=settings.rulebook.replaces_supply,
        )
    built_in = not isinstance(rule, Custom) and is_library(inspect.getfile(type(rule).run))
    if settings.sellers and built_in:
        raise InputError(f"{rule.name} has only buyers, so leave out sellers.")
    return rule


def sellers_parameter(function: object, sellers: int) -> dict[str, int]:
    """The option that tells a function how many sellers there are, if it asks for that count."""
    with suppress(ValueError, TypeError, KeyError):  # compiled code may have no signature
        _, *parameters = inspect.signature(function).parameters.values()  # type: ignore[arg-type]
        default = {each.name: each.default for each in parameters}["sellers"]
        if sellers and (default is inspect.Parameter.empty or isinstance(default, int)):
            return {"sellers": sellers}
    return {}
