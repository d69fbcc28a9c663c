"""From a name and parameters to a mechanism, built in or the user's own."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...agents import Group, Identical, Population, Resampled
from ...agents.population import shared_distribution
from ...analysis.report.words import setting
from ...mechanisms import MECHANISMS, BayesianOptimal, Custom, Mechanism, PostedPrice, applicable
from ...mechanisms.errors import InputError, unknown
from ...mechanisms.markets import Market
from ..storage.tuned_file import is_tuned, item_names, read_tuned
from ..tables.options import PriorLayout
from .agents import distribution_of
from .code import is_reference
from .inputs import Inputs
from .overrides import parse_spec
from .schema import Built, Spec, at, layout_of

#: A name, `path/file.py:name`, `module:name`, `tuned.toml`, a function, or a `Mechanism` class.
Named = str | Callable[..., Any]

#: The key that has a mechanism's draws sampled, unless it has a parameter of that name itself.
SAMPLE = "sample"

_PAPERS = ("copies", "restricted-capacity")
_CONTESTS = ("all-pay", "tullock")
_BASELINES = ("vcg", "lottery", "subset-vcg", "first-price")


def load_mechanism(
    name: Named | None,
    market: Market,
    parameters: Mapping[str, Any] | None = None,
    *,
    inputs: Inputs | None = None,
) -> Mechanism:
    """Build a mechanism from its name, as `--mechanism` and `--param` do.

    Args:
        name: A built-in name, `file.py:name`, `module:name`, a tuned `.toml` file, a function or a
            `Mechanism` class. None gives the market's default. Naming a file or a module runs it.
        market: The market that it is for.
        parameters: Its parameters by name. A function becomes `Custom(market, function,
            parameters)`.
        inputs: If given, the files that are read are noted in it.

    Returns:
        The mechanism.

    Example:
        >>> from burnlab.mechanisms import UnitDemand
        >>> from burnlab.scenarios import load_mechanism
        >>> copies = load_mechanism("copies", UnitDemand(2), {"r": 2})
        >>> print(copies.expect([[10, 6], [8, 7], [5, 1], [4, 4]]).welfare.round(9))
        12.25
    """
    if name is None:  # the paper's mechanism for this market, or else one that works in all
        name = next(each for each in (*_PAPERS, "subset-vcg") if each in applicable(market))
    return _build(Spec(name, parameters or {}), market, inputs or Inputs(), ()).value


def mechanism_of(spec: Spec, people: Population, inputs: Inputs) -> Built[Mechanism]:
    """If the people share an i.i.d. prior or a table, it is the default of bayesian-optimal."""
    if spec.kind is None:
        raise InputError("the key 'name' is missing, as in name = \"copies\".")
    mechanism, written = _build(spec.without("label"), people.market, inputs, people.groups)
    mechanism.check_applies(people.size)
    return Built(mechanism, Spec.of(written, key="name").table(label=spec.parameters.get("label")))


def _build(spec: Spec, market: Market, inputs: Inputs, groups: Sequence[Group]) -> Built[Mechanism]:
    if is_tuned(spec.kind):
        return _tuned(spec, market, inputs)
    found, parts = _find(spec.kind, inputs), {}
    users = found not in MECHANISMS.values()
    if users and SAMPLE in spec.parameters and SAMPLE not in _own_parameters(found, [SAMPLE]):
        if not isinstance(sample := spec.parameters[SAMPLE], bool):
            raise InputError(f"{SAMPLE} must be true or false, not {sample!r}.")
        rule, written = _build(spec.without(SAMPLE), market, inputs, groups)
        return Built(rule.with_sampling() if sample else rule, {**written, SAMPLE: sample})
    if not _is_mechanism(found):
        return Built(Custom(market, found, dict(spec.parameters)), spec.table())
    if found is BayesianOptimal:
        if reason := found.objection(market, None):
            names = ", ".join(applicable(market, sum(group.count for group in groups) or None))
            raise InputError(f"{found.name} {reason} and any supply. These apply: {names}.")
        parts["prior"] = _prior(spec, market, inputs, groups)
    if found is PostedPrice and not spec.parameters:
        examples = "--param price=0.5, or price = 0.5 in a scenario"
        raise InputError(f"posted-price needs a price, as in {examples}.")
    return spec.build(found, parts, market=market)


def labels(
    mechanisms: Sequence[Mapping[str, object]], swept: Collection[str], listed: str = "mechanisms"
) -> list[str]:
    """A mechanism goes by its label or its name, with the options that set namesakes apart."""
    names = [options.get("label", options.get("name")) for options in mechanisms]
    moving = {key.rpartition(".")[2] for key in swept if key.startswith(f"{listed}.")}
    labels: list[str] = []
    for name, options in zip(names, mechanisms, strict=True):
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{listed}.{len(labels)}: label should be some text, not {name!r}.")
        namesakes = [other for same, other in zip(names, mechanisms, strict=True) if same == name]
        parts = [
            key if key in moving else f"{key}={setting(value)}"
            for key, value in options.items()
            if key != "label"
            and (key in moving or any(other.get(key) != value for other in namesakes))
        ]
        labels.append(f"{name} ({', '.join(parts)})" if names.count(name) > 1 and parts else name)
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"{listed}: {label!r} is listed twice. Give each its own label.")
    return labels


def default_comparison(market: Market, bidders: int) -> list[str]:
    """The built-in mechanisms that fit the market and need no parameters, the paper's first.

    Contests in which losers pay too are left out, as nobody would bid her value there.
    """
    fitting = [name for name in applicable(market, bidders) if name not in _CONTESTS]
    ready = [n for n in fitting if all(p.default is not p.empty for p in _signature(MECHANISMS[n]))]
    return [name for name in dict.fromkeys([*_PAPERS, *_BASELINES, *ready]) if name in ready]


def accepted(name: object, offered: Mapping[str, Any], inputs: Inputs) -> list[str]:
    """The parameters that a mechanism takes. With `**keywords`, it takes all that are offered."""
    if is_tuned(name):
        return []
    own = _own_parameters(_find(name, inputs), offered)
    return own + [SAMPLE] * (SAMPLE in offered and str(name) not in MECHANISMS)


def _own_parameters(kind: Callable[..., Any], offered: Collection[str]) -> list[str]:
    parameters = _signature(kind)
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return list(offered)
    return [p.name for p in parameters if p.name not in ("rng", "supply", "quota")]


def _tuned(spec: Spec, market: Market, inputs: Inputs) -> Built[Mechanism]:
    for key in spec.without("file").parameters:
        raise unknown("key", key, [])
    # A path on the command line is relative to the current folder, not to the scenario.
    name = str(spec.kind)
    here = not inputs.locate(name).exists() and Path(name).is_file()
    # A result folder keeps a copy of each `file`, and its stored scenario names that copy.
    spec = spec.defaulting(file=str(Path(name).absolute()) if here else name)
    path = inputs.path(spec.parameters["file"])
    return Built(read_tuned(path, market, item_names(inputs)), spec.table())


def _prior(spec: Spec, market: Market, inputs: Inputs, groups: Sequence[Group]) -> Built[object]:
    """From `pareto`, `pareto:shape=3`, `past.csv`, or a table with a `kind` or a `file`."""
    if "prior" not in spec.parameters:
        if (shared := _first_values(market, groups)) is not None:
            return Built(shared)
        raise InputError(
            "bayesian-optimal needs a prior: a distribution or a table of past values, as in "
            '--param prior=exponential, or prior = "past.csv" in a scenario.'
        )
    given = spec.parameters["prior"]
    if isinstance(given, str):
        is_file = Path(given).suffix[1:].isalpha() and not given.startswith("scipy.stats.")
        given = {"file": given} if is_file else parse_spec(given).table()
    if not isinstance(given, dict):
        return Built(given, given)
    with at("prior"):
        if "file" not in given:
            return distribution_of(given)
        source = Spec.of(given, key="file")
        values = inputs.table(source.kind, layout_of(PriorLayout, source.parameters)).values
        if values.shape[1] != 1:
            raise InputError(f"{source.kind} needs one column of values, not {values.shape[1]}.")
        return Built(values, source.table())


def _first_values(market: Market, groups: Sequence[Group]) -> Any:
    """The prior of a bidder's value for her first unit, if all share one that can be named."""
    priors = [group.prior for group in groups if group.count]
    if priors and isinstance(table := priors[0], Resampled) and all(p is table for p in priors):
        return np.asarray(table.rows)[:, :1]
    # With several i.i.d. units, the first is the largest of the draws, and has another law.
    plain = market.width == 1 or all(isinstance(prior, Identical) for prior in priors)
    return shared_distribution(groups) if plain else None


def _find(name: object, inputs: Inputs) -> Any:
    if isinstance(name, str) and name in MECHANISMS:
        return MECHANISMS[name]
    if not callable(name) and not is_reference(name):
        fix = "Or give your own as file.py:name, or a .toml file that tune wrote."
        raise InputError(f"{unknown('mechanism', name, MECHANISMS)} {fix}")
    found = inputs.load(name) if isinstance(name, str) else name
    if not callable(found):
        rule = "a mechanism must be a function of the bids or a subclass of Mechanism"
        raise InputError(f"{name} is of the type {type(found).__name__}, but {rule}.")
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
