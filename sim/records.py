"""What happened in each round, as tidy tables."""

from itertools import product
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..agents import RiskAverse
from ..agents.bidder import Round
from ..agents.population import Population
from ..agents.priors import has_item_columns
from ..mechanisms import Bundles, Divisible, Market, MinLinear, Steps
from ..mechanisms.arrays import Floats
from .review import Review

#: Large blocks get large memory pages, which are much cheaper to fill than many small ones.
_BLOCK_BYTES = 8_000_000
IN_MONEY = ("money_welfare", "money_burned", "money_surplus", "weighted_surplus")


class Records:
    """Copies each round into arrays, and builds a table when asked. Worth is at true values."""

    def __init__(self, population: Population, replication: int = 0) -> None:
        self._population, self._replication = population, replication
        n, market = population.size, population.market
        fields = {
            "number": (np.int32, ()),
            "optimal_welfare": (np.float64, ()),
            "misreports": (np.int64, ()),
            "expected.exact": (np.bool_, ()),
            "expected.by_theorem": (np.bool_, ()),
            "expected.surplus": (np.float64, ()),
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
        if population.has_costs:
            fields |= {"costs": (np.float64, (n,)), "money_optimum": (np.float64, ())}
        self._read = attrgetter(*fields)
        self._layout = np.dtype([(name, *form) for name, form in fields.items()], align=True)
        self._block_size = _BLOCK_BYTES // self._layout.itemsize + 1
        self._blocks: list[NDArray[np.void]] = []
        self._count = 0
        self._regrets: dict[int, Floats] = {}  # by row, as most models have none
        self._reviews: list[Review] = []

    def __len__(self) -> int:
        return self._count

    def add(self, played: Round) -> None:
        block, row = divmod(self._count, self._block_size)
        if block == len(self._blocks):
            self._blocks.append(np.zeros(self._block_size, self._layout))
        self._blocks[block][row] = self._read(played)
        if played.regrets is not None:
            self._regrets[self._count] = played.regrets
        self._count += 1

    def add_review(self, review: Review) -> None:
        self._reviews.append(review)

    def clear(self) -> None:
        """Forget the rounds so far, to bound the memory of a long run."""
        # No block is kept: a finished model is a cycle, which may wait long for the collector.
        self._count, self._blocks, self._regrets, self._reviews = 0, [], {}, []

    def values(self) -> Floats:
        """The true values, as (rounds, bidders, width)."""
        return self._field("values")

    def rounds(self) -> pd.DataFrame:
        """A row for each round: expected and drawn totals, and what the searchers gained.

        Where `surplus` is `by_theorem`, it is `sampled_surplus` that the bidders' utilities sum to.
        """
        table = self._keys() | {"optimal_welfare": self._field("optimal_welfare")}
        for outcome, prefix in (("expected", ""), ("drawn", "drawn_")):
            for name, amounts in zip(
                ("welfare", "burned", "surplus"), self._split(outcome), strict=True
            ):
                table[prefix + name] = amounts.sum(axis=1)
        gains = self._field("gains")
        searchers = np.isfinite(gains).sum(axis=1)
        alike = self._alike(gains)
        counted = np.isfinite(alike).sum(axis=1)
        table |= {
            "surplus": self._field("expected.surplus"),
            "sampled_surplus": table["surplus"],
            "by_theorem": self._field("expected.by_theorem"),
            "exact": self._field("expected.exact"),
            "surplus_error": self._field("expected.surplus_error"),
            "searchers": searchers,
            "liars": (gains > 0).sum(axis=1),
            "mean_gain": np.nansum(alike, axis=1) / np.where(counted, counted, np.nan),
            "max_gain": np.fmax.reduce(alike, axis=1),
            "misreports": self._field("misreports"),
            "regret": np.full(len(self), np.nan),
        }
        for row, regrets in self._regrets.items():
            table["regret"][row] = np.nansum(regrets)
        table |= dict.fromkeys(("money_optimal_welfare", *IN_MONEY), np.nan)
        if self._population.has_costs:
            table["money_optimal_welfare"] = self._field("money_optimum")
            table |= {name: amounts.sum(axis=1) for name, amounts in self._in_money().items()}
        return pd.DataFrame(table)

    def groups(self) -> pd.DataFrame:
        """A row for each round and group that has bidders, with its expected totals.

        It is empty unless some group has a cost, a limit or a need weight.
        """
        people = self._population
        present, starts = np.unique(people.group_of, return_index=True)
        table = self._keys(group=len(present))
        table["group"] = np.array(people.names, object)[present[table["group"]]]
        names = ("received", "welfare", "burned", "surplus", *IN_MONEY)
        if not people.has_costs:
            return pd.DataFrame(table | dict.fromkeys(names, np.nan)).iloc[:0]
        received = self._field("expected.allocation").sum(axis=2)
        amounts = (received, *self._split("expected"), *self._in_money().values())
        for name, each in zip(names, amounts, strict=True):
            table[name] = np.add.reduceat(each, starts, axis=1).ravel()
        return pd.DataFrame(table)

    def reviews(self) -> pd.DataFrame:
        """A row for each fresh profile that a review scored, with the learners' totals."""
        totals = np.concatenate([np.empty((0, 3)), *(each.totals for each in self._reviews)])
        rounds = np.array([each.round for each in self._reviews for _ in each.totals], np.int32)
        keys = {"replication": np.full(len(rounds), self._replication, np.int32), "round": rounds}
        names = ("remaining_gain", "response_welfare", "welfare")
        return pd.DataFrame(keys | dict(zip(names, totals.T, strict=True)))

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
        extras = ("regret", "remaining_gain", "cost", "money_utility", "weighted_utility")
        more = {name: np.full((len(self), people.size), np.nan) for name in extras}
        for row, regrets in self._regrets.items():
            more["regret"][row] = regrets
        for review in self._reviews:
            more["remaining_gain"][self._field("number") == review.round] = review.gains
        if people.has_costs:
            *_, more["money_utility"], more["weighted_utility"] = self._in_money().values()
            more["cost"] = self._field("costs")
        table |= {name: amounts.ravel() for name, amounts in more.items()}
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

    def _alike(self, gains: Floats) -> Floats:
        """The gains that share a unit: those of risk-averse bidders only if there are no others."""
        people = self._population
        averse = np.array([isinstance(g.strategy, RiskAverse) for g in people.groups])
        others = np.where(averse[people.group_of], np.nan, gains) if averse.any() else gains
        return others if np.isfinite(others).any() else gains

    def _in_money(self) -> dict[str, Floats]:
        costs = self._field("costs")
        amounts = [costs * each for each in self._split("expected")]
        return dict(zip(IN_MONEY, [*amounts, amounts[-1] * self._population.weights], strict=True))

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
