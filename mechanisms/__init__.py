"""Markets and mechanisms: arrays in, arrays out."""

from .auction import VCG, FirstPrice
from .bayesian import BayesianOptimal, Ironing
from .contests import AllPay, Tullock
from .copies import Copies
from .custom import Custom
from .errors import BurnlabError, InconsistencyError, InputError, MechanismError, RunError
from .favourites import Favourites
from .markets import (
    CURVES,
    MARKETS,
    MATROIDS,
    Bundles,
    Divisible,
    GraphicMatroid,
    LaminarMatroid,
    Linear,
    Log,
    Market,
    Matroid,
    MinLinear,
    MultiUnit,
    OracleMatroid,
    PartitionMatroid,
    Power,
    Rounding,
    Sqrt,
    Steps,
    UniformMatroid,
    UnitDemand,
    WeightedMatroid,
)
from .mechanism import Mechanism
from .mixture import Mixture
from .outcome import Expectation, Outcome
from .prior_free import HartlineRoughgarden, TwoBidderG, benchmark_g
from .registry import MECHANISMS, applicable
from .restricted_capacity import RestrictedCapacity
from .serial import Lottery, PostedPrice
from .subsets import SubsetVCG, TwoBidder
from .uniform_price import UniformPrice
from .validity import Validity, check_rounding

__all__ = [
    "CURVES",
    "MARKETS",
    "MATROIDS",
    "MECHANISMS",
    "VCG",
    "AllPay",
    "BayesianOptimal",
    "Bundles",
    "BurnlabError",
    "Copies",
    "Custom",
    "Divisible",
    "Expectation",
    "Favourites",
    "FirstPrice",
    "GraphicMatroid",
    "HartlineRoughgarden",
    "InconsistencyError",
    "InputError",
    "Ironing",
    "LaminarMatroid",
    "Linear",
    "Log",
    "Lottery",
    "Market",
    "Matroid",
    "Mechanism",
    "MechanismError",
    "MinLinear",
    "Mixture",
    "MultiUnit",
    "OracleMatroid",
    "Outcome",
    "PartitionMatroid",
    "PostedPrice",
    "Power",
    "RestrictedCapacity",
    "Rounding",
    "RunError",
    "Sqrt",
    "Steps",
    "SubsetVCG",
    "Tullock",
    "TwoBidder",
    "TwoBidderG",
    "UniformMatroid",
    "UniformPrice",
    "UnitDemand",
    "Validity",
    "WeightedMatroid",
    "applicable",
    "benchmark_g",
    "check_rounding",
]
