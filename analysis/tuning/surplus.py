"""Each part's surplus on each profile of a sample, without bias and with little noise.

A band of subset sizes is not run for that: by a theorem, its surplus is a difference of welfare.
`Surpluses.score` runs the real mechanism as well, and checks the one against the other.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ...mechanisms import Ironing, Market, Mechanism, Mixture, SubsetVCG, UnitDemand
from ...mechanisms.arrays import Floats, batches
from ...mechanisms.auction import as_levels
from ...mechanisms.baselines.bayesian_optimal import BayesianOptimal
from ...mechanisms.baselines.subset_vcg import FALSE_ALARM, TOLERANCE
from ...mechanisms.checks.betting import is_biased
from ...mechanisms.markets import Dealt
from ...mechanisms.mixtures.components import Band, Level, Part, Prices
from ...mechanisms.mixtures.guarantee import band_mass
from ...mechanisms.mixtures.ladders import kept
from .draws import Sample
from .result import Score

_SOLVE_CELLS = 4_000_000
_ORDERS, _SLOW_ORDERS, _MASKS = 16, 2, 4
#: With few profiles, a band is run several times on each, to reach about so many runs, unless
#: that would take more than so many bids in all.
_RUNS, _SLOW_RUNS, _RUN_CELLS = 512, 32, 1_000_000
#: So many profiles also go through the whole expectation of subset-vcg, which is costly.
_EXPECTATIONS = 2


class Surpluses:
    """Measures parts as they are asked for, all on the same profiles."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.bidders = sample.population.size
        self.optimal = sample.each(lambda market, values: market.optimal_welfare(values))
        self._parts: dict[Part, Floats] = {}
        self._sizes: dict[int, Floats] = {}
        self._runs: dict[Part, Floats] = {}

    def __getitem__(self, part: Part) -> Floats:
        self.prepare([part])
        if part not in self._parts:
            self._parts[part] = self._measure(part)
        return self._parts[part]

    def prepare(self, parts: Iterable[Part]) -> None:
        """Measure all the levels among `parts` together, which is quicker."""
        levels = [part for part in parts if isinstance(part, Level) and part not in self._parts]
        if copies := sorted({min(level.copies, self.bidders) for level in levels}):
            columns = self.sample.each(partial(_levels, copies)).T
            for level in levels:
                self._parts[level] = columns[copies.index(min(level.copies, self.bidders))]

    def mixed(self, weights: Mapping[Part, float]) -> Floats:
        self.prepare(weights)
        total: Floats = np.add.reduce([weight * self[part] for part, weight in weights.items()])
        return total

    def score(self, surplus: Floats, weights: Mapping[Part, float]) -> Score:
        """That of the `surplus` of these `weights`. Parts that rest on the theorem are run too.

        It raises `InconsistencyError` if the runs contradict the theorem.
        """
        bands = [part for part in weights if isinstance(part, Band)]
        sampled = None
        if by_theorem := [b for b in bands if b.smallest < min(b.largest, self.bidders)]:
            if not self._runs:
                self._check_expectations()
            self._runs |= {band: self._run(band) for band in by_theorem if band not in self._runs}
            runs = [weight * self._runs.get(part, self[part]) for part, weight in weights.items()]
            sampled = self.score(np.add.reduce(runs), {})
        mean, share = self.sample.estimate(surplus), self.sample.estimate(surplus, self.optimal)
        # No truthful bidder ever loses, so no interval need reach below 0.
        return Score(mean.within(0.0), share.within(0.0), sampled)

    def of(self, mechanism: Mechanism) -> Floats:
        """The surplus of any mechanism, from its own expectation."""
        return self.sample.each(lambda m, bids: replace(mechanism, market=m).expect(bids).surplus)

    def _measure(self, part: Part) -> Floats:
        """Any part but a level, which `prepare` measures."""
        if isinstance(part, Band):
            return self._band(min(part.smallest, self.bidders), min(part.largest, self.bidders))
        if isinstance(part, Ironing):
            return self.of(BayesianOptimal(self.sample.batches[0].market, part))
        price = np.array(part.price) if isinstance(part, Prices) else None
        return self.sample.each(partial(_in_turn, price, np.random.default_rng(self.sample.seed)))

    def _band(self, smallest: int, largest: int) -> Floats:
        if smallest == largest:
            return self._subsets(largest)[:, 1]
        # The sizes' surpluses telescope to a difference of welfare.
        top = self.optimal if largest == self.bidders else self._subsets(largest)[:, 0]
        bottom = self._subsets(smallest - 1)[:, 0] if smallest > 1 else 0.0
        return (top - bottom) / band_mass(smallest, largest)

    def _run(self, band: Band) -> Floats:
        """The mean surplus of the band's real draws on each profile, checked against `_band`."""
        market, values = self.sample.batches[0]
        rng = np.random.default_rng([self.sample.seed, band.smallest, band.largest])
        wanted = min(_RUNS if market.quick else _SLOW_RUNS, _RUN_CELLS // values[0].size)
        repeats = max(1, wanted // len(self.optimal))

        def draws(market: Market, stack: Floats) -> Floats:
            real = Mixture(market, {band: 1.0}, max(band.largest, self.bidders))
            return np.array([[real.draw(v, rng).surplus for _ in range(repeats)] for v in stack])

        runs, stated = self.sample.each(draws), self[band]
        gaps = (runs - stated[:, None]) / np.where(self.optimal > 0, self.optimal, 1)[:, None]
        # A run keeps from 0 to W, and the theorem's figure is within `reach` times W of 0.
        reach = 1 / band_mass(band.smallest, min(band.largest, self.bidders))
        if band.smallest == 1 and band.largest >= self.bidders:
            biased = is_biased(gaps.ravel(), -reach, 1 - reach, FALSE_ALARM)
        else:  # the theorem's figure is sampled too, so the gaps on one profile are dependent
            biased = is_biased(gaps.mean(axis=1), -reach, 1 + reach, FALSE_ALARM)
        if biased:
            raise SubsetVCG(market).inconsistency(
                f"among {band.smallest:,} to {band.largest:,} bidders should keep a mean surplus "
                f"of {stated.mean():.9g} by theorem, but keeps {runs.mean():.9g} when it is run on "
                f"{len(runs):,} profiles, which is too far off to be luck. Take the first profile",
                values[0],
            )
        means: Floats = runs.mean(axis=1)
        return means

    def _check_expectations(self) -> None:
        """Test W/H_n without luck: exactly for few bidders, and by subset-vcg's checks for more."""
        market, stack = self.sample.batches[0]
        mechanism, stated = SubsetVCG(market), self[Band(1, self.bidders)]
        cases = zip(stack[:_EXPECTATIONS], self.optimal, stated, strict=False)
        for values, optimal, surplus in cases:
            found = mechanism.expect(values).surplus
            if abs(found - surplus) > TOLERANCE * optimal + self.bidders * market.noise(values):
                problem = f"should keep a surplus of W/H_n = {surplus:.9g}, but keeps {found:.9g}"
                raise mechanism.inconsistency(problem, values)

    def _subsets(self, size: int) -> Floats:
        if size not in self._sizes:
            rng = np.random.default_rng(self.sample.seed)
            self._sizes[size] = self.sample.each(partial(_blocks, size, rng))
        return self._sizes[size]


def _vcg(market: Market, values: Floats, copies: list[float]) -> Floats:
    """Welfare and surplus, as (profiles, levels, 2)."""
    holdings, payments = market.vcg(values, as_levels(copies))
    worth = market.value(values, holdings)
    return np.stack([worth.sum(axis=2), (worth - payments).sum(axis=2)], axis=-1)


def _levels(copies: list[float], market: Market, values: Floats) -> Floats:
    slices = batches(len(copies), values.size, _SOLVE_CELLS)
    solved = [_vcg(market, values, copies[some]) for some in slices]
    chances = np.array([kept(market, number, values.shape[1]) for number in copies])
    surplus: Floats = np.concatenate(solved, axis=1)[..., 1] * chances
    return surplus


def _blocks(size: int, rng: np.random.Generator, market: Market, values: Floats) -> Floats:
    """VCG's mean welfare and surplus on disjoint random subsets, so that no rare bid is missed."""
    profiles, n, width = values.shape
    order = rng.random((profiles, n)).argsort(axis=1)
    count = n // size if market.quick else 1
    if market.select(order[0]) is market:
        chosen = np.take_along_axis(values, order[:, : count * size, None], axis=1)
        stack = chosen.reshape(-1, size, width)
    else:  # bidders have public traits, so each must keep her place
        present = order[:, None] // size == np.arange(min(count, _MASKS))[:, None]
        stack = (values[:, None] * present[..., None]).reshape(-1, n, width)
    means: Floats = _vcg(market, stack, [1]).reshape(profiles, -1, 2).mean(axis=1)
    return means


def _in_turn(
    price: Floats | None, rng: np.random.Generator, market: Market, values: Floats
) -> Floats:
    """The surplus at posted prices, or with none that of the lottery."""
    if price is None and isinstance(market, Dealt):
        dealt: Floats = market.mean_deal(values, values)[1].sum(axis=1)
        return dealt
    prices, n = np.zeros(len(market.stock)) + (0 if price is None else price), values.shape[1]
    if isinstance(market, UnitDemand) and market.items == 1:
        gains = np.maximum(values[..., 0] - prices, 0)
        odds = np.minimum(1, market.stock[0] / np.maximum(np.count_nonzero(gains, axis=1), 1))
        sold: Floats = odds * gains.sum(axis=1)
        return sold
    # Rotations of one order give every bidder early turns and late ones.
    count = min(n, _ORDERS if market.quick else _SLOW_ORDERS)
    rotations = (np.arange(n) + np.arange(count)[:, None] * n // count) % n
    held = np.stack([market.serve(v, rng.permutation(n)[rotations], prices)[0] for v in values])
    amounts = market.allocation(held, np.full(count, 1 / count)).sum(axis=1)
    surplus: Floats = market.value(values, held).sum(axis=2).mean(axis=1)
    surplus -= (amounts * prices).sum(axis=1)
    return surplus
