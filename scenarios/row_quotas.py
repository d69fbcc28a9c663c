"""A model in which a bidder draws her quota along with her row of a table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..agents import Group
from ..agents.streams import Purpose
from ..mechanisms import Mechanism, UniformMatroid, WeightedMatroid
from ..mechanisms.arrays import Floats, Ints
from ..sim import BurnModel


class RowQuotaModel(BurnModel):
    """Matroids are public, so each round has its own market, with the quotas of the rows drawn.

    `quotas` has those of each group's table, or None for a group that keeps the market's matroids.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        groups: Sequence[Group],
        quotas: Sequence[Ints | None],
        **options: Any,
    ) -> None:
        super().__init__(mechanism, groups, **options)
        market, size = mechanism.market, self.population.size
        assert isinstance(market, WeightedMatroid)
        fixed = market.matroids
        # One market holds every bidder's matroid and then every row's, for rounds to select from.
        pool = fixed if isinstance(fixed, list) else [fixed] * size
        starts = []
        for table in quotas:
            starts.append(-1 if table is None else len(pool))
            pool += [] if table is None else map(UniformMatroid, table.tolist())
        self._pool = WeightedMatroid(market.items, market.supply, matroids=pool)
        self._starts = np.array(starts)[self.population.group_of]

    def _draw_values(self, number: int) -> Floats:
        values, rows = self.population.draw(self._stream(Purpose.VALUES, number))
        places = np.where(self._starts < 0, np.arange(len(rows)), self._starts + rows)
        self.mechanism = replace(self.mechanism, market=self._pool.select(places))
        return self._pool.check(values, "the sampled values")
