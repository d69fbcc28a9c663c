"""Checks that a mechanism's real draws average to the expectation that it states.

A few draws screen for a gap. Only fresh draws can confirm one, by Chernoff's bound, so the chance
of a false alarm is the stated one however the screen went. The bound needs a range for each figure:
it assumes that no draw charges a bidder more than her bid is worth, or than the most seen.

Where the draws can fall in few ways, they are also enumerated, which shows a gap however small.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats
from ..distribution import EnumerationError, divergence
from ..mechanism import Mechanism
from ..seeds import Probe, fresh_seeds

#: Makes one profile's allocations (draws, n, items) and payments (draws, n), one for each seed.
Draw = Callable[[Sequence[int]], tuple[Floats, Floats]]

#: A screen makes at most so many draws of so many numbers in all; with a slow solver, the fewest.
FEWEST_DRAWS, _MOST_DRAWS, _SCREEN_CELLS = 16, 400, 400_000
#: A screen asks for a confirmation at so many nats. That is at most so many times longer.
_SUSPICIOUS, _LONGER = 2.5, 40
#: Past so many numbers in a profile, only the totals are compared.
_ITEMISED_CELLS = 100_000
#: A sampled expectation is the mean of so many estimates, and may be off by so many of their
#: standard errors, and by this share of a figure's range for outcomes that none of them met.
_ESTIMATES, _ERRORS, _UNSEEN = 64, 8, 0.05
_ROUNDING = 1e-6


class Discrepancy(NamedTuple):
    """A figure whose mean over `draws` draws, made from `seed`, is not what is stated.

    If there are no `draws`, the mean is exact: it is over all the ways that they can fall.
    """

    figure: str
    bidder: int | None
    drawn: float
    stated: float
    draws: int
    seed: int | None

    def __str__(self) -> str:
        if not self.draws:
            return (
                f"{self.figure} averages {self.drawn:.9g} over all the ways that the draws can "
                f"fall, but its stated expectation is {self.stated:.9g}"
            )
        return (
            f"{self.figure} averages {self.drawn:.4g} over {self.draws:,} draws, "
            f"but its stated expectation is {self.stated:.4g}"
        )


@dataclass
class DrawTest:
    """Compares draws with the expectation on one profile. `evaluations` counts both.

    `enumerated` says whether the comparison came to be exact.
    """

    mechanism: Mechanism
    bids: Floats
    draw: Draw | None = None
    evaluations: int = 1  # of the expectation
    enumerated: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        self._mean = mean = self.mechanism.expect(self.bids)
        self._itemised = mean.exact and mean.allocation.size <= _ITEMISED_CELLS
        self._stated = self._figures(*mean.parts)

    def find(
        self, alpha: float, rng: np.random.Generator, draws: int | None = None
    ) -> Discrepancy | None:
        """A confirmed gap, if any. A right mechanism gives one with a chance of at most `alpha`.

        `draws` is the length of the screen. By default it is shorter where a draw costs more.
        """
        if self.mechanism.deterministic:
            return self.confirm(2, fresh_seeds(1, rng)[0], alpha)
        if self._is_certain():
            return None
        affordable = _SCREEN_CELLS // self.bids.size if self.mechanism.market.quick else 0
        draws = draws or int(np.clip(affordable, FEWEST_DRAWS, _MOST_DRAWS))
        return self._screen(draws, alpha, rng) or self.exactly(draws)

    def exactly(self, most: int) -> Discrepancy | None:
        """The largest gap beyond rounding, if the draws can fall in at `most` so many ways."""
        mechanism, bids = self.mechanism, self.bids
        if not (self._mean.exact and (most := min(most, mechanism.most_ways))):
            return None
        try:
            (found,) = mechanism.enumerate_runs(bids[None], most)
            self.evaluations += found.ways
            worth = mechanism.market.worth(bids[None], found.allocations)
            drawn = found.mean(self._figures(found.allocations, worth, found.payments))
            slack = _ROUNDING * np.maximum(self._bounds(), abs(self._stated)) + 1e-300
            gaps = abs(drawn - self._stated) / (slack + mechanism.noise(bids) * self._in_money())
            if gaps.max() > 1:  # the enumeration may be the one at fault
                self.evaluations += most
                found.check(*(self.draw or self._draw)(range(most)))
        except EnumerationError as error:
            self.evaluations += error.calls
            return None
        self.enumerated = True
        if gaps[worst := int(gaps.argmax())] <= 1:
            return None
        figure, bidder = list(self._names())[worst]
        return Discrepancy(figure, bidder, drawn[worst], self._stated[worst], 0, None)

    def _screen(self, draws: int, alpha: float, rng: np.random.Generator) -> Discrepancy | None:
        margin = 3 * float(self._mean.welfare_error + self._mean.surplus_error)
        rates = self._rates(self._sample(fresh_seeds(draws, rng)), self._stated, margin)
        # Among many figures some stray by chance, so those of single bidders need more evidence.
        evidence = draws * rates - np.log(len(rates)) * (np.arange(len(rates)) >= 2)
        if evidence.max() < _SUSPICIOUS:
            return None
        needed = 3 * np.log(2 * len(rates) / alpha) / rates[evidence.argmax()]
        longer = int(np.clip(needed, draws, _LONGER * draws))
        return self.confirm(longer, fresh_seeds(1, rng)[0], alpha)

    def confirm(self, draws: int, seed: int, alpha: float) -> Discrepancy | None:
        """The clearest gap that so many draws from `seed` show at the level `alpha`, if any."""
        rng = np.random.default_rng(seed)
        sample = self._sample(fresh_seeds(draws, rng))
        stated, margin = self._stated, np.zeros(1)
        if not self._mean.exact:
            means = (self.mechanism.expect(self.bids, seed=s) for s in fresh_seeds(_ESTIMATES, rng))
            each = np.array([self._figures(*mean.parts) for mean in means])
            stated, margin = each.mean(axis=0), _ERRORS * each.std(axis=0) / np.sqrt(_ESTIMATES)
            self.evaluations += _ESTIMATES
        rates = self._rates(sample, stated, margin)
        needed = 0 if self.mechanism.deterministic else np.log(2 * len(rates) / alpha)
        if draws * rates[worst := int(rates.argmax())] <= needed:
            return None
        figure, bidder = list(self._names())[worst]
        return Discrepancy(figure, bidder, sample[1, worst], stated[worst], draws, seed)

    def _is_certain(self) -> bool:
        """Whether a draw asks for no random number, and gives just what is stated."""
        sample = self._sample(probe := Probe())
        certain = self._mean.exact and not probe.used
        return certain and not self._rates(sample, self._stated, 0.0).any()

    def _sample(self, seeds: Sequence[int]) -> Floats:
        """The least, the mean and the most of each figure, as three rows."""
        size, parts = _SCREEN_CELLS // self._mean.allocation.size + 1, []
        batches = [seeds[at : at + size] for at in range(0, len(seeds), size)]
        for batch in batches if len(batches) > 1 else [seeds]:  # a `Probe` must stay one
            allocations, payments = (self.draw or self._draw)(batch)
            worth = self.mechanism.market.worth(self.bids[None], allocations)
            figures = self._figures(allocations, worth, payments)
            parts.append([figures.min(axis=0), figures.sum(axis=0), figures.max(axis=0)])
        self.evaluations += len(seeds)
        least, sums, most = np.array(parts).swapaxes(0, 1)
        return np.array([least.min(axis=0), sums.sum(axis=0) / len(seeds), most.max(axis=0)])

    def _draw(self, seeds: Sequence[int]) -> tuple[Floats, Floats]:
        (allocations,), (payments,) = self.mechanism.draws(self.bids[None], seeds)
        return allocations, payments

    def _rates(self, sample: Floats, stated: Floats, margin: ArrayLike) -> Floats:
        """For each figure, the evidence against `stated` that one draw gives, in nats."""
        least, seen, most = sample
        bounds = np.maximum(self._bounds(), abs(stated))
        low = np.minimum(least, np.where(stated < 0, -bounds, 0))
        span = np.maximum(np.maximum(most, bounds) - low, 1e-300)
        slack = (_ROUNDING if self._mean.exact else _UNSEEN) * span
        slack += np.asarray(margin) + self.mechanism.noise(self.bids) * self._in_money()
        forgiven = np.clip(seen, stated - slack, stated + slack)
        rates = divergence((seen - low) / span, (forgiven - low) / span)
        return np.where(seen == forgiven, 0, rates)

    def _bounds(self) -> Floats:
        """The most that each figure can be in one draw."""
        market, mean = self.mechanism.market, self._mean
        sizes, optimum = market.scale(self.bids), market.optimal_welfare(self.bids)
        # Who pays more than her winnings are worth on average may do so in proportion in a draw.
        excess = np.divide(mean.payments, mean.values, np.ones(len(sizes)), where=mean.values > 0)
        most = market.supply if market.supply.dtype.kind == "f" else 1.0
        amounts = np.broadcast_to(most, mean.allocation.shape)
        bounds = self._figures(amounts, sizes, sizes * np.maximum(excess, 1))
        bounds[:2] = np.minimum(bounds[:2], [optimum, optimum * max(excess.max(), 1)])
        return bounds

    def _in_money(self) -> Bools:
        n, m = self._mean.allocation.shape
        return np.asarray(np.arange(2 + self._itemised * n * (2 + m)) < 2 + 2 * n)

    def _figures(self, allocation: Floats, worth: Floats, payments: Floats) -> Floats:
        """The figures in the order of `_names`, along the last axis."""
        totals = [each.sum(axis=-1, keepdims=True) for each in (worth, payments)]
        own = [worth, payments, allocation.reshape(*worth.shape[:-1], -1)]
        return np.concatenate(totals + own * self._itemised, axis=-1)

    def _names(self) -> Iterator[tuple[str, int | None]]:
        n, m = self._mean.allocation.shape
        yield from (("the welfare", None), ("the total burned", None))
        if self._itemised:
            for what in ("value", "payment"):
                yield from ((f"bidder {i}'s {what}", i) for i in range(n))
            yield from ((f"bidder {i}'s amount of item {j}", i) for i, j in np.ndindex(n, m))
