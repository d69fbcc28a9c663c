"""The Mesa model. In one step, bidders bid, the mechanism runs, and they observe the outcome."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from operator import attrgetter
from typing import Any, Self, TypeVar

import mesa
import numpy as np

from ..agents import Bidder, Group, Prior, Strategy
from ..agents.class_state import ClassState
from ..agents.costs import within
from ..agents.population import Population
from ..agents.round import Feedback, Round
from ..agents.strategies import as_strategy
from ..agents.streams import MAX_SEED, Purpose, Streams
from ..mechanisms import InputError, Market, Mechanism
from ..mechanisms.checks.draws import DrawTest
from ..mechanisms.errors import check_whole
from .clearing import clear, shuffled
from .crowds import Lookahead, Shuffles
from .mesa_model import MesaModel
from .plain_values import as_mechanism, as_population
from .records import Records
from .review import review

MAX_ROUNDS, MAX_REPLICATIONS = 100_000_000, 10_000
#: The chance that `check_draws` fails a right mechanism.
DRAW_ALPHA = 1e-10

_Made = TypeVar("_Made")


class BurnModel(MesaModel):
    """Groups of bidders meet one mechanism, round after round.

    Values, and the order in which the mechanism sees the bidders, depend only on the seed, the
    priors and the round. So models that share those compare their mechanisms on the same people.

    Args:
        mechanism: A `Mechanism`; or a name, a class or a function from which to build one.
        groups: The bidders, as a list of groups or as a population. In its place you may give
            `bidders` and a `prior`.
        seed: Fixes every random number. None picks a fresh seed.
        redraw: If false, the bidders keep the values of round 0.
        replication: Each number gives an independent run from the same seed.
        rounds: After so many steps, learners are reviewed and `running` turns false.
        market: A `Market` or its name, if the mechanism is not built yet.
        items: The number of items, if the market is not built yet.
        bidders: The number of bidders, if there are no `groups`.
        prior: Their `Prior`; or a distribution or its name, for values that are drawn
            independently.
        strategy: If given, it is everyone's strategy.
        agent: The class of the bidders.
        **parameters: The mechanism's parameters, such as `r`, and the market's `supply`, `quota` or
            `curve`.

    Example:
        >>> from burnlab.sim import BurnModel
        >>> model = BurnModel("lottery", bidders=3, items=1, prior="uniform", rounds=2)
        >>> model.run_model()
        >>> model.datacollector.get_model_vars_dataframe()["burned"].tolist()
        [0.0, 0.0]
    """

    #: If set, only so many learners are reviewed, and stand for the others.
    most_reviewed: int | None = None
    #: If set, a step takes nothing for granted: it asks even those who are known to be truthful,
    #: and runs even a deterministic mechanism for its draw. The results are the same.
    plain: bool = False

    def __init__(
        self,
        mechanism: Mechanism | Callable[..., Any] | str = "copies",
        groups: Sequence[Group] | Population | int | None = None,
        *,
        seed: int | None = 0,
        redraw: bool = True,
        replication: int = 0,
        rounds: int | None = None,
        market: Market | str | None = None,
        items: int | None = None,
        bidders: int | None = None,
        prior: Prior | str | None = None,
        strategy: Strategy | str | None = None,
        agent: type[Bidder] = Bidder,
        **parameters: Any,
    ) -> None:
        if seed is None:  # Mesa's way to ask for a fresh one
            seed = int(np.random.default_rng().integers(MAX_SEED))
        check_whole("seed", seed, 0, MAX_SEED)
        check_whole("replication", replication, 0, MAX_REPLICATIONS - 1)
        if rounds is not None:
            check_whole("rounds", rounds, 1, MAX_ROUNDS)
        self.streams = Streams(int(seed), int(replication))
        super().__init__(rng=self.streams(Purpose.MESA))
        self.replication, self.redraw, self.planned_rounds = int(replication), redraw, rounds
        self.mechanism = as_mechanism(mechanism, market, items, parameters)
        self.population = as_population(self.mechanism.market, groups, bidders, prior)
        self.mechanism.check_applies(self.population.size)

        #: The latest round. Before the first, it is empty.
        self.round = Round.empty(self.population)
        self.rounds_played = 0
        self.records = Records(self.population, self.replication)
        self.datacollector = self._collector = _collector()
        self._everyones = None if strategy is None else as_strategy(strategy)
        self._by_index: dict[int, Bidder] = {}
        self._bidders: list[Bidder] | None = None
        self._starters: list[Bidder] = []
        self._shared: dict[Hashable, Any] = {}
        self._reviewed, self._ahead = -1, Lookahead(self.streams)
        for index, group in enumerate(self.population.group_of.tolist()):
            agent(self, index, self.population.names[group], self._strategy_of(group))
        for each in {id(bidder.strategy): bidder.strategy for bidder in self.bidders}.values():
            each.check_applies(self)
        self._class_state = ClassState(type(bidder.strategy) for bidder in self.bidders)

    # Playing

    def step(self) -> None:
        """Play one round.

        Example:
            >>> from burnlab.sim import BurnModel
            >>> model = BurnModel("vcg", bidders=3, items=1)
            >>> model.step()
            >>> model.rounds_played
            1
        """
        now, shuffles = self._take_bids(self.rounds_played)
        if len(now.present):
            now.optimal_welfare, now.money_optimum = self._ahead.optima(now)
            clear(now, shuffles, plain=self.plain)
        for bidder in self._asked(now):
            if bidder.observes:
                bidder.observe(Feedback.of(now, bidder))
                now.regrets[bidder.index] = bidder.strategy.mean_regret
        self._class_state.check()
        self.records.add(now, self.population, self.mechanism)
        self.rounds_played += 1
        self._collector.collect(self)
        if self.rounds_played == self.planned_rounds:
            self.running = False
            self.review()

    def _take_bids(self, number: int) -> tuple[Round, Shuffles]:
        """Start a round and take its bids. Also returns the shuffles that its draw goes on from."""
        population, market = self.population, self.mechanism.market
        people = self._ahead.people(population, number, redraw=self.redraw)
        if not population.anonymous:
            self.mechanism = self.mechanism.in_market(population.market_of(people.rows))
        self.mechanism = self.mechanism.for_rows(people.rows)
        self.round = now = Round.begin(number, people, market.items)
        self._starters = self.bidders
        if len(self._starters) < population.size:
            now.keep_only([bidder.index for bidder in self._starters])
        for bidder in self._asked(now):
            bidder.step()
        if self.bidders is not self._starters:
            now.keep_only([bidder.index for bidder in self._among(now)])
        market.check(now.reports, "reports")
        if population.has_limits:
            ties = population.has_atoms
            now.reports[:] = within(self.mechanism, now.reports, people.limits, ties=ties)

        shuffles = self._ahead.shuffles(now)
        now.profile = standing = shuffled(self.mechanism, now, shuffles)
        for bidder in self._asked(now):
            bidder.respond()
        now.profile = standing.with_bids(now.reports, now.false_bids)
        return now, shuffles

    def play(self, rounds: int) -> Self:
        """Take so many more steps.

        Args:
            rounds: How many rounds to play.

        Returns:
            The model itself.

        Example:
            >>> from burnlab.sim import BurnModel
            >>> len(BurnModel("vcg", bidders=3, items=1).play(5).records)
            5
        """
        check_whole("rounds", rounds, 0, MAX_ROUNDS)
        for _ in range(rounds):
            self.step()
        return self

    @property
    def independent(self) -> bool:
        """Whether a round's outcome owes nothing to earlier rounds: nobody adapts."""
        return not any(bidder.strategy.adapts or bidder.observes for bidder in self.bidders)

    def skip_to(self, round: int) -> None:
        """Make `round` the next to be played, just as it would be after all those before it."""
        check_whole("round", round, 0, MAX_ROUNDS)
        if round != self.rounds_played and not self.independent:
            raise InputError("rounds cannot be skipped where bidders adapt: play them in order.")
        self.rounds_played = int(round)

    def clear_records(self) -> None:
        """Empty `records` and the model's own `datacollector`, to bound a long run's memory."""
        self.records.clear()
        own = self.datacollector is self._collector
        self._collector = _collector()
        self.datacollector = self._collector if own else self.datacollector

    # Checks

    def check_draws(self) -> None:
        """Draw again on the latest round's bids. `InconsistencyError` if they miss the expectation.

        A right mechanism fails with a chance of at most `DRAW_ALPHA`.
        """
        if not len(self.round.present) or self.mechanism.only_draws:
            return
        mechanism, bids = self.round.profile.crowded, self.round.profile.bids
        rng = self.streams(Purpose.DRAW_CHECK, self.round.number)
        if gap := DrawTest(mechanism, bids).find(DRAW_ALPHA, rng):
            raise mechanism.inconsistency(f"has draws that miss its expectation: {gap}", bids)

    def review(self) -> None:
        """Record what best responses to the present strategies would gain the learners, if any.

        Copies of the strategies meet fresh profiles, so later rounds are not disturbed.
        """
        last, latest = self.rounds_played - 1, (self.round, self.mechanism)
        if last == self._reviewed or self.independent:
            return
        originals = {bidder: bidder.strategy for bidder in self.bidders}
        try:
            for bidder, strategy in originals.items():
                bidder.strategy = strategy.own_copy(self)
            # No run reaches these rounds, so their streams are unused.
            fresh = (self._take_bids(2 * MAX_ROUNDS + k)[0].profile for k in range(MAX_ROUNDS))
            most = self.most_reviewed
            found = review(last, self.bidders, fresh, self.streams(Purpose.REVIEW), most)
        finally:
            self.round, self.mechanism = latest
            for bidder, strategy in originals.items():
                bidder.restore(strategy)
        if found:
            self.records.add_review(found)
        self._reviewed = last

    # Who takes part

    @property
    def bidders(self) -> list[Bidder]:
        """Those who have not left, by index."""
        if self._bidders is None:
            self._bidders = sorted(self._by_index.values(), key=attrgetter("index"))
        return self._bidders

    def admit(self, index: int | None, group: str | Group | None) -> tuple[int, str, Strategy]:
        """For a new `Bidder`: her index, the name of her group, and its strategy."""
        population = self.population
        if index is not None:
            check_whole("index", index, 0, np.iinfo(np.int32).max)
        if index is None or index >= population.size:
            self.population = population = population.joined(population.group(group))
            index = population.size - 1
        elif index in self._by_index:
            raise InputError(f"bidder {index} is here already. Remove her first, or give no index.")
        number = int(population.group_of[index])
        name = group if isinstance(group, str) else population.names[number]
        return index, name, self._strategy_of(number)

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        if isinstance(agent, Bidder):
            self._by_index[agent.index], self._bidders = agent, None

    def deregister_agent(self, agent: mesa.Agent) -> None:
        super().deregister_agent(agent)
        if isinstance(agent, Bidder):
            del self._by_index[agent.index]
            self._bidders = None

    def _among(self, now: Round) -> list[Bidder]:
        """The bidders of a round who are still here."""
        if self.bidders is self._starters:  # nobody has come or gone since it began
            return self._starters
        return [self._by_index[i] for i in now.present.tolist() if i in self._by_index]

    def _asked(self, now: Round) -> list[Bidder]:
        """Those of them who may do something."""
        bidders = self._among(now)
        return (
            bidders if self.plain else [bidder for bidder in bidders if not bidder.plainly_truthful]
        )

    def _strategy_of(self, group: int) -> Strategy:
        return self._everyones or self.population.groups[group].strategy

    # For strategies

    def shared(
        self, key: Hashable, make: Callable[[], _Made], *, this_round: bool = False
    ) -> _Made:
        """What `make` gives, made once for all who ask with this `key`: ever, or `this_round`."""
        known = self.round.shared if this_round else self._shared
        if key not in known:
            known[key] = make()
        made: _Made = known[key]
        return made


#: What the `datacollector` has of each round. The bidders' figures are in `records`.
_TOTALS: dict[str, Callable[[Round], float]] = {
    "optimal_welfare": lambda now: now.optimal_welfare,
    "welfare": lambda now: float(now.expected.welfare),
    "burned": lambda now: float(now.expected.burned),
    "surplus": lambda now: float(now.expected.surplus),
    "max_gain": lambda now: float(np.fmax.reduce(now.gains)),
    "present": lambda now: len(now.present),
}


def _collector() -> mesa.DataCollector:
    return mesa.DataCollector({name: partial(_reported, name) for name in _TOTALS})


def _reported(name: str, model: BurnModel) -> float:
    return _TOTALS[name](model.round)
