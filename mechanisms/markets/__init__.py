"""Valuation classes, each with its solver and its rounding schemes."""

from .market import Market, Rounding, Solution
from .unit_demand import UnitDemand

MARKETS: dict[str, type[Market]] = {market.name: market for market in (UnitDemand,)}

__all__ = ["MARKETS", "Market", "Rounding", "Solution", "UnitDemand"]
