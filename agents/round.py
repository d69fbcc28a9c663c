"""One round as the bidders meet it: its arrays, the bids on the table, and their feedback."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..mechanisms import Expectation, Mechanism, Outcome
from ..mechanisms.arrays import Floats, Ints
from ..mechanisms.checks.shortcut import PlainPath
from ..mechanisms.mechanism import Trial, by_stacks
from .costs import scaled, stakes, within

if TYPE_CHECKING:
    import mesa


class Deviation(IntEnum):
    """What a search's gain comes from. Truthfulness forbids only the first."""

    LIE = 0
    #: False identities, or a coalition.
    SEVERAL_BIDS = 1
    #: Its gains are in the square root of the values' unit.
    RISK_AVERSE = 2


class People(NamedTuple):
    """A round's people, with an entry for each. Several rounds have one more axis in front."""

    #: In the burned unit.
    values: Floats
    #: The money that a unit of burn costs her, the most that she can burn, and her need weight.
    costs: Floats
    limits: Floats
    weights: Floats
    #: Her place among the population's `labels`.
    groups: Ints
    #: The row of the table that she was drawn from, or -1.
    rows: Ints

    def select(self, bidders: Ints) -> "People":
        """These people of one round, in this order."""
        return People._make(column.take(bidders, axis=0) for column in self)


@dataclass(frozen=True, eq=False)
class Profile:
    """A round's bids as the mechanism sees them: those present, shuffled, then false identities.

    Methods take a bidder's index in the model, which `place` turns into her row.
    """

    mechanism: Mechanism  # for the real bidders
    bids: Floats
    values: Floats
    limits: Floats
    #: Each real row's bidder, and each bidder's row.
    order: Ints
    place: Ints
    #: Fixes a sampled expectation.
    seed: int
    #: For each row the row of its owner, if there are false identities.
    owners: Ints | None = None

    def with_bids(self, reports: Floats, false_bids: list[tuple[int, Floats]]) -> "Profile":
        """The profile of `reports`, which have a row for each bidder of the model."""
        bids, owners = reports.take(self.order, axis=0), None
        if false_bids:
            bidders, false = zip(*false_bids, strict=True)
            owners = np.append(np.arange(len(bids)), self.place[list(bidders)])
            bids = np.vstack([bids, *false])
        same = owners is self.owners and bids.tobytes() == self.bids.tobytes()
        return self if same else replace(self, bids=bids, owners=owners)

    @cached_property
    def crowded(self) -> Mechanism:
        """The mechanism for every row of the bids, false identities included."""
        return self.mechanism if self.owners is None else self.mechanism.select(self.owners)

    def stake(self, bidder: int) -> float:
        return self._stakes.item(self.place.item(bidder))

    def trial(self, bidder: int) -> Trial:
        """Her outcome as a function of her report, while the other bids stand."""
        mechanism, row = self.crowded, self.place.item(bidder)

        def one_draw(stack: Floats, values: Floats) -> Outcome:
            allocations, payments = (part[:, 0] for part in mechanism.draws(stack, [self.seed]))
            return Outcome(allocations, mechanism.market.worth(values, allocations), payments)

        # One draw is as unbiased as the mean of a thousand, and the rounds do the averaging.
        if mechanism.only_draws:
            trial = by_stacks(one_draw, self.bids, row, self._truth)
        else:
            trial = mechanism.resume(self.bids, row, self._truth, self.seed)
        if self.limits.item(row) == np.inf:
            return trial
        return lambda reports: trial(self._allowed(row, reports))

    def try_offers(
        self, bidder: int, offers: Floats, trial: Trial | None = None
    ) -> tuple[Floats, Floats]:
        """What each offer would win her, as a share of her stake, and what it would burn."""
        stake, values = self.stake(bidder), self.values[self.place.item(bidder)]
        reports = scaled(self.mechanism.market, values, offers / stake)
        outcome = (trial or self.trial(bidder))(reports)
        return outcome.values / stake, outcome.payments

    def check(self, bidder: int, reports: Floats, trial: Trial, rng: np.random.Generator) -> None:
        """Raise an error if her `trial` and the mechanism's plain path disagree on `reports`."""
        if not self.crowded.only_draws:  # its trial is the plain path already
            row = int(self.place[bidder])
            path = PlainPath(self.crowded, self.bids, row, self._truth)
            path.check(self._allowed(row, reports), trial(reports), self.seed, rng)

    def _allowed(self, row: int, reports: Floats) -> Floats:
        limit = self.limits[row]
        return reports if limit == np.inf else within(self.mechanism, reports, limit)

    @cached_property
    def _stakes(self) -> Floats:
        return stakes(self.mechanism, self.values)

    @property
    def _truth(self) -> Floats:
        return self.values if self.owners is None else self.values[self.owners]


@dataclass(eq=False)
class Round:
    """One round's arrays, with a row for each bidder. They fill as the round goes on.

    Values, reports and payments are all in the burned unit. An absent bidder's rows are 0.
    """

    number: int
    people: People
    #: The bidders who take part, rising.
    present: Ints
    reports: Floats
    #: What each search gained, and each learner's mean regret so far. NaN for the other bidders.
    gains: Floats
    regrets: Floats
    evaluations: Ints
    deviations: Ints
    expected: Expectation
    drawn: Outcome
    #: Each false identity's owner and report.
    false_bids: list[tuple[int, Floats]] = field(default_factory=list)
    #: In the burned unit, and in money.
    optimal_welfare: float = 0.0
    money_optimum: float = 0.0
    #: The bids so far: first the standing ones, and then the final ones.
    profile: Profile = field(init=False)
    #: What strategies work out once a round for all their bidders.
    shared: dict[Hashable, Any] = field(default_factory=dict)

    @classmethod
    def begin(cls, number: int, people: People, items: int) -> "Round":
        """A round in which all stand by their values, and nobody has anything yet."""
        everyone, unknown, zeros, nothing = _blanks(len(people.values), items)
        measures = unknown.copy(), unknown.copy(), zeros.copy(), zeros.copy()
        arrays = everyone.copy(), people.values.copy(), *measures
        return cls(number, people, *arrays, nothing, nothing)

    @classmethod
    def empty(cls, population: Any) -> "Round":
        """What stands for the latest round of a `Population` before it has played one."""
        n, market = population.size, population.market
        terms = np.ones(n), population.limits, population.weights, population.group_of
        people = People(np.zeros((n, market.width)), *terms, np.full(n, -1))
        nobodys = cls.begin(-1, people, market.items)
        nobodys.keep_only([])
        return nobodys

    def keep_only(self, present: list[int]) -> None:
        """Leave all but these bidders out of the round."""
        if len(present) < len(self.present):
            absent = np.setdiff1d(self.present, present)
            self.values[absent] = self.reports[absent] = 0
            self.present = np.array(present, np.int64)

    @property
    def values(self) -> Floats:
        return self.people.values

    @property
    def costs(self) -> Floats:
        return self.people.costs

    @cached_property
    def read_only(self) -> list[Floats]:
        """Once it is over: the values, the reports, and the draw's allocation and payments."""
        arrays = self.values, self.reports, self.drawn.allocation, self.drawn.payments
        views = [array.view() for array in arrays]
        for view in views:
            view.setflags(write=False)
        return views


@lru_cache(maxsize=1)  # copying these is much quicker than making them
def _blanks(n: int, items: int) -> tuple[Ints, Floats, Ints, Expectation]:
    nothing = Expectation.known(np.zeros((n, items)), np.zeros(n), np.zeros(n))
    return np.arange(n), np.full(n, np.nan), np.zeros(n, np.int64), nothing


@dataclass(frozen=True, eq=False)
class Feedback:
    """What a bidder hears after a round: the real draw, in the burned unit. It is read-only.

    Attributes:
        round: The round's number, from 0.
        bidder: Her index.
        values: Her true values.
        report: What she bid.
        allocation: How much she got of each item.
        payment: What she burned.
        utility: What her allocation is worth to her, less her payment.
        reports: Everyone's bids, with a row for each bidder.
        allocations: What everyone got, with a row for each bidder.
        payments: What everyone burned.
        profile: The final bids, to ask what other reports would have done.

    Example:
        >>> from burnlab.agents import Group, Resampled, Strategy
        >>> from burnlab.sim import BurnModel
        >>> class Aloud(Strategy):
        ...     def observe(self, feedback):
        ...         print(feedback.round, feedback.payment, feedback.utility)
        >>> groups = [Group(1, Resampled([[4]]), Aloud()), Group(1, Resampled([[1]]))]
        >>> BurnModel("vcg", groups, items=1).step()
        0 1.0 3.0
    """

    round: int
    bidder: int
    values: Floats
    report: Floats
    allocation: Floats
    payment: float
    utility: float
    reports: Floats
    allocations: Floats
    payments: Floats
    profile: Profile
    _agent: "mesa.Agent" = field(repr=False)

    @property
    def rng(self) -> np.random.Generator:
        """Her own generator."""
        rng: np.random.Generator = self._agent.rng
        return rng

    @classmethod
    def of(cls, played: Round, agent: "mesa.Agent") -> "Feedback":
        drawn, bidder = played.drawn, agent.index
        values, reports, allocations, payments = played.read_only
        payment = payments.item(bidder)
        own = values[bidder], reports[bidder], allocations[bidder], payment
        utility = drawn.values.item(bidder) - payment
        everyone = reports, allocations, payments
        return cls(played.number, bidder, *own, utility, *everyone, played.profile, agent)
