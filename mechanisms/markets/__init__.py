"""Valuation classes, each with its solver and its rounding schemes."""

from .bundles.market import Bundles
from .divisible.curve import Curve
from .divisible.curves import CURVES, Linear, Log, MinLinear, Power, Sqrt, Steps
from .divisible.market import Divisible
from .market import Dealt, Market, Solution
from .matroid.kinds import (
    MATROIDS,
    GraphicMatroid,
    LaminarMatroid,
    Matroid,
    OracleMatroid,
    PartitionMatroid,
    UniformMatroid,
)
from .matroid.market import WeightedMatroid
from .multi_unit.market import MultiUnit
from .rounding import Rounding
from .unit_demand.market import UnitDemand

#: The built-in markets, by name.
MARKETS: dict[str, type[Market]] = {
    market.name: market for market in (UnitDemand, MultiUnit, WeightedMatroid, Divisible, Bundles)
}

__all__ = [
    "CURVES",
    "MARKETS",
    "MATROIDS",
    "Bundles",
    "Curve",
    "Dealt",
    "Divisible",
    "GraphicMatroid",
    "LaminarMatroid",
    "Linear",
    "Log",
    "Market",
    "Matroid",
    "MinLinear",
    "MultiUnit",
    "OracleMatroid",
    "PartitionMatroid",
    "Power",
    "Rounding",
    "Solution",
    "Sqrt",
    "Steps",
    "UniformMatroid",
    "UnitDemand",
    "WeightedMatroid",
]
