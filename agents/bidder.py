"""A bidder: a Mesa agent who bids, may respond to the others' bids, and observes the outcome."""

import mesa
import numpy as np

from ..mechanisms.arrays import Floats
from .population import Group
from .round import Feedback, Round
from .strategies import Strategy, Truthful, as_strategy
from .streams import Purpose


class Bidder(mesa.Agent):  # type: ignore[misc]
    """Acts by her own copy of a strategy. Her other attributes tell of the model's latest round.

    Making one joins her to `model` from its next round on, and `remove()` takes her out.

    Args:
        model: The `BurnModel` that she joins.
        index: With the index of a bidder who has left, she takes that one's place. By default she
            gets a new one.
        group: The group whose prior she draws her values from, or its name. By default it is the
            first.
        strategy: A `Strategy`, or the name of a built-in one. By default it is her group's.

    Example:
        >>> from burnlab.agents import Bidder, Group, Resampled
        >>> from burnlab.sim import BurnModel
        >>> model = BurnModel("vcg", [Group(1, Resampled([[1]]))], items=1)
        >>> newcomer = Bidder(model, group=Group(1, Resampled([[4]])))
        >>> model.step()
        >>> newcomer.index, newcomer.payment, newcomer.utility
        (1, 1.0, 3.0)
    """

    def __init__(
        self,
        model: mesa.Model,
        index: int | None = None,
        group: str | Group | None = None,
        strategy: Strategy | str | None = None,
    ) -> None:
        chosen = None if strategy is None else as_strategy(strategy)
        self.index: int
        self.index, self.group, usual = model.admit(index, group)
        super().__init__(model)
        self.restore((chosen or usual).own_copy(model))
        self._rng: tuple[Round, np.random.Generator] | None = None

    # What she does in a round

    def step(self) -> None:
        """Make her standing bid, before she sees anyone else's."""
        self.report = self._strategy.bid_for(self)

    def respond(self) -> None:
        """See all the standing bids, and perhaps change hers."""
        self._strategy.respond_for(self)

    def observe(self, feedback: Feedback) -> None:
        """Hear the round's outcome."""
        self._strategy.observe(feedback)

    def adopt(self, reports: Floats, gain: float, evaluations: int) -> None:
        """Take a search's result: her report, and then those of her false identities."""
        now, index = self.model.round, self.index
        now.reports[index], now.gains[index], now.evaluations[index] = reports[0], gain, evaluations
        now.deviations[index] = self._strategy.deviation
        now.false_bids += [(index, report) for report in reports[1:]]

    # What she is

    @property
    def strategy(self) -> Strategy:
        """It may be changed between rounds. She then gets her own copy of the new one."""
        return self._strategy

    @strategy.setter
    def strategy(self, strategy: Strategy | str) -> None:
        if strategy is not self._strategy:
            self.restore(as_strategy(strategy).own_copy(self.model))

    def restore(self, strategy: Strategy) -> None:
        """Go back to a strategy that was hers, without copying it."""
        self._strategy = strategy
        #: Whether she only stands by her values, as all do when a round begins.
        self.plainly_truthful = type(self) is Bidder and type(strategy) is Truthful

    @property
    def observes(self) -> bool:
        """Whether she or her strategy does anything with feedback."""
        return type(self).observe is not Bidder.observe or self._strategy.observes

    @property
    def rng(self) -> np.random.Generator:
        """Her own generator. It starts afresh each round, so that rounds can be played apart."""
        now = self.model.round
        if self._rng is None or self._rng[0] is not now:
            self._rng = now, self.model.streams(Purpose.BIDDER, max(now.number, 0), self.index)
        return self._rng[1]

    @property
    def values(self) -> Floats:
        """Her true values, in the burned unit."""
        return self._round.values[self.index, :]

    @property
    def report(self) -> Floats:
        """What she bid. A subclass's `step` sets it."""
        return self._round.reports[self.index, :]

    @report.setter
    def report(self, report: Floats) -> None:
        self._round.reports[self.index] = report

    @property
    def cost(self) -> float:
        """The money that a unit of burn costs her."""
        return float(self._round.costs[self.index])

    @property
    def limit(self) -> float:
        """The most that she can burn."""
        return float(self._round.people.limits[self.index])

    @property
    def gain(self) -> float:
        """What her search won over the truth, or NaN if she did not search."""
        return float(self._round.gains[self.index])

    @property
    def payment(self) -> float:
        """What she burned in the round's draw."""
        return float(self._round.drawn.payments[self.index])

    @property
    def utility(self) -> float:
        """Her utility in the round's draw."""
        return float(self._round.drawn.values[self.index]) - self.payment

    @property
    def expected_utility(self) -> float:
        """Her mean utility over the mechanism's draws, given the round's bids."""
        expected = self._round.expected
        return float(expected.values[self.index] - expected.payments[self.index])

    @property
    def _round(self) -> Round:
        """The latest round; or if she has joined since, an empty one."""
        latest: Round = self.model.round
        return latest if self.index < len(latest.reports) else Round.empty(self.model.population)
