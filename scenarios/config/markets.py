"""From a market's options, and perhaps a file of bids, to the market and its profile."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from ...analysis.report.words import listed
from ...mechanisms import CURVES, MARKETS, MATROIDS, InputError, Market, Matroid, OracleMatroid
from ...mechanisms.arrays import MAX_ITEMS, Floats
from ...mechanisms.errors import check_whole
from ...mechanisms.markets import Bundles, Curve, Divisible, MultiUnit, Steps, UnitDemand
from ..tables import Layout, SupplyLayout, Table, TableSource, fitting
from ..tables.table import numbered
from .code import is_reference
from .inputs import Inputs
from .overrides import parse_spec
from .schema import Built, Spec, at, at_each, layout_of, pick


@dataclass(frozen=True, eq=False)
class LoadedMarket:
    """A market, and the names of what is in it. Unnamed items are "0", "1" and so on.

    Example:
        >>> from burnlab.scenarios import load_market
        >>> loaded = load_market({"items": 2, "supply": [3, 1]})
        >>> loaded.market, loaded.items
        (UnitDemand(items=2, supply=[3, 1]), ('0', '1'))
    """

    #: The market.
    market: Market
    #: The items' names.
    items: tuple[str, ...]
    #: The checked bids. Without bids this is None, and `bidders` and `description` are empty.
    profile: Floats | None = None
    #: The bidders' names, in the order of the rows of `profile`.
    bidders: tuple[str, ...] = ()
    #: One line on how the file was read, for the user to check.
    description: str = ""


def load_market(
    options: Mapping[str, Any],
    bids: TableSource | Table | None = None,
    *,
    layout: Layout = Layout(),  # noqa: B008
    inputs: Inputs | None = None,
) -> LoadedMarket:
    """Build a market, and read a table of bids for it.

    Args:
        options: The keys of a scenario's [market]. A key set to None counts as absent.
        bids: A file, a DataFrame or an array. It then gives the number of items.
        layout: How to read the table, where that cannot be guessed.
        inputs: Remembers the files that were read, for a caller that stores them.

    Returns:
        The market, the checked bids, and the names of the bidders and items.

    Example:
        >>> loaded = load_market({"kind": "multi-unit"}, [[9, 5], [7, 6]])
        >>> loaded.market.name, loaded.profile.shape
        ('multi-unit', (2, 2))
    """
    inputs = inputs or Inputs()
    given = {k: str(v) if isinstance(v, Path) else v for k, v in options.items() if v is not None}
    if "supply" in given:
        given["supply"] = inputs.memory.named(given["supply"], "supply")
    if isinstance(bids, str | Path) and Path(bids).suffix.lower() == ".toml":
        fix = "Give a scenario to burnlab run, and a tuned file as the mechanism."
        raise InputError(f"{bids} is TOML, but bids are a table. {fix}")
    plan = MarketPlan(Spec.of(given), inputs, layout)
    if bids is None:
        market = plan.build().value
        return LoadedMarket(market, numbered(market.items))
    if not isinstance(bids, Table):
        bids = fspath(bids) if isinstance(bids, str | PathLike) else inputs.memory.hold(bids)
    table = plan.read(bids, layout)
    if table.quotas is not None:
        plan.spec = plan.spec.having(quota=table.quotas)
    market = plan.build().value
    with at(table.source):
        market.check_size(len(table.bidders))
        profile = market.check(table.values)
    return LoadedMarket(market, table.items, profile, table.bidders, table.description)


class MarketPlan:
    """What is known of a market before it is built: its keys, and any table of bids for it."""

    def __init__(self, spec: Spec, inputs: Inputs, layout: Layout = Layout()) -> None:  # noqa: B008
        """Refuses the keys that belong to other markets."""
        kind = pick(MARKETS, "market", UnitDemand.name if spec.kind is None else spec.kind)
        if kind is MultiUnit and "supply" in spec.parameters:
            check_whole("in multi-unit, supply", spec.parameters["supply"], 1, MAX_ITEMS)
            spec = spec.having(items=spec.parameters["supply"]).without("supply")
        for key in spec.parameters:
            owners = [name for name, k in MARKETS.items() if key in inspect.signature(k).parameters]
            if owners and kind.name not in owners:
                raise InputError(
                    f"{key} belongs to the {listed(owners, 'or')} market, not to {kind.name}. "
                    f"Remove it, or choose that market, as with --market {owners[0]}."
                )
        self.kind, self.spec = kind, replace(spec, kind=kind.name)
        self.inputs, self.layout = inputs, layout
        self.table: Table | None = None

    def read(self, file: object, layout: Layout) -> Table:
        """Take in a file of bids, and return it with a valuation in each row."""
        kind, spec, bundles = self.kind, self.spec, self.kind is Bundles
        table = file if isinstance(file, Table) else self.inputs.table(file, layout, bundles)
        with at(table.source):
            if bundles and table.bundles is None:
                raise InputError("XOR bids are rows of bidder, bundle and value: use read_bundles.")
            if table.steps and kind is not Divisible:
                raise InputError(
                    "steps of price and quantity belong to the divisible market, not to "
                    f"{kind.name}. Pass --market divisible, or --wide if each column is an item."
                )
            unsaid = layout.long is None and not (layout.columns or layout.items_from)
            if not bundles and table is not file and unsaid:
                _refuse_bundles(table.items, kind)
            if table.steps and spec.parameters.get("curve", Steps.name) == Steps.name:
                spec = spec.having(curve={"kind": Steps.name, "steps": table.steps})
            table = fitting.overruled(table, kind, spec.parameters)
            if kind is Divisible:
                table = fitting.with_goods(table, _curve(spec).value)
            elif not bundles:
                table = fitting.with_quotas(table, kind, spec.parameters)
            if kind is MultiUnit:
                table = fitting.with_units(table, spec.parameters.get("items"))
        if self.table and (table.items, table.bundles) != (self.table.items, self.table.bundles):
            raise InputError(
                "the groups' tables must have the same items and bundles, in the same order."
            )
        self.spec, self.layout, self.table = spec, layout, table
        return table

    def build(self) -> Built[Market]:
        table, parts = self.table, dict[str, Built[object]]()
        spec = self.spec.defaulting(items=len(table.items)) if table else self.spec
        keys = spec.parameters
        if table and keys["items"] != len(table.items):
            raise InputError(f"items is {keys['items']!r}, but the table has {len(table.items)}.")
        if table and table.bundles is not None:
            if "bundles" in keys:
                raise InputError("the file of bids names the bundles, so remove the key 'bundles'.")
            parts["bundles"] = Built(table.bundles)
        if self.kind is Divisible:
            parts["curve"] = _curve(spec)
        if "matroids" in keys:
            parts["matroids"] = _matroids(keys["matroids"], self.inputs)
        if supply := self.supply():
            parts["supply"] = supply
        return spec.build(self.kind, parts)

    def supply(self) -> Built[object] | None:
        """The supply, if it comes with the bids or from a file of its own."""
        table, keys = self.table, self.spec.parameters
        if table and table.supply is not None:
            return Built(table.supply if len(table.supply) > 1 else table.supply[0])
        if not isinstance(given := keys.get("supply"), str | dict):
            return None
        if not table:
            check_whole("items", keys.get("items"), 1, MAX_ITEMS)
        names = table.items if table else numbered(keys["items"])
        source, layout = Spec.of(given, key="file"), self.layout
        if isinstance(given, dict):
            with at("supply"):
                layout = layout_of(SupplyLayout, source.parameters)
        read = self.inputs.supply(source.kind, names, layout, self.kind is not Divisible)
        return Built(read.counts, given)


def with_supply_options(market: Mapping[str, Any], layout: Layout) -> dict[str, Any]:
    """A market's keys, with a command's options for a file of supplies written into them."""
    options = {key: x for key, x in vars(layout.for_supply()).items() if x is not None}
    if options and isinstance(file := market.get("supply"), str):
        return {**market, "supply": {"file": file, **options}}
    return dict(market)


def matroid_of(given: object, inputs: Inputs) -> Built[Matroid]:
    """From a table such as {kind = "uniform", quota = 2}, or an oracle's `file.py:name`."""
    if isinstance(given, Matroid):
        return Built(given)
    if not isinstance(given, str | dict):
        example = '{kind = "uniform", quota = 2}'
        raise InputError(f"expected a table such as {example}, not {given!r}.")
    spec = Spec("oracle", {"independent": given}) if is_reference(given) else Spec.of(given)
    kind, parts = pick(MATROIDS, "matroid", spec.kind), {}
    if kind is OracleMatroid and isinstance(test := spec.parameters.get("independent"), str):
        parts["independent"] = Built(inputs.load(test), test)
    matroid, written = spec.build(kind, parts)
    # A name stays a name, as the hashes of stored scenarios have it so.
    return Built(matroid, given if isinstance(given, str) else written)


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


def _matroids(given: object, inputs: Inputs) -> Built[Matroid | list[Matroid]]:
    if not isinstance(given, list | tuple):
        with at("matroids"):
            return matroid_of(given, inputs)
    built = at_each("matroids.{}", lambda each: matroid_of(each, inputs), given)
    return Built([each.value for each in built], [each.written for each in built])


def _curve(market: Spec) -> Built[Curve]:
    given = market.parameters.get("curve", "linear")
    if isinstance(given, Curve):
        return Built(given)
    with at("curve"):
        if not isinstance(given, str | dict):
            raise InputError(f'expected a name such as "sqrt", or a table, not {given!r}.')
        spec = _parse_curve(given) if isinstance(given, str) else Spec.of(given)
        kind = pick(CURVES, "curve", name := spec.kind)
        for key, parameter in inspect.signature(kind).parameters.items():
            if parameter.default is parameter.empty and not spec.parameters:
                raise InputError(f"{name} needs its {key}, as in {name}:{key}=NUMBER.")
        return spec.build(kind)


def _parse_curve(text: str) -> Spec:
    """From `sqrt`, `power:exponent=0.3` or `power:0.3`."""
    name, _, rest = text.partition(":")
    keys = list(inspect.signature(pick(CURVES, "curve", name)).parameters)
    return parse_spec(f"{name}:{keys[0]}={rest}" if rest and keys and "=" not in rest else text)
