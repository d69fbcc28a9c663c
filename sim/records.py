"""What happened in each round, as tidy tables."""

from itertools import product
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..agents.bidder import Round
from ..agents.priors import has_item_columns
from ..mechanisms import Bundles, Divisible, Market, MinLinear, Steps
from ..mechanisms.arrays import Floats
from .population import Population

#: Large blocks get large memory pages, which are much cheaper to fill than many small ones.
_BLOCK_BYTES = 8_000_000


class Records:
    """Copies each round into arrays, and builds a table when asked. Worth is at true values."""

    def __init__(self, population: Population, replication: int = 0) -> None:
        self._population, self._replication = population, replication
        n, market = population.size, population.market
        fields = {
            "number": (np.int32, ()),
            "optimal_welfare": (np.float64, ()),
            "expected.exact": (np.bool_, ()),
            "expected.surplus_error": (np.float64, ()),
            "expected.values": (np.float64, (n,)),
            "expected.payments": (np.float64, (n,)),
            "drawn.values": (np.float64, (n,)),
            "drawn.payments": (np.float64, (n,)),
            "gains": (np.float64, (n,)),
            "evaluations": (np.int64, (n,)),
            "values": (np.float64, (n, market.width)),
            "reports": (np.float64, (n, market.width)),
            "expected.allocation": (np.float64, (n, market.items)),
            "drawn.allocation": (np.float64, (n, market.items)),
        }
        self._read = attrgetter(*fields)
        self._layout = np.dtype([(name, *form) for name, form in fields.items()], align=True)
        self._block_size = _BLOCK_BYTES // self._layout.itemsize + 1
        self._blocks: list[NDArray[np.void]] = []
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def add(self, played: Round) -> None:
        block, row = divmod(self._count, self._block_size)
        if block == len(self._blocks):
            self._blocks.append(np.zeros(self._block_size, self._layout))
        self._blocks[block][row] = self._read(played)
        self._count += 1

    def clear(self) -> None:
        """Forget the rounds so far, to bound the memory of a long run."""
        self._count = 0
        del self._blocks[1:]

    def values(self) -> Floats:
        """The true values, as (rounds, bidders, width)."""
        return self._field("values")

    def rounds(self) -> pd.DataFrame:
        """A row for each round: expected and drawn totals, and what the searchers gained."""
        table = self._keys() | {"optimal_welfare": self._field("optimal_welfare")}
        for outcome, prefix in (("expected", ""), ("drawn", "drawn_")):
            for name, amounts in zip(
                ("welfare", "burned", "surplus"), self._split(outcome), strict=True
            ):
                table[prefix + name] = amounts.sum(axis=1)
        gains = self._field("gains")
        searchers = np.isfinite(gains).sum(axis=1)
        return pd.DataFrame(table).assign(
            exact=self._field("expected.exact"),
            surplus_error=self._field("expected.surplus_error"),
            searchers=searchers,
            liars=(gains > 0).sum(axis=1),
            mean_gain=np.nansum(gains, axis=1) / np.where(searchers, searchers, np.nan),
            max_gain=np.fmax.reduce(gains, axis=1),
        )

    def bidders(self) -> pd.DataFrame:
        """A row for each round and bidder."""
        people = self._population
        table = self._keys(bidder=people.size)
        groups = people.group_of[table["bidder"]]
        table["group"] = pd.Categorical.from_codes(groups, pd.Index(people.names))
        for outcome in ("expected", "drawn"):
            for name, amounts in zip(
                ("value", "payment", "utility"), self._split(outcome), strict=True
            ):
                table[f"{outcome}_{name}"] = amounts.ravel()
        table["gain"] = self._field("gains").ravel()
        table["evaluations"] = self._field("evaluations").ravel()
        return pd.DataFrame(table, copy=False)

    def bids(self) -> pd.DataFrame:
        """A row for each round, bidder and item: value, report and allocation.

        Where an item has no value of its own, value and report are NaN, and `terms` has the bids.
        """
        market = self._population.market
        table = self._keys(bidder=self._population.size, item=market.items)
        for name in ("value", "report"):
            table[name] = self._field(f"{name}s").ravel() if has_item_columns(market) else np.nan
        for outcome in ("expected", "drawn"):
            table[f"{outcome}_allocation"] = self._field(f"{outcome}.allocation").ravel()
        return pd.DataFrame(table, copy=False)

    def terms(self) -> pd.DataFrame:
        """A row for each round, bidder and number of her bid, with what that number stands for."""
        market = self._population.market
        table = self._keys(bidder=self._population.size, column=market.width)
        # Not categories, whose type in Parquet would change with their number.
        table["term"] = np.array(_terms(market), object)[table["column"]]
        table["value"] = self._field("values").ravel()
        table["report"] = self._field("reports").ravel()
        return pd.DataFrame(table, copy=False)

    def _keys(self, **sizes: int) -> dict[str, Any]:
        axes = [
            self._field("number"),
            *(np.arange(size, dtype=np.int32) for size in sizes.values()),
        ]
        grids = np.meshgrid(*axes, indexing="ij")
        keys = {name: grid.ravel() for name, grid in zip(["round", *sizes], grids, strict=True)}
        return {"replication": np.full(grids[0].size, self._replication, np.int32)} | keys

    def _split(self, outcome: str) -> tuple[Floats, Floats, Floats]:
        values, payments = self._field(f"{outcome}.values"), self._field(f"{outcome}.payments")
        return values, payments, values - payments

    def _field(self, name: str) -> NDArray[Any]:
        starts = range(0, self._count, self._block_size)
        parts = [
            block[name][: self._count - start]
            for block, start in zip(self._blocks, starts, strict=False)
        ]
        return np.concatenate([np.empty(0, self._layout[name]), *parts])


def _terms(market: Market) -> list[str]:
    """What each column of a row stands for."""
    items = range(market.items)
    curve = market.curve if isinstance(market, Divisible) else None
    if isinstance(market, Bundles):
        return ["+".join(map(str, bundle)) for bundle in market.bundles]
    if isinstance(curve, Steps):
        parts = product(items, range(curve.steps), ("price", "quantity"))
        return [f"good {good} step {step} {what}" for good, step, what in parts]
    if isinstance(curve, MinLinear):
        names = [*(f"slope {good}" for good in items), "intercept"]
        return [f"piece {piece} {name}" for piece, name in product(range(curve.pieces), names)]
    return [str(item) for item in items]
