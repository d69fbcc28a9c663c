"""Bidders: their priors, their strategies, and the search for a best response."""

from typing import TYPE_CHECKING

from ..mechanisms.lazy import import_on_use
from .census import Census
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
from .equilibria.solution import Solution
from .equilibria.strategy import Equilibrium, find_equilibrium
from .learning import FictitiousPlay, Learner, NoRegret
from .population import Group, Population
from .priors import IID, PRIORS, Correlated, Identical, NoSuperstar, Prior, Resampled
from .round import Feedback
from .searchers import BestResponse, Coalition, RiskAverse, Sybil
from .strategies import STRATEGIES, Overbid, Shade, Strategy, Truthful

# Only this needs Mesa. The others fill the registries.
if TYPE_CHECKING:
    from .bidder import Bidder

import_on_use(__name__)

__all__ = [
    "DISTRIBUTIONS",
    "IID",
    "PRIORS",
    "STRATEGIES",
    "BestResponse",
    "Bidder",
    "Census",
    "Coalition",
    "Correlated",
    "Cost",
    "Discrete",
    "Distribution",
    "Equilibrium",
    "Exponential",
    "Feedback",
    "FictitiousPlay",
    "Group",
    "Identical",
    "Learner",
    "Lognormal",
    "NoRegret",
    "NoSuperstar",
    "Overbid",
    "Pareto",
    "Population",
    "Prior",
    "Resampled",
    "Response",
    "RiskAverse",
    "Shade",
    "Solution",
    "Strategy",
    "Sybil",
    "Truthful",
    "Uniform",
    "best_response",
    "find_equilibrium",
]
