"""Which rounds a figure covers, and which of them count as independent observations."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..mechanisms.arrays import Floats
from .estimates import Estimate, mean_estimate, ratio_estimate

#: Reads at least these columns of one result's rounds. Whole rows would fill the memory.
Columns = Callable[[list[str]], pd.DataFrame]
#: Up to so many rounds, reading a column costs more than keeping it.
_KEPT_ROUNDS = 10_000


class Coverage(NamedTuple):
    """The rounds from `first_round` on. With `whole_runs`, a replication is one observation."""

    first_round: int
    whole_runs: bool

    def rows(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["round"] >= self.first_round] if self.first_round else table

    def observations(self, table: pd.DataFrame, column: str) -> Floats:
        return CoveredRounds(lambda _: table, self).observations(column)


class CoveredRounds:
    """One result's covered rounds, read a column at a time, in an order that pairs results up."""

    def __init__(self, read: Columns, coverage: Coverage) -> None:
        keys = read(["replication", "round"])
        numbers, runs = keys["round"].to_numpy(), keys["replication"].to_numpy()
        order = np.lexsort((numbers, runs))
        self._rows = order[numbers[order] >= coverage.first_round]

        def column(name: str) -> NDArray[Any]:
            return read([name])[name].to_numpy()

        self._column = cache(column) if len(keys) <= _KEPT_ROUNDS else column
        self._run = np.unique(runs[self._rows], return_inverse=True)[1]
        self.coverage, self.runs = coverage, int(self._run.max(initial=0)) + 1

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self._column(column)[self._rows]

    def by_run(self, figures: Floats) -> Floats:
        """Each replication's mean of a figure for each round."""
        return np.bincount(self._run, figures) / np.bincount(self._run)

    def observations(self, column: str) -> Floats:
        """Independent draws of a column's mean."""
        return self.by_run(self[column]) if self.coverage.whole_runs else self[column]

    def mean(self, column: str) -> Estimate:
        return mean_estimate(self.observations(column))

    def share(self, part: str, whole: str) -> Estimate | None:
        """One column's mean over that of another, which it cannot exceed."""
        share = ratio_estimate(self.observations(part), self.observations(whole))
        return share and share.within(-math.inf, 1.0)
