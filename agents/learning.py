"""Strategies that learn how much to offer. `memory.py` has what each of them remembers."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..mechanisms.arrays import Floats
from ..mechanisms.errors import check_number, check_whole, unknown
from ..mechanisms.single_parameter import SingleParameter
from .costs import scaled, stakes
from .memory import OFFERS, REACH, Bandit, Hedge, Memory, Outlook
from .regret import Regret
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


@dataclass(frozen=True)
class Learner(Strategy):
    """Starts at `start` times her values, and adapts over a grid of about `offers` offers."""

    start: float = 1.0
    offers: int = OFFERS

    def __post_init__(self) -> None:
        check_number("start", self.start, 0, REACH)
        check_whole("offers", self.offers, 8, 4096)

    def memory(self, outlook: Outlook, rng: np.random.Generator) -> Memory:
        """The memory of one bidder who has yet to play."""
        return Memory(self, outlook, rng)

    @property
    def state(self) -> LearningState | None:
        """None until her first bid. It is no field, so it takes no part in comparisons."""
        return vars(self).get("_state")

    def bid_for(self, bidder: "mesa.Agent") -> Floats:
        """Her values, scaled to the offer that her memory chooses."""
        model, values = bidder.model, bidder.values
        if (state := self.state) is None:
            outlook = _outlook(bidder)
            memory = self.memory(outlook, model.streams(Purpose.GRID, bidder.index))
            state = vars(self)["_state"] = LearningState(memory, Regret(outlook))
        if not (stake := float(stakes(model.mechanism, values))):
            return self.bid(values.copy())
        state.choice = state.memory.choose(stake, _luck(bidder) if state.memory.mixes else 0.0)
        offer = state.memory.offers[state.choice]
        return scaled(model.mechanism.market, values, np.array(offer / stake))

    def observe(self, feedback: Feedback) -> None:
        """Learn what each offer would have done against these rivals, or just what hers did."""
        if (state := self.state) is None:
            return
        memory, regret, profile = state.memory, state.regret, feedback.profile
        regret.rounds += 1
        if not (stake := profile.stake(feedback.bidder)):
            return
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


@built_in
@dataclass(frozen=True)
class FictitiousPlay(Learner):
    """Plays a best response to all her rivals' past bids."""

    name = "fictitious-play"


@built_in
@dataclass(frozen=True)
class NoRegret(Learner):
    """Bids by exponential weights on what every bid would have earned, or as a bandit."""

    name = "no-regret"
    feedback: Literal["full", "bandit"] = "full"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.feedback not in ("full", "bandit"):
            raise unknown("feedback", self.feedback, ("full", "bandit"))

    def memory(self, outlook: Outlook, rng: np.random.Generator) -> Memory:
        return (Hedge if self.feedback == "full" else Bandit)(self, outlook, rng)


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
    if not model.redraw or (people.census and not people.census.drawn):
        return Outlook(stakes(mechanism, bidder.values[None]), True, limit)
    typical = model.shared(
        (Outlook, group), lambda: np.sort(stakes(mechanism, people.typical(group)))
    )
    single = mechanism.market.width == 1 or isinstance(mechanism, SingleParameter)
    return Outlook(typical, single and people.independent_c is not None, limit)
