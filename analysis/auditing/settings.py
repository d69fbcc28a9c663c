"""What an audit is asked, checked once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...agents import Correlated
from ...agents.deviations.game import TOLERANCE
from ...agents.deviations.variants import GAMES, BayesianGame
from ...agents.streams import MAX_SEED
from ...mechanisms.errors import InputError, check_number, check_whole, unknown

ALPHA = 0.01


@dataclass(frozen=True, kw_only=True)
class AuditSettings:
    """The arguments of `audit` of the same names."""

    bidders: int | None = None
    values: Any = "uniform"
    scale: float = 1.0
    profiles: int | None = None
    against: str = "lie"
    identities: int = 1
    grid: Sequence[float] | None = None
    budget: int | None = None
    alpha: float = ALPHA
    tolerance: float = TOLERANCE
    seed: int = 0

    def __post_init__(self) -> None:
        check_whole("seed", self.seed, 0, MAX_SEED)
        check_number("alpha", self.alpha, 1e-12, 0.5)
        check_number("tolerance", self.tolerance, 1e-12, 1)
        check_number("scale", self.scale, 1e-50, 1e50)
        for name, count, least in (("budget", self.budget, 200), ("profiles", self.profiles, 1)):
            if count is not None:
                check_whole(name, count, least, 10**9)
        if self.against not in GAMES:
            raise unknown("question", self.against, GAMES)
        if self.against == BayesianGame.name and isinstance(self.values, Correlated):
            raise InputError(
                "bayesian draws her rivals' values afresh, so give independent values."
            )
