"""One bidder's reports along a few of their numbers: what each gets her, and the best of them.

A slice is the reports that differ from the truth only in the chosen columns, within bounds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...mechanisms import Custom, Expectation, Mechanism
from ...mechanisms.arrays import Bools, Floats, batches, with_reports
from .confirm import MeasuredGain, Verifier
from .game import Case, Game, Seeds
from .search import MOST_PROPOSED, best_response, propose

#: The chance that sampling makes one search confirm a lie that gains nothing.
ALPHA = 1e-4
#: Where only draws tell an outcome, a unit of budget is so many of them.
_DRAWS = 8
#: A rounder lie may lose this share of the gain: if outcomes are exact, and if they are sampled.
_EXACT_LOSS, _SAMPLED_LOSS = 1e-3, 0.03
_MOST_DIGITS = 9


@dataclass(frozen=True, eq=False)
class Reporter:
    """One bidder, whose true values are her row of `profile`. The other rows are standing bids.

    Where the mechanism states no exact expectation, every report is tried on the same `seeds`.
    """

    game: Game
    profile: Floats
    bidder: int
    seeds: Seeds

    @property
    def truth(self) -> Floats:
        return self.profile[self.bidder, :]

    def outcomes(self, reports: Floats) -> Expectation:
        """Her mean outcome by the mechanism's plain path, with a row for each of `reports`."""
        if self.game.replayable:
            stacks = with_reports(self.profile, self.bidder, reports)
            parts = zip(*map(self._stated, stacks), strict=True)
            return Expectation.known(*map(np.concatenate, parts))
        cuts = batches(len(reports), len(self.seeds) * self.game.items)
        sampled = [self._sampled(reports[cut]) for cut in cuts]
        return Expectation.joined(sampled, np.concatenate, np.concatenate)

    def best_lie(
        self, game: Game, known: Floats, budget: int, rng: Generator
    ) -> MeasuredGain | None:
        """The best confirmed lie among the `known` reports and those that a search of `game` finds.

        The search takes about `budget` evaluations, or 8 times as many draws. With 0 there is none.
        """
        who, draws = (self.bidder,), _DRAWS * max(budget, len(self.seeds))
        reports = np.vstack([known, *self._proposals(game, budget, rng)])
        gains = self._gains(reports)
        ranked = np.argsort(-gains, kind="stable")[:MOST_PROPOSED]
        least = [game.least_gain(Case(self.profile, who, reports[k])) for k in ranked]
        lies = [self._rounder(game, reports[k], gains[k]) for k in ranked[gains[ranked] > least]]
        verifier = Verifier(game, ALPHA, MOST_PROPOSED, rng)
        found = verifier.best([Case(self.profile, who, lie) for lie in lies], draws, draws // 2)
        if found and isinstance(game.mechanism, Custom):  # it claims to be exact by taking no rng
            verifier.rule_out_randomness(found)
        return found

    def _proposals(self, game: Game, budget: int, rng: Generator) -> list[Floats]:
        if not budget:
            return []
        if type(game) is Game and game.mechanism.has_shortcut:
            response = best_response(game.mechanism, self.profile, self.bidder, rng, budget=budget)
            return [response.report]
        budget *= 1 if game.exact else _DRAWS // 2
        return [case.action for case in propose(game, self.profile, (self.bidder,), budget, rng)]

    def _gains(self, reports: Floats) -> Floats:
        utilities = self.outcomes(np.vstack([self.truth, reports])).utilities[:, 0]
        return np.asarray(utilities[1:] - utilities[0])

    def _rounder(self, game: Game, lie: Floats, gain: float) -> Floats:
        """The lie with the fewest digits that gains about as much, as a search stops on an edge."""
        enough = gain * (1 - (_EXACT_LOSS if game.replayable else _SAMPLED_LOSS))
        for column in np.flatnonzero(lie != self.truth):
            numbers = [self.truth[column], 0.0, *_roundings(lie[column])]
            tries = game.project(np.where(np.arange(len(lie)) == column, np.c_[numbers], lie))
            lie = next(iter(tries[self._gains(tries) >= enough]), lie)
        return lie

    def _stated(self, stack: Floats) -> list[Floats]:
        mean = self.game.mechanism.expect(stack, np.broadcast_to(self.profile, stack.shape))
        return [part[:, [self.bidder]] for part in mean.parts]

    def _sampled(self, reports: Floats) -> Expectation:
        got, paid, utilities = self.game.payoffs(self.profile, (self.bidder,), reports, self.seeds)
        stakes = np.maximum(self.game.size(self.truth), paid.max(axis=1))[:, None]
        worth = (utilities + paid)[..., None]
        return Expectation.sampled(got.mean(axis=1)[:, None], worth, paid[..., None], stakes)


class SliceGame(Game):
    """She may change only `columns` of `truth`, each from its `low` to its `high`."""

    def __init__(
        self,
        mechanism: Mechanism,
        bidders: int,
        truth: Floats,
        columns: Sequence[int],
        low: Sequence[float],
        high: Sequence[float],
    ) -> None:
        super().__init__(mechanism, bidders)
        self._truth, self._low, self._high = truth, truth.copy(), truth.copy()
        self._low[list(columns)], self._high[list(columns)] = low, high

    def project(self, rows: Floats) -> Floats:
        """Reports in the slice. One that the market would refuse becomes the truth."""
        inside = super().project(rows).clip(self._low, self._high)
        return np.where(self.takes(inside)[..., None], inside, self._truth)

    def takes(self, rows: Floats) -> Bools:
        """Which of `rows` are valuations in this market."""
        return np.asarray((super().project(rows) == rows).all(axis=-1))


def _roundings(value: float) -> list[float]:
    """The numbers just below and above `value` that have one digit, then two, and so on."""
    if not value:
        return []
    first = int(np.floor(np.log10(value)))
    return [
        float(f"{int(value / 10.0**power) + up}e{power}")
        for power in range(first, first - _MOST_DIGITS, -1)
        for up in (0, 1)
    ]
