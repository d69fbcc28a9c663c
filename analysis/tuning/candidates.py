"""The parts on offer: grids of copies and sizes, and prices fitted to a population."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from ...mechanisms import Market
from ...mechanisms.arrays import Floats
from ...mechanisms.mixtures import components
from ...mechanisms.mixtures.components import PLAIN_VCG, Band, Free, Level, Part, Prices
from .draws import Sample

#: Prices are fitted so that demand is each of these multiples of the supply.
_DEMANDS, _SLOW_DEMANDS = (1, 1.5, 2, 3, 4, 6, 8, 12, 16, 32, 64, 256), (1, 2)
_PRICED_CELLS, _PRICED_ROWS, _SLOW_ROWS = 100_000, 4000, 24

#: From the prices of the goods to the mean amounts bought.
_Demand = Callable[[Floats], Floats]


def grid_parts(markets: Sequence[Market], bidders: int) -> list[Part]:
    """The lottery, and copies and sizes: each up to 32, and beyond that 15% apart."""
    quick = all(market.quick for market in markets)
    dense, ratio = (32, 1.15) if quick else (4, 2.0)
    spaced = (round(dense * ratio**step) for step in range(int(math.log(bidders, ratio))))
    numbers = {*range(1, dense + 1), *spaced, bidders}
    grid = sorted(number for number in numbers if number <= bidders)
    parts: list[Part] = [PLAIN_VCG, Free(), Band(1, bidders)]
    parts += [Band(size, size) for size in grid[:-1]]
    parts += [Band(size + 1, bidders) for size in grid if size + 1 < bidders]
    if all(map(components.has_levels, markets)):
        parts += map(Level, grid)
    return list(dict.fromkeys(parts))


def midpoints(used: list[Part], offered: list[Part], markets: Sequence[Market]) -> list[Part]:
    """Levels and sizes halfway from those in use to their neighbours."""
    copies = sorted(part.copies for part in offered if isinstance(part, Level))
    sizes = sorted(_single_sizes(offered))
    any_capacity = all(map(components.has_any_capacity, markets))
    found: list[Part] = []
    for part in used:
        if isinstance(part, Level):
            halves = _halfway(copies, part.copies)
            found += [Level(round(k, 3) if any_capacity and k < 8 else int(k)) for k in halves]
        for size in _single_sizes([part]):
            found += [Band(int(half), int(half)) for half in _halfway(sizes, size)]
    return found


def covering_bands(used: Sequence[Part]) -> list[Part]:
    """Bands that could stand in for the many light sizes around the heaviest one."""
    if len(sizes := _single_sizes(used)) < 4:
        return []
    low, high, peak = min(sizes), max(sizes), sizes[0]
    below = max((size for size in sizes if size < peak), default=low)
    above = min((size for size in sizes if size > peak), default=high)
    spans = ((low, below), (low, peak - 1), (above, high), (low, high))
    return [Band(*span) for span in spans if span[0] < span[1]]


def clearing_prices(sample: Sample, *, each_good: bool) -> list[Prices]:
    """Prices at which mean demand is several multiples of the supply, for all goods or for each."""
    market, values = sample.batches[0]
    demand, stock = _mean_demand(sample), market.stock.astype(np.float64)
    most = max(float(batch.market.scale(batch.values).max()) for batch in sample.batches)
    if not (most and stock.any()):
        return []
    # Nobody pays more than `most` for a whole thing, but a sliver of a good may fetch any price.
    whole = market.stock.dtype.kind == "i"
    top = most if whole else most * values.shape[1] / stock[stock > 0].min()
    even, steps = np.full(len(stock), top), 32 if market.quick else 12
    free, found = demand(np.zeros(len(stock))) @ (stock > 0), []
    for multiple in _DEMANDS if market.quick else _SLOW_DEMANDS:
        if free <= (target := multiple * stock).sum():
            break
        flat = _scaled(demand, even, target, steps)
        found.append(Prices(_five_digits(flat[0])))
        if each_good and len(stock) > 1:
            own = _scaled(demand, 16 * _tatonnement(demand, flat, target, steps), target, steps)
            found.append(Prices(tuple(map(_five_digits, own))))
    return list(dict.fromkeys(found))


def _mean_demand(sample: Sample) -> _Demand:
    """From prices to what a profile's bidders would buy, if each of them came first."""
    market, values = sample.batches[0]
    n = values.shape[1]
    wanted = min(_PRICED_ROWS, _PRICED_CELLS // market.width) if market.quick else _SLOW_ROWS
    crowds, profiles = [], -(-wanted // n)
    for own, stack in sample.batches[:8]:
        if rows := min(len(stack), profiles) * n:
            shelves = own.shelf(np.tile(own.stock, (rows, 1)))
            crowds.append((own, stack.reshape(-1, own.width)[:rows], np.arange(rows) % n, shelves))
            profiles -= rows // n
    count = sum(len(crowd[1]) for crowd in crowds) / n

    def demand(prices: Floats) -> Floats:
        bought = [m.taken(m.demand(rows, who, shelves, prices)) for m, rows, who, shelves in crowds]
        mean: Floats = np.concatenate(bought).sum(axis=0) / count
        return mean

    return demand


def _scaled(demand: _Demand, prices: Floats, target: Floats, steps: int) -> Floats:
    """The least multiple of `prices`, at most 1, that brings total demand down to the target."""
    low, high = -20.0, 0.0
    for _ in range(steps):
        middle = (low + high) / 2
        short = demand(prices * math.exp(middle)).sum() > target.sum()
        low, high = (middle, high) if short else (low, middle)
    return prices * math.exp(high)


def _tatonnement(demand: _Demand, prices: Floats, target: Floats, steps: int) -> Floats:
    """Tâtonnement: each price follows its good's excess demand, in shrinking steps."""
    for step in np.geomspace(0.7, 0.005, steps):
        excess = demand(prices) / np.where(target > 0, target, 1) - 1
        prices = prices * np.exp(step * np.clip(excess, -1, 1))
    return prices


def _five_digits(price: float) -> float:
    """Five digits, rounded up: a price just above a common value must not fall below it."""
    near = float(f"{price:.5g}")
    return near if near >= price * (1 - 1e-8) else float(f"{price * (1 + 1e-4):.5g}")


def _single_sizes(parts: Sequence[Part]) -> list[int]:
    return [p.smallest for p in parts if isinstance(p, Band) and p.smallest == p.largest]


def _halfway(grid: Sequence[float], point: float) -> list[float]:
    return [(low + high) / 2 for low, high in pairwise(grid) if point in (low, high)]
