"""Priors: how a round's valuations are drawn."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..mechanisms import Bundles, Market, MultiUnit
from ..mechanisms.arrays import Floats, Ints
from ..mechanisms.errors import InputError, check_number
from .by_item import ByItem, by_item, check_length
from .distributions import Distribution, as_distribution

#: A typical sample has so many rows, unless that would pass so many values.
_TYPICAL_ROWS, _TYPICAL_VALUES = 2**15, 2**20


class Prior(ABC):
    """A distribution over valuations. Groups with equal priors are drawn together.

    A subclass needs only `sample`.

    Example:
        >>> import numpy as np
        >>> from burnlab.agents import Group, Population, Prior
        >>> from burnlab.mechanisms import UnitDemand
        >>> class Ranks(Prior):
        ...     def sample(self, bidders, rng, common):
        ...         return np.array([rng.permutation(len(common)) + 1.0 for _ in range(bidders)])
        >>> values = Population(UnitDemand(3), [Group(2, Ranks())]).sample(np.random.default_rng(0))
        >>> np.sort(values).tolist()
        [[1.0, 2.0, 3.0], [1.0, 2.0, 3.0]]
    """

    name: ClassVar[str]

    @abstractmethod
    def sample(self, bidders: int, rng: np.random.Generator, common: Floats) -> Floats:
        """Draw one round's valuations.

        Args:
            bidders: How many rows to draw.
            rng: The only source of randomness.
            common: A uniform number for each column, which all the round's bidders share. Its
                length is the width of a row.

        Returns:
            A row of non-negative numbers for each bidder.
        """

    def draw(self, bidders: int, rng: np.random.Generator, common: Floats) -> tuple[Floats, Ints]:
        """`sample`, and the row of its table that each bidder drew, or -1 if it has no table."""
        return self.sample(bidders, rng, common), np.full(bidders, -1)

    def check(self, market: Market, bidders: int) -> None:  # noqa: B027
        """Refuse a market, or a number of bidders, that this prior cannot fill."""

    def typical(self, market: Market, rng: np.random.Generator) -> Floats:
        """Many valuations, which stand for one bidder's distribution."""
        rows = typical_rows(market)
        rounds = min(rows, 2048) if self.has_common_part else 1
        draws = [self.sample(rows // rounds, rng, rng.random(market.width)) for _ in range(rounds)]
        return market.from_draws(np.concatenate(draws))

    def independent_c(self, bidders: int) -> float | None:
        """A c for which the bidders are independent and no-superstar, if one is known."""
        return None

    @property
    def heavy_tailed(self) -> bool:
        return False

    @property
    def has_common_part(self) -> bool:
        """Whether one round's bidders move together, and so count as a single observation."""
        return False


@dataclass(frozen=True)
class Drawn(Prior):
    """A prior built on one distribution: a `Distribution`, its name, or one of scipy.stats.

    Where `takes_list` is set, `values` may instead list a distribution for each item.
    """

    takes_list: ClassVar[bool] = False
    values: Any = "uniform"
    distribution: Distribution = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.values, list | tuple):
            object.__setattr__(self, "distribution", as_distribution(self.values))
            return
        object.__setattr__(self, "values", tuple(self.values))
        object.__setattr__(self, "distribution", by_item(self.values))
        if not self.takes_list:
            raise InputError(
                "this prior takes one distribution for all items. Only iid and correlated take a "
                "list with one for each."
            )

    def check(self, market: Market, bidders: int) -> None:
        if isinstance(self.values, tuple):
            _check_different_items(market, "a list of distributions", "Give one distribution.")
            check_length(len(self.values), market.width)

    def typical(self, market: Market, rng: np.random.Generator) -> Floats:
        if market.width > 1 or self.has_common_part:
            return super().typical(market, rng)
        ranks = (np.arange(_TYPICAL_ROWS) + 0.5) / _TYPICAL_ROWS
        return market.from_draws(self.distribution.quantile(ranks)[:, None])

    @property
    def heavy_tailed(self) -> bool:
        return self.distribution.heavy_tailed

    @property
    def _c(self) -> float:
        """That of a bidder whose values are drawn independently."""
        return self.distribution.c if isinstance(self.distribution, ByItem) else 1.0


@dataclass(frozen=True)
class IID(Drawn):
    """Every value is drawn on its own, from one distribution or from its item's.

    Args:
        values: A `Distribution`, its name, or one of scipy.stats; or a list with one for each item.

    Example:
        Item 1 is worth more than item 0 to everyone:

        >>> import numpy as np
        >>> from burnlab.agents import IID, Uniform
        >>> prior = IID([Uniform(0, 1), Uniform(5, 6)])
        >>> prior.sample(3, np.random.default_rng(0), np.zeros(2)).astype(int).tolist()
        [[0, 5], [0, 5], [0, 5]]
    """

    name = "iid"
    takes_list = True

    def sample(self, bidders: int, rng: np.random.Generator, common: Floats) -> Floats:
        return self.distribution.sample((bidders, len(common)), rng)

    def independent_c(self, bidders: int) -> float:
        return self._c


@dataclass(frozen=True)
class Identical(Drawn):
    """A bidder draws one value, and has it for every item.

    Args:
        values: A `Distribution`, its name, or one of scipy.stats.

    Example:
        >>> import numpy as np
        >>> from burnlab.agents import Identical
        >>> values = Identical("exponential").sample(3, np.random.default_rng(0), np.zeros(2))
        >>> (values[:, 0] == values[:, 1]).tolist()
        [True, True, True]
    """

    name = "identical"

    def sample(self, bidders: int, rng: np.random.Generator, common: Floats) -> Floats:
        return np.repeat(self.distribution.sample((bidders, 1), rng), len(common), axis=1)

    def independent_c(self, bidders: int) -> float:
        return 1.0


@dataclass(frozen=True)
class NoSuperstar(Drawn):
    """Item 0 is the favourite with probability c/m, and the others share the rest evenly.

    Args:
        values: A `Distribution`, its name, or one of scipy.stats.
        c: From 1, where all items are equally popular, to the number of items m, where item 0 is
            everyone's favourite.

    Example:
        >>> import numpy as np
        >>> from burnlab.agents import NoSuperstar
        >>> values = NoSuperstar(c=3).sample(4, np.random.default_rng(0), np.zeros(3))
        >>> values.argmax(axis=1).tolist()
        [0, 0, 0, 0]
    """

    name = "no-superstar"
    c: float = field(kw_only=True)

    def check(self, market: Market, bidders: int) -> None:
        _check_different_items(market, self.name, "Use another prior, such as iid.")
        try:
            check_number("c", self.c, 1, market.width)
        except InputError:
            raise InputError(
                f"c must be from 1 to the number of items, {market.width}, not {self.c!r}."
            ) from None

    def sample(self, bidders: int, rng: np.random.Generator, common: Floats) -> Floats:
        m, rows = len(common), np.arange(bidders)
        values = self.distribution.sample((bidders, m), rng)
        star = rng.random(bidders) < self.c / m
        favourite = np.where(star, 0, rng.integers(1, max(m, 2), bidders))
        # Take any of equal largest values, lest the swap leave the low indices poorer.
        tied = values == values.max(axis=1, keepdims=True)
        top = np.where(tied, rng.random(values.shape), -1).argmax(axis=1)
        values[rows, favourite], values[rows, top] = values[rows, top], values[rows, favourite]
        return values

    def independent_c(self, bidders: int) -> float:
        return self.c


@dataclass(frozen=True)
class Correlated(Drawn):
    """A share `common` of each value is the item's quality, drawn once a round for everyone.

    Args:
        values: A `Distribution`, its name, or one of scipy.stats; or a list with one for each item.
            Both the qualities and the private parts are drawn from it.
        common: From 0, where values are independent, to 1, where all bidders agree.

    Example:
        >>> import numpy as np
        >>> from burnlab.agents import Correlated
        >>> qualities = np.array([0.25, 0.75])
        >>> Correlated(common=1).sample(2, np.random.default_rng(0), qualities).tolist()
        [[0.25, 0.75], [0.25, 0.75]]
    """

    name = "correlated"
    takes_list = True
    common: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("common", self.common, 0, 1)

    def sample(self, bidders: int, rng: np.random.Generator, common: Floats) -> Floats:
        private = self.distribution.sample((bidders, len(common)), rng)
        return self.common * self.distribution.quantile(common) + (1 - self.common) * private

    def independent_c(self, bidders: int) -> float | None:
        return None if self.has_common_part else self._c

    @property
    def has_common_part(self) -> bool:
        return self.common > 0


@dataclass(frozen=True, eq=False)
class Resampled(Prior):
    """Rows of a table, drawn afresh each round.

    Args:
        rows: The table, with one valuation in each row.
        replace: Whether a round may take a row twice. By default it does so only if there are too
            few.
        quotas: In a matroid market, the public quota that goes with each row.

    Example:
        >>> import numpy as np
        >>> from burnlab.agents import Resampled
        >>> prior = Resampled([[10, 6], [8, 7]])
        >>> sorted(prior.sample(2, np.random.default_rng(0), np.zeros(2)).tolist())
        [[8.0, 7.0], [10.0, 6.0]]
    """

    name = "table"
    rows: ArrayLike = field(repr=False)
    replace: bool | None = None
    quotas: Ints | None = field(default=None, repr=False, kw_only=True)

    def check(self, market: Market, bidders: int) -> None:
        rows = market.check(self.rows, "the table's rows")
        if self.replace is False and bidders > len(rows):
            raise InputError(
                f"{bidders:,} bidders cannot be drawn from {len(rows):,} rows without "
                "replacement. Ask for fewer, or set replace = true."
            )

    def replaces(self, bidders: int) -> bool:
        return bidders > len(self.table) if self.replace is None else self.replace

    def sample(self, bidders: int, rng: np.random.Generator, common: Floats) -> Floats:
        return self.draw(bidders, rng, common)[0]

    def draw(self, bidders: int, rng: np.random.Generator, common: Floats) -> tuple[Floats, Ints]:
        return self.take(rows := self.pick(bidders, rng)), rows

    def typical(self, market: Market, rng: np.random.Generator) -> Floats:
        return np.tile(self.table, (max(1, typical_rows(market) // len(self.table)), 1))

    def pick(self, bidders: int, rng: np.random.Generator) -> Ints:
        """The number of each bidder's row."""
        return rng.choice(len(self.table), bidders, replace=self.replaces(bidders))

    def take(self, numbers: Ints) -> Floats:
        return self.table[numbers]

    def independent_c(self, bidders: int) -> float | None:
        if not self.replaces(bidders):
            return None
        return max(1.0, float(favourite_shares(self.table).max()) * self.table.shape[1])

    @cached_property
    def table(self) -> Floats:
        """The rows, as floats."""
        return np.array(self.rows, np.float64)


#: The built-in priors, by name.
PRIORS: dict[str, type[Prior]] = {
    prior.name: prior for prior in (IID, Identical, NoSuperstar, Correlated, Resampled)
}


def typical_rows(market: Market) -> int:
    return max(256, min(_TYPICAL_ROWS, _TYPICAL_VALUES // market.width))


def has_item_columns(market: Market) -> bool:
    """Whether a row has one number for each item or unit, unlike XOR bids, steps and min-linear."""
    return market.width == market.items and not isinstance(market, Bundles)


def _check_different_items(market: Market, what: str, fix: str) -> None:
    if isinstance(market, MultiUnit) or not has_item_columns(market):
        raise InputError(
            f"{what} needs a value for each of several different items, and a row of "
            f"this {market.name} market is not that. {fix}"
        )


def favourite_shares(values: Floats) -> Floats:
    """The share of bidders whose favourite is each item, with ties split evenly."""
    first = values.argmax(axis=1)
    best = values == np.take_along_axis(values, first[:, None], axis=1)
    if np.count_nonzero(best) == len(values):  # no ties, so counting will do
        return np.bincount(first, minlength=values.shape[1]) / len(values)
    shares: Floats = (1 / best.sum(axis=1)) @ best / len(values)
    return shares
