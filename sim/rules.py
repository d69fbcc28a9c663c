"""A mechanism with its bidders, as a rule of an experiment."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..agents import BestResponse, Equilibrium, Strategy
from ..agents.costs import stakes
from ..agents.equilibria.strategy import problem_of, solution_of
from ..agents.population import Population
from ..agents.streams import Purpose, Streams
from ..mechanisms import Custom, Mechanism, RunError
from .accounts import Accounts, Searches
from .blocks import check_round, play_block
from .equilibria import Solving, found_in
from .experiment import Preparation, Rule, Run
from .model import BurnModel

#: The default where bidders adapt, since intervals must then come from whole runs.
REPLICATIONS = 4
#: A block's records hold at most about so many values and rounds, and it makes so many searches.
_BLOCK_VALUES, _BLOCK_ROUNDS, _BLOCK_SEARCHES = 800_000, 2000, 200
#: Searches cut a run into no more blocks than this.
_MOST_BLOCKS = 2000
#: After these rounds the draws are tested on that round's bids: ever more rarely, as it takes time.
_CHECKED_ROUNDS = {0, *(4**power for power in range(1, 14))}
#: Those rounds of a block are also stepped, and so is its first if it has at least so many.
_LONG_BLOCK = 32
#: Where no records of single bidders are kept, so many learners are reviewed for all.
_REVIEWED = 16
#: Multiples of this, less their whole parts, fill the range from 0 to 1 most evenly.
_GOLDEN = (5**0.5 - 1) / 2


def block_size(population: Population, rounds: int, searchers: int = 0) -> int:
    """How many rounds fit in a piece of work of a second or two."""
    values = population.size * max(population.market.width, population.market.items)
    searched = (
        max(_BLOCK_SEARCHES // searchers, rounds // _MOST_BLOCKS, 1) if searchers else _BLOCK_ROUNDS
    )
    return min(_BLOCK_ROUNDS, _BLOCK_VALUES // values + 1, searched)


class RoundError(RunError):
    """What a round raised, with the round's number."""

    def __init__(self, cause: str, round: int) -> None:
        super().__init__(cause, round)
        self.cause, self.round = cause, round


def cause_of(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".rstrip(". :")


@dataclass(frozen=True)
class Survey:
    """In each round from the `first` on, so many `searchers` measure their gain from lying.

    Their lies are not played, so surplus stays that of the rule's strategy.
    """

    searchers: int
    first: int
    search: BestResponse

    def gains(self, accounts: Accounts, streams: Streams) -> Searches:
        """The accounts' searches, with these added. Each answers the others' final bids."""
        searches = Searches._make(column.copy() for column in accounts.searches)
        people, n = accounts.people, accounts.population.size
        count, shift = min(self.searchers, n), streams(Purpose.SURVEY).random()
        for row in np.flatnonzero(accounts.rounds >= self.first).tolist():
            number = int(accounts.rounds[row])
            rng = streams(Purpose.SURVEY, number)
            order = rng.permutation(n)
            mechanism = accounts.mechanism.select(order)
            # Even steps through the ranking by stake, so that the few who can win are not missed.
            ranks = (np.arange(count) + (shift + number * _GOLDEN) % 1) * n / count
            ranking = stakes(mechanism, people.values[row, order]).argsort(kind="stable")
            for place in ranking[ranks.astype(np.int64)].tolist():
                who, bids = (row, order[place]), accounts.reports[row, order]
                bids[place] = people.values[who]
                move = self.search.within_limit(mechanism, bids, place, rng, people.limits[who])
                searches.gains[who], searches.evaluations[who] = move.gain, move.evaluations
        return searches


@dataclass(frozen=True)
class MechanismRule(Rule[Accounts]):
    """A mechanism with its bidders, as one of the rules that a study compares.

    It steps a `BurnModel`. Rounds in which nobody adapts are played as a block of arrays.

    Args:
        label: What results call the rule.
        mechanism: The mechanism.
        strategy: Everyone's strategy. By default each group has its own.
        survey: If given, some bidders measure their gain from lying, but do not play their lies.
        draws: Whether a block makes real draws, and not only expectations.
        redraw: If false, the bidders keep the values of round 0.
        runs: If given, the expectation of a round in a block is the mean of so many draws.

    Example:
        A `Preset` returns such rules from `own_rules`. This plays one by hand:

        >>> from burnlab.agents import Group, Resampled, Shade
        >>> from burnlab.mechanisms import FirstPrice, UnitDemand
        >>> from burnlab.sim import BurnModel, MechanismRule
        >>> rule = MechanismRule("half price", FirstPrice(UnitDemand(1)), Shade(0.5))
        >>> groups = [Group(2, Resampled([[4], [1]]))]
        >>> model = BurnModel(rule.mechanism, groups, strategy=rule.strategy)
        >>> rule.play(model, range(2)).surplus.tolist()
        [2.0, 2.0]
    """

    label: str
    mechanism: Mechanism
    strategy: Strategy | None = None
    survey: Survey | None = None
    draws: bool = False
    redraw: bool = True
    runs: int | None = None

    def strategies(self, population: Population | None) -> list[Strategy]:
        assert population is not None
        return [self.strategy or group.strategy for group in population.groups if group.count]

    def equilibrium_gain(self, population: Population) -> float:
        """What best responses would gain the bidders, if they play a computed equilibrium."""
        solved = self.strategy
        return solved.gain(self.mechanism, population) if isinstance(solved, Equilibrium) else 0.0

    def in_order(self, population: Population | None) -> bool:
        return not all(strategy.keeps_no_state for strategy in self.strategies(population))

    def preparations(self, run: Run) -> Sequence[Preparation]:
        solving = any(isinstance(each, Equilibrium) for each in self.strategies(run.population))
        problem = problem_of(self.start(run)) if solving else None
        return Solving.of(problem) if problem else ()

    def start(self, run: Run) -> BurnModel:
        model = BurnModel(
            self.mechanism,
            run.population,
            seed=run.streams.seed,
            redraw=self.redraw,
            replication=run.streams.replication,
            rounds=run.rounds,
            strategy=self.strategy,
        )
        model.most_reviewed = None if self.draws else _REVIEWED
        if found := found_in(run.prepared or {}, self.mechanism):
            solution_of(model, found)
        return model

    def play(self, state: BurnModel, rounds: range) -> Accounts:
        accounts = self._block(state, rounds) or self.step(state, rounds)
        if self.survey is None:
            return accounts
        return accounts._replace(searches=self.survey.gains(accounts, state.streams))

    def _block(self, model: BurnModel, rounds: range) -> Accounts | None:
        """The rounds as arrays, checked against some of them stepped."""
        if self.draws and isinstance(self.mechanism, Custom):
            return None  # stepping costs little beside a function, and asks it everything twice
        try:
            block = play_block(model, rounds, draws=self.draws, runs=self.runs)
        except (Exception, SystemExit):
            self.step(model, rounds)  # which names the round at fault
            raise
        if block is None or self.runs:
            return block
        first = rounds[:1] if len(rounds) >= _LONG_BLOCK else ()
        model.plain = True
        for number in sorted({*first, *filter(rounds.__contains__, _CHECKED_ROUNDS)}):
            quick = block.select(slice(number - rounds[0], number - rounds[0] + 1))
            check_round(quick, self.step(model, range(number, number + 1)))
        return block

    def step(self, model: BurnModel, rounds: range) -> Accounts:
        """Play these rounds one by one, which leaves the last of them in `model.round`."""
        model.skip_to(rounds.start)
        for number in rounds:
            try:
                model.step()
                if self.draws and number in _CHECKED_ROUNDS and not model.replication:
                    model.check_draws()
            except (Exception, SystemExit) as error:
                raise RoundError(cause_of(error), number) from error
        accounts = model.records.accounts()
        model.clear_records()
        return accounts

    def constants(self, population: Population | None) -> Sequence[object]:
        assert population is not None
        priors = (group.prior for group in population.groups)
        return self.mechanism, self.mechanism.market, population, *priors
