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
from .strategies import STRATEGIES, BestResponse, Overbid, Shade, Strategy, Truthful

__all__ = [
    "DISTRIBUTIONS",
    "IID",
    "PRIORS",
    "STRATEGIES",
    "BestResponse",
    "Bidder",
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
    "Shade",
    "Strategy",
    "Truthful",
    "Uniform",
    "best_response",
]
