"""The TOML file of a tuned mechanism."""

import json
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...analysis.tuning.weights import rounded_down
from ...mechanisms import InputError, Ironing, Market, Mixture, UnitDemand
from ...mechanisms.arrays import MAX_BIDDERS
from ...mechanisms.errors import check_number, check_whole
from ...mechanisms.mixtures.components import Band, Free, Level, Part, Prices
from ...mechanisms.mixtures.mixture import market_kind
from ...sim.keys import Keys
from ..config import schema
from ..config.inputs import Inputs
from ..config.schema import Settings, Spec, at, at_each, construct
from ..tables.table import is_quota, numbered

if TYPE_CHECKING:
    from ...analysis.tuning import Tuning

TUNED_FORMAT = 1

_Headers = Sequence[Sequence[str]]


class _TunedFile(Keys):
    format_version: int
    market: str
    bidders: int
    guarantee: float
    parts: list[Settings]
    items: list[str] | None = None


def is_tuned(name: object) -> bool:
    """Whether a mechanism's name is the path of a tuned file."""
    return isinstance(name, str) and name.lower().endswith(".toml")


def item_names(inputs: Inputs) -> list[tuple[str, ...]]:
    """The items of each table that was read, unless it has no header."""
    headers = [t.items for t in inputs.tables.values() if tuple(t.items) != numbered(len(t.items))]
    return [tuple(name for name in header if not is_quota(name)) for header in headers]


def tuned_text(tuning: "Tuning", items: Sequence[str] = ()) -> str:
    """The file. It names the `items` only if they have prices of their own."""
    market = tuning.mechanism.market
    priced = any(isinstance(part.get("price"), list) for part in tuning.parts)
    keys: Settings = {
        "format_version": TUNED_FORMAT,
        "market": market_kind(market),
        "bidders": tuning.mechanism.bidders,
        "guarantee": tuning.guarantee,
    }
    if priced and len(items) == len(market.stock):
        keys["items"] = list(items)
    lines = [
        "# A truthful mechanism from burnlab tune. It runs one part, drawn by weight.",
        "# With up to so many bidders, it keeps the guarantee's share of optimal welfare.",
        *(f"{key} = {_toml(value)}" for key, value in keys.items()),
        "parts = [",
        *(f"    {_toml(part)}," for part in tuning.parts),
        "]",
    ]
    return "\n".join(lines) + "\n"


def read_tuned(path: Path, market: Market, tables: _Headers = ()) -> Mixture:
    """The mechanism in `market`, with its guarantee proved afresh. `tables` are items' names."""
    file, weights = _read(path), defaultdict[Part, float](float)
    with at(str(path)):
        if file.market != market_kind(market):
            flags = file.market.replace(" (", " --curve ").removesuffix(")")
            raise InputError(
                f"it was tuned for the {file.market} market, not for {market_kind(market)}. "
                f"Choose that market, as with --market {flags}, or tune again."
            )
        for part, weight in at_each("parts.{}", partial(_part, file, market, tables), file.parts):
            weights[part] += weight
        mixture = Mixture(market, dict(weights), file.bidders)
        if file.guarantee > (proved := mixture.floor(file.bidders)) * (1 + 1e-9):
            raise InputError(
                f"the guarantee is {file.guarantee}, but for {file.bidders:,} bidders these "
                f"weights prove only {rounded_down(proved)}. "
                "Lower it, or tune again with --guarantee."
            )
    return mixture


def tuned_sizes(path: Path) -> tuple[int, int | None]:
    """The most bidders that a file takes, and its number of items if only one will do."""
    file = _read(path)
    for part in file.parts:
        if isinstance(part.get("price"), list):
            return file.bidders, len(part["price"])
        if "pools" in part and file.market == UnitDemand.name:
            return file.bidders, 1
    return file.bidders, None


def _read(path: Path) -> _TunedFile:
    keys = schema.read_toml(path)
    with at(str(path)):
        schema.check_version(keys.get("format_version", TUNED_FORMAT), TUNED_FORMAT)
        if "parts" not in keys:
            raise InputError(
                "this is no tuned mechanism, as it has no parts. burnlab tune writes one."
            )
        file = schema.validated(_TunedFile, keys)
        check_whole("bidders", file.bidders, 1, MAX_BIDDERS)
        check_number("guarantee", file.guarantee, 0, 1)
    return file


def _part(file: _TunedFile, market: Market, tables: _Headers, keys: Settings) -> tuple[Part, float]:
    """A part of the mixture, and its weight."""
    check_number("weight", keys.get("weight"), 0, 1)
    spec = Spec.of(keys, key="part").without("weight")
    make = schema.pick(_PARTS, "part", spec.kind)
    part = construct(make, spec.parameters, **({"bidders": file.bidders} if make is _band else {}))
    if isinstance(part, Prices) and isinstance(part.price, tuple):
        part = Prices(_matched(part.price, file.items, market, tables))
    return part, keys["weight"]


def _matched(
    prices: tuple[float, ...], items: list[str] | None, market: Market, tables: _Headers
) -> tuple[float, ...]:
    """The prices in the order of this market's items."""
    fix = "Use the same items, or tune again with --without posted-price."
    if len(prices) != len(market.stock):
        raise InputError(
            f"its prices were fitted to {len(prices):,} items, not {len(market.stock):,}. {fix}"
        )
    if items is None or not tables:
        return prices
    if len(items) != len(prices):
        raise InputError(f"{len(items):,} items have {len(prices):,} prices. Give one for each.")
    names = list(tables[0])
    if names == items:
        return prices
    for name in (name for name in names if name not in items):
        raise InputError(f"its prices were fitted to other items, and {name!r} has none. {fix}")
    return tuple(prices[items.index(name)] for name in names)


def _level(copies: int | None = None, shares: float | None = None) -> Part:
    if copies is not None and shares is not None:
        raise InputError("give copies or shares, not both.")
    return Level(next((number for number in (copies, shares) if number is not None), 1))


def _band(bidders: int, size: int | None = None, sizes: list[int] | None = None) -> Part:
    if sizes is not None and (size is not None or len(sizes) != 2):
        raise InputError("give either one size, or sizes = [smallest, largest].")
    return Band(size, size) if size is not None else Band(*(sizes or (1, bidders)))


def _prices(price: float | list[float]) -> Part:
    return Prices(tuple(price) if isinstance(price, list) else price)


def _pools(pools: list[list[float]]) -> Part:
    if any(len(pool) != 2 for pool in pools):
        raise InputError("each of the pools must be a range [low, high].")
    return Ironing(tuple((low, high) for low, high in pools))


_PARTS: dict[str, Any] = {
    "vcg": _level,
    "subset-vcg": _band,
    "lottery": Free,
    "posted-price": _prices,
    "bayesian-optimal": _pools,
}


def _toml(value: Any) -> str:
    """A value on one line. tomli-w would spread each list over many."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(each)}' for key, each in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(value)
