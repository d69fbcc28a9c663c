"""The work behind `burnlab audit`: from names and files to an audit, its replay and its report."""

import json
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ...agents.deviations.variants import BayesianGame
from ...analysis import Audit, Counterexample, audit
from ...analysis.auditing.auditor import AuditProgress
from ...analysis.auditing.page import audit_report
from ...analysis.auditing.prior import Mapper
from ...analysis.auditing.settings import BIDDERS, ITEMS, AuditSettings
from ...analysis.auditing.subject import sellers_parameter
from ...analysis.files import REPORT, check_unused, versions, write_new
from ...analysis.report.page import ReadSummary
from ...analysis.report.words import counted
from ...mechanisms import MECHANISMS, BayesianOptimal, InputError, Mechanism
from ...mechanisms.markets import Bundles, Divisible, Market, MultiUnit, Steps, WeightedMatroid
from ..config.agents import distribution_of
from ..config.code import is_reference
from ..config.inputs import Inputs
from ..config.markets import LoadedMarket, load_market
from ..config.mechanisms import Named, load_mechanism
from ..config.overrides import parse_spec
from ..config.schema import at
from ..storage.tuned_file import is_tuned, item_names, read_tuned, tuned_sizes
from ..tables import Layout, read_text

FORMAT_VERSION = 1
RESULT = "audit.json"
#: A replay spells out a given profile up to so many numbers. Past that, it names the file.
_SPELLED = 1000
#: The settings that a replay must share with its audit: always, and where the prior matters.
_SHARED, _PRIOR = ("alpha", "tolerance", "feasible"), ("values", "scale")


@dataclass(frozen=True)
class ProfileSource:
    """The options of `load_market`, and a table of bids if there is one."""

    market: Mapping[str, Any]
    bids: str | Path | None
    layout: Layout


@dataclass(frozen=True, eq=False)
class NamedAudit:
    """An audit of a mechanism that was given by name."""

    result: Audit
    #: All that `replay` needs to show the counterexample again; None if there is none.
    recipe: dict[str, Any] | None
    #: One line on how the bids were read, or else on the sizes, for the user to check.
    description: str
    #: How each table was read, and any warnings about it.
    readings: Sequence[ReadSummary] = ()


def audit_named(
    mechanism: Named,
    parameters: Mapping[str, Any],
    source: ProfileSource,
    settings: AuditSettings,
    replay: str | None = None,
    progress: AuditProgress | None = None,
    mapper: Mapper = map,
) -> NamedAudit:
    """Audit a named mechanism. The settings' `values` are text, such as `pareto:shape=3`.

    So is their `feasible`, as in `mine.py:fits`.
    `replay` is JSON or a file. What it holds of the source and the settings overrides those given.
    """
    stored = {} if replay is None else _read_recipe(replay)
    if sized := source.bids is None and replay is None:
        source, settings = _sized(mechanism, source, settings)
    elif replay is not None:
        source, settings = _restored(stored, source, settings)
    inputs = Inputs()
    loaded = load_market(source.market, source.bids, layout=source.layout, inputs=inputs)
    headers = stored.get("headers", item_names(inputs)) if is_tuned(mechanism) else []
    unscaled = settings.prior_range == (0, 1)
    ironed = mechanism == BayesianOptimal.name and source.bids is None and unscaled
    with at("values"):
        prior = distribution_of(parse_spec(str(settings.values)).table()).value
    if settings.values == AuditSettings().values:  # by this name it spreads over the domain
        prior = settings.values
    with at("feasible"):
        feasible = None if settings.feasible is None else inputs.load(settings.feasible)
    if headers and not parameters:  # tuned prices follow the items' names, in a replay too
        rule: Mechanism = read_tuned(Path(str(mechanism)), loaded.market, headers)
    else:
        defaults = {"prior": settings.values} if ironed else {}
        sellers = settings.sellers or stored.get("terms", {}).get("sellers", 0)
        if sellers and not is_tuned(mechanism):
            function = inputs.load(str(mechanism)) if is_reference(mechanism) else mechanism
            defaults |= sellers_parameter(function, sellers)
        # With the same inputs, a file that also holds `feasible` is run only once.
        rule = load_mechanism(mechanism, loaded.market, {**defaults, **parameters}, inputs=inputs)
    bids = loaded.profile
    if bids is not None and "bids" in stored:  # the file stands for the replay's values
        stored, bids = stored | {"values": bids.tolist()}, None
    case, names = None if replay is None else stored, (loaded.bidders, loaded.items)
    options: dict[str, Any] = dict(vars(settings), values=prior, feasible=feasible)
    options |= {"replay": case, "names": names}
    result = audit(rule, bids=bids, progress=progress, mapper=mapper, **options)

    description = _shape(loaded.market, settings.bidders or 0) if sized else loaded.description
    if (found := result.counterexample) is None:
        return NamedAudit(result, None, description, inputs.readings)
    shared = _PRIOR + _SHARED if ironed or result.against == BayesianGame.name else _SHARED
    usual = vars(AuditSettings())
    changed = {key: value for key in shared if (value := getattr(settings, key)) != usual[key]}
    extras = {key: value for key, value in [("headers", headers), ("settings", changed)] if value}
    return NamedAudit(result, _recipe(found, source, loaded) | extras, description, inputs.readings)


def parse_grid(text: str, settings: AuditSettings) -> list[float]:
    """From a list such as `0,1,2`, or from a count of even points in 0 to 1; times the scale.

    Even points spread over the domain as the default prior does, and move to its nearest bids.
    """
    try:
        points = [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--grid needs numbers such as 0,1,2, or a count, not {text!r}.") from None
    if len(points) == 1 and points[0].is_integer() and 2 <= points[0] <= 10**6:
        low, high = settings.prior_range
        even = low + (high - low) * (np.arange(points[0]) / (points[0] - 1))
        return list(settings.domain.nearest(even, np.ones(1)).tolist())
    return [settings.scale * point for point in points]


def replay_command(recipe: Mapping[str, Any], mechanism: str, parameters: Sequence[str]) -> str:
    """A shell command that replays a counterexample."""
    words = ["burnlab", "audit", mechanism, *(w for p in parameters for w in ("--param", p))]
    return shlex.join([*words, "--replay", json.dumps(recipe, separators=(",", ":"))])


def check_folder(out: Path) -> None:
    check_unused(out / REPORT, out / RESULT)


def store_audit(
    result: Audit, out: Path, replay: str | None = None, readings: Sequence[ReadSummary] = ()
) -> None:
    """Write audit.json and report.html."""
    check_folder(out)
    stored = {"format_version": FORMAT_VERSION, "versions": versions(), "replay": replay}
    text = json.dumps(stored | result.to_dict(), indent=2, allow_nan=False)
    write_new(out / RESULT, text + "\n")
    write_new(out / REPORT, audit_report(result, replay, readings))


def _sized(
    mechanism: Named, source: ProfileSource, settings: AuditSettings
) -> tuple[ProfileSource, AuditSettings]:
    """Both with the sizes that were not given set to defaults that the mechanism can take."""
    # The second of each is for a built-in mechanism that refuses the first.
    counts, items = [settings.usual_bidders, 2], [settings.usual_items, 1]
    given = source.market
    if is_tuned(mechanism):
        most, needed = tuned_sizes(Path(str(mechanism)))
        counts, items = [min(BIDDERS, most)], [needed or ITEMS]
    markets = [given] if _counts_items(given) else [{**given, "items": m} for m in items]
    choices = list(product(markets, counts if settings.bidders is None else [settings.bidders]))
    kind = MECHANISMS.get(mechanism) if isinstance(mechanism, str) else None
    fitting = (c for c in choices if kind and not kind.objection(load_market(c[0]).market, c[1]))
    market, bidders = next(fitting, choices[0])
    return replace(source, market=market), replace(settings, bidders=bidders)


def _restored(
    recipe: Mapping[str, Any], source: ProfileSource, settings: AuditSettings
) -> tuple[ProfileSource, AuditSettings]:
    """Both as they were in the audit that gave `recipe`."""
    source = replace(source, market={**source.market, **recipe.get("market", {})})
    if source.bids is None and "bids" in recipe:
        source = replace(source, bids=recipe["bids"], layout=Layout(*recipe["layout"]))
    if source.bids is None and not _counts_items(source.market):
        source = replace(source, market={**source.market, "items": ITEMS})
    shared = {k: v for k, v in recipe.get("settings", {}).items() if k in _SHARED + _PRIOR}
    if settings.feasible is not None:  # her file may have moved
        shared.pop("feasible", None)
    elif not isinstance(shared.get("feasible", ""), str):
        raise InputError("the replay's feasible must be text, as in mine.py:fits.")
    return source, replace(settings, **shared)


def _recipe(found: Counterexample, source: ProfileSource, loaded: LoadedMarket) -> dict[str, Any]:
    """The counterexample with its market. A large profile that was given goes by its file."""
    as_given = loaded.profile is not None and np.array_equal(found.values, loaded.profile)
    if not as_given or found.values.size <= _SPELLED:
        return found.recipe() | {"market": _spelled_out(source.market, loaded.market)}
    file = {"market": source.market, "bids": str(source.bids), "layout": astuple(source.layout)}
    return {key: value for key, value in found.recipe().items() if key != "values"} | file


def _counts_items(given: Mapping[str, Any]) -> bool:
    return "items" in given or (given.get("kind") == MultiUnit.name and "supply" in given)


def _shape(market: Market, bidders: int) -> str:
    goods = counted(market.items, "unit" if isinstance(market, MultiUnit) else "item")
    return f"Audited {counted(bidders, 'bidder')} and {goods} in the {market.name} market."


def _spelled_out(given: Mapping[str, Any], market: Market) -> dict[str, Any]:
    """The options that rebuild the market with no file."""
    options = dict(given) | {"items": market.items}
    options.pop("supply", None)
    if not isinstance(market, MultiUnit) and (market.supply != 1).any():
        options["supply"] = market.supply.tolist()
    if isinstance(market, Divisible) and isinstance(market.curve, Steps):  # a file implies it
        options["curve"] = {"kind": Steps.name, "steps": market.curve.steps}
    if isinstance(market, Bundles):
        options["bundles"] = [list(bundle) for bundle in market.bundles]
    if isinstance(market, WeightedMatroid) and isinstance(market.matroids, list):
        options.setdefault("quota", market.quotas(len(market.matroids)).tolist())
    return options


def _read_recipe(source: str) -> dict[str, Any]:
    """From the JSON itself, or from a stored audit.json."""
    text = source if source.lstrip().startswith("{") else read_text(source)
    with suppress(ValueError, TypeError, LookupError, AttributeError, RecursionError):
        recipe = json.loads(text)
        if "replay" in recipe:
            recipe = json.loads(shlex.split(recipe["replay"] or "")[-1])
        if "bids" in recipe:
            Path(recipe["bids"]), Layout(*recipe["layout"])
        if "headers" in recipe:
            recipe["headers"] = [list(map(str, header)) for header in recipe["headers"]]
        if all(isinstance(recipe.get(key, {}), dict) for key in ("market", "settings", "terms")):
            return dict(recipe)
    wanted = f"the JSON that an audit prints, or an {RESULT} with a violation"
    raise InputError(f"--replay needs {wanted}.")
