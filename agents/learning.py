"""Strategies that learn what to report: scalings in `memory.py`, and the rest in `experts.py`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..mechanisms import Mechanism, Outcome
from ..mechanisms.arrays import Floats
from ..mechanisms.errors import check_number, check_whole, unknown
from ..mechanisms.single_parameter import SingleParameter
from .costs import scaled, stakes
from .experts import Experts, experts_for
from .memory import OFFERS, REACH, Bandit, Hedge, Memory, Outlook
from .regret import Regret, Reshapings
from .report_table import Tastes
from .round import Feedback
from .strategies import Strategy, built_in
from .streams import Purpose

if TYPE_CHECKING:
    import mesa


@dataclass
class LearningState:
    """One learner's memory, her latest offer, and the regret that the lab measures beside them."""

    memory: Memory
    regret: Regret
    choice: int = 0
    #: None if she only scales her values.
    experts: Experts | None = None


@dataclass(frozen=True)
class Learner(Strategy):
    """Starts at `start` times her values, and adapts over a grid of about `offers` offers.

    It is the base of `FictitiousPlay` and `NoRegret`, and by itself learns as the first does.

    Args:
        start: The multiple of her values that she bids at first.
        offers: About how many sizes of bid she chooses among.
        reports: Where a report has several numbers, "any" lets her make any report, and "scaled"
            only multiples of her values.

    Example:
        >>> from burnlab.agents import Group, Learner, Resampled
        >>> from burnlab.sim import BurnModel
        >>> model = BurnModel("first-price", [Group(1, Resampled([[4]]), Learner(0.5))], items=1)
        >>> model.play(1).bidders[0].report.round().tolist()
        [2.0]
    """

    start: float = 1.0
    offers: int = OFFERS
    reports: Literal["any", "scaled"] = field(default="any", kw_only=True)

    def __post_init__(self) -> None:
        check_number("start", self.start, 0, REACH)
        check_whole("offers", self.offers, 8, 4096)
        if self.reports not in ("any", "scaled"):
            raise unknown("reports", self.reports, ("any", "scaled"))

    def memory(self, outlook: Outlook, rng: np.random.Generator) -> Memory:
        """The memory of one bidder who has yet to play."""
        return Memory(self, outlook, rng)

    @property
    def state(self) -> LearningState | None:
        """None until her first bid. It is no field, so it takes no part in comparisons."""
        return vars(self).get("_state")

    def bid_for(self, bidder: "mesa.Agent") -> Floats:
        """Her values, scaled to the offer that she chooses; or a report from her table."""
        model, values = bidder.model, bidder.values
        if (state := self.state) is None:
            state = vars(self)["_state"] = self._first_state(bidder)
        if not (stake := float(stakes(model.mechanism, values))):
            return self.bid(values.copy())
        luck = _luck(bidder) if state.memory.mixes else 0.0
        if experts := state.experts:
            state.choice = experts.choose(values, stake, luck)
            return experts.report(model.mechanism, values, stake, state.choice)
        state.choice = state.memory.choose(stake, luck)
        offer = state.memory.offers[state.choice]
        return scaled(model.mechanism.market, values, np.array(offer / stake))

    def observe(self, feedback: Feedback) -> None:
        """Learn what each choice would have done against these rivals, or just what hers did."""
        if (state := self.state) is None:
            return
        memory, regret, profile = state.memory, state.regret, feedback.profile
        regret.rounds += 1
        if not (stake := profile.stake(feedback.bidder)):
            return
        if regret.reshapings:
            outcome = _try_reports(state, feedback, stake)
            if state.experts:
                state.experts.learn(feedback, stake, outcome)
                return
            won, burned = outcome.values / stake, outcome.payments
        else:
            seen = memory.offers if memory.sees_all else memory.offers[state.choice, None]
            offers = np.concatenate((seen, regret.offers(stake)))
            won, burned = profile.try_offers(feedback.bidder, offers)
            assert len(won) == len(burned) == len(offers)  # a kernel does not check its indices
            regret.add(stake, won, burned, state.choice if memory.sees_all else 0)
        if memory.sees_all:
            memory.add(memory.band(stake), won, burned)
        else:
            value = feedback.utility + feedback.payment
            memory.feel(stake, state.choice, value / stake, feedback.payment)

    @property
    def mean_regret(self) -> float:
        return self.state.regret.mean if self.state else np.nan

    def _first_state(self, bidder: "mesa.Agent") -> LearningState:
        mechanism, outlook = bidder.model.mechanism, _outlook(bidder)
        rng = bidder.model.streams(Purpose.GRID, bidder.index)
        memory = self.memory(outlook, rng)
        if _is_one_number(mechanism) or not outlook.stakes[-1]:
            return LearningState(memory, Regret(outlook))
        tastes = _tastes(bidder, outlook.limit)
        regret = Regret(outlook, Reshapings(mechanism.market, tastes.values.mean(axis=0)))
        experts = experts_for(memory, mechanism, tastes, rng) if self.reports == "any" else None
        return LearningState(memory, regret, experts=experts)


@built_in
@dataclass(frozen=True)
class FictitiousPlay(Learner):
    """Plays a best response to all her rivals' past bids.

    Args:
        start: The multiple of her values that she bids at first.
        offers: About how many sizes of bid she chooses among.
        reports: Where a report has several numbers, "any" lets her make any report, and "scaled"
            only multiples of her values.

    Example:
        Her value is 4, and she learns to bid a little over her rival's 1:

        >>> from burnlab.agents import FictitiousPlay, Group, Resampled
        >>> from burnlab.sim import BurnModel
        >>> groups = [Group(1, Resampled([[4]]), FictitiousPlay()), Group(1, Resampled([[1]]))]
        >>> BurnModel("first-price", groups, items=1).play(20).bidders[0].report.round().tolist()
        [1.0]
    """

    name = "fictitious-play"


@built_in
@dataclass(frozen=True)
class NoRegret(Learner):
    """Bids by exponential weights on what every bid would have earned, or as a bandit.

    Args:
        start: The multiple of her values that she bids at first.
        offers: About how many sizes of bid she chooses among.
        feedback: With "full" she learns what every bid would have earned. With "bandit" she learns
            only what her own bid earned, which takes many more rounds.
        reports: Where a report has several numbers, "any" lets her make any report, and "scaled"
            only multiples of her values.

    Example:
        Her value is 4, and she learns to bid a little over her rival's 1:

        >>> from burnlab.agents import Group, NoRegret, Resampled
        >>> from burnlab.sim import BurnModel
        >>> groups = [Group(1, Resampled([[4]]), NoRegret()), Group(1, Resampled([[1]]))]
        >>> BurnModel("first-price", groups, items=1).play(50).bidders[0].report.round().tolist()
        [1.0]
    """

    name = "no-regret"
    feedback: Literal["full", "bandit"] = "full"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.feedback not in ("full", "bandit"):
            raise unknown("feedback", self.feedback, ("full", "bandit"))

    def memory(self, outlook: Outlook, rng: np.random.Generator) -> Memory:
        return (Hedge if self.feedback == "full" else Bandit)(self, outlook, rng)


def _try_reports(state: LearningState, feedback: Feedback, stake: float) -> Outcome:
    """One trial, of the reports that she learns from and then of those that measure her regret."""
    memory, regret, profile, values = state.memory, state.regret, feedback.profile, feedback.values
    market = profile.mechanism.market
    assert regret.reshapings
    rows = [scaled(market, values, memory.offers / stake)] if memory.sees_all else []
    rows += state.experts.wanted if state.experts else []
    own = sum(map(len, rows))
    rows += feedback.report[None], scaled(market, values, regret.offers(stake) / stake)
    reports = np.concatenate((*rows, regret.reshapings.reports(market, values, feedback.report)))
    outcome = profile.trial(feedback.bidder)(reports)
    assert len(outcome.values) == len(outcome.payments) == len(reports)  # kernels do not check
    regret.add(stake, outcome.values / stake, outcome.payments, own)
    return outcome


def _luck(bidder: "mesa.Agent") -> float:
    """A uniform number. One stream serves all of a round's learners, as making one takes time."""
    model, now = bidder.model, bidder.model.round

    def everyones() -> Floats:
        return np.asarray(model.streams(Purpose.MIXING, now.number, 0).random(len(now.values)))

    return float(model.shared(Purpose.MIXING, everyones, this_round=True)[bidder.index])


def _outlook(bidder: "mesa.Agent") -> Outlook:
    model = bidder.model
    people, mechanism = model.population, model.mechanism
    limit, group = float(people.limits[bidder.index]), int(people.group_of[bidder.index])
    if _keeps_values(model):
        return Outlook(stakes(mechanism, bidder.values[None]), True, limit)
    typical = model.shared(
        (Outlook, group), lambda: np.sort(stakes(mechanism, people.typical(group)))
    )
    return Outlook(typical, _is_one_number(mechanism) and people.independent_c is not None, limit)


def _tastes(bidder: "mesa.Agent", limit: float) -> Tastes:
    model = bidder.model
    people, mechanism = model.population, model.mechanism
    if _keeps_values(model):
        return Tastes.of(mechanism, bidder.values[None], limit, True)
    group, independent = int(people.group_of[bidder.index]), people.independent_c is not None
    tastes: Tastes = model.shared(
        (Tastes, group), lambda: Tastes.of(mechanism, people.typical(group), limit, independent)
    )
    return tastes


def _keeps_values(model: "mesa.Model") -> bool:
    census = model.population.census
    return not model.redraw or bool(census and not census.drawn)


def _is_one_number(mechanism: Mechanism) -> bool:
    return mechanism.market.width == 1 or isinstance(mechanism, SingleParameter)
