"""The strategy `equilibrium`, and the markets in which its bids are known."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np

from ...mechanisms import MECHANISMS, AllPay, FirstPrice, InputError, Mechanism, Tullock
from ...mechanisms.arrays import Floats
from ...mechanisms.single_parameter import SingleParameter
from ..distributions import Distribution
from ..population import Group, Population
from ..priors import Identical, Resampled
from ..round import People
from ..strategies import Strategy, built_in
from ..streams import Purpose
from .closed_forms import SymmetricEquilibrium, tullock_equilibrium

if TYPE_CHECKING:
    import mesa

#: From one round's people to the bid of each.
BiddingFunction = Callable[[People, np.random.Generator], Floats]


@built_in
@dataclass(frozen=True)
class Equilibrium(Strategy):
    """Bids the equilibrium of first-price, all-pay, tullock or a truthful mechanism.

    A subclass that knows another equilibrium overrides `solve` and `check`.
    """

    name, keeps_no_state, bids_in_blocks = "equilibrium", True, True

    def solve(self, mechanism: Mechanism, population: Population) -> BiddingFunction:
        if mechanism.truthful:
            return lambda people, _: people.values
        if isinstance(mechanism, Tullock):
            return _on_first(lambda values, _: tullock_equilibrium(values).efforts)
        units = int(mechanism.market.stock[0])
        solved = SymmetricEquilibrium(_prior(population), population.size, units)
        return _on_first(solved.all_pay if isinstance(mechanism, AllPay) else solved.first_price)

    def gain(self, mechanism: Mechanism, population: Population) -> float:
        """What best responses would gain the bidders in all, if `solve` is only approximate."""
        return 0.0

    def check(self, mechanism: Mechanism, population: Population) -> None:
        if reason := objection(mechanism, population):
            raise InputError(
                f"the strategy equilibrium does not apply to {mechanism.name} here: {reason}. "
                "Let the bidders learn instead, with fictitious-play or no-regret."
            )

    def check_applies(self, model: "mesa.Model") -> None:
        self.check(model.mechanism, model.population)

    def bid_for(self, bidder: "mesa.Agent") -> Floats:
        model, now = bidder.model, bidder.model.round

        def everyones() -> Floats:
            bids, rng = np.zeros(now.values.shape), model.streams(Purpose.MIXING, now.number, 1)
            bids[now.present] = self._solved(model)(now.people.select(now.present), rng)
            return bids

        return np.asarray(model.shared(self, everyones, this_round=True)[bidder.index])

    def block_bids(self, model: "mesa.Model", people: People, rounds: range) -> Floats:
        function, crowds = self._solved(model), map(People._make, zip(*people, strict=True))
        streams = (model.streams(Purpose.MIXING, number, 1) for number in rounds)
        return np.array([*map(function, crowds, streams)])

    def _solved(self, model: "mesa.Model") -> BiddingFunction:
        """It is solved once for each count of the groups' members who are present."""
        present = np.array([bidder.index for bidder in model.bidders])

        def solved() -> BiddingFunction:
            self.check(model.mechanism, population := model.population.among(present))
            return self.solve(model.mechanism, population)

        counts = np.bincount(model.population.group_of[present]).tobytes()
        return cast("BiddingFunction", model.shared((self, counts), solved))


@dataclass(frozen=True)
class Stated(Equilibrium):
    """Bids her values to a mechanism that plays the equilibrium for her, such as `Race`."""

    keeps_no_state = bids_in_blocks = True

    def solve(self, mechanism: Mechanism, population: Population) -> BiddingFunction:
        return lambda people, _: people.values

    def check(self, mechanism: Mechanism, population: Population) -> None:
        if population.has_limits:
            super().check(mechanism, population)


def objection(mechanism: Mechanism, population: Population) -> str | None:
    """Why no equilibrium can be computed here, if none can."""
    kind, market = type(mechanism), mechanism.market
    groups = [group for group in population.groups if group.count]
    if population.has_limits:
        return "a group has a limit"
    if kind is Tullock or (mechanism.truthful and kind in MECHANISMS.values()):
        return None
    if kind not in (FirstPrice, AllPay):
        return "it is known only for first-price, all-pay, tullock and built-in truthful mechanisms"
    if SingleParameter.objection(market, None) or (kind is FirstPrice and market.width > 1):
        return "a bid must be one number, as in unit demand with one item of any supply"
    if not market.stock[0]:
        return "there is nothing to win"
    if any(_type(group) != _type(groups[0]) for group in groups):
        return "the groups differ in prior or cost"
    if population.independent_c is None:
        fix = "replace = true" if isinstance(groups[0].prior, Resampled) else "an iid prior"
        return f"the bidders' values are not independent, as they would be with {fix}"
    return None


def _type(group: Group) -> tuple[object, ...]:
    """What alike groups share. Costs go by quantiles, as SciPy's equal only themselves."""
    if group.cost is None:
        return (group.prior,)
    costs = group.cost.distribution.quantile(np.linspace(0.01, 0.99, 99))
    return group.prior, group.cost.correlation, costs.tolist()


def _prior(population: Population) -> Distribution | Floats:
    """The distribution of a first value over its cost, or else a large sample of it."""
    number = int(population.group_of[0])
    group = population.groups[number]
    known: Distribution | None = getattr(group.prior, "distribution", None)
    single = population.market.width == 1 or isinstance(group.prior, Identical)
    if known and single and group.cost is None:
        return known
    return population.typical(number)[:, 0]


def _on_first(bids: Callable[[Floats, np.random.Generator], Floats]) -> BiddingFunction:
    def function(people: People, rng: np.random.Generator) -> Floats:
        reports = np.zeros(people.values.shape)
        reports[:, 0] = bids(people.values[:, 0], rng)
        return reports

    return function
