"""The Mesa model: one step is one round."""

from collections.abc import Iterator, Sequence
from typing import Self

import mesa
import numpy as np

from ..agents import BestResponse, Bidder, Group, Truthful
from ..agents.bidder import Round
from ..mechanisms import InputError, Mechanism
from ..mechanisms.arrays import Floats, Ints
from ..mechanisms.errors import check_whole
from .identities import settle
from .population import Population
from .records import Records
from .streams import MAX_SEED, Purpose, stream

MAX_ROUNDS, MAX_REPLICATIONS = 100_000_000, 10_000


class BurnModel(mesa.Model):  # type: ignore[misc]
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
        """Draw values, take standing bids, let the searchers respond, and run the mechanism."""
        number, n = self.rounds_played, len(self.bidders)
        if len(self.agents_by_type[Bidder]) != n:
            raise InputError("bidders cannot join or leave a model; let a strategy bid 0 instead.")
        values = self._draw_values(number if self.redraw else 0)
        self.round = now = Round(
            number, values, values.copy(), np.full(n, np.nan), np.zeros(n, np.int64)
        )
        # Mechanisms break ties by index, so they see the bidders shuffled.
        rng = self._stream(Purpose.DRAW, number)
        order = rng.permutation(n)
        place = order.argsort()
        mechanism = self.mechanism.select(order)
        self._take_bids(mechanism, order, place)

        bids, truth = now.reports.take(order, axis=0), values.take(order, axis=0)
        now.optimal_welfare = float(mechanism.market.optimal_welfare(truth))
        seed = int(rng.integers(MAX_SEED))
        if now.false_bids:
            owners, false = zip(*now.false_bids, strict=True)
            rows = np.append(np.arange(n), place[list(owners)])
            expected, drawn = settle(mechanism, np.vstack([bids, *false]), truth, rows, seed, rng)
        else:
            expected, drawn = (
                mechanism.expect(bids, truth, seed=seed),
                mechanism.draw(bids, rng, truth),
            )
        now.expected, now.drawn = expected.select(place), drawn.select(place)
        self.records.add(now)
        self.rounds_played += 1

    def play(self, rounds: int) -> Self:
        """Take so many more steps."""
        check_whole("rounds", rounds, 0, MAX_ROUNDS)
        for _ in range(rounds):
            self.step()
        return self

    def _draw_values(self, number: int) -> Floats:
        market = self.mechanism.market
        drawn = self.population.sample(self._stream(Purpose.VALUES, number))
        return market.check(drawn, "the sampled values")

    def _take_bids(self, mechanism: Mechanism, order: Ints, place: Ints) -> None:
        now = self.round
        strategic = [bidder for bidder in self.bidders if type(bidder.strategy) is not Truthful]
        for bidder in strategic:
            now.reports[bidder.index] = bidder.strategy.bid(bidder.values.copy())
        if strategic:
            self.mechanism.market.check(now.reports, "reports")
        standing = now.reports.take(order, axis=0)
        for strategy, team in _teams(strategic):
            rng = self._stream(Purpose.SEARCH, now.number, team[0].index)
            who = tuple(int(place[bidder.index]) for bidder in team)
            reports, gain, evaluations = strategy.deviate(mechanism, standing, who, rng)
            for bidder, own in zip(team, np.array_split(reports, len(team)), strict=True):
                bidder.adopt(own, gain / len(team), evaluations // len(team))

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
