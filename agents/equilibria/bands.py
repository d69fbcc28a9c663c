"""Where a bidder's values tell her something of her rivals, she keeps her beliefs in bands."""

from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from ...mechanisms.arrays import Floats, Ints
from ..priors import Resampled
from .game import BayesianGame, even_steps

#: Up to so many different valuations get a band each, which is exact.
_DISTINCT = 32
#: That her own row of a table is no rival's hardly matters with so many rows for each bidder.
_ROWS_EACH = 20
_SAMPLE = 1024


class Bands(NamedTuple):
    """A valuation is in the band of the nearest of the `centres` (count, width)."""

    centres: Floats

    @classmethod
    def of_role(cls, game: BayesianGame, role: int, most: int, rng: Generator) -> Self:
        """One band if types are independent, or nearly so; otherwise about `most`."""
        draws = game.population.draws
        if game.independent or all(_is_long_table(prior, len(who)) for prior, who in draws):
            return cls(np.zeros((1, game.market.width)))
        values = game.types(role, _SAMPLE, rng).values
        if len(distinct := np.unique(values, axis=0)) <= _DISTINCT:
            return cls(distinct)
        return cls(np.unique(values[even_steps(_SAMPLE, most, rng)], axis=0))

    def of(self, values: Floats) -> Ints:
        """The band of each row."""
        if len(self.centres) == 1:
            return np.zeros(len(values), np.int64)
        distances = [abs(values - centre).sum(axis=1) for centre in self.centres]
        return np.asarray(np.argmin(distances, axis=0), np.int64)

    def rows(self, values: Floats) -> list[Ints]:
        """For each band, the rows of `values` that are in it."""
        bands = self.of(values)
        return [np.flatnonzero(bands == band) for band in range(len(self.centres))]


def _is_long_table(prior: object, bidders: int) -> bool:
    return isinstance(prior, Resampled) and len(prior.table) >= _ROWS_EACH * bidders
