"""From a scenario's keys to a strategy, a prior or a distribution, built in or the user's own."""

import inspect
from collections.abc import Mapping
from functools import partial
from typing import Any

import scipy

from ...agents import STRATEGIES, BestResponse, Learner, Strategy, Truthful
from ...agents.distributions import DISTRIBUTIONS, Distribution, SciPy
from ...agents.priors import PRIORS, Drawn, Prior
from ...agents.strategies import Bidding
from ...mechanisms import InputError, Market
from ...mechanisms.errors import unknown
from .code import is_reference
from .inputs import Inputs
from .schema import Built, Spec, at, at_each, pick

#: Where each solve takes milliseconds: a search's default budget, and a learner's offers.
SLOW_BUDGET, SLOW_OFFERS = 100, 32


def strategy_of(spec: Spec, market: Market, inputs: Inputs) -> Built[Strategy]:
    """From a built-in name or `file.py:name`, and its parameters."""
    if is_reference(spec.kind) and _is_function(found := inputs.load(str(spec.kind))):
        return Built(Bidding(found, **spec.parameters), spec.table())
    make = _load(spec.kind, Strategy, inputs) or pick(STRATEGIES, "strategy", spec.kind)
    if make in STRATEGIES.values() and not market.quick:
        if issubclass(make, BestResponse):
            spec = spec.defaulting(budget=SLOW_BUDGET)
        if issubclass(make, Learner):
            spec = spec.defaulting(offers=SLOW_OFFERS)
    built = _instance(make, spec, {})
    if isinstance(built.value, Learner) and "reports" not in spec.parameters:
        built.written.pop("reports", None)  # folders from before this key must still resume
    return built


def prior_of(spec: Spec, inputs: Inputs) -> Built[Prior]:
    make, parts = _load(spec.kind, Prior, inputs) or pick(PRIORS, "prior", spec.kind), {}
    if isinstance(make, type) and issubclass(make, Drawn):
        if make in PRIORS.values():
            spec = spec.defaulting(values="uniform")
        if "values" in spec.parameters:
            parts["values"] = _values_of(spec.parameters["values"])
    return _instance(make, spec, parts)


def _values_of(given: object) -> Built[object]:
    """A prior's distribution, or its list with one for each item."""
    if not isinstance(given, list):
        with at("values"):
            return distribution_of(given)
    each = at_each("values.{}", distribution_of, given)
    return Built([one.value for one in each], [one.written for one in each])


def distribution_of(given: object) -> Built[Distribution]:
    """From a name of burnlab's or of scipy.stats, or from a table with that as its `kind`."""
    if not isinstance(given, str | dict):
        raise InputError(f'expected a name such as "uniform", or a table, not {given!r}.')
    spec = Spec.of(given, "uniform")
    if (kind := str(spec.kind)) in DISTRIBUTIONS:
        return spec.build(DISTRIBUTIONS[kind])
    return Built(SciPy(scipy_distribution(spec)), spec.table())


def scipy_distribution(spec: Spec) -> Any:
    """The family of scipy.stats that `spec` names, with its parameters set."""
    kind = str(spec.kind)
    family = getattr(scipy.stats, kind.removeprefix("scipy.stats."), None)
    if not isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete):
        raise unknown("distribution", spec.kind, [*DISTRIBUTIONS, "any name in scipy.stats"])
    try:
        frozen = family(**spec.parameters)
        frozen.support()  # which is the first to use the parameters
    except TypeError:
        keys = [*(family.shapes or "").replace(",", " ").split(), "loc"]
        keys += ["scale"] * isinstance(family, scipy.stats.rv_continuous)
        message = f"{kind} takes the numbers {', '.join(keys)}, not {spec.parameters}."
        raise InputError(message) from None
    return frozen


def _is_function(found: object) -> bool:
    return inspect.isfunction(found.func if isinstance(found, partial) else found)


def _load(kind: object, base: type, inputs: Inputs) -> Any:
    """The user's subclass of `base`, or instance of it, that `kind` names; else None."""
    if not is_reference(kind):
        return None
    found = inputs.load(str(kind))
    if not (issubclass(found, base) if isinstance(found, type) else isinstance(found, base)):
        raise InputError(f"{kind} must be a subclass of burnlab.agents.{base.__name__}.")
    if inspect.isabstract(found):
        raise InputError(f"{kind} must define {', '.join(sorted(found.__abstractmethods__))}.")
    return found


def _instance(kind: Any, spec: Spec, parts: Mapping[str, Built[object]]) -> Built[Any]:
    """A class with no constructor takes its parameters as attributes."""
    if isinstance(kind, type) and inspect.signature(kind).parameters:
        return spec.build(kind, parts)
    made = kind() if isinstance(kind, type) else kind
    settable = [] if made is kind else _attributes(kind)
    for key, value in spec.parameters.items():
        if key not in settable:
            raise unknown("key", key, settable)
        object.__setattr__(made, key, value)
    return Built(made, spec.table())


def _attributes(kind: type) -> list[str]:
    """The plain values that a user's class defines beyond those of burnlab's own."""
    own = [each for each in kind.__mro__[:-1] if not each.__module__.startswith("burnlab.")]
    names = {name for each in own for name in vars(each) if not name.startswith("_")}
    values = {name: getattr(kind, name) for name in sorted(names - set(dir(Truthful)))}
    return [name for name, x in values.items() if isinstance(x, int | float | str | list | tuple)]
