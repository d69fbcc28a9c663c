"""Bidders: their priors, their strategies, and the search for a best response."""

from .bidder import Bidder, Group
from .costs import Cost
from .deviations.search import Response, best_response
from .distributions import (
    DISTRIBUTIONS,
    Discrete,
    Distribution,
    Exponential,
    Lognormal,
    Pareto,
    Uniform,
)
from .learning import FictitiousPlay, Learner, NoRegret
from .priors import IID, PRIORS, Correlated, Identical, NoSuperstar, Prior, Resampled
from .registry import STRATEGIES
from .strategies import (
    BestResponse,
    Coalition,
    Equilibrium,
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
    "Cost",
    "Discrete",
    "Distribution",
    "Equilibrium",
    "Exponential",
    "FictitiousPlay",
    "Group",
    "Identical",
    "Learner",
    "Lognormal",
    "NoRegret",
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
