"""What an audit is asked, checked once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from ...agents import Correlated
from ...agents.deviations.game import TOLERANCE
from ...agents.deviations.variants import GAMES, BayesianGame
from ...agents.streams import MAX_SEED
from ...mechanisms.errors import InputError, check_number, check_whole, unknown
from .result import FAULTS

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


class Replay(NamedTuple):
    """A `Counterexample.recipe()`. Only a market can check its values and reports."""

    kind: str
    values: list[Any]
    bidders: list[int]
    reports: list[Any]
    quota: int = 0
    seed: int | None = None
    draws: int = 0

    @classmethod
    def read(cls, recipe: Mapping[str, Any]) -> Self:
        match recipe:
            case {"kind": str(kind), "values": list(values), "bidders": list(), "reports": list()}:
                if kind not in FAULTS:
                    raise unknown("kind of replay", kind, FAULTS)
                for key, most in (("quota", 10**6), ("seed", 2**63), ("draws", 10**9)):
                    check_whole(key, recipe.get(key, 0), 0, most)
                for bidder in recipe["bidders"]:
                    check_whole("a bidder", bidder, 0, max(0, len(values) - 1))
                return cls(**{key: recipe[key] for key in cls._fields if key in recipe})
        raise InputError(
            "a replay needs the keys kind, values, bidders and reports, as an audit gives them."
        )

    def asked(self, settings: AuditSettings) -> AuditSettings:
        """The settings with the question that it answered."""
        against = self.kind if self.kind in GAMES else "lie"
        return replace(settings, against=against, identities=max(1, len(self.reports) - 1))
