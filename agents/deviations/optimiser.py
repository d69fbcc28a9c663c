"""A derivative-free search of one bidder's reports, with the mechanism as a black box."""

from collections.abc import Iterator

import numpy as np

from ...mechanisms.arrays import Floats, Ints, kernel
from ...mechanisms.mechanism import Trial
from .evolution import evolve
from .game import Game
from .segments import AGE, BOUND, COLUMNS, LENGTH, cut, note
from .structured import TRUTH, column_scales, structured

#: The segments that one pass takes, and its cuts in each: from the oldest line, so that the
#: likeliest lie is followed to its end; then those with the best bound; then the longest, so that
#: no region starves. Few cuts learn the most from a report, but each pass has a fixed cost.
_NARROW = np.array([(AGE, 3)] * 2 + [(BOUND, 3)] * 3 + [(LENGTH, 3)] * 3)
_WIDE = np.array([(AGE, 15), (AGE, 7)] + [(BOUND, 7)] * 3 + [(BOUND, 3)] * 6 + [(LENGTH, 3)] * 10)
#: From this budget on, there are enough wide passes to close in on a change of outcome.
_WIDE_FROM = 900
#: Polishing takes only so many bids, so that each gets enough of the budget for a bisection.
_POLISHED_BIDS = 6
#: The shares of the budget spent by the end of the stages in turn.
_STRUCTURED, _BISECTED, _POLISHED, _EVOLVED = 0.35, 0.72, 0.88, 0.92
#: Finalists keep at most these shares of the best gain: a lie right on an edge may not replay.
FINALISTS = (1, 1 - 1e-6, 1 - 1e-4, 1 - 1e-2, 0.5)


def optimise(
    game: Game,
    trial: Trial,
    bids: Floats,
    bidder: int,
    budget: int,
    precision: float,
    rng: np.random.Generator,
) -> "ReportSearch":
    """Try up to `budget` reports in place of `bids[bidder]`, to `precision` times her values."""
    scales = column_scales(bids, bidder, game.money)
    # No report lies between two that are one step apart.
    resolution = max(precision * (scales[0] * game.money).max(), 1.5 * (game.domain.step or 0))
    search = ReportSearch(game, trial, budget, resolution)
    search.evaluate(bids[bidder, None])
    won, count = search.exposures[TRUTH], int(_STRUCTURED * budget)
    reports, anchors = structured(game, bids, bidder, won, 2 * scales[1], count)
    search.visit(reports[1:], anchors[1:])
    search.structured = search.spent
    picks = _WIDE if budget >= _WIDE_FROM else _NARROW
    search.bisect(int(_BISECTED * budget), picks)
    search.polish(int(_POLISHED * budget))
    evolve(search, int(_EVOLVED * budget), scales, game.money, rng)
    search.bisect(budget, picks)
    evolve(search, budget, scales, game.money, rng)
    return search


class ReportSearch:
    """The reports tried so far, and the segments between them on which the outcome changes.

    Utility is a step function of the report, or falls with the bid between the steps. Either way
    the best report lies next to a change of outcome, which is what `bisect` closes in on.

    The first `spent` rows of `reports` have been tried, and the first `structured` of those are the
    structured ones. The other arrays say what each gets her.
    """

    def __init__(self, game: Game, trial: Trial, budget: int, resolution: float) -> None:
        self._game, self._trial, self._resolution = game, trial, resolution
        self.reports, self.exposures = np.empty((2, budget, game.width))
        self.allocations = np.empty((budget, game.items))
        self.values, self.payments, self._utilities = np.empty((3, budget))
        self._pool = np.empty((budget, len(COLUMNS)))  # a report adds one segment at most
        self.spent = self.structured = self._segments = 0

    @property
    def utilities(self) -> Floats:
        return self._utilities[: self.spent]

    def finalists(self) -> Iterator[tuple[int, float]]:
        """The numbers of the reports to replay, the best first, each with its promised gain."""
        gains = self.utilities - self.utilities[TRUTH]
        best = gains[gains.argmax()]
        for share in FINALISTS:
            index = int(np.where(gains <= share * best, gains, -np.inf).argmax())
            yield index, gains[index]

    def spread(self, count: int, rng: np.random.Generator) -> list[int]:
        """The numbers of up to `count` lies, with as many different allocations as there are.

        Bisection crowds its reports around a few edges, so every other one is a structured report.
        """
        keys = self.allocations[: self.spent].dot(rng.random(self._game.items))
        chosen = _spread(keys, rng.random(self.spent), self.structured, min(count, self.spent - 1))
        return list(chosen.tolist())

    def evaluate(self, reports: Floats) -> None:
        """Try the valid reports nearest to these."""
        new = slice(self.spent, self.spent + len(reports))
        self.reports[new] = self._game.project(reports)
        outcome = self._trial(self.reports[new])
        self.allocations[new], self.values[new] = outcome.allocation, outcome.values
        self.payments[new], self._utilities[new] = outcome.payments, outcome.utilities
        self.exposures[new] = self._game.exposure(outcome.allocation)
        self.spent = new.stop

    def visit(self, reports: Floats, anchors: Ints) -> Ints:
        """Try `reports`, and begin a line from each to its anchor. Returns their numbers."""
        new = np.arange(self.spent, self.spent + len(reports))
        lines = np.empty((len(new), 3), np.int64)
        lines[:, 0], lines[:, 1], lines[:, 2] = anchors, new, new
        self.evaluate(reports)
        self._note(lines)
        return new

    def bisect(self, until: int, picks: Ints, since: int = 0) -> None:
        """Narrow the segments down, until `until` reports have been tried or none is left.

        Only lines begun by report number `since` or a later one take part.
        """
        while self.spent < until:
            self._segments, stop, pieces = cut(
                self._pool, self._segments, picks, since, self.reports, self.spent, until
            )
            if stop == self.spent:
                return
            self.evaluate(self.reports[self.spent : stop])
            self._note(pieces)

    def polish(self, until: int) -> None:
        """Lower the best report's winning bids one by one: each may have a threshold of its own."""
        best = (utilities := self.utilities).argmax()
        (columns,) = (self.exposures[best] * self._game.money > 0).nonzero()
        if len(columns) < 2 or utilities[best] <= utilities[TRUTH] + self._resolution:
            return
        columns = columns[(-self.exposures[best, columns]).argsort(kind="stable")[:_POLISHED_BIDS]]
        for done, column in enumerate(columns.tolist()):
            start, best = self.spent, self.utilities.argmax()
            if start < until:
                lowered = self.reports[best] * (np.arange(self._game.width) != column)
                self.visit(lowered[None], np.array([best]))
                self.bisect(start + (until - start) // (len(columns) - done), _NARROW, start)

    def _note(self, pieces: Ints) -> None:
        tried = self.reports, self.allocations, self.exposures, self._utilities
        self._segments = note(self._pool, self._segments, pieces, *tried, self._resolution)


@kernel
def _spread(keys: Floats, luck: Floats, structured: int, count: int) -> Ints:
    """Choose reports by their `luck`, from 0 to 1. A key that none before had counts for more."""
    chosen, last = np.empty(count, np.int64), TRUTH
    for turn in range(count):
        seen, favoured, most = keys[last], 0 if turn % 2 else structured, -np.inf
        luck[last] = -np.inf
        for k in range(len(keys)):
            luck[k] -= 2.0 * ((abs(keys[k] - seen) < 1e-6) & (luck[k] >= 0))
            if luck[k] + (k < favoured) > most:
                last, most = k, luck[k] + (k < favoured)
        chosen[turn] = last
    return chosen
