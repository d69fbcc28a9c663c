"""Bidders: their priors, their strategies, and the search for a best response."""

from .bidder import Bidder, Group
from .distributions import (
    DISTRIBUTIONS,
    Discrete,
    Distribution,
    Exponential,
    Lognormal,
    Pareto,
    Uniform,
)
from .priors import IID, PRIORS, Correlated, Identical, NoSuperstar, Prior, Resampled
from .search import Response, best_response
from .strategies import (
    STRATEGIES,
    BestResponse,
    Coalition,
    Overbid,
    RiskAverse,
    Shade,
    Strategy,
    Sybil,
    Truthful,
)

__all__ = [
    "DISTRIBUTIONS",
    "IID",
    "PRIORS",
    "STRATEGIES",
    "BestResponse",
    "Bidder",
    "Coalition",
    "Correlated",
    "Discrete",
    "Distribution",
    "Exponential",
    "Group",
    "Identical",
    "Lognormal",
    "NoSuperstar",
    "Overbid",
    "Pareto",
    "Prior",
    "Resampled",
    "Response",
    "RiskAverse",
    "Shade",
    "Strategy",
    "Sybil",
    "Truthful",
    "Uniform",
    "best_response",
]
