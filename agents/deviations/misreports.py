"""Misreports that need no sight of the rivals' bids: fixed reports, and edits of her own."""

import numpy as np
from numpy.typing import NDArray

from ...mechanisms import Market
from ...mechanisms.arrays import Floats

#: Rules that each turn any row into a report. See `unedited` for the fields.
Edits = NDArray[np.void]

#: An edit's factor is lognormal, with a spread from a fine adjustment to a wholly different bid.
_FINE, _COARSE = 0.05, 3.0
#: No one edit multiplies a bid by more than this, which keeps the solvers' problems well scaled.
_LARGEST = 1e3
#: The chances that an edit drops its bids, swaps two columns, or changes the gaps between bids.
_DROP, _SWAP, _GAPS = 0.3, 0.1, 0.1


def unedited(count: int, width: int) -> Edits:
    """Edits that change nothing. Every second one starts from her bid, the rest from her values."""
    fields = [
        ("of_bid", np.bool_),
        ("gaps", np.float64),  # a factor on each entry's distance below the largest
        ("factors", np.float64, (2, width)),  # one for each column, and one for each rank
        ("order", np.int64, (width,)),  # where each column of the report is taken from
    ]
    edits = np.ones(count, np.dtype(fields))
    edits["of_bid"], edits["order"] = np.arange(count) % 2, np.arange(width)
    return edits


def varied(edits: Edits, market: Market, rng: np.random.Generator) -> Edits:
    """Each edit with one more change: a swap, new gaps, or some bids dropped, lowered or raised."""
    edits, count, money = edits.copy(), len(edits), market.money
    each, columns = np.arange(count), np.arange(market.width)
    spreads = _FINE * (_COARSE / _FINE) ** rng.random(count)
    factors = np.minimum(rng.lognormal(0, spreads), _LARGEST) * (rng.random(count) > _DROP)
    kinds, by_rank = rng.random(count), rng.integers(2, size=count)
    first, second = rng.integers(market.width, size=(2, count))

    swaps = (kinds < _SWAP) & (money[first] == money[second])
    rows, left, right, order = each[swaps], first[swaps], second[swaps], edits["order"]
    order[rows, left], order[rows, right] = order[rows, right], order[rows, left]
    edits["gaps"] *= np.where(kinds > 1 - _GAPS, factors, 1)

    # The top few ranks matter most, whereas any column may.
    place = np.where(by_rank, (market.width + 1) ** rng.random(count) - 1, first).astype(np.int64)
    one, later = columns == place[:, None], columns > place[:, None]
    choices = np.array([one, ~one, later, rng.random(one.shape) < 0.5, np.ones_like(one)])
    chosen = choices[rng.integers(len(choices), size=count), each]
    chosen[(kinds < _SWAP) | (kinds > 1 - _GAPS)] = False
    edits["factors"][each, by_rank] *= np.where(chosen, factors[:, None], 1)
    return edits


def edited(edits: Edits, market: Market, rows: Floats) -> Floats:
    """Each of `rows` (count, width) under its edit. The results still need `market.project`."""
    money, each = market.money, np.arange(len(rows))[:, None]
    bids = rows * money
    ranks = np.argsort(-bids, axis=1, kind="stable").argsort(axis=1)
    gaps = (bids.max(axis=1, keepdims=True) - bids) * money
    rows = np.maximum(rows + (1 - edits["gaps"][:, None]) * gaps, 0)
    factors = edits["factors"][:, 0] * np.where(money, edits["factors"][each, 1, ranks], 1)
    return np.asarray((rows * factors)[each, edits["order"]])


def nearby(rows: Floats, market: Market, rng: np.random.Generator) -> Floats:
    """Each of `rows` after one random edit."""
    return edited(varied(unedited(*rows.shape), market, rng), market, rows)


def singles(rows: Floats, market: Market, rng: np.random.Generator) -> Floats:
    """Each row's largest bid, put on one column alone. The columns take turns in random order."""
    money = market.money
    columns = np.resize(rng.permutation(np.flatnonzero(money)), len(rows))
    alone = np.arange(market.width) == columns[:, None]
    return np.where(money, alone * (rows * money).max(axis=1, keepdims=True), rows)


def scattered(seen: Floats, count: int, market: Market, rng: np.random.Generator) -> Floats:
    """Reports from all over the space, at the scale of the rows `seen`.

    A quarter each are such rows, edits of them, bids on a single column, and random reports.
    """
    money, part = market.money, -(-count // 4)
    rows, others, lone = seen[rng.integers(len(seen), size=(3, part))]
    lone = singles(lone, market, rng)
    # Half of the random reports are of the usual size, and the rest far smaller or larger.
    sizes = _LARGEST ** (rng.uniform(-1, 1, (part, 1)) * rng.integers(2, size=(part, 1)))
    random = rng.random(rows.shape) * seen.max(axis=0) * sizes**money
    kinds = np.stack([lone, rows, nearby(others, market, rng), random], axis=1)
    return kinds.reshape(-1, market.width)[:count]


def slopes(market: Market, values: Floats, allocations: Floats, worth: Floats) -> Floats:
    """For each of `allocations`, a row whose product with any valuation is about its worth.

    In a linear market that is the allocation. In any other it is a stand-in, which is exact for
    the `values` at hand, to which the allocations have this `worth`.
    """
    rows = market.exposure(allocations)
    if market.linear:
        return rows
    rough = rows @ values
    ratios = np.divide(worth, rough, out=np.ones(len(rows)), where=rough > 0)
    return np.asarray(rows * ratios[:, None])
