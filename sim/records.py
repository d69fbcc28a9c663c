"""What happened in each round, as tidy tables."""

from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..agents.bidder import Round
from .population import Population

_ROUND_COLUMNS = {
    "optimal_welfare": "optimal_welfare",
    "welfare": "expected.welfare",
    "burned": "expected.burned",
    "surplus": "expected.surplus",
    "surplus_error": "expected.surplus_error",
    "exact": "expected.exact",
    "drawn_welfare": "drawn.welfare",
    "drawn_burned": "drawn.burned",
    "drawn_surplus": "drawn.surplus",
}
_BIDDER_COLUMNS = {
    "expected_value": "expected.values",
    "expected_payment": "expected.payments",
    "expected_utility": "expected.utilities",
    "drawn_value": "drawn.values",
    "drawn_payment": "drawn.payments",
    "drawn_utility": "drawn.utilities",
    "gain": "gains",
    "evaluations": "evaluations",
}
_BID_COLUMNS = {
    "value": "values",
    "report": "reports",
    "expected_allocation": "expected.allocation",
    "drawn_allocation": "drawn.allocation",
}


class Records:
    """Keeps each round's arrays, and builds a table only when asked. Worth is at true values."""

    def __init__(self, population: Population) -> None:
        self._population = population
        self._rounds: list[Round] = []

    def __iter__(self) -> Iterator[Round]:
        return iter(self._rounds)

    def add(self, played: Round) -> None:
        self._rounds.append(played)

    def clear(self) -> None:
        """Forget the rounds so far, to bound the memory of a long run."""
        self._rounds.clear()

    def rounds(self) -> pd.DataFrame:
        """A row for each round: expected and drawn totals, and what the searchers gained."""
        table = pd.DataFrame(self._keys() | self._columns(_ROUND_COLUMNS))
        gains = pd.DataFrame(self._column(attrgetter("gains")).reshape(-1, self._population.size))
        return table.assign(
            searchers=gains.count(axis=1),
            liars=(gains > 0).sum(axis=1),
            mean_gain=gains.mean(axis=1),
            max_gain=gains.max(axis=1),
        )

    def bidders(self) -> pd.DataFrame:
        """A row for each round and bidder."""
        people = self._population
        keys = self._keys(bidder=people.size)
        group = pd.Categorical.from_codes(people.group_of[keys["bidder"]], pd.Index(people.names))
        return pd.DataFrame(keys | {"group": group} | self._columns(_BIDDER_COLUMNS), copy=False)

    def bids(self) -> pd.DataFrame:
        """A row for each round, bidder and item: value, report and allocation."""
        keys = self._keys(bidder=self._population.size, item=self._population.market.width)
        return pd.DataFrame(keys | self._columns(_BID_COLUMNS), copy=False)

    def _keys(self, **sizes: int) -> dict[str, Any]:
        numbers = np.array([played.number for played in self._rounds], np.int32)
        axes = [numbers, *(np.arange(size, dtype=np.int32) for size in sizes.values())]
        grids = np.meshgrid(*axes, indexing="ij")
        return {name: grid.ravel() for name, grid in zip(["round", *sizes], grids, strict=True)}

    def _columns(self, columns: dict[str, str]) -> dict[str, Any]:
        return {name: self._column(attrgetter(source)) for name, source in columns.items()}

    def _column(self, read: Callable[[Round], Any]) -> NDArray[Any]:
        return np.array([read(played) for played in self._rounds]).ravel()
