"""The strategy `equilibrium`, and the same from Python."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np

from ...mechanisms import InputError, Mechanism
from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.display.progress import Counter, counting
from ...mechanisms.errors import check_number, check_whole
from ..population import Group, Population
from ..round import People
from ..strategies import Strategy, built_in
from ..streams import MAX_SEED, Purpose
from .roles import is_fixed
from .solution import STARTS, Problem, Solution
from .solver import Found

if TYPE_CHECKING:
    import mesa

#: From one round's people to the bid of each.
BiddingFunction = Callable[[People, np.random.Generator], Floats]
#: Fewer evaluations cannot fill the stages, and more would take weeks.
_BUDGETS = 10_000, 10**13
_MOST_STARTS, _HIGHEST_MULTIPLE = 8, 1e6


@built_in
@dataclass(frozen=True, kw_only=True)
class Equilibrium(Strategy):
    """Plays a Bayes-Nash equilibrium: by a formula if there is one, and otherwise as computed.

    A subclass that knows another equilibrium overrides `solve` and `check`.

    Args:
        budget: About how many evaluations of the mechanism the solver spends. By default it chooses
            a number to suit the game.
        starts: Multiples of the values. The solver makes an attempt from each.
        formulas: If false, the solver is used even where there is a formula.
        groups: If any are named, only their people play the equilibrium.
        others: Those outside `groups` report this multiple of their values, by default 1.

    Example:
        Under first price, each of two bidders with uniform values bids half her value:

        >>> from burnlab.agents import Equilibrium
        >>> from burnlab.sim import BurnModel
        >>> model = BurnModel("first-price", bidders=2, items=1, strategy=Equilibrium())
        >>> bidder = model.play(1).bidders[0]
        >>> (bidder.report / bidder.values).round(3).tolist()
        [0.5]
    """

    name, keeps_no_state, bids_in_blocks = "equilibrium", True, True
    budget: int | None = None
    starts: Sequence[float] = STARTS
    formulas: bool | None = None
    groups: Sequence[str] = ()
    others: float | None = None

    def __post_init__(self) -> None:
        if self.budget is not None:
            check_whole("budget", self.budget, *_BUDGETS)
        if np.ndim(self.starts) != 1 or not 1 <= len(self.starts) <= _MOST_STARTS:
            raise InputError(f"starts should list 1 to {_MOST_STARTS} multiples of the values.")
        for start in self.starts:
            check_number("each start", start, 0, _HIGHEST_MULTIPLE)
        if isinstance(self.groups, str):
            raise InputError(f"groups should be a list of names, such as [{self.groups!r}].")
        if self.others is not None:
            check_number("others", self.others, 0, _HIGHEST_MULTIPLE)
            if not self.groups:
                raise InputError("others is for those outside groups, so name some groups.")
        vars(self).update(starts=tuple(map(float, self.starts)), groups=tuple(self.groups))

    def problem(
        self,
        mechanism: Mechanism,
        population: Population,
        strategies: Sequence[Strategy] | None = None,
        seed: int = 0,
    ) -> Problem:
        """The problem where the bidders have these `strategies`, or by default all have this one.

        Those who adapt or search are taken to play the equilibrium too.
        """
        fixed = [
            each if is_fixed(each) else None for each in strategies or [self] * population.size
        ]
        solving = self.budget, self.starts, self.formulas is not False
        others = 1.0 if self.others is None else self.others
        return Problem(mechanism, population, fixed, seed, *solving, self.groups, others)

    def solve(self, mechanism: Mechanism, population: Population) -> BiddingFunction:
        return self.problem(mechanism, population).solve().bids

    def gain(self, mechanism: Mechanism, population: Population) -> float:
        """What best responses would gain the bidders in all, if a subclass's `solve` is rough."""
        return 0.0

    def check(self, mechanism: Mechanism, population: Population) -> None:
        """Refuse a game that it cannot solve."""
        self.problem(mechanism, population).attempts()

    @property
    def is_general(self) -> bool:
        """Whether it solves a `Problem`, and not in a subclass's own way."""
        return type(self).solve is Equilibrium.solve

    def check_applies(self, model: "mesa.Model") -> None:
        if not self.is_general:
            self.check(model.mechanism, model.population)
        elif problem := problem_of(model):
            problem.attempts()

    def bid_for(self, bidder: "mesa.Agent") -> Floats:
        model, now = bidder.model, bidder.model.round

        def everyones() -> Floats:
            bids, rng = np.zeros(now.values.shape), model.streams(Purpose.MIXING, now.number, 1)
            present = _by_group(model)
            bids[present] = self._solved(model)(now.people.select(present), rng)
            return bids

        return np.asarray(model.shared(self, everyones, this_round=True)[bidder.index])

    def block_bids(self, model: "mesa.Model", people: People, rounds: range) -> Floats:
        function, order, bids = self._solved(model), _by_group(model), np.empty(people.values.shape)
        for place, crowd in enumerate(map(People._make, zip(*people, strict=True))):
            rng = model.streams(Purpose.MIXING, rounds[place], 1)
            bids[place, order] = function(crowd.select(order), rng)
        return bids

    def _solved(self, model: "mesa.Model") -> BiddingFunction:
        if self.is_general and (solution := solution_of(model)):
            return solution.bids

        def solved() -> BiddingFunction:
            self.check(model.mechanism, population := model.population.among(_by_group(model)))
            return self.solve(model.mechanism, population)

        return cast("BiddingFunction", model.shared((self, _players(model)), solved))


@dataclass(frozen=True)
class Stated(Equilibrium):
    """Bids her values to a mechanism that plays the equilibrium for her, such as `Race`."""

    keeps_no_state = bids_in_blocks = True

    def solve(self, mechanism: Mechanism, population: Population) -> BiddingFunction:
        return lambda people, _: people.values

    def check(self, mechanism: Mechanism, population: Population) -> None:
        if population.has_limits:
            raise InputError(
                "this rule's equilibrium is for people without limits, and a group has a limit."
            )


def find_equilibrium(
    mechanism: Mechanism,
    groups: Sequence[Group] | Population,
    strategy: Equilibrium | None = None,
    *,
    seed: int = 0,
    progress: Counter | bool | None = None,
) -> Solution:
    """The equilibrium of the `groups` that have that strategy, against the others' fixed bids.

    If no group has it, or if a `strategy` is given, everyone is solved for.

    Args:
        mechanism: The mechanism that they bid in.
        groups: The bidders, as a list of groups or as a population.
        strategy: The solver's settings, such as `Equilibrium(budget=100_000)`.
        seed: Fixes the solver's samples.
        progress: By default a bar shows to anyone watching. False hides it, and a function hears
            the steps done and the steps in all instead.

    Returns:
        The solution. Its `strategies` hold a function from values to bids for each group, by name.
        Its `method` is "formula" or "computed", and the `judgement` of a computed one says what
        best responses would still gain.

    Example:
        Each of five bidders with uniform values bids 4/5 of her value:

        >>> from burnlab.agents import Group, find_equilibrium
        >>> from burnlab.mechanisms import FirstPrice, UnitDemand
        >>> solution = find_equilibrium(FirstPrice(UnitDemand(1)), [Group(5, name="all")])
        >>> solution.method, solution.strategies["all"]([0.5, 0.75]).round(3).tolist()
        ('formula', [0.4, 0.6])
    """
    check_whole("seed", seed, 0, MAX_SEED)
    if not isinstance(strategy, Equilibrium | None):
        raise InputError(f"strategy must be an Equilibrium, or left out, not {strategy!r}.")
    population = groups if isinstance(groups, Population) else Population(mechanism.market, groups)
    mechanism.check_applies(population.size)
    own = [population.groups[group].strategy for group in population.group_of]
    if strategy or not (strategy := _general(own)):
        strategy, own = strategy or Equilibrium(), []
    with counting("equilibrium", progress) as advance:
        return strategy.problem(mechanism, population, own, seed).solve(advance)


def problem_of(model: "mesa.Model") -> Problem | None:
    """The problem of a model's present bidders, if any of them has the strategy `equilibrium`."""

    def posed() -> Problem | None:
        present, by_index = _by_group(model), {bidder.index: bidder for bidder in model.bidders}
        strategies = [by_index[index].strategy for index in present.tolist()]
        if not (strategy := _general(strategies)):
            return None
        mechanism, population = model.mechanism, model.population.among(present)
        if not np.array_equal(present, np.arange(model.population.size)):
            mechanism = mechanism.select(present)
        return strategy.problem(mechanism, population, strategies, model.streams.seed)

    return cast("Problem | None", model.shared((Problem, _players(model)), posed))


def solution_of(model: "mesa.Model", found: Sequence[Found] | None = None) -> Solution | None:
    """The solution of `problem_of`. It is solved once, unless its attempts are `found`."""
    if not (problem := problem_of(model)):
        return None
    solved = problem.solve if found is None else lambda: Solution(problem, found)
    return cast("Solution", model.shared(problem, solved))


def _general(strategies: Sequence[Strategy]) -> Equilibrium | None:
    """There is one game, so its bidders must agree on how to solve it."""
    found = {each for each in strategies if isinstance(each, Equilibrium) and each.is_general}
    if len(found) > 1:
        raise InputError("the groups play one equilibrium, so give its keys to all of them alike.")
    return found.pop() if found else None


def _by_group(model: "mesa.Model") -> Ints:
    """The bidders who are present, in the order in which `Population.among` numbers them."""
    present = np.array([bidder.index for bidder in model.bidders], np.int64)
    order: Ints = model.population.group_of[present].argsort(kind="stable")
    return present[order]


def _players(model: "mesa.Model") -> tuple[object, ...]:
    """All that a game depends on in who is present."""
    population = model.population
    kinds = population.group_of.tolist() if population.anonymous else range(population.size)
    each = ((kinds[bidder.index], bidder.strategy) for bidder in model.bidders)
    return tuple((kind, own if own.keeps_no_state else type(own)) for kind, own in each)
