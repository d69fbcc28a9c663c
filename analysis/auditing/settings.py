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
#: A proof grows so quickly with the sizes that it starts smaller. It may take so long by default.
_PROOF_BIDDERS, _PROOF_ITEMS, _PROOF_SECONDS = 3, 2, 120.0
#: With a step and no maximum, the default prior spans at least so many steps. It never spans more
#: than so many, however large the maximum, so that one step stays far above rounding error.
_FEWEST_STEPS, _MOST_STEPS = 100, 10**6
#: The settings that say what a counterexample means, with their types in its recipe's `terms`.
TERMS: dict[str, type] = {
    "step": float,
    "min_bid": float,
    "max_bid": float,
    "sellers": int,
    "allow": list,
    "kept": float,
    "base_fee": float,
}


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
    min_bid: float | None = None
    sellers: int = 0
    allow: Sequence[str] = ()
    feasible: Any = None
    kept: float = 1.0
    base_fee: float = 0.0
    sample: bool = False
    prove: bool = False
    time_limit: float | None = None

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
        if self.time_limit is not None:
            check_number("time_limit", self.time_limit, 0.001, 1e7)
            if not self.prove:
                raise InputError("time_limit is that of a proof, so it needs --prove.")
        Domain(self.step, self.max_bid, self.min_bid)
        check_whole("sellers", self.sellers, 0, 10**6)
        check_number("kept", self.kept, 0, 1)
        check_number("base_fee", self.base_fee, 0, 1e50)
        allow = (self.allow,) if isinstance(self.allow, str) else self.allow or ()
        if not isinstance(allow, Collection):
            raise InputError(f"allow must be a list of rules, not {allow!r}.")
        for rule in allow:
            if rule not in RULES:
                raise unknown("rule", rule, RULES)
        object.__setattr__(self, "allow", tuple(rule for rule in RULES if rule in allow))

    @property
    def domain(self) -> Domain:
        limits = (self.step, self.max_bid, self.min_bid)
        return Domain(*(None if limit is None else float(limit) for limit in limits))

    @property
    def rulebook(self) -> Rulebook:
        if not (self.feasible is None or callable(self.feasible)):
            raise InputError(
                f"feasible must be a function of an allocation, not {self.feasible!r}."
            )
        return Rulebook(int(self.sellers), tuple(self.allow), self.feasible)

    @property
    def seconds(self) -> float:
        """The time that a proof may take."""
        return _PROOF_SECONDS if self.time_limit is None else float(self.time_limit)

    @property
    def usual_items(self) -> int:
        return 1 if self.sellers else _PROOF_ITEMS if self.prove else ITEMS

    @property
    def usual_bidders(self) -> int:
        """`bidders`, or by default enough for the sellers."""
        usual = _PROOF_BIDDERS if self.prove else BIDDERS
        return max(usual, int(self.sellers)) if self.bidders is None else self.bidders

    @property
    def prior_range(self) -> tuple[float, float]:
        """Where the prior's values of 0 and 1 go. The default prior is spread over the domain."""
        if self.scale != 1 or not (isinstance(self.values, str) and self.values == "uniform"):
            return 0.0, self.scale
        low, step = self.domain.smallest, self.step
        high = self.max_bid or low + max(1.0, low, _FEWEST_STEPS * (step or 0))
        return low, min(high, low + _MOST_STEPS * step) if step else high

    def terms(self) -> dict[str, Any]:
        """Those of `TERMS` that were given, as JSON has them; and whether `feasible` was."""
        usual = AuditSettings()
        given = [key for key in TERMS if getattr(self, key) != getattr(usual, key)]
        terms = {key: TERMS[key](getattr(self, key)) for key in given}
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
    enumerated: bool = False

    @property
    def is_sampled(self) -> bool:
        """Whether it rests on the very draws that its seed makes."""
        return self.seed is not None and not self.enumerated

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
