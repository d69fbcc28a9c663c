"""Which rounds a figure covers, and which of them count as independent observations."""

import math
from typing import NamedTuple

import pandas as pd

from ..mechanisms.arrays import Floats
from ..sim import BurnModel
from .estimates import Estimate, mean_estimate, ratio_estimate


class Coverage(NamedTuple):
    """The rounds from `first_round` on. With `whole_runs`, a replication is one observation."""

    first_round: int
    whole_runs: bool

    @classmethod
    def of(cls, model: BurnModel, rounds: pd.DataFrame) -> "Coverage":
        """Learners get the first half of the rounds to warm up. Kept values tie rounds too."""
        first, last = int(rounds["round"].min()), int(rounds["round"].max())
        if model.independent:
            return cls(first, not model.redraw and rounds["replication"].nunique() > 1)
        return cls(max(first, (last + 1) // 2), True)

    def rows(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["round"] >= self.first_round] if self.first_round else table

    def observations(self, table: pd.DataFrame, column: str) -> Floats:
        """Independent draws of a column's mean, in an order that pairs them across mechanisms."""
        rows = self.rows(table[["replication", "round", column]])
        if self.whole_runs:
            return rows.groupby("replication")[column].mean().to_numpy()
        return rows.sort_values(["replication", "round"])[column].to_numpy()

    def mean(self, table: pd.DataFrame, column: str) -> Estimate:
        return mean_estimate(self.observations(table, column))

    def share(self, table: pd.DataFrame, part: str, whole: str) -> Estimate | None:
        """One column's mean over that of another, which it cannot exceed."""
        share = ratio_estimate(self.observations(table, part), self.observations(table, whole))
        return share and share.within(-math.inf, 1.0)
