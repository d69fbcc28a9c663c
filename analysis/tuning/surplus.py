"""Each part's surplus on each profile of a sample, without bias and with little noise."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ...mechanisms import BayesianOptimal, Ironing, Market, Mechanism, UnitDemand
from ...mechanisms.arrays import Floats
from ...mechanisms.guarantee import band_mass
from ...mechanisms.ladders import as_copies, kept
from ...mechanisms.markets import Dealt
from ...mechanisms.parts import Band, Level, Part, Prices
from .draws import Sample

_SOLVE_CELLS = 4_000_000
_ORDERS, _SLOW_ORDERS, _MASKS = 16, 2, 4


class Surpluses:
    """Measures parts as they are asked for, all on the same profiles."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.bidders = sample.batches[0].values.shape[1]
        self.optimal = sample.each(lambda market, values: market.optimal_welfare(values))
        self._parts: dict[Part, Floats] = {}
        self._sizes: dict[int, Floats] = {}

    def __getitem__(self, part: Part) -> Floats:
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

    def of(self, mechanism: Mechanism) -> Floats:
        """The surplus of any mechanism, from its own expectation."""
        return self.sample.each(
            lambda m, values: replace(mechanism, market=m).expect(values).surplus
        )

    def _measure(self, part: Part) -> Floats:
        if isinstance(part, Level):
            self.prepare([part])
            return self._parts[part]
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

    def _subsets(self, size: int) -> Floats:
        if size not in self._sizes:
            rng = np.random.default_rng(self.sample.seed)
            self._sizes[size] = self.sample.each(partial(_blocks, size, rng))
        return self._sizes[size]


def _vcg(market: Market, values: Floats, copies: list[float]) -> Floats:
    """Welfare and surplus, as (profiles, levels, 2)."""
    holdings, payments = market.vcg(values, as_copies(copies))
    worth = market.value(values, holdings)
    return np.stack([worth.sum(axis=2), (worth - payments).sum(axis=2)], axis=-1)


def _levels(copies: list[float], market: Market, values: Floats) -> Floats:
    step = _SOLVE_CELLS // values.size + 1
    solved = [_vcg(market, values, copies[at : at + step]) for at in range(0, len(copies), step)]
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
