"""Valuation classes, each with its solver and its rounding schemes."""

from .bundles import Bundles
from .curve import Curve
from .curves import CURVES, Linear, Log, MinLinear, Power, Sqrt, Steps
from .divisible import Divisible
from .market import Dealt, Market, Solution
from .matroid import WeightedMatroid
from .matroid_kinds import (
    MATROIDS,
    GraphicMatroid,
    LaminarMatroid,
    Matroid,
    OracleMatroid,
    PartitionMatroid,
    UniformMatroid,
)
from .multi_unit import MultiUnit
from .rounding import Rounding
from .unit_demand import UnitDemand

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
