"""Markets and mechanisms: arrays in, arrays out."""

from .baselines.bayesian_optimal import BayesianOptimal, Ironing
from .baselines.contests import AllPay, Tullock
from .baselines.favourites import Favourites
from .baselines.hartline_roughgarden import HartlineRoughgarden
from .baselines.serial import Lottery, PostedPrice
from .baselines.subset_vcg import SubsetVCG
from .baselines.uniform_price import UniformPrice
from .baselines.vcg import VCG, FirstPrice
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
from .mechanism import MECHANISMS, Mechanism, applicable
from .mixtures.mixture import Mixture
from .outcome import Expectation, Outcome
from .paper.copies import Copies
from .paper.restricted_capacity import RestrictedCapacity
from .paper.two_bidder import TwoBidder
from .paper.two_bidder_g import TwoBidderG, benchmark_g

# Lists and error messages name them in this order.
_PAPER = Copies, RestrictedCapacity, TwoBidder, TwoBidderG
_TRUTHFUL = VCG, Lottery, PostedPrice, SubsetVCG, HartlineRoughgarden, BayesianOptimal
_MANIPULABLE = FirstPrice, UniformPrice, Favourites, AllPay, Tullock
MECHANISMS.update({kind.name: kind for kind in (*_PAPER, *_TRUTHFUL, *_MANIPULABLE)})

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
