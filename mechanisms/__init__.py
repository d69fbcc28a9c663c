"""Markets and mechanisms: arrays in, arrays out."""

from .auction import VCG, FirstPrice
from .copies import Copies
from .errors import BurnlabError, InputError, RunError
from .markets import MARKETS, Bundles, Market, Rounding, UnitDemand
from .mechanism import Mechanism
from .outcome import Expectation, Outcome
from .registry import MECHANISMS
from .serial import Lottery, PostedPrice
from .subsets import SubsetVCG, TwoBidder
from .validity import Validity, check_rounding

__all__ = [
    "MARKETS",
    "MECHANISMS",
    "VCG",
    "Bundles",
    "BurnlabError",
    "Copies",
    "Expectation",
    "FirstPrice",
    "InputError",
    "Lottery",
    "Market",
    "Mechanism",
    "Outcome",
    "PostedPrice",
    "Rounding",
    "RunError",
    "SubsetVCG",
    "TwoBidder",
    "UnitDemand",
    "Validity",
    "check_rounding",
]
