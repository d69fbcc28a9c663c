"""The Mesa model: one step is one round."""

from collections.abc import Sequence
from typing import Self

import mesa
import numpy as np

from ..agents import BestResponse, Bidder, Group, Truthful
from ..agents.bidder import Round
from ..mechanisms import InputError, Mechanism
from ..mechanisms.arrays import Floats, Ints
from ..mechanisms.errors import check_whole
from .population import Population
from .records import Records
from .streams import MAX_SEED, Purpose, stream

MAX_ROUNDS = 100_000_000


class BurnModel(mesa.Model):  # type: ignore[misc]
    """Groups of bidders meet one mechanism, round after round.

    Values, and the order in which the mechanism sees the bidders, depend only on the seed, the
    priors and the round. So models that share those compare their mechanisms on the same people.
    With `redraw=False` the bidders keep the values of round 0.
    """

    round: Round  # the latest, from the first step on

    def __init__(
        self, mechanism: Mechanism, groups: Sequence[Group], *, seed: int = 0, redraw: bool = True
    ) -> None:
        check_whole("seed", seed, 0, MAX_SEED)
        super().__init__(rng=stream(int(seed), Purpose.MESA))
        self.mechanism, self.redraw = mechanism, redraw
        self.population = population = Population(mechanism.market, groups)
        mechanism.check_applies(population.size)
        self.bidders = [
            Bidder(self, index, population.names[group], population.groups[group].strategy)
            for index, group in enumerate(population.group_of.tolist())
        ]
        self.records = Records(population)
        self.rounds_played = 0
        self._root_seed = int(seed)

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
        expected = mechanism.expect(bids, truth, seed=int(rng.integers(MAX_SEED)))
        now.expected = expected.select(place)
        now.drawn = mechanism.draw(bids, rng, truth).select(place)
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
        for bidder in strategic:
            if isinstance(bidder.strategy, BestResponse):
                rng = self._stream(Purpose.SEARCH, now.number, bidder.index)
                bidder.search(mechanism, standing, int(place[bidder.index]), rng)

    def _stream(self, purpose: Purpose, *key: int) -> np.random.Generator:
        return stream(self._root_seed, purpose, *key)
