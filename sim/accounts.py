"""What a rule did to people in some rounds, and the totals that every experiment keeps of it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..agents.population import Population
from ..agents.round import Deviation, People, Round
from ..agents.streams import Purpose, Streams
from ..mechanisms import Mechanism
from ..mechanisms.arrays import Bools, Floats, Ints
from .review import Review

#: Each person's part in some totals, by the totals' names. Each has the shape (rounds, people).
Amounts = Mapping[str, Floats]
#: One round's figures, before they are stacked with those of other rounds.
Entry = tuple[tuple[Any, ...], ...]
Tables = dict[str, pd.DataFrame]


class Outcomes(NamedTuple):
    """What each person gets, what it is truly worth to her, and what she burns."""

    allocation: Floats
    values: Floats
    payments: Floats
    #: What she burns in the draws in which she gets each item. Known only from real draws.
    paid_for: Floats | None = None

    @property
    def received(self) -> Floats:
        """The amount of goods that each gets, which for one unit is her chance of it."""
        total: Floats = self.allocation.sum(axis=-1)
        return total


class Searches(NamedTuple):
    """What each person's search gained, or NaN if she made none; its cost; and its `Deviation`."""

    gains: Floats
    evaluations: Ints
    deviations: Ints


class Accounts(NamedTuple):
    """Some rounds of one mechanism, in the burned unit.

    Arrays start with an axis for the rounds, and then one for the people if they have one.
    """

    population: Population
    mechanism: Mechanism
    replication: int
    rounds: Ints
    people: People
    present: Bools
    reports: Floats
    expected: Outcomes
    #: None where only expectations were asked for.
    drawn: Outcomes | None
    optimal_welfare: Floats
    money_optimal_welfare: Floats
    #: These four are as in `Expectation`.
    exact: Bools
    by_theorem: Bools
    surplus: Floats
    surplus_error: Floats
    misreports: Ints
    searches: Searches
    regrets: Floats
    reviews: tuple[Review, ...] = ()

    @staticmethod
    def entry(played: Round) -> Entry:
        """What `of` needs of a round, with copies of the arrays that bidders can write to."""
        mean, present = played.expected, np.zeros(len(played.reports), np.bool_)
        present[played.present] = True
        values, *terms = played.people
        return (
            (played.number, present, played.reports.copy(), played.regrets, len(played.false_bids)),
            (values.copy(), *terms),
            mean.parts,
            played.drawn.parts,
            (played.optimal_welfare, played.money_optimum),
            (mean.exact, mean.by_theorem, mean.surplus, mean.surplus_error),
            (played.gains, played.evaluations, played.deviations),
        )

    @classmethod
    def of(
        cls,
        entries: Sequence[Entry],
        population: Population,
        mechanism: Mechanism,
        replication: int,
    ) -> "Accounts":
        """Those of some rounds of one population, from the `entry` of each."""
        bids, people, expected, drawn, optima, means, searches = (
            [np.array(column) for column in zip(*part, strict=True)]
            for part in zip(*entries, strict=True)
        )
        rounds, present, reports, regrets, false_bids = bids
        misreports = (reports != people[0]).any(axis=2).sum(axis=1) + false_bids
        who = population, mechanism, replication, rounds, People(*people), present, reports
        outcomes = Outcomes(*expected), Outcomes(*drawn), *optima, *means
        return cls._make((*who, *outcomes, misreports, Searches(*searches), regrets, ()))

    @classmethod
    def join(cls, parts: Sequence["Accounts"]) -> "Accounts":
        """The parts end to end. Bidders who joined later are absent from the earlier rounds."""
        whole: Accounts = _combined(parts, _end_to_end)
        return whole._replace(reviews=tuple(review for part in parts for review in part.reviews))

    def select(self, rounds: slice) -> "Accounts":
        """Only these of the rounds."""
        chosen: Accounts = _combined([self], lambda _, arrays: arrays[0][rounds])
        return chosen

    def without_tokens(self) -> "Accounts":
        """With nothing burned where only a census's token bids set the price."""
        if not (census := self.population.census):
            return self
        paid = (x if x is None else x * (abs(x) > 2 * census.token) for x in self.expected[2:])
        return self._replace(expected=Outcomes._make([*self.expected[:2], *paid]))

    def amounts(self) -> dict[str, Floats]:
        """The standard `Amounts`, in expectation."""
        mean = self.expected
        standard = amounts(self.people, mean.received, mean.values, mean.payments)
        return standard | {"people": self.present.astype(np.float64)}

    def joint(self, seed: int) -> tuple[Floats, Floats, Floats]:
        """Allocations, payments and `paid_for`, without bias and from the same draws.

        An expectation does not say who pays when. So unless it is a mean of draws, or leaves
        nothing to chance, one draw is made for each round from the experiment's `seed`.
        """
        allocation, _, payments, paid_for = self.expected
        if paid_for is not None:
            return allocation, payments, paid_for
        if payments.any() and not self.mechanism.deterministic and (allocation % 1).any():
            streams = Streams(seed, self.replication)
            rounds = zip(self.reports, self.rounds.tolist(), strict=True)
            draws = [self.mechanism.draw(b, streams(Purpose.JOINT, k)) for b, k in rounds]
            allocation = np.array([draw.allocation for draw in draws])
            payments = np.array([draw.payments for draw in draws])
        return allocation, payments, allocation * payments[..., None]

    def keys(self, **sizes: int) -> dict[str, Any]:
        """The columns `replication` and `round`, then one for each further axis of these sizes."""
        axes = [
            self.rounds.astype(np.int32),
            *(np.arange(k, dtype=np.int32) for k in sizes.values()),
        ]
        grids = np.meshgrid(*axes, indexing="ij")
        keys = {name: grid.ravel() for name, grid in zip(["round", *sizes], grids, strict=True)}
        return {"replication": np.full(grids[0].size, self.replication, np.int32)} | keys

    def totals(self, amounts: Amounts, **overall: NDArray[Any]) -> pd.DataFrame:
        """A row for each round: the sums of `amounts`, the searches, and figures `overall`."""
        sums = {name: each.sum(axis=1) for name, each in amounts.items()}
        learning = np.isfinite(self.regrets).any(axis=1)
        standard = {
            "exact": self.exact,
            "by_theorem": np.zeros(len(self.rounds), np.bool_),  # the sums are measured
            **self._search_totals(),
            "regret": np.where(learning, np.nansum(self.regrets, axis=1), np.nan),
            "present": self.present.sum(axis=1),
            "money_optimal_welfare": self.money_optimal_welfare,
        }
        optimum = {"optimal_welfare": self.optimal_welfare}
        return pd.DataFrame(self.keys() | optimum | sums | standard | overall)

    def by_group(self, amounts: Amounts) -> pd.DataFrame:
        """A row for each round and group, with the sums of `amounts` over its members."""
        labels = self.population.labels
        table = self.keys(group=len(labels))
        table["group"] = pd.Index(labels)[table["group"]]
        return pd.DataFrame(table | group_sums(amounts, self.people.groups, len(labels)))

    def _search_totals(self) -> dict[str, NDArray[Any]]:
        gains, _, deviations = self.searches
        # Risk-averse gains have another unit, and count only where there are no others.
        alike = np.where(deviations == Deviation.RISK_AVERSE, np.nan, gains)
        alike = alike if np.isfinite(alike).any() else gains
        counted = np.isfinite(alike).sum(axis=1)
        return {
            "searchers": np.isfinite(gains).sum(axis=1),
            "liars": (gains > 0).sum(axis=1),
            "plain_liars": ((gains > 0) & (deviations == Deviation.LIE)).sum(axis=1),
            "mean_gain": np.nansum(alike, axis=1) / np.where(counted, counted, np.nan),
            "max_gain": np.fmax.reduce(alike, axis=1),
            "misreports": self.misreports,
        }


def amounts(people: People, received: Floats, worth: Floats, burned: Floats) -> dict[str, Floats]:
    """The standard `Amounts`, from what each person got and burned, both in the burned unit."""
    plain = {"welfare": worth, "burned": burned, "surplus": worth - burned}
    money = {f"money_{name}": people.costs * each for name, each in plain.items()}
    weighted = {"weighted_surplus": people.weights * money["money_surplus"]}
    return {"people": np.ones(worth.shape), "received": received} | plain | money | weighted


def group_sums(amounts: Amounts, groups: Ints, count: int) -> dict[str, Floats]:
    """Each of `amounts` summed within `count` groups, round after round, as flat columns."""
    cells = (np.arange(len(groups))[:, None] * count + groups).ravel()
    return {
        name: np.bincount(cells, each.ravel(), len(groups) * count).astype(np.float64)
        for name, each in amounts.items()
    }


def _combined(
    parts: Sequence[Any], combine: Callable[[str, Sequence[Any]], Any], name: str = ""
) -> Any:
    """Combine the parts' arrays of each name, also in nested tuples. Of all else, keep the last."""
    last = parts[-1]
    if hasattr(last, "_fields"):
        columns = zip(last._fields, zip(*parts, strict=True), strict=True)
        return type(last)(*(_combined(column, combine, field) for field, column in columns))
    return combine(name, parts) if isinstance(last, np.ndarray) else last


def _end_to_end(name: str, arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    bidders = arrays[-1].shape[1:2]
    if arrays[0].shape[1:2] != bidders:
        blank = np.nan if name in ("gains", "regrets") else 0
        edges = [[(0, 0), (0, bidders[0] - x.shape[1]), (0, 0)][: x.ndim] for x in arrays]
        arrays = [
            np.pad(x, edge, constant_values=blank) for x, edge in zip(arrays, edges, strict=True)
        ]
    return np.concatenate(arrays)
