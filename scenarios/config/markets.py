"""From a market's options, and perhaps a file of bids, to the market and its profile."""

import copy
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...analysis.report.words import listed
from ...mechanisms import (
    CURVES,
    MARKETS,
    MATROIDS,
    Bundles,
    Divisible,
    InputError,
    Market,
    Matroid,
    MultiUnit,
    OracleMatroid,
    Steps,
    UnitDemand,
)
from ...mechanisms.arrays import MAX_ITEMS, Floats
from ...mechanisms.errors import check_whole
from ...mechanisms.markets import Curve
from ..tables import Layout, Table, fitting, read_supply
from ..tables.table import numbered
from .code import is_reference
from .inputs import Inputs
from .overrides import parse_assignments
from .schema import Settings, as_table, at, construct, pick, without


@dataclass(frozen=True, eq=False)
class LoadedMarket:
    """A market, and the names of what is in it. Unnamed items are "0", "1" and so on."""

    market: Market
    items: tuple[str, ...]
    #: The checked bids. Without a file this is None, and the next two are empty.
    profile: Floats | None = None
    bidders: tuple[str, ...] = ()
    #: One line on how the file was read, for the user to check.
    description: str = ""


def load_market(
    options: Mapping[str, Any],
    bids: str | Path | Table | None = None,
    *,
    layout: Layout = Layout(),  # noqa: B008
    inputs: Inputs | None = None,
) -> LoadedMarket:
    """The market of `options`, which has the keys of a scenario's [market]; None counts as absent.

    `bids` is read as that market's file, and then gives the number of items.
    """
    inputs = inputs or Inputs()
    given = {key: _own(value) for key, value in options.items() if value is not None}
    if bids is None:
        market = build_market(given, None, layout, inputs)
        return LoadedMarket(market, numbered(market.items))
    if isinstance(bids, str | Path) and Path(bids).suffix.lower() == ".toml":
        raise InputError(
            f"{bids} is TOML, but bids are a table. Give a scenario to burnlab run, "
            "and a tuned file as the mechanism."
        )
    table = read_bids(given, bids if isinstance(bids, Table) else str(bids), layout, inputs)
    if table.quotas is not None:
        given["quota"] = table.quotas
    market = build_market(given, table, layout, inputs)
    with at(table.source):
        market.check_size(len(table.bidders))
        profile = market.check(table.values)
    return LoadedMarket(market, table.items, profile, table.bidders, table.description)


def read_bids(options: Settings, file: object, layout: Layout, inputs: Inputs) -> Table:
    """A file as the market of `options` reads it: a valuation in each row, and the real items."""
    kind = market_kind(options)
    table = file if isinstance(file, Table) else inputs.table(file, layout, bundles=kind is Bundles)
    with at(table.source):
        if kind is Bundles and table.bundles is None:
            raise InputError("XOR bids are rows of bidder, bundle and value: use read_bundles.")
        if table.steps and kind is not Divisible:
            raise InputError(
                f"steps of price and quantity belong to the divisible market, not to {kind.name}. "
                "Pass --market divisible, or --wide if each column is an item."
            )
        if kind is not Bundles and table is not file and layout.long is None and not layout.columns:
            _refuse_bundles(table.items, kind)
        if table.steps and options.get("curve", Steps.name) == Steps.name:
            options["curve"] = {"kind": Steps.name, "steps": table.steps}
        table = fitting.overruled(table, options)
        if kind is Divisible:
            return fitting.with_goods(table, _curve(options))
        if kind is not Bundles:
            table = fitting.with_quotas(table, options)
        return fitting.with_units(table, options.get("items")) if kind is MultiUnit else table


def build_market(
    options: Settings, table: Table | None, layout: Layout, inputs: Inputs, **given: Any
) -> Market:
    """The market for a table from `read_bids`, if any. Defaults are written into `options`."""
    kind = market_kind(options)
    if table is not None and options.setdefault("items", len(table.items)) != len(table.items):
        raise InputError(f"items is {options['items']!r}, but the table has {len(table.items)}.")
    if table is not None and table.bundles is not None:
        if "bundles" in options:
            raise InputError("the file of bids names the bundles, so remove the key 'bundles'.")
        given["bundles"] = table.bundles
    if kind is Divisible:
        given["curve"] = _curve(options)
    if "matroids" in options and "matroids" not in given:
        given["matroids"] = _matroids(options["matroids"], inputs)
    if table is not None and table.supply is not None:
        given["supply"] = table.supply if len(table.supply) > 1 else table.supply[0]
    elif isinstance(options.get("supply"), str):
        check_whole("items", options.get("items"), 1, MAX_ITEMS)
        names = table.items if table else numbered(options["items"])
        file = inputs.path(options["supply"])
        given["supply"] = read_supply(file, names, layout, whole=kind is not Divisible)
    with without(options, "kind", *given):
        return construct(kind, options, **given)


def market_kind(options: Settings) -> type[Market]:
    """The class that `options` name. Refuses the options that belong to other markets."""
    kind = pick(MARKETS, "market", options.setdefault("kind", UnitDemand.name))
    if kind is MultiUnit and "supply" in options:
        check_whole("in multi-unit, supply", options["supply"], 1, MAX_ITEMS)
        options["items"] = options.pop("supply")
    for key in options:
        owners = [name for name, k in MARKETS.items() if key in inspect.signature(k).parameters]
        if owners and kind.name not in owners:
            raise InputError(
                f"{key} belongs to the {listed(owners, 'or')} market, not to {kind.name}. "
                f"Remove it, or choose that market, as with --market {owners[0]}."
            )
    return kind


def build_matroid(given: Any, inputs: Inputs) -> Matroid:
    """From a table such as {kind = "uniform", quota = 2}, or an oracle's `file.py:name`."""
    if isinstance(given, Matroid):
        return given
    options = {"kind": "oracle", "independent": given} if is_reference(given) else as_table(given)
    if not isinstance(options, dict):
        raise InputError(
            f'expected a table such as {{kind = "uniform", quota = 2}}, not {given!r}.'
        )
    with without(options, "kind") as (name,):
        kind = pick(MATROIDS, "matroid", name)
        if kind is OracleMatroid and isinstance(options.get("independent"), str):
            with without(options, "independent") as (test,):
                return construct(kind, options, independent=inputs.load(test))
        return construct(kind, options)


def _refuse_bundles(items: Sequence[str], kind: type[Market]) -> None:
    """Read as an item of its own, a+b would be sold beside a and b."""
    names = set(items)
    for item in items:
        parts = [part.strip() for part in item.split("+")]
        if len(parts) > 1 and all(parts) and names.intersection(parts):
            raise InputError(
                f"{item!r} looks like a bundle of other items, but the market is {kind.name}. "
                "Pass --market bundles or, if it is an item of its own, --long or --wide."
            )


def _matroids(given: Any, inputs: Inputs) -> Matroid | list[Matroid]:
    if not isinstance(given, list | tuple):
        with at("matroids"):
            return build_matroid(given, inputs)
    made = []
    for bidder, each in enumerate(given):
        with at(f"matroids.{bidder}"):
            made.append(build_matroid(each, inputs))
    return made


def _curve(options: Settings) -> Curve:
    given = options.get("curve", "linear")
    if isinstance(given, Curve):
        return given
    with at("curve"):
        table = options["curve"] = _spelled_curve(given) if isinstance(given, str) else given
        if not isinstance(table, dict):
            raise InputError(f'expected a name such as "sqrt", or a table, not {given!r}.')
        with without(table, "kind") as (name,):
            kind = pick(CURVES, "curve", name)
            for key, parameter in inspect.signature(kind).parameters.items():
                if parameter.default is parameter.empty and not table:
                    raise InputError(f"{name} needs its {key}, as in {name}:{key}=NUMBER.")
            return construct(kind, table)


def _spelled_curve(text: str) -> Settings:
    """From `sqrt`, `power:exponent=0.3` or `power:0.3`."""
    name, _, rest = text.partition(":")
    keys = list(inspect.signature(pick(CURVES, "curve", name)).parameters)
    if rest and keys and "=" not in rest:
        rest = f"{keys[0]}={rest}"
    return {"kind": name} | parse_assignments(rest.split(",") if rest else [])


def _own(value: Any) -> Any:
    """A caller's option, in a form that is safe to write defaults into."""
    if isinstance(value, dict):
        return copy.copy(value)
    return str(value) if isinstance(value, Path) else value
