"""A population as a table, in which a person's value, cost, limit and group go together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..mechanisms import Market
from ..mechanisms.arrays import Bools, Floats, Ints
from .priors import Prior, typical_rows

#: A share of an amount that is far above rounding errors, and far below any figure shown.
_HAIR = 1e-12


@dataclass(frozen=True, eq=False)
class Census(Prior):
    """A row for each kind of person. A bidder draws a row, and with it all of its columns.

    Args:
        value: What any one item is worth to her, in money.
        cost: The money that one burned unit costs her.
        limit: The most that she can burn.
        weight: How much a unit of her money counts in need-weighted totals.
        share: The share of the population that the row stands for.
        group: Her group's place in `groups`.
        groups: The names of the groups that results are given for.
        income: Her income, if it is known. It sorts people into fifths.
        eligible: Whether the benefit is meant for her, if that is known.
        description: Where the people come from, for the user to check.
        drawn: If false, nobody is drawn: each row is one bidder, in every round.
        tastes: If given, an item is worth her value times a factor from this prior.
        skipped: The columns of the user's table that nothing uses.

    Example:
        Both kinds of people value the good at 60, but an hour costs them 5 and 20:

        >>> import numpy as np
        >>> from burnlab.agents import Census
        >>> census = Census(
        ...     value=np.array([60.0, 60.0]),
        ...     cost=np.array([5.0, 20.0]),
        ...     limit=np.full(2, np.inf),
        ...     weight=np.ones(2),
        ...     share=np.array([0.75, 0.25]),
        ...     group=np.array([0, 1]),
        ...     groups=("poor", "rich"),
        ... )
        >>> census.worth.tolist()
        [12.0, 3.0]
    """

    name = "census"
    value: Floats
    cost: Floats
    limit: Floats
    weight: Floats
    share: Floats
    group: Ints
    groups: tuple[str, ...]
    income: Floats | None = None
    eligible: Bools | None = None
    description: str = ""
    drawn: bool = True
    tastes: Prior | None = None
    skipped: tuple[str, ...] = ()

    @cached_property
    def worth(self) -> Floats:
        """Each row's value in the burned unit."""
        return self.value / self.cost

    @cached_property
    def token(self) -> float:
        """A bid too small to matter. Unlike a bid of 0, it says that she wants the good."""
        wanted = self.worth[self.worth > 0]
        return _HAIR * float(np.median(wanted)) if len(wanted) else 0.0

    @cached_property
    def highest_bid(self) -> Floats:
        """A hair over her limit: she gains at a price of just her limit, also if that is 0."""
        return self.limit * (1 + _HAIR) + self.token

    @cached_property
    def quintiles(self) -> Floats:
        """The part of each row in each fifth by income, poorest first; all 0 without incomes."""
        if self.income is None:
            return np.zeros((len(self.share), 5))
        below, level = (part[:, None] for part in rank_bands(self.income, self.share))
        return np.diff(np.clip((np.arange(6) / 5 - below) / np.maximum(level, 1e-300), 0, 1))

    def sample(self, bidders: int, rng: np.random.Generator, common: Floats) -> Floats:
        return self.draw(bidders, rng, common)[0]

    def draw(self, bidders: int, rng: np.random.Generator, common: Floats) -> tuple[Floats, Ints]:
        rows = np.arange(bidders) % len(self.share)
        if self.drawn:
            rows = self._ends.searchsorted(rng.random(bidders) * self._ends[-1], "right")
        return self._values(rows, rng, common), rows

    def spread(self, count: int) -> Ints:
        """The rows of `count` people, at even steps through the population by rising worth."""
        order = np.argsort(self.worth, kind="stable")
        return order[self.share[order].cumsum().searchsorted((np.arange(count) + 0.5) / count)]

    def typical(self, market: Market, rng: np.random.Generator) -> Floats:
        return market.from_draws(self.evenly(typical_rows(market), market.width, rng))

    def evenly(self, count: int, width: int, rng: np.random.Generator) -> Floats:
        """The values of the people whom `spread` picks."""
        return self._values(self.spread(count), rng, np.zeros(width))

    def independent_c(self, bidders: int) -> float | None:
        if not self.drawn:
            return None
        return self.tastes.independent_c(bidders) if self.tastes else 1.0

    def _values(self, rows: Ints, rng: np.random.Generator, common: Floats) -> Floats:
        if self.tastes is None:
            return self.value[rows, None].repeat(len(common), axis=1)
        return self.value[rows, None] * self.tastes.sample(len(rows), rng, common)

    @cached_property
    def _ends(self) -> Floats:
        return self.share.cumsum()


def rank_bands(amounts: Floats, share: Floats) -> tuple[Floats, Floats]:
    """For each row, the shares of the population below its amount, and level with it."""
    level = np.unique(amounts, return_inverse=True)[1]
    width = np.bincount(level, share).astype(np.float64)
    return (np.cumsum(width) - width)[level], width[level]
