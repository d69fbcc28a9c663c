"""The Mesa model: one step is one round."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from ..agents import BestResponse, Bidder, Equilibrium, Group, Learner, Truthful
from ..agents.bidder import Round, check_unlimited
from ..agents.costs import in_burn, scaled, stakes, within
from ..agents.equilibria.strategy import Rule, check_equilibrium, equilibrium_rule
from ..agents.learning import Outlook
from ..agents.population import Population
from ..agents.streams import MAX_SEED, Purpose, stream
from ..mechanisms import InputError, Mechanism
from ..mechanisms.arrays import Floats, Ints
from ..mechanisms.checks.draws import DrawTest
from ..mechanisms.errors import check_whole
from ..mechanisms.single_parameter import SingleParameter
from .identities import settle
from .mesa_model import MesaModel
from .records import Records
from .review import Pupil, Review, Seating, review

MAX_ROUNDS, MAX_REPLICATIONS = 100_000_000, 10_000
#: A review plays half as many fresh profiles as there were rounds, within these bounds.
_REVIEW_DRAWS = (200, 2000)
DRAW_ALPHA = 1e-10


class BurnModel(MesaModel):
    """Groups of bidders meet one mechanism, round after round.

    Values, and the order in which the mechanism sees the bidders, depend only on the seed, the
    priors and the round. So models that share those compare their mechanisms on the same people.
    With `redraw=False` the bidders keep the values of round 0. Each `replication` is an independent
    run from the same seed. `rounds` is how many are planned: learners are reviewed after the last.
    """

    round: Round  # the latest, from the first step on

    def __init__(
        self,
        mechanism: Mechanism,
        groups: Sequence[Group],
        *,
        seed: int = 0,
        redraw: bool = True,
        replication: int = 0,
        rounds: int | None = None,
    ) -> None:
        check_whole("seed", seed, 0, MAX_SEED)
        check_whole("replication", replication, 0, MAX_REPLICATIONS - 1)
        if rounds is not None:
            check_whole("rounds", rounds, 1, MAX_ROUNDS)
        super().__init__(rng=stream(int(seed), Purpose.MESA, replication=int(replication)))
        self.replication, self.planned_rounds = int(replication), rounds
        self.mechanism, self.redraw = mechanism, redraw
        self.population = population = Population(mechanism.market, groups)
        mechanism.check_applies(population.size)
        self.bidders = [
            Bidder(self, index, population.names[group], population.groups[group].strategy)
            for index, group in enumerate(population.group_of.tolist())
        ]
        if any(isinstance(bidder.strategy, Equilibrium) for bidder in self.bidders):
            check_equilibrium(mechanism, population)
        #: Each learner's own state, by her index, from her first round on.
        self.pupils: dict[int, Pupil] = {}
        self._stakes: dict[int, Floats] = {}
        self._reviewed = -1
        self.records = Records(population, self.replication)
        self.rounds_played = 0
        self._root_seed = int(seed)

    @property
    def independent(self) -> bool:
        """Whether a round's outcome owes nothing to earlier rounds: nobody adapts."""
        return not any(bidder.strategy.adapts for bidder in self.bidders)

    def skip_to(self, round: int) -> None:
        """Make `round` the next to be played, just as it would be after all those before it."""
        check_whole("round", round, 0, MAX_ROUNDS)
        if round != self.rounds_played and not self.independent:
            raise InputError("rounds cannot be skipped where bidders adapt: play them in order.")
        self.rounds_played = int(round)

    def step(self) -> None:
        """Draw values, take bids, run the mechanism, and let the learners see what happened."""
        if len(self.agents_by_type[Bidder]) != len(self.bidders):
            raise InputError("bidders cannot join or leave a model; let a strategy bid 0 instead.")
        seating, rng = self._open(self.rounds_played)
        self._seating = seating
        now, mechanism, bids, truth = self.round, seating.mechanism, seating.bids, seating.truth
        now.optimal_welfare = float(mechanism.market.optimal_welfare(truth))
        if now.costs is not None:
            money = scaled(mechanism.market, truth, now.costs[seating.place.argsort()])
            now.money_optimum = float(mechanism.market.optimal_welfare(money))
        if seating.owners is None:
            expected = mechanism.expect(bids, truth, seed=seating.seed)
            drawn = mechanism.draw(bids, rng, truth)
        else:
            expected, drawn = settle(mechanism, bids, truth, seating.owners, seating.seed, rng)
        now.expected, now.drawn = expected.select(seating.place), drawn.select(seating.place)
        if self.pupils:
            now.regrets = np.full(len(self.bidders), np.nan)
            for index, pupil in self.pupils.items():
                now.regrets[index] = pupil.learn(seating, now)
        self.records.add(now)
        self.rounds_played += 1
        if self.rounds_played == self.planned_rounds:
            self.review()

    def play(self, rounds: int) -> Self:
        """Take so many more steps."""
        check_whole("rounds", rounds, 0, MAX_ROUNDS)
        for _ in range(rounds):
            self.step()
        return self

    def check_draws(self) -> None:
        """Draw again on the latest round's bids. `InconsistencyError` if they miss the expectation.

        A right mechanism fails with a chance of at most `DRAW_ALPHA`.
        """
        seating = self._seating
        mechanism, bids = seating.mechanism, seating.bids
        if mechanism.only_draws:
            return
        if seating.owners is not None:
            mechanism = mechanism.select(seating.owners)
        rng = self._stream(Purpose.DRAW_CHECK, self.round.number)
        if gap := DrawTest(mechanism, bids).find(DRAW_ALPHA, rng):
            raise mechanism.inconsistency(f"has draws that miss its expectation: {gap}", bids)

    def review(self) -> None:
        """Record what best responses to the present strategies would gain the learners, if any.

        The strategies are frozen and meet fresh profiles, so later rounds are not disturbed.
        """
        last = self.rounds_played - 1
        if not self.pupils or last == self._reviewed:
            return
        draws = int(np.clip(self.rounds_played // 2, *_REVIEW_DRAWS))
        pupils, latest = list(self.pupils.values()), (self.round, self.mechanism)
        try:
            # No run reaches these rounds, so their streams are unused.
            fresh = (self._open(2 * MAX_ROUNDS + draw)[0] for draw in range(draws))
            own, totals = review(pupils, fresh, draws // 2, self._stream(Purpose.REVIEW))
        finally:
            self.round, self.mechanism = latest
        gains = np.full(len(self.bidders), np.nan)
        gains[[pupil.index for pupil in pupils]] = own
        self.records.add_review(Review(last, gains, totals))
        self._reviewed = last

    def _open(self, number: int) -> tuple[Seating, np.random.Generator]:
        """Start a round and take its bids. Also returns the stream that its draw goes on with."""
        n, drawing = len(self.bidders), number if self.redraw else 0
        values, costs = self._draw_values(drawing), None
        if self.population.has_costs:
            market = self.mechanism.market
            costs = self.population.costs(values, self._stream(Purpose.COSTS, drawing))
            values = market.check(in_burn(market, values, costs), "the values over their costs")
        self.round = now = Round(
            number, values, values.copy(), np.full(n, np.nan), np.zeros(n, np.int64), costs=costs
        )
        # Mechanisms break ties by index, so they see the bidders shuffled.
        rng = self._stream(Purpose.DRAW, number)
        order = rng.permutation(n)
        place = order.argsort()
        mechanism = self.mechanism.select(order)
        self._take_bids(mechanism, order, place)

        bids, truth, rows = now.reports.take(order, axis=0), values.take(order, axis=0), None
        if now.false_bids:
            owners, false = zip(*now.false_bids, strict=True)
            bids, rows = np.vstack([bids, *false]), np.append(np.arange(n), place[list(owners)])
        return Seating(mechanism, bids, truth, place, rows, int(rng.integers(MAX_SEED))), rng

    def _draw_values(self, number: int) -> Floats:
        market = self.mechanism.market
        drawn = self.population.sample(self._stream(Purpose.VALUES, number))
        return market.check(drawn, "the sampled values")

    def _take_bids(self, mechanism: Mechanism, order: Ints, place: Ints) -> None:
        now = self.round
        strategic = [bidder for bidder in self.bidders if type(bidder.strategy) is not Truthful]
        self._enrol(strategic)
        if not (strategic or self.population.has_limits):
            return
        self._stand(strategic)
        standing = now.reports.take(order, axis=0)
        for strategy, team in _teams(strategic):
            rng = self._stream(Purpose.SEARCH, now.number, team[0].index)
            who = tuple(int(place[bidder.index]) for bidder in team)
            reports, gain, evaluations = strategy.deviate(mechanism, standing, who, rng)
            for bidder, own in zip(team, np.array_split(reports, len(team)), strict=True):
                bidder.adopt(own, gain / len(team), evaluations // len(team))
        now.misreports = int((now.reports != now.values).any(axis=1).sum()) + len(now.false_bids)

    def _stand(self, strategic: Sequence[Bidder]) -> None:
        """Take the bids that are made before any other is seen."""
        now, people = self.round, self.population
        for bidder in strategic:
            now.reports[bidder.index] = bidder.strategy.bid(bidder.values.copy())
            if people.limits[bidder.index] < np.inf:
                check_unlimited(bidder.strategy)
        if self.pupils:
            luck = self._stream(Purpose.MIXING, now.number, 0).random(people.size)
            for index, pupil in self.pupils.items():
                now.reports[index] = pupil.bid(self.mechanism, now.values[index], luck[index])
        if rows := [each.index for each in strategic if isinstance(each.strategy, Equilibrium)]:
            rng = self._stream(Purpose.MIXING, now.number, 1)
            now.reports[rows] = self._equilibrium(now.values, rng)[rows]
        self.mechanism.market.check(now.reports, "reports")
        if people.has_limits:
            now.reports[:] = within(self.mechanism, now.reports, people.limits)

    def _enrol(self, strategic: Sequence[Bidder]) -> None:
        """Keep a pupil for each learner. One whose strategy has changed starts afresh."""
        known, self.pupils = self.pupils, {}
        for bidder in strategic:
            index, strategy = bidder.index, bidder.strategy
            if not isinstance(strategy, Learner):
                continue
            if index not in known or known[index].memory.strategy != strategy:
                rng = self._stream(Purpose.GRID, index)
                known[index] = Pupil(index, strategy, self._outlook(index), rng)
            self.pupils[index] = known[index]

    def _outlook(self, index: int) -> Outlook:
        people, mechanism = self.population, self.mechanism
        limit, group = float(people.limits[index]), int(people.group_of[index])
        if not self.redraw:
            return Outlook(stakes(mechanism, self.round.values[[index]]), True, limit)
        if group not in self._stakes:
            self._stakes[group] = np.sort(stakes(mechanism, people.typical(group)))
        single = mechanism.market.width == 1 or isinstance(mechanism, SingleParameter)
        return Outlook(self._stakes[group], single and people.independent_c is not None, limit)

    @cached_property
    def _equilibrium(self) -> Rule:
        return equilibrium_rule(self.mechanism, self.population)

    def _stream(self, purpose: Purpose, *key: int) -> np.random.Generator:
        return stream(self._root_seed, purpose, *key, replication=self.replication)


def _teams(bidders: Sequence[Bidder]) -> Iterator[tuple[BestResponse, list[Bidder]]]:
    """The searchers, in teams of those who follow each other with an equal strategy."""
    searchers: dict[BestResponse, list[Bidder]] = {}
    for bidder in bidders:
        if isinstance(bidder.strategy, BestResponse):
            searchers.setdefault(bidder.strategy, []).append(bidder)
    for strategy, members in searchers.items():
        for start in range(0, len(members), strategy.team):
            yield strategy, members[start : start + strategy.team]
