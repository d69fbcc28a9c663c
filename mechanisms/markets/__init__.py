"""Valuation classes, each with its solver and its rounding schemes."""

from .bundles import Bundles
from .market import Dealt, Market, Solution
from .rounding import Rounding
from .unit_demand import UnitDemand

MARKETS: dict[str, type[Market]] = {market.name: market for market in (UnitDemand, Bundles)}

__all__ = ["MARKETS", "Bundles", "Dealt", "Market", "Rounding", "Solution", "UnitDemand"]
