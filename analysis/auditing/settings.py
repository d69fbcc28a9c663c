"""What an audit is asked, checked once."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from ...agents import Correlated
from ...agents.deviations.domain import Domain
from ...agents.deviations.game import TOLERANCE
from ...agents.deviations.variants import GAMES, BayesianGame
from ...agents.streams import MAX_SEED
from ...mechanisms.errors import InputError, check_number, check_whole, unknown
from .result import FAULTS
from .rulebook import RULES, Rulebook

ALPHA = 0.01
#: The sizes of a profile, unless they are given.
BIDDERS, ITEMS = 4, 3
#: With a step and no maximum, the default prior spans at least so many steps. It never spans more
#: than so many, however large the maximum, so that one step stays far above rounding error.
_FEWEST_STEPS, _MOST_STEPS = 100, 10**6
#: The settings that say what a counterexample means, which its recipe carries as its `terms`.
TERMS = ("step", "max_bid", "sellers", "allow", "kept")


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
    step: float | None = None
    max_bid: float | None = None
    sellers: int = 0
    allow: Sequence[str] = ()
    feasible: Any = None
    kept: float = 1.0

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
        Domain(self.step, self.max_bid)
        check_whole("sellers", self.sellers, 0, 10**6)
        check_number("kept", self.kept, 0, 1)
        allow = (self.allow,) if isinstance(self.allow, str) else self.allow or ()
        if not isinstance(allow, Collection):
            raise InputError(f"allow must be a list of rules, not {allow!r}.")
        for rule in allow:
            if rule not in RULES:
                raise unknown("rule", rule, RULES)
        object.__setattr__(self, "allow", tuple(rule for rule in RULES if rule in allow))

    @property
    def domain(self) -> Domain:
        return Domain(*(None if x is None else float(x) for x in (self.step, self.max_bid)))

    @property
    def rulebook(self) -> Rulebook:
        if not (self.feasible is None or callable(self.feasible)):
            raise InputError(
                f"feasible must be a function of an allocation, not {self.feasible!r}."
            )
        return Rulebook(int(self.sellers), tuple(self.allow), self.feasible)

    @property
    def prior_scale(self) -> float:
        """`scale`; but if it and the prior are the defaults, what spreads that over the domain."""
        if self.scale != 1 or not (isinstance(self.values, str) and self.values == "uniform"):
            return self.scale
        if self.max_bid:
            return min(self.max_bid, _MOST_STEPS * (self.step or self.max_bid))
        return min(max(1.0, _FEWEST_STEPS * self.step), _MOST_STEPS * self.step) if self.step else 1

    def terms(self) -> dict[str, Any]:
        """Those of `TERMS` that were given, as JSON has them; and whether `feasible` was."""
        domain, usual = self.domain, AuditSettings()
        plain = (domain.step, domain.max_bid, int(self.sellers), list(self.allow), float(self.kept))
        pairs = zip(TERMS, plain, strict=True)
        terms = {key: value for key, value in pairs if getattr(self, key) != getattr(usual, key)}
        return terms | ({} if self.feasible is None else {"feasible": True})


class Replay(NamedTuple):
    """A `Counterexample.recipe()`. Only a market can check its values and reports."""

    kind: str
    values: list[Any]
    bidders: list[int]
    reports: list[Any]
    quota: int = 0
    seed: int | None = None
    draws: int = 0
    terms: Mapping[str, Any] = {}

    @classmethod
    def read(cls, recipe: Mapping[str, Any]) -> Self:
        match recipe:
            case {"kind": str(kind), "values": list(values), "bidders": list(), "reports": list()}:
                if kind not in FAULTS:
                    raise unknown("kind of replay", kind, FAULTS)
                for key, most in (("quota", 10**6), ("seed", 2**63), ("draws", 10**9)):
                    check_whole(key, recipe.get(key, 0), 0, most)
                if not isinstance(recipe.get("terms", {}), Mapping):
                    raise InputError("a replay's terms must be a table, as an audit gives them.")
                for bidder in recipe["bidders"]:
                    check_whole("a bidder", bidder, 0, max(0, len(values) - 1))
                return cls(**{key: recipe[key] for key in cls._fields if key in recipe})
        raise InputError(
            "a replay needs the keys kind, values, bidders and reports, as an audit gives them."
        )

    def asked(self, settings: AuditSettings) -> AuditSettings:
        """The settings with the question that it answered, and its terms where none are given."""
        against, given = self.kind if self.kind in GAMES else "lie", settings.terms()
        if self.terms.get("feasible") and "feasible" not in given:
            raise InputError("this counterexample was found with feasible, so give that again.")
        terms = {key: self.terms[key] for key in TERMS if key in self.terms and key not in given}
        identities = max(1, len(self.reports) - GAMES[against].movers)
        return replace(settings, against=against, identities=identities, **terms)
