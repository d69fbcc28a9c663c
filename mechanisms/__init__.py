"""Markets and mechanisms: arrays in, arrays out."""

from . import markets
from .baselines.auctions import VCG, FirstPrice, UniformPrice
from .baselines.bayesian_optimal import BayesianOptimal, Ironing
from .baselines.contests import AllPay, Tullock
from .baselines.favourites import Favourites
from .baselines.hartline_roughgarden import HartlineRoughgarden
from .baselines.menu import Menu
from .baselines.serial import Lottery, PostedPrice
from .baselines.subset_vcg import SubsetVCG
from .checks.rounding import Validity, check_rounding
from .custom import Custom
from .errors import BurnlabError, InconsistencyError, InputError, MechanismError, RunError
from .markets import *  # noqa: F403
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
    "MECHANISMS",
    "VCG",
    "AllPay",
    "BayesianOptimal",
    "BurnlabError",
    "Copies",
    "Custom",
    "Expectation",
    "Favourites",
    "FirstPrice",
    "HartlineRoughgarden",
    "InconsistencyError",
    "InputError",
    "Ironing",
    "Lottery",
    "Mechanism",
    "MechanismError",
    "Menu",
    "Mixture",
    "Outcome",
    "PostedPrice",
    "RestrictedCapacity",
    "RunError",
    "SubsetVCG",
    "Tullock",
    "TwoBidder",
    "TwoBidderG",
    "UniformPrice",
    "Validity",
    "applicable",
    "benchmark_g",
    "check_rounding",
]
__all__ += markets.__all__
