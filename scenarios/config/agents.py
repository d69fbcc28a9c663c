"""From a scenario's keys to a strategy, a prior or a distribution, built in or the user's own."""

import inspect
from typing import Any

from scipy import stats

from ...agents import (
    DISTRIBUTIONS,
    PRIORS,
    STRATEGIES,
    BestResponse,
    Learner,
    Prior,
    Strategy,
    Truthful,
)
from ...agents.distributions import Distribution, SciPy
from ...agents.priors import Drawn
from ...mechanisms import InputError, Market
from ...mechanisms.errors import unknown
from .code import is_reference
from .inputs import Inputs
from .schema import Settings, as_table, at, construct, pick, without

#: Where each solve takes milliseconds: a search's default budget, and a learner's offers.
SLOW_BUDGET, SLOW_OFFERS = 100, 32


def build_strategy(options: Settings, market: Market, inputs: Inputs) -> Strategy:
    """From a table whose `kind` is a name or `file.py:name`. Defaults are written into it."""
    with without(options, "kind") as (kind,):
        make = _load(kind, Strategy, inputs) or pick(STRATEGIES, "strategy", kind)
        if make in STRATEGIES.values() and not market.quick:
            if issubclass(make, BestResponse):
                options.setdefault("budget", SLOW_BUDGET)
            if issubclass(make, Learner):
                options.setdefault("offers", SLOW_OFFERS)
        strategy: Strategy = _made(make, options)
        return strategy


def build_prior(kind: object, options: Settings, inputs: Inputs) -> Prior:
    """From a name or `file.py:name`, and the other keys of its table."""
    make, given = _load(kind, Prior, inputs) or pick(PRIORS, "prior", kind), {}
    if isinstance(make, type) and issubclass(make, Drawn):
        if make in PRIORS.values():
            options.setdefault("values", "uniform")
        if "values" in options:
            with at("values"):
                options["values"] = as_table(options["values"])
                given["values"] = build_distribution(options["values"])
    with without(options, *given):
        prior: Prior = _made(make, options, **given)
        return prior


def build_distribution(options: Any) -> Distribution:
    if not isinstance(options, dict):
        raise InputError(f'expected a name such as "uniform", or a table, not {options!r}.')
    options.setdefault("kind", "uniform")
    with without(options, "kind") as (kind,):
        if str(kind) in DISTRIBUTIONS:
            return construct(DISTRIBUTIONS[kind], options)
        family = getattr(stats, str(kind).removeprefix("scipy.stats."), None)
        if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
            raise unknown("distribution", kind, [*DISTRIBUTIONS, "any name in scipy.stats"])
        try:
            return SciPy(family(**options))
        except TypeError:
            keys = [*(family.shapes or "").replace(",", " ").split(), "loc"]
            keys += ["scale"] * isinstance(family, stats.rv_continuous)
            raise InputError(
                f"{kind} takes the numbers {', '.join(keys)}, not {options}."
            ) from None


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


def _made(kind: Any, options: Settings, **given: Any) -> Any:
    """An instance with these parameters. A class with no constructor takes them as attributes."""
    if isinstance(kind, type) and inspect.signature(kind).parameters:
        return construct(kind, options, **given)
    made = kind() if isinstance(kind, type) else kind
    settable = [] if made is kind else _attributes(kind)
    for key, value in options.items():
        if key not in settable:
            raise unknown("key", key, settable)
        object.__setattr__(made, key, value)
    return made


def _attributes(kind: type) -> list[str]:
    """The plain values that a user's class defines beyond those of burnlab's own."""
    own = [each for each in kind.__mro__[:-1] if not each.__module__.startswith("burnlab.")]
    names = {name for each in own for name in vars(each) if not name.startswith("_")}
    values = {name: getattr(kind, name) for name in sorted(names - set(dir(Truthful)))}
    return [name for name, x in values.items() if isinstance(x, int | float | str | list | tuple)]
