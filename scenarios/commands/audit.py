"""The work behind `burnlab audit`: from names and files to an audit, its replay and its report."""

import json
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...agents import Distribution
from ...agents.deviations import Bayesian
from ...agents.deviations.game import TOLERANCE
from ...analysis import Audit, audit
from ...analysis.auditing.api import ALPHA
from ...analysis.auditing.page import audit_report
from ...analysis.files import REPORT, check_unused, versions, write_new
from ...analysis.report.words import counted
from ...mechanisms import (
    MECHANISMS,
    BayesianOptimal,
    Bundles,
    Divisible,
    InputError,
    Market,
    Mechanism,
    MultiUnit,
    Steps,
    WeightedMatroid,
)
from ..config.agents import distribution_of
from ..config.inputs import Inputs
from ..config.markets import load_market
from ..config.mechanisms import Named, load_mechanism
from ..config.overrides import parse_spec
from ..config.schema import at
from ..storage.tuned_file import is_tuned, item_names, read_tuned, tuned_sizes
from ..tables import Layout, read_text

FORMAT_VERSION = 1
RESULT = "audit.json"
#: The default sizes, and those for a built-in mechanism that refuses them.
_BIDDERS, _ITEMS = (4, 2), (3, 1)
#: A replay spells out a given profile up to so many numbers. Past that, it names the file.
_SPELLED = 1000
#: What a replay must share with its audit, and the defaults, which it leaves out.
_SETTINGS = {"values": "uniform", "scale": 1.0, "alpha": ALPHA, "tolerance": TOLERANCE}


@dataclass(frozen=True, eq=False)
class NamedAudit:
    """An audit of a mechanism that was given by name."""

    result: Audit
    #: All that `replay` needs to show the counterexample again; None if there is none.
    recipe: dict[str, Any] | None
    #: One line on how the bids were read, or else on the sizes, for the user to check.
    description: str


def audit_named(
    mechanism: Named,
    *,
    parameters: Mapping[str, Any] | None = None,
    market: Mapping[str, Any] | None = None,
    bids: str | Path | None = None,
    layout: Layout = Layout(),  # noqa: B008
    replay: str | None = None,
    **options: Any,
) -> NamedAudit:
    """Audit a named mechanism, with the `options` of `audit`.

    `values` may be `pareto:shape=3`, and `replay` is JSON or a file.
    """
    recipe = {} if replay is None else _read_recipe(replay)
    given = dict(market or {}) | recipe.get("market", {})
    settings = {key: options.pop(key, usual) for key, usual in _SETTINGS.items()}
    settings |= {key: value for key, value in recipe.get("settings", {}).items() if key in settings}
    if bids is None and "bids" in recipe:
        bids, layout = recipe["bids"], Layout(*recipe["layout"])
    if bids is None and replay is None:
        given, options["bidders"] = _sized(mechanism, given, options.get("bidders"))
    elif bids is None and not _counts_items(given):
        given.setdefault("items", _ITEMS[0])
    inputs = Inputs()
    loaded = load_market(given, bids, layout=layout, inputs=inputs)
    headers = recipe.get("headers", item_names(inputs)) if is_tuned(mechanism) else []
    parameters = dict(parameters or {})
    ironed = mechanism == BayesianOptimal.name and bids is None and settings["scale"] == 1
    if ironed:
        parameters.setdefault("prior", settings["values"])
    profile = loaded.profile
    if profile is not None and "bids" in recipe:
        recipe["values"], profile = profile.tolist(), None
    options |= settings | {"values": _distribution(str(settings["values"]))}
    if headers and not parameters:  # tuned prices follow the items' names, in a replay too
        rule: Mechanism = read_tuned(Path(str(mechanism)), loaded.market, headers)
    else:
        rule = load_mechanism(mechanism, loaded.market, parameters)
    result = audit(
        rule,
        bids=profile,
        replay=None if replay is None else recipe,
        names=(loaded.bidders, loaded.items),
        **options,
    )
    description = loaded.description
    if bids is None and replay is None:
        description = _shape(loaded.market, options["bidders"])
    if (found := result.counterexample) is None:
        return NamedAudit(result, None, description)
    recipe = found.recipe() | {"market": _spelled_out(given, loaded.market)}
    if headers:
        recipe["headers"] = headers
    if result.against != Bayesian.name and not ironed:  # else the prior matters to a replay
        del settings["values"], settings["scale"]
    if changed := {key: value for key, value in settings.items() if value != _SETTINGS[key]}:
        recipe["settings"] = changed
    as_given = loaded.profile is not None and np.array_equal(found.values, loaded.profile)
    if as_given and found.values.size > _SPELLED:
        del recipe["values"]
        recipe |= {"market": given, "bids": str(bids), "layout": astuple(layout)}
    return NamedAudit(result, recipe, description)


def parse_grid(text: str, scale: float = 1.0) -> list[float]:
    """From a list such as `0,1,2`, or from a count of even points in 0 to 1; times `scale`."""
    try:
        points = [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--grid needs numbers such as 0,1,2, or a count, not {text!r}.") from None
    if len(points) == 1 and points[0].is_integer() and 2 <= points[0] <= 10**6:
        points = [step / (points[0] - 1) for step in range(int(points[0]))]
    return [scale * point for point in points]


def replay_command(recipe: Mapping[str, Any], mechanism: str, parameters: Sequence[str]) -> str:
    """A shell command that replays a counterexample."""
    words = ["burnlab", "audit", mechanism, *(w for p in parameters for w in ("--param", p))]
    return shlex.join([*words, "--replay", json.dumps(recipe, separators=(",", ":"))])


def check_folder(out: Path) -> None:
    check_unused(out / REPORT, out / RESULT)


def store_audit(result: Audit, out: Path, replay: str | None = None) -> None:
    """Write audit.json and report.html."""
    check_folder(out)
    stored = {"format_version": FORMAT_VERSION, "versions": versions(), "replay": replay}
    text = json.dumps(stored | result.to_dict(), indent=2, allow_nan=False)
    write_new(out / RESULT, text + "\n")
    write_new(out / REPORT, audit_report(result, replay))


def _sized(
    mechanism: Named, given: dict[str, Any], bidders: int | None
) -> tuple[dict[str, Any], int]:
    """The market's options and the bidders, with defaults that the mechanism can take."""
    counts, items = list(_BIDDERS), list(_ITEMS)
    if is_tuned(mechanism):
        most, needed = tuned_sizes(Path(str(mechanism)))
        counts, items = [min(counts[0], most)], [needed or items[0]]
    markets = [given] if _counts_items(given) else [given | {"items": m} for m in items]
    choices = [(goods, n) for goods in markets for n in (counts if bidders is None else [bidders])]
    if isinstance(mechanism, str) and mechanism in MECHANISMS:
        for goods, count in choices:
            if not MECHANISMS[mechanism].objection(load_market(goods).market, count):
                return goods, count
    return choices[0]


def _counts_items(given: Mapping[str, Any]) -> bool:
    return "items" in given or (given.get("kind") == MultiUnit.name and "supply" in given)


def _shape(market: Market, bidders: int) -> str:
    goods = counted(market.items, "unit" if isinstance(market, MultiUnit) else "item")
    return f"Audited {counted(bidders, 'bidder')} and {goods} in the {market.name} market."


def _distribution(text: str) -> Distribution:
    with at("values"):
        return distribution_of(parse_spec(text).table()).value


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
    try:
        recipe = json.loads(text)
        if "replay" in recipe:
            recipe = json.loads(shlex.split(recipe["replay"] or "")[-1])
        if "bids" in recipe:
            Path(recipe["bids"]), Layout(*recipe["layout"])
        if "headers" in recipe:
            recipe["headers"] = [list(map(str, header)) for header in recipe["headers"]]
        if all(isinstance(recipe.get(key, {}), dict) for key in ("market", "settings")):
            return dict(recipe)
    except (ValueError, TypeError, KeyError, IndexError, AttributeError, RecursionError):
        pass
    raise InputError(
        f"--replay needs the JSON that an audit prints, or an {RESULT} with a violation."
    )
