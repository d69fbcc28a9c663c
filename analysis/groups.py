"""A market's results in money and weighted by need, and for each group."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..agents.population import Population
from .coverage import Coverage
from .estimates import Estimate, fields, ratio_estimate


@dataclass(frozen=True)
class GroupSummary:
    """Means for one bidder of a group in one round. Plain figures are in the burned unit."""

    group: str
    bidders: int
    #: The amount of goods that she gets, which for one unit is her chance of it.
    received: float
    welfare: float
    burned: float
    surplus: float
    money_welfare: float
    money_burned: float
    money_surplus: float
    money_surplus_low: float | None
    money_surplus_high: float | None
    weighted_surplus: float
    #: These are None in results that were stored without them.
    received_low: float | None = None
    received_high: float | None = None
    burned_low: float | None = None
    burned_high: float | None = None
    surplus_low: float | None = None
    surplus_high: float | None = None
    weighted_surplus_low: float | None = None
    weighted_surplus_high: float | None = None
    #: Her chance of her favourite item, in markets that have favourites.
    first_choice_rate: float | None = None


_WITH_INTERVALS = ("received", "burned", "surplus", "money_surplus", "weighted_surplus")


def money_fields(rounds: pd.DataFrame, covered: Coverage) -> dict[str, Any]:
    """The summary's fields for a population with costs."""
    totals = ("money_optimal_welfare", "money_welfare", "money_burned")
    return {
        **{name: covered.mean(rounds, name).value for name in totals},
        **fields("money_surplus", covered.mean(rounds, "money_surplus")),
        **fields("money_share", covered.share(rounds, "money_surplus", "money_optimal_welfare")),
        **fields("weighted_surplus", covered.mean(rounds, "weighted_surplus")),
    }


def group_summaries(
    people: Population, read: Callable[[list[str]], pd.DataFrame], covered: Coverage
) -> Iterator[GroupSummary]:
    """`read` gives columns of the table groups, which has each round's groups in the same order."""
    names = {name: name for name in (*_WITH_INTERVALS, "welfare", "money_welfare", "money_burned")}
    names |= {"first_choice": "first_choice_rate"} if people.market.has_favourites else {}
    groups = people.attended
    found: list[dict[str, Any]] = [{} for _ in groups]
    for column, name in names.items():  # one at a time, which bounds the memory of a long run
        table = read(["replication", "round", "people", column])
        for place, own in enumerate(found):
            rows = table[place :: len(groups)]
            draws = (covered.observations(rows, each) for each in (column, "people"))
            mean = ratio_estimate(*draws) or Estimate(0.0, None, None)
            own |= fields(name, mean) if name in _WITH_INTERVALS else {name: mean.value}
            own["bidders"] = int(rows["people"].max())
    yield from (GroupSummary(group, **own) for group, own in zip(groups, found, strict=True))
