"""How a learner chooses between two experts: a scaling of her values, and a table of reports.

A scaling fits every valuation but keeps its shape. The table can change the item or the units, but
has only so many reports. Each expert is scored on a round before it learns from it, and she leaves
the scaling only as far as the table has done better.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.random import Generator

from ..mechanisms import Mechanism, Outcome
from ..mechanisms.arrays import Floats, Ints
from .costs import scaled, stakes
from .deviations.misreports import slopes
from .memory import Bandit, Memory, pick
from .report_table import ROUNDING, ReportTable, Tastes
from .round import Feedback

#: A table wants so many reports for each column. It may have this many however few her offers.
_PER_COLUMN, _SMALLEST = 5, 24


class Experts(ABC):
    """One learner's `memory` of scalings and her `table`. Her *choices* are those, in order."""

    #: The share of a table that may outlive it.
    kept: float
    #: The table must lead by `margin` standard errors. Where she mixes, each further one multiplies
    #: its odds by e to the power `keenness`.
    margin: float
    keenness: float

    def __init__(
        self, memory: Memory, mechanism: Mechanism, tastes: Tastes, size: int, rng: Generator
    ) -> None:
        self.memory, self.table = memory, ReportTable.first(mechanism, tastes, size, rng)
        self._size, self._rng, self._rounds = size, rng, 0
        # The table's lead over the scaling: the sum, and the root of the sum of squares.
        self._lead = self._spread = 0.0

    @abstractmethod
    def chances(self, values: Floats, stake: float) -> Floats:
        """The chance of each of her choices."""

    @abstractmethod
    def choose(self, values: Floats, stake: float, luck: float) -> int:
        """One choice by those `chances`, for the round that she next learns from."""

    @property
    def wanted(self) -> list[Floats]:
        """The fixed reports whose outcomes she sees after a round."""
        return []

    @abstractmethod
    def learn(self, feedback: Feedback, stake: float, seen: Outcome) -> None:
        """Take in a round. If she sees all, `seen` begins with her offers and what she `wanted`."""

    def report(self, mechanism: Mechanism, values: Floats, stake: float, choice: int) -> Floats:
        offers = self.memory.offers
        if choice < len(offers):
            return scaled(mechanism.market, values, np.array(offers[choice] / stake))
        return self.table.reports[choice - len(offers), :]

    @property
    def evidence(self) -> float:
        """By how many standard errors the table's lead passes the margin."""
        return self._lead / self._spread - self.margin if self._spread else -math.inf

    @property
    def trust(self) -> float:
        """The weight of the table, by exponential weights."""
        return 0.5 + 0.5 * math.tanh(self.keenness * self.evidence / 2)

    def _score(self, lead: float) -> None:
        """Add a round's lead over her stake. Rivals learn too, so later rounds count for more."""
        if abs(lead) > ROUNDING:
            self._lead += self._rounds * lead
            self._spread = math.hypot(self._spread, self._rounds * lead)

    def _successor(self, mechanism: Mechanism) -> tuple[ReportTable, Ints]:
        """Some of its reports lie around her scalings, so that it can improve on those too."""
        memory, values = self.memory, self.table.tastes.values[::4]
        own = stakes(mechanism, values)
        best = [memory.best(memory.band(s), np.array([s]), memory.start)[0] for s in own.tolist()]
        scalings = scaled(mechanism.market, values, best @ memory.offers / own)
        kept = int(self.kept * self._size)
        return self.table.successor(mechanism, scalings, self._size, kept, self._rng)


class FullExperts(Experts):
    """She sees what every choice would have done. She mixes if her memory does, and else follows.

    The next table is measured beside this one, so that all its reports meet the same rivals.
    """

    kept, margin, keenness = 1 / 3, 1.0, 3.0
    #: The rounds before the first renewal, and the factor on them at each.
    first, growth = 4, 2.0
    #: Where she mixes: the rate of the table's weights, which grows with the root of its rounds.
    rate = 15.0

    def __init__(
        self, memory: Memory, mechanism: Mechanism, tastes: Tastes, size: int, rng: Generator
    ) -> None:
        super().__init__(memory, mechanism, tastes, size, rng)
        # Learners who all changed tables in the same round would swing together.
        self._due = self.first * self.growth ** rng.random()
        self._tables, self._mixes = [self.table], memory.mixes
        self._advised = np.empty(0), np.empty(0)

    def advice(self, values: Floats, stake: float) -> tuple[Floats, Floats]:
        """The scaling's chance of each offer, and the table's of each report."""
        memory, table = self.memory, self.table
        rate = self.rate * math.sqrt(table.rounds) if self._mixes else math.inf
        by_scaling = memory.policy(memory.band(stake), np.array([stake]))[0]
        return by_scaling, table.policy(values, stake, memory.start, rate)

    def chances(self, values: Floats, stake: float) -> Floats:
        return self._mixed(*self.advice(values, stake))

    def choose(self, values: Floats, stake: float, luck: float) -> int:
        self._advised = self.advice(values, stake)
        return pick(self._mixed(*self._advised)[None], luck)

    @property
    def wanted(self) -> list[Floats]:
        return [table.reports for table in self._tables]

    def learn(self, feedback: Feedback, stake: float, seen: Outcome) -> None:
        memory, mechanism, values = self.memory, feedback.profile.mechanism, feedback.values
        (by_scaling, by_table), payoffs, start = self._advised, seen.utilities, len(memory.offers)
        self._rounds += 1
        lead = by_table @ payoffs[start : start + len(by_table)] - by_scaling @ payoffs[:start]
        self._score(float(lead) / stake)
        memory.add(memory.band(stake), seen.values / stake, seen.payments)
        band = self.table.tastes.band(values)
        for table in self._tables:
            rows = slice(start, start := start + len(table.offers))
            won = slopes(mechanism.market, values, seen.allocation[rows], seen.values[rows])
            table.add(band, won, seen.payments[rows])
        if self._rounds >= self._due:
            self._due, self.table = self.growth * self._due, table
            self._tables = [table, self._successor(mechanism)[0]]

    def _mixed(self, by_scaling: Floats, by_table: Floats) -> Floats:
        trust = self.trust if self._mixes else float(self.evidence > 0)
        return np.concatenate(((1 - trust) * by_scaling, trust * by_table))


class BanditExperts(Experts):
    """She sees only her own draw. She explores as her memory does, and else plays an expert's best.

    Outcomes are scarce, so her table is small, and a report that outlives it keeps its record.
    """

    memory: Bandit
    # She learns of an expert only by playing it, so she gives each the benefit of the doubt.
    kept, margin, keenness = 1 / 2, 0.0, 1.2
    first, growth = 200, 2.0
    #: The share of her exploring that tries the table, and that which plays the trailing expert.
    trying, doubting = 0.4, 0.25
    #: A report counts as having paid nothing in so many more rounds, lest one lucky draw win.
    doubt = 2.0

    def __init__(
        self, memory: Bandit, mechanism: Mechanism, tastes: Tastes, size: int, rng: Generator
    ) -> None:
        super().__init__(memory, mechanism, tastes, size, rng)
        self._due, self._usual = float(self.first), 0.0
        # Her latest choice, and the table's chance in it unless she explored.
        self._choice = 0
        self._trusted: float | None = None

    def chances(self, values: Floats, stake: float) -> Floats:
        exploring = self.memory.exploring
        return exploring * self._trials(stake) + (1 - exploring) * self._bests(values, stake)

    def choose(self, values: Floats, stake: float, luck: float) -> int:
        exploring = self.memory.exploring
        if luck < exploring:
            chances, luck, self._trusted = self._trials(stake), luck / exploring, None
        else:
            chances, luck = self._bests(values, stake), (luck - exploring) / (1 - exploring)
            self._trusted = self.trust
        self._choice = pick(chances[None], luck)
        return self._choice

    def learn(self, feedback: Feedback, stake: float, seen: Outcome) -> None:
        mechanism, values, paid = feedback.profile.mechanism, feedback.values, feedback.payment
        value, place = feedback.utility + paid, self._choice - len(self.memory.offers)
        self._rounds += 1
        if place < 0:
            self.memory.feel(stake, self._choice, value / stake, paid)
        else:
            self.memory.sit_out()
            won = slopes(mechanism.market, values, feedback.allocation[None], np.array([value]))
            band = self.table.tastes.band(values)
            self.table.add(band, won, np.array([paid]), place, math.sqrt(self._rounds))
        surprise = feedback.utility / stake - self._usual
        if self._trusted is not None:
            # Its mean is the table's lead times the variance of her toss between the experts.
            self._score(((place >= 0) - self._trusted) * surprise)
        self._usual += 2 * surprise / (self._rounds + 1)
        if self._rounds >= self._due:
            self._due *= self.growth
            old, (self.table, places) = self.table, self._successor(mechanism)
            self.table.inherit(old, places)

    @property
    def trust(self) -> float:
        least = self.doubting * self.memory.exploring
        return min(max(super().trust, least), 1 - least)

    def _trials(self, stake: float) -> Floats:
        offers, count = self.memory.trials(self.memory.band(stake), stake), len(self.table.offers)
        return np.concatenate(((1 - self.trying) * offers, np.full(count, self.trying / count)))

    def _bests(self, values: Floats, stake: float) -> Floats:
        memory, table, trust = self.memory, self.table, self.trust
        doubt = self.doubt * math.sqrt(1 + self._rounds)
        by_table = table.policy(values, stake, memory.start, doubt=doubt)
        by_scaling = memory.best(memory.band(stake), np.array([stake]), memory.start)[0]
        return np.concatenate(((1 - trust) * by_scaling, trust * by_table))


def experts_for(
    memory: Memory, mechanism: Mechanism, tastes: Tastes, rng: Generator
) -> Experts | None:
    """Those that suit a memory; None for a user's own that sees only her outcomes."""
    columns, offers = int(mechanism.market.money.sum()), len(memory.offers)
    if memory.sees_all:
        size = min(max(offers // 2, _PER_COLUMN * columns, _SMALLEST), max(offers, _SMALLEST))
        return FullExperts(memory, mechanism, tastes, size, rng)
    if isinstance(memory, Bandit):
        size = min(max(_PER_COLUMN * columns, _SMALLEST // 2), _SMALLEST)
        return BanditExperts(memory, mechanism, tastes, size, rng)
    return None
