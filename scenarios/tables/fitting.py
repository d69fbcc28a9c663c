"""Fits a table to the market that reads it: its goods, quotas, supplies and units."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from ...mechanisms.arrays import MAX_ITEMS, MAX_SUPPLY
from ...mechanisms.errors import InputError, check_whole
from ...mechanisms.markets import Curve, Market, MinLinear, MultiUnit, Steps, WeightedMatroid
from .table import Table, is_quota, numbered

_QUOTA_KEYS = {"quota", "matroids"}


def overruled(table: Table, kind: type[Market], given: Collection[str]) -> Table:
    """The table without the supplies and quotas that are among the market's `given` keys."""
    if table.supply is not None and "supply" in given:
        table = replace(table, supply=None).noting("the given supply overrules the file's")
    if table.quotas is not None and kind is not WeightedMatroid:
        raise InputError(
            f"the file has quotas, which belong to the matroid market, not to {kind.name}. "
            "Pass --market matroid or, to read only one key of a JSON file, --sheet KEY."
        )
    if table.quotas is not None and _QUOTA_KEYS & set(given):
        table = replace(table, quotas=None).noting("the given quota overrules the file's")
    return table


def with_goods(table: Table, curve: Curve) -> Table:
    """Under steps or min-linear, several columns describe each good, and none names it."""
    width = len(table.items)
    if table.steps:
        if curve != Steps(table.steps):
            raise InputError(f"the file has {table.steps} steps a bid, so give no other curve.")
        return table
    if isinstance(curve, Steps):
        goods, rest = divmod(width, 2 * curve.steps)
        need = f"{2 * curve.steps} for each good: a price and a quantity for each step"
    elif isinstance(curve, MinLinear):
        goods, rest = width // curve.pieces - 1, width % curve.pieces
        need = f"a slope for each good and an intercept, for each of {curve.pieces} pieces"
    else:
        return table
    if rest or goods < 1:
        raise InputError(f"a row has {width} numbers, but the {curve.name} curve needs {need}.")
    return replace(table, items=numbered(goods))


def with_quotas(table: Table, kind: type[Market], given: Collection[str]) -> Table:
    """Take the column headed quota out of the values."""
    columns = [j for j, name in enumerate(table.items) if is_quota(name)]
    if not columns or len(table.items) == 1:
        return table
    if kind is not WeightedMatroid:
        fix = "Pass --market matroid, or rename the column if it is an item."
        raise InputError(f"a quota column belongs to the matroid market, not to {kind.name}. {fix}")
    if len(columns) > 1 or table.quotas is not None or _QUOTA_KEYS & set(given):
        raise InputError("there is a quota column, so give no other quota or matroids.")
    (column,) = columns
    quotas = table.values[:, column]
    for row in np.flatnonzero((quotas % 1 > 0) | (quotas > MAX_SUPPLY)):
        problem = f"the quota of bidder {table.bidders[row]!r} is {quotas[row]:g}"
        raise InputError(f"{problem}, but must be a whole number from 0 to {MAX_SUPPLY:,}.")
    values = np.delete(table.values, column, axis=1)
    items = table.items[:column] + table.items[column + 1 :]
    return replace(table, values=values, items=items, quotas=quotas.astype(np.int64))


def with_units(table: Table, units: Any) -> Table:
    """Falling rows, cut or padded with zeros to so many units."""
    values, width = table.values, len(table.items)
    for row, unit in np.argwhere(np.diff(values) > 0):
        line = f" on line {table.lines[row]}" if table.lines else ""
        raise InputError(
            f"the marginal values of bidder {table.bidders[row]!r}{line} rise, from "
            f"{values[row, unit]:.15g} in the column {table.items[unit]!r} to "
            f"{values[row, unit + 1]:.15g} in {table.items[unit + 1]!r}. In multi-unit they must "
            "be non-increasing. If these are totals, give their differences. For complements use "
            "the bundles market, where vcg, lottery, first-price and subset-vcg apply."
        )
    if units is None and table.supply is not None:
        if len(table.supply) > 1 or table.supply[0] % 1:
            raise InputError("in multi-unit the supply is one whole number. Give it with --supply.")
        units = int(table.supply[0])
    units = width if units is None else units
    check_whole("items", units, 1, MAX_ITEMS)
    MultiUnit(units).check_size(len(values))
    padded = np.pad(values[:, :units], ((0, 0), (0, max(units - width, 0))))
    items = table.items[:units] + numbered(units)[width:]
    return replace(table, values=padded, items=items, supply=None)
