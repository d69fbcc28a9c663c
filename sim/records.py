"""What happened in each round, as tidy tables."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..agents.population import Population
from ..agents.priors import has_item_columns
from ..agents.round import Round
from ..mechanisms import VCG, Bundles, Divisible, Market, Mechanism, MinLinear, Steps
from ..mechanisms.arrays import Floats
from .accounts import Accounts, Entry, Outcomes
from .review import Review

IN_MONEY = ("money_welfare", "money_burned", "money_surplus", "weighted_surplus")
#: Rounds are packed into one set of arrays, so many at a time, which takes far less memory.
_PACKED = 256


class Records:
    """Keeps a model's rounds, and builds a table when asked. Worth is at true values.

    A model makes its own, as `model.records`.

    Args:
        population: The model's bidders.
        replication: The number that the tables give in their column `replication`.

    Example:
        >>> from burnlab.agents import Group, Resampled
        >>> from burnlab.sim import BurnModel
        >>> groups = [Group(1, Resampled([[4]])), Group(1, Resampled([[1]]))]
        >>> records = BurnModel("vcg", groups, items=1).play(2).records
        >>> records.rounds()["surplus"].tolist()
        [3.0, 3.0]
        >>> records.groups()["burned"].tolist()
        [1.0, 0.0, 1.0, 0.0]
        >>> records.bidders()["expected_utility"].tolist()
        [3.0, 0.0, 3.0, 0.0]
        >>> records.bids()["report"].tolist()
        [4.0, 1.0, 4.0, 1.0]
    """

    def __init__(self, population: Population, replication: int = 0) -> None:
        self._setting: tuple[Population, Mechanism] = population, VCG(population.market)
        self._replication = replication
        self._blocks: list[Accounts] = []
        self._loose: list[Entry] = []
        self._reviews: list[Review] = []

    def __len__(self) -> int:
        return sum(len(block.rounds) for block in self._blocks) + len(self._loose)

    def add(
        self,
        played: Round,
        population: Population | None = None,
        mechanism: Mechanism | None = None,
    ) -> None:
        """Keep a round. `population` is needed if bidders have joined."""
        if len(self._loose) == _PACKED or population not in (None, self._setting[0]):
            self._pack()
        self._setting = population or self._setting[0], mechanism or self._setting[1]
        self._loose.append(Accounts.entry(played))

    def _pack(self) -> None:
        if self._loose:
            self._blocks.append(Accounts.of(self._loose, *self._setting, self._replication))
            self._loose = []

    def add_review(self, review: Review) -> None:
        self._reviews.append(review)

    def clear(self) -> None:
        """Forget the rounds so far, to bound the memory of a long run."""
        self._blocks, self._loose, self._reviews = [], [], []

    def accounts(self) -> Accounts:
        """All the rounds on record, as arrays."""
        return Accounts.join([self._whole()])

    def _whole(self) -> Accounts:
        """The same without a copy, so its arrays must not reach the caller."""
        self._pack()
        if len(self._blocks) > 1:
            self._blocks = [Accounts.join(self._blocks)]
        if self._blocks:
            return self._blocks[0]._replace(reviews=tuple(self._reviews))
        blank = [Accounts.entry(Round.empty(self._setting[0]))]
        nothing = Accounts.of(blank, *self._setting, self._replication).select(slice(0))
        return nothing._replace(reviews=tuple(self._reviews))

    def values(self) -> Floats:
        """The true values, as (rounds, bidders, width). An absent bidder's are 0."""
        return self._whole().people.values.copy()

    def rounds(self) -> pd.DataFrame:
        """The totals of each round.

        Returns:
            A row for each round: expected and drawn totals, and what the searchers gained.
        """
        return rounds_table(self._whole())

    def groups(self) -> pd.DataFrame:
        """The expected totals of each group.

        Returns:
            A row for each round and group that has bidders. It is empty if there is only one group,
            with no cost, limit or need weight.
        """
        return groups_table(self._whole())

    def reviews(self) -> pd.DataFrame:
        """A row for each fresh profile that a review scored, with the learners' totals."""
        return reviews_table(self._whole())

    def bidders(self) -> pd.DataFrame:
        """What each bidder got and burned, in expectation and in the draw.

        Returns:
            A row for each round and bidder who took part.
        """
        return bidders_table(self._whole()).copy()

    def bids(self) -> pd.DataFrame:
        """The values, reports and allocations, item by item.

        Returns:
            A row for each round, bidder and item.
        """
        return bids_table(self.accounts())

    def terms(self) -> pd.DataFrame:
        """A row for each round, bidder and number of her bid, with what that number stands for."""
        return terms_table(self.accounts())


def rounds_table(accounts: Accounts) -> pd.DataFrame:
    """Where `surplus` is `by_theorem`, the bidders' utilities sum to `sampled_surplus`."""
    each, (_, values, payments, _) = accounts.amounts(), _drawn(accounts)
    drawn = {"drawn_welfare": values, "drawn_burned": payments, "drawn_surplus": values - payments}
    table = accounts.totals(
        {name: each[name] for name in ("welfare", "burned", "surplus")} | drawn,
        surplus=accounts.surplus,
        sampled_surplus=each["surplus"].sum(axis=1),
        by_theorem=accounts.by_theorem,
        surplus_error=accounts.surplus_error,
        **{name: each[name].sum(axis=1) for name in IN_MONEY},
    )
    if not accounts.population.has_costs:
        table[["money_optimal_welfare", *IN_MONEY]] = np.nan
    return table


def groups_table(accounts: Accounts) -> pd.DataFrame:
    """It is empty if there is one group, with no cost, limit or need weight."""
    population, values = accounts.population, accounts.people.values
    if len(population.attended) == 1 and not population.has_costs:
        accounts, values = accounts.select(slice(0)), values[:0]
    each = accounts.amounts()
    if population.market.has_favourites:
        favourite = (values == values.max(axis=2, keepdims=True)) & (values > 0)
        each["first_choice"] = np.minimum((accounts.expected.allocation * favourite).sum(axis=2), 1)
    table = accounts.by_group(each)
    return table[table["group"].isin(population.attended)].reset_index(drop=True)


def reviews_table(accounts: Accounts) -> pd.DataFrame:
    totals = np.concatenate([np.empty((0, 3)), *(each.totals for each in accounts.reviews)])
    rounds = np.array([each.round for each in accounts.reviews for _ in each.totals], np.int32)
    keys = {"replication": np.full(len(rounds), accounts.replication, np.int32), "round": rounds}
    names = ("remaining_gain", "response_welfare", "welfare")
    return pd.DataFrame(keys | dict(zip(names, totals.T, strict=True)))


def bidders_table(accounts: Accounts) -> pd.DataFrame:
    population, people, shape = accounts.population, accounts.people, accounts.present.shape
    columns: dict[str, NDArray[Any]] = {}
    outcomes = {"expected": accounts.expected, "drawn": _drawn(accounts)}
    for name, (_, values, paid, _) in outcomes.items():
        columns |= {f"{name}_value": values, f"{name}_payment": paid}
        columns[f"{name}_utility"] = values - paid
    remaining = np.full(shape, np.nan)
    for review in accounts.reviews:
        remaining[accounts.rounds == review.round, : len(review.gains)] = review.gains[: shape[1]]
    costs = people.costs if population.has_costs else np.full(shape, np.nan)
    money = costs * columns["expected_utility"]
    columns |= {"gain": accounts.searches.gains, "evaluations": accounts.searches.evaluations}
    columns |= {"regret": accounts.regrets, "remaining_gain": remaining, "cost": costs}
    columns |= {"money_utility": money, "weighted_utility": money * people.weights}
    group = pd.Categorical.from_codes(people.groups.ravel(), pd.Index(population.labels))
    return _by_bidder(accounts, {"group": group} | {k: x.ravel() for k, x in columns.items()})


def bids_table(accounts: Accounts) -> pd.DataFrame:
    """Where an item has no value of its own, value and report are NaN, and `terms` has the bids."""
    market = accounts.population.market
    itemised = has_item_columns(market)
    columns = {
        "value": accounts.people.values.ravel() if itemised else np.nan,
        "report": accounts.reports.ravel() if itemised else np.nan,
        "expected_allocation": accounts.expected.allocation.ravel(),
        "drawn_allocation": _drawn(accounts).allocation.ravel(),
    }
    return _by_bidder(accounts, columns, item=market.items)


def terms_table(accounts: Accounts) -> pd.DataFrame:
    market = accounts.population.market
    # Not categories, whose type in Parquet would change with their number.
    terms = np.tile(np.array(_terms(market), object), accounts.present.size)
    rows = {"value": accounts.people.values.ravel(), "report": accounts.reports.ravel()}
    return _by_bidder(accounts, {"term": terms} | rows, column=market.width)


def _by_bidder(accounts: Accounts, columns: dict[str, Any], **axis: int) -> pd.DataFrame:
    """A table of flat `columns` with their keys, less the rows of absent bidders."""
    table = pd.DataFrame(
        accounts.keys(bidder=accounts.present.shape[1], **axis) | columns, copy=False
    )
    if accounts.present.all():
        return table
    return table[accounts.present.repeat(max(axis.values(), default=1))].reset_index(drop=True)


def _drawn(accounts: Accounts) -> Outcomes:
    assert accounts.drawn is not None
    return accounts.drawn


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
