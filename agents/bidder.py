"""Bidders as Mesa agents, the groups they come in, and the round they act on."""

from dataclasses import dataclass, field

import mesa

from ..mechanisms import Expectation, InputError, Outcome
from ..mechanisms.arrays import MAX_BIDDERS, MAX_VALUE, Floats, Ints
from ..mechanisms.errors import check_number, check_whole
from .costs import Cost
from .priors import IID, Prior
from .registry import as_strategy
from .strategies import BestResponse, Strategy


@dataclass(frozen=True, init=False)
class Group:
    """So many bidders with one prior and one strategy.

    With a `cost`, values are in money, and each bidder bids hers over her cost. `limit` is the most
    that she can burn in a round, and `need_weight` what her money counts for in weighted results.
    """

    count: int
    prior: Prior
    strategy: Strategy
    name: str | None
    cost: Cost | None
    limit: float | None
    need_weight: float

    def __init__(
        self,
        count: int,
        prior: Prior = IID(),  # noqa: B008
        strategy: Strategy | str = "truthful",
        name: str | None = None,
        *,
        cost: Cost | None = None,
        limit: float | None = None,
        need_weight: float = 1.0,
    ) -> None:
        check_whole("count", count, 0, MAX_BIDDERS)
        if not isinstance(prior, Prior):
            raise InputError(f'prior must be a Prior, such as IID("uniform"), not {prior!r}.')
        if not isinstance(cost, Cost | None):
            raise InputError(f'cost must be a Cost, such as Cost("lognormal"), not {cost!r}.')
        check_number("need_weight", need_weight, 0, MAX_VALUE)
        if limit is not None:
            check_number("limit", limit, 0, MAX_VALUE)
            check_unlimited(as_strategy(strategy))
        vars(self).update(count=int(count), prior=prior, strategy=as_strategy(strategy), name=name)
        vars(self).update(cost=cost, limit=limit, need_weight=need_weight)


def check_unlimited(strategy: Strategy) -> None:
    """Refuse a strategy that would not keep to a limit."""
    if isinstance(strategy, BestResponse):
        raise InputError(
            f"the strategy {strategy.name} cannot keep to a limit. "
            "Remove the limit, or use fictitious-play or no-regret."
        )


@dataclass(eq=False)
class Round:
    """One round's arrays, with a row for each bidder. They fill as the round goes on.

    Values, reports and payments are all in the burned unit.
    """

    number: int
    values: Floats
    reports: Floats
    gains: Floats  # NaN for those who did not search
    evaluations: Ints
    #: Each false identity's owner and report.
    false_bids: list[tuple[int, Floats]] = field(default_factory=list)
    #: The money that a unit of burn costs each bidder, and the optimal welfare in money.
    costs: Floats | None = None
    money_optimum: float = float("nan")
    #: How many reports are not their bidder's values, counting those of false identities.
    misreports: int = 0
    #: Each learner's mean regret so far, and NaN for the others.
    regrets: Floats | None = None
    optimal_welfare: float = field(init=False)
    expected: Expectation = field(init=False)
    drawn: Outcome = field(init=False)


class Bidder(mesa.Agent):  # type: ignore[misc]
    """A view on one row of the model's latest round. Her `strategy` may change between rounds."""

    def __init__(self, model: mesa.Model, index: int, group: str, strategy: Strategy) -> None:
        super().__init__(model)
        self.index, self.group, self.strategy = index, group, strategy

    def adopt(self, reports: Floats, gain: float, evaluations: int) -> None:
        """Take a search's result: her report, and then those of her false identities."""
        now = self._round
        now.reports[self.index], now.gains[self.index] = reports[0], gain
        now.evaluations[self.index] = evaluations
        now.false_bids += [(self.index, report) for report in reports[1:]]

    @property
    def values(self) -> Floats:
        return self._round.values[self.index, :]

    @property
    def report(self) -> Floats:
        return self._round.reports[self.index, :]

    @property
    def cost(self) -> float:
        """The money that a unit of burn costs her."""
        costs = self._round.costs
        return 1.0 if costs is None else float(costs[self.index])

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
        expected = self._round.expected
        return float(expected.values[self.index] - expected.payments[self.index])

    @property
    def _round(self) -> Round:
        latest: Round = self.model.round
        return latest
