"""What an audit found."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ...agents.deviations import Case, Game, MeasuredGain
from ...agents.deviations.confirm import CHECK_SEED, CHECKED_PAIRS
from ...agents.deviations.variants import OutOfClassGame
from ...mechanisms.arrays import Floats
from ..report.presented import Presented
from ..report.words import counted
from .rules import Breach
from .tally import BudgetBalance

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Counterexample:
    """A violation that has been replayed.

    Attributes:
        kind: The question that was asked ("lie", "sybil" and so on), or the rule that is broken.
        values: Everyone's true values. For a broken rule, they are the bids.
        bidders: Those who deviate. The auctioneer is none of them.
        reports: A row for each of `bidders`, and then one for each false identity.
        gain: What the deviation gains over the truth. For a broken rule it is 0.
        story: The violation in words.
        interval: The 95% interval of a sampled gain.
        draws: The number of draws behind a sampled figure.
        quota: The quota that she claims, in a deviation out of class.
        seed: The seed of those draws.
        terms: The audit's domain, sellers and so on, if it had any.
        enumerated: Whether the draws were enumerated. A gain is then exact, its interval has no
            width, and `draws` and `seed` are those that the enumeration was checked against.

    Example:
        >>> from burnlab.analysis import audit
        >>> from burnlab.mechanisms import VCG, FirstPrice, UnitDemand
        >>> market = UnitDemand(1)
        >>> found = audit(FirstPrice(market), bidders=2, grid=[0, 1, 2]).counterexample
        >>> found.kind, found.gain > 0
        ('lie', True)
        >>> audit(VCG(market), replay=found.recipe()).verdict
        'none-found'
    """

    kind: str
    values: Floats
    bidders: tuple[int, ...]
    reports: Floats
    gain: float
    story: str
    interval: tuple[float, float] | None = None
    draws: int = 0
    quota: int | None = None
    seed: int | None = None
    terms: Mapping[str, Any] = field(default_factory=dict)
    enumerated: bool = False

    @property
    def bidder(self) -> int | None:
        return self.bidders[0] if self.bidders else None

    @property
    def report(self) -> Floats:
        return self.reports[0, :]

    @classmethod
    def of_finding(cls, game: Game, finding: MeasuredGain, story: str) -> "Counterexample":
        case, gain, reports = finding.case, finding.gain, game.reports(finding.case.action)
        quota = int(case.action[-1]) if isinstance(game, OutOfClassGame) else 0
        found = cls(game.name, case.values, case.who, reports, gain, story, quota=quota or None)
        if game.enumerates:
            checked = replace(found, draws=CHECKED_PAIRS, seed=CHECK_SEED)
            return replace(checked, interval=(gain, gain), enumerated=True)
        return replace(found, interval=finding.interval, draws=finding.draws, seed=finding.seed)

    @classmethod
    def of_breach(cls, breach: Breach, story: str) -> "Counterexample":
        who, bids = (breach.bidder,), breach.bids
        found = cls(breach.kind, bids, who, bids[list(who)], 0.0, story)
        enumerated = breach.chance is not None
        return replace(found, draws=breach.draws, seed=breach.seed, enumerated=enumerated)

    def recipe(self) -> dict[str, Any]:
        """All that a replay needs beside the mechanism.

        Returns:
            Plain values, to give to `audit` as `replay` or to store as JSON.
        """
        needed = {"kind": self.kind, "values": self.values.tolist(), "bidders": list(self.bidders)}
        needed["reports"] = self.reports.tolist()
        optional: dict[str, Any] = {"quota": self.quota, "seed": self.seed}
        optional |= {"draws": self.draws or None, "terms": dict(self.terms) or None}
        optional["enumerated"] = self.enumerated or None
        return needed | {key: value for key, value in optional.items() if value is not None}

    def to_dict(self) -> dict[str, Any]:
        low, high = self.interval or (None, None)
        first = {"bidder": self.bidder, "report": self.report.tolist()}
        gain = {"gain": float(self.gain), "gain_low": low, "gain_high": high, "draws": self.draws}
        return self.recipe() | first | gain | {"story": self.story}


@dataclass(frozen=True)
class SearchStage:
    """What one stage of the search saw. The gains are lower bounds.

    For the profiles that the prior drew under exact outcomes, `with_lie` counts those where a
    bidder's own values had a lie, and `share_bound` is a 95% upper bound on the share of the
    prior's profiles where this search would find one.
    """

    profiles: int
    max_gain: float | None = None
    mean_gain: float | None = None
    with_lie: int | None = None
    share_bound: float | None = None


@dataclass(frozen=True)
class Proof:
    """How an attempt at a proof ended. An audit with `prove=True` has it as its `proof`.

    Attributes:
        proved: Whether the function was proved truthful for all bids, at these sizes.
        reason: Why the question was left open. It is None if the function was proved truthful, or
            if the solver found a lie.
        bidders: The number of bidders that the attempt was for.
        items: The number of items that it was for.
        paths: How many paths through the function were found.

    Example:
        >>> from burnlab.analysis import audit
        >>> def posted_price(bids):
        ...     return ([1], [5]) if bids[0] >= 5 else ([0], [0])
        >>> proof = audit(posted_price, bidders=1, items=1, prove=True).proof
        >>> proof.proved, proof.reason, proof.bidders
        (True, None, 1)
    """

    proved: bool
    reason: str | None
    bidders: int
    items: int
    paths: int


@dataclass(frozen=True, eq=False, repr=False)
class Audit(Presented):
    """A verdict, with the counterexamples or with an account of what was searched.

    Example:
        >>> from burnlab.analysis import audit
        >>> from burnlab.mechanisms import VCG, UnitDemand
        >>> result = audit(VCG(UnitDemand(1)), bidders=2, grid=[0, 1, 2])
        >>> result.verdict, result.to_dict()["grid_profiles"]  # 3 values for each of 2 bidders
        ('none-found', 9)
    """

    #: The name of the mechanism that was audited.
    mechanism: str
    #: Who deviated, such as "lie" for a single bidder.
    against: str
    #: Whether expectations were exact, and not sampled.
    exact: bool
    #: How often the mechanism was evaluated.
    evaluations: int
    #: The least gain that counted, as a share of the values.
    tolerance: float
    #: The highest chance that the audit accuses a truthful mechanism.
    alpha: float
    #: An impossible allocation first, then the profitable deviation, then each other broken rule.
    violations: tuple[Counterexample, ...]
    #: The largest gain that was found. The simplified counterexample may gain less.
    max_gain: float
    #: What was searched, and what that does and does not show.
    account: tuple[str, ...]
    #: On a given profile, each bidder's best gain.
    gains: tuple[float, ...] | None = None
    #: The bidders of a given profile whose deviations were searched. The others' gains are 0.
    searched: tuple[int, ...] | None = None
    #: What the search of profiles from the prior found.
    drawn: SearchStage | None = None
    #: What the search of directed profiles found.
    directed: SearchStage | None = None
    #: The deviation as the directed search left it, before it was made simple.
    strongest: Counterexample | None = None
    #: The number of profiles on the grid, if one was given.
    grid_profiles: int | None = None
    #: The least sampled gain that could have been confirmed.
    detectable_gain: float | None = None
    #: The profitable deviation with its game, for the report to plot.
    deviation: tuple[Game, Case] | None = field(default=None, repr=False)
    #: Given if there are sellers, or if negative payments are allowed.
    budget_balance: BudgetBalance | None = None
    #: Whether the deviation is told as rankings, as only the order of a report seems to matter.
    ordinal: bool = False
    #: If given, values and reports were multiples of this.
    step: float | None = None
    #: If given, the highest value or report.
    max_bid: float | None = None
    #: If given, the lowest value or report.
    min_bid: float | None = None
    #: How many of the last rows were sellers.
    sellers: int = 0
    #: The rules that were waived.
    allow: tuple[str, ...] = ()
    #: The name of the user's test of allocations.
    feasible: str | None = None
    #: If the auctioneer was audited, her share of the payments that are left after `base_fee`.
    kept: float | None = None
    #: If the auctioneer was audited, what is burned for each unit sold.
    base_fee: float | None = None
    #: Where all are sellers, in how many of the outcomes tried less than the supply was bought.
    shortfalls: int = 0
    #: For a mechanism that only draws, whether its draws were enumerated.
    enumerated: bool = False
    #: If its draws were sampled instead, the reason.
    sampled_because: str | None = None
    #: Given if a proof was asked for.
    proof: Proof | None = None

    _PAGE = "analysis.auditing.page:in_full"

    @property
    def verdict(self) -> str:
        """One of "violation", "proved" and "none-found". The last is no proof."""
        if self.violations:
            return "violation"
        return "proved" if self.proof and self.proof.proved else "none-found"

    @property
    def reason(self) -> str | None:
        """Why no proof was reached, if one was asked for."""
        return self.proof.reason if self.proof else None

    @property
    def counterexample(self) -> Counterexample | None:
        """The first of the `violations`, or None."""
        return self.violations[0] if self.violations else None

    @property
    def headline(self) -> str:
        if self.proof and self.proof.proved:
            sizes = (
                f"{counted(self.proof.bidders, 'bidder')} and {counted(self.proof.items, 'item')}"
            )
            against = " against coalitions of two" * (self.against == "coalition")
            against += " in expectation" * self.enumerated
            return f"Proved: {self.mechanism} is truthful{against} for all bids, with {sizes}."
        if not self.violations:
            return f"No violation found in {self.mechanism}{', and no proof' * bool(self.proof)}."
        faults = map(self._fault, self.violations)
        return f"Violation: under {self.mechanism}, {'; '.join(faults)}."

    @property
    def finding(self) -> str:
        return self.headline

    def table(self) -> "pd.DataFrame":
        """A row for each violation."""
        import pandas as pd

        columns = ["kind", "bidders", "reports", "gain", "gain_low", "gain_high", "values"]
        return pd.DataFrame([each.to_dict() for each in self.violations], columns=columns)

    def _fault(self, found: Counterexample) -> str:
        sells = len(found.bidders) == 1 and found.bidders[0] >= len(found.values) - self.sellers
        return _SELLERS_FAULTS.get(found.kind, FAULTS[found.kind]) if sells else FAULTS[found.kind]

    def __str__(self) -> str:
        stories = [violation.story for violation in self.violations]
        return "\n\n".join([self.headline, *stories, "\n".join(self.account)])

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values.

        Returns:
            What `burnlab audit --json` prints.
        """
        fields = {key: _plain(value) for key, value in vars(self).items() if key != "deviation"}
        first = _plain(self.counterexample)
        return {"verdict": self.verdict, "reason": self.reason, **fields, "counterexample": first}


def _plain(value: object) -> Any:
    if isinstance(value, tuple):
        return [_plain(part) for part in value]
    if isinstance(value, Counterexample):
        return value.to_dict()
    return asdict(value) if isinstance(value, SearchStage | BudgetBalance | Proof) else value


#: The kinds of violation: the questions that an audit asks, and then the other rules.
FAULTS = {
    "lie": "a bidder gains by lying",
    "sybil": "a bidder gains by false identities",
    "coalition": "two bidders gain by lying together",
    "risk-averse": "a risk-averse bidder gains by lying",
    "out-of-class": "a bidder gains by a report outside her class",
    "bayesian": "a bidder gains by lying, on average over her rivals",
    "auctioneer": "the auctioneer gains by false bids",
    "infeasible": "an allocation is impossible",
    "irrational": "a bidder pays more than her winnings are worth",
    "negative-payment": "a payment is negative",
    "draws-disagree": "the draws disagree with the stated expectation",
}
_SELLERS_FAULTS = {
    "lie": "a seller gains by lying",
    "irrational": "a seller is paid less than her cost",
}
