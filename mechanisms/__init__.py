"""Markets and mechanisms: arrays in, arrays out."""

from .auction import VCG, FirstPrice
from .baselines.bayesian_optimal import BayesianOptimal, Ironing
from .baselines.contests import AllPay, Tullock
from .baselines.favourites import Favourites
from .baselines.hartline_roughgarden import HartlineRoughgarden, TwoBidderG, benchmark_g
from .baselines.serial import Lottery, PostedPrice
from .baselines.subset_vcg import SubsetVCG, TwoBidder
from .baselines.uniform_price import UniformPrice
from .checks.rounding import Validity, check_rounding
from .custom import Custom
from .errors import BurnlabError, InconsistencyError, InputError, MechanismError, RunError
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
from .mixtures.mixture import Mixture
from .outcome import Expectation, Outcome
from .paper.copies import Copies
from .paper.restricted_capacity import RestrictedCapacity
from .registry import MECHANISMS, applicable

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
