"""A derivative-free search of one bidder's reports, with the mechanism as a black box."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.mechanism import Trial
from .game import Game
from .structured import NO_ANCHOR, TRUTH, column_scales, structured, with_bid

#: A cut splits a segment in four. Fewer, larger batches are quicker than halving.
_CUTS = np.array([0.25, 0.5, 0.75])[:, None]
#: How many segments one pass cuts: from the oldest line, so that the likeliest lie is followed to
#: its end; then those with the best bound; then the longest, so that no region starves.
_PICKS = (2, 3, 3)
_SEGMENT = np.dtype(
    [("ends", np.int64, 2), ("line", np.int64), ("bound", np.float64), ("length", np.float64)]
)
#: Evolution is for far regions, so it favours a large population over many generations. Polishing
#: takes only so many bids, so that each gets enough of the budget for a bisection.
_GENERATIONS, _POLISHED_BIDS = 3, 6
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
    own, every = column_scales(game, bids[[bidder]]), column_scales(game, bids)
    every[every == 0] = 1
    scales = np.array([np.where(own > 0, own, every), every])
    search = ReportSearch(game, trial, budget, precision * (scales[0] * game.money).max())
    search.visit(bids[[bidder]], np.array([NO_ANCHOR]))
    won = game.exposure(search.allocations[TRUTH])
    reports, anchors = structured(game, bids, bidder, won, int(_STRUCTURED * budget))
    search.visit(reports[1:], anchors[1:])
    search.structured = search.spent
    search.bisect(int(_BISECTED * budget))
    search.polish(int(_POLISHED * budget))
    search.evolve(int(_EVOLVED * budget), scales, rng)
    search.bisect(budget)
    search.evolve(budget, scales, rng)
    return search


class ReportSearch:
    """The reports tried so far, and the segments between them on which the outcome changes.

    Utility is a step function of the report, or falls with the bid between the steps. Either way
    the best report lies next to a change of outcome, which is what `bisect` closes in on.

    `reports`, `allocations`, `utilities` and `outcomes` (her value and her payment) have a row for
    each of the `spent` reports. The first `structured` of them are the structured ones.
    """

    def __init__(self, game: Game, trial: Trial, budget: int, resolution: float) -> None:
        self._game, self._trial, self._resolution = game, trial, resolution
        self._reports = self.reports = np.empty((budget, game.width))
        self._allocations = self.allocations = np.empty((budget, game.items))
        self._utilities = self.utilities = np.empty(budget)
        self.outcomes = np.empty((budget, 2))
        self._segments = np.empty(0, _SEGMENT)
        self.spent = self.structured = 0

    def finalists(self) -> Iterator[tuple[int, float]]:
        """The numbers of the reports to replay, the best first, each with its promised gain."""
        gains = self.utilities - self.utilities[TRUTH]
        for share in FINALISTS:
            index = int(np.where(gains <= share * gains.max(), gains, -np.inf).argmax())
            yield index, gains[index]

    def spread(self, count: int, rng: np.random.Generator) -> list[int]:
        """The numbers of up to `count` lies, with as many different allocations as there are.

        Bisection crowds its reports around a few edges, so every other one is a structured report.
        """
        keys = (self.allocations @ rng.random(self._game.items)).round(6)
        chosen = [TRUTH]
        for turn in range(min(count, self.spent - 1)):
            novelty = (keys[:, None] != keys[chosen]).all(axis=1) * 2.0 + rng.random(self.spent)
            novelty[: self.structured] += turn % 2 == 0
            novelty[chosen] = -1
            chosen.append(int(novelty.argmax()))
        return chosen[1:]

    def visit(self, reports: Floats, anchors: Ints) -> None:
        """Try `reports`, and note the segment from each to its anchor, an index of a report."""
        new = self._evaluate(reports)
        if (anchored := anchors != NO_ANCHOR).any():
            self._note(np.column_stack([anchors, new])[anchored], new[anchored])

    def bisect(self, until: int, since: int = 0) -> None:
        """Narrow the segments down, until `until` reports have been tried or none is left.

        Only lines begun by report number `since` or a later one take part.
        """
        while len(chosen := self._take((until - self.spent) // len(_CUTS), since)):
            ends = chosen["ends"]
            start, end = self._reports[ends[:, :1]], self._reports[ends[:, 1:]]
            between = (start + _CUTS * (end - start)).reshape(-1, self._game.width)
            new = self._evaluate(between).reshape(len(ends), -1)
            path = np.hstack([ends[:, :1], new, ends[:, 1:]])
            pieces = np.column_stack([path[:, :-1].ravel(), path[:, 1:].ravel()])
            self._note(pieces, chosen["line"].repeat(len(_CUTS) + 1))

    def polish(self, until: int) -> None:
        """Lower the best report's winning bids one by one: each may have a threshold of its own."""
        exposure = self._game.exposure(self.allocations[self.utilities.argmax()])
        columns = np.flatnonzero(exposure * self._game.money > 0)
        columns = columns[np.argsort(-exposure[columns], kind="stable")][:_POLISHED_BIDS]
        if len(columns) < 2 or self.utilities.max() <= self.utilities[TRUTH] + self._resolution:
            return
        for done, column in enumerate(columns.tolist()):
            start, best = self.spent, self.utilities.argmax()
            if start < until:
                self.visit(with_bid(self.reports[best], column, 0)[None], np.array([best]))
                self.bisect(start + (until - start) // (len(columns) - done), since=start)

    def evolve(self, until: int, scales: Floats, rng: np.random.Generator) -> None:
        """Differential evolution from the best reports so far and from random ones."""
        size = (until - self.spent) // (_GENERATIONS + 1)
        if size < 1:
            return
        elite = np.argsort(-self.utilities, kind="stable")[: size // 4 + 1]
        population = np.concatenate([elite, self._evaluate(self._scatter(size, scales, rng))])
        for _ in range(_GENERATIONS):
            population = population[np.argsort(-self._utilities[population], kind="stable")]
            parents = population[:size]
            leader = population[rng.integers(len(elite), size=size)]
            left, right = self._reports[population[rng.integers(len(population), size=(2, size))]]
            own = self._reports[parents]
            stride = rng.uniform(0.3, 1, (size, 1))
            mutant = own + stride * (self._reports[leader] - own + left - right)
            crossed = rng.random(own.shape) < rng.uniform(0.3, 1, (size, 1))
            children = self._evaluate(np.where(crossed, mutant, own))
            self._note(np.column_stack([parents, children]), children)
            # A tie goes to the child, so that the population drifts across plateaus.
            fitter = self._utilities[children] >= self._utilities[parents]
            population[:size] = np.where(fitter, children, parents)

    def _scatter(self, count: int, scales: Floats, rng: np.random.Generator) -> Floats:
        """Random reports: dense and sparse, mostly at the given scales, some far from them."""
        shape = (count, self._game.width)
        far = np.where(rng.random((count, 1)) < 0.25, 10 ** rng.uniform(-3, 3, (count, 1)), 1)
        kept = rng.random(shape) < rng.uniform(0, 2, (count, 1)) + 1 / shape[1]
        reports: Floats = (
            rng.random(shape) * kept * far**self._game.money * 2 * rng.choice(scales, count)
        )
        return reports

    def _evaluate(self, reports: Floats) -> Ints:
        new = slice(self.spent, self.spent + len(reports))
        self._reports[new] = self._game.project(reports)
        outcome = self._trial(self._reports[new])
        self._allocations[new], self._utilities[new] = outcome.allocation, outcome.utilities
        self.outcomes[new, 0], self.outcomes[new, 1] = outcome.values, outcome.payments
        self.spent = new.stop
        self.reports, self.utilities = self._reports[: new.stop], self._utilities[: new.stop]
        self.allocations = self._allocations[: new.stop]
        return np.arange(new.start, new.stop)

    def _take(self, most: int, since: int) -> NDArray[np.void]:
        """Remove the next segments to cut from the pool."""
        if most < 1 or not len(self._segments):
            return self._segments[:0]
        eligible = np.flatnonzero(self._segments["line"] >= since)
        pool = self._segments[eligible] if since else self._segments
        by_bound = np.argsort(-pool["bound"], kind="stable")
        by_line = by_bound[pool["line"][by_bound].argsort(kind="stable")]
        by_length = np.argsort(-pool["length"], kind="stable")
        chosen: list[int] = []
        for count, ranking in zip(_PICKS, (by_line, by_bound, by_length), strict=True):
            chosen += [i for i in ranking[: sum(_PICKS)].tolist() if i not in chosen][:count]
        self._segments = np.delete(self._segments, eligible[chosen[:most]])
        return pool[chosen[:most]]

    def _note(self, ends: Ints, lines: Ints) -> None:
        """Keep the segments whose ends differ in what she gets. Pieces of one share its line."""
        start, end = self._allocations[ends.T]
        if not (changed := (abs(start - end) > 1e-12).any(axis=1)).any():
            return
        ends, lines = ends[changed], lines[changed]
        allocations, reports = self._allocations[ends], self._reports[ends]
        falls = reports - reports[:, ::-1]
        lengths = np.abs(falls[:, 0]).max(axis=1)
        keep = lengths > self._resolution + 1e-14 * reports.max(axis=(1, 2))
        # The most that she could save on the way from either end, if she paid her bid.
        savings = (self._game.exposure(allocations) * np.maximum(falls, 0)).sum(axis=2)
        segments = np.empty(len(ends), _SEGMENT)
        segments["ends"], segments["line"], segments["length"] = ends, lines, lengths
        segments["bound"] = (self._utilities[ends] + savings).max(axis=1)
        self._segments = np.concatenate([self._segments, segments[keep]], dtype=_SEGMENT)
