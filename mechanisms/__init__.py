"""Markets and mechanisms: arrays in, arrays out."""

from .auction import VCG, FirstPrice
from .copies import Copies
from .errors import BurnlabError, InputError, RunError
from .lottery import Lottery
from .markets import MARKETS, Market, UnitDemand
from .mechanism import Mechanism
from .outcome import Expectation, Outcome

MECHANISMS: dict[str, type[Mechanism]] = {
    mechanism.name: mechanism for mechanism in (Copies, VCG, Lottery, FirstPrice)
}

__all__ = [
    "MARKETS",
    "MECHANISMS",
    "VCG",
    "BurnlabError",
    "Copies",
    "Expectation",
    "FirstPrice",
    "InputError",
    "Lottery",
    "Market",
    "Mechanism",
    "Outcome",
    "RunError",
    "UnitDemand",
]
