"""A market's results in money and weighted by need, and for each group."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

from ..agents.population import Population
from .coverage import Coverage
from .estimates import Estimate, Fields, fields, ratio_estimate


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
    #: These are None unless some group has a cost, a limit or a need weight.
    money_welfare: float | None = None
    money_burned: float | None = None
    money_surplus: float | None = None
    money_surplus_low: float | None = None
    money_surplus_high: float | None = None
    weighted_surplus: float | None = None
    weighted_surplus_low: float | None = None
    weighted_surplus_high: float | None = None
    #: These are None in results that were stored without them.
    received_low: float | None = None
    received_high: float | None = None
    burned_low: float | None = None
    burned_high: float | None = None
    surplus_low: float | None = None
    surplus_high: float | None = None
    money_burned_low: float | None = None
    money_burned_high: float | None = None
    #: Her chance of her favourite item, in markets that have favourites.
    first_choice_rate: float | None = None
    first_choice_rate_low: float | None = None
    first_choice_rate_high: float | None = None


#: The least and the most that a figure can be, where it is bounded.
_RANGES = {"received": (0, math.inf), "first_choice_rate": (0, 1)}
_RANGES |= dict.fromkeys(("burned", "money_burned"), (0, math.inf))


def money_fields(rounds: pd.DataFrame, covered: Coverage) -> Fields:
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
    names = ["received", "welfare", "burned", "surplus"]
    if people.market.has_favourites:
        names.append("first_choice_rate")
    if people.has_costs:
        names += ["money_welfare", "money_burned", "money_surplus", "weighted_surplus"]
    groups = people.attended
    found: list[Fields] = [{} for _ in groups]
    for name in names:  # one at a time, which bounds the memory of a long run
        column = name.removesuffix("_rate")
        table = read(["replication", "round", "people", column])
        for place, own in enumerate(found):
            rows = table[place :: len(groups)]
            amounts, members = (covered.observations(rows, each) for each in (column, "people"))
            mean = ratio_estimate(amounts, members) or Estimate(0.0, None, None)
            mean = mean.within(*_RANGES.get(name, (-math.inf, math.inf)))
            own |= {name: mean.value} if name.endswith("welfare") else fields(name, mean)
            own["bidders"] = int(rows["people"].max())
    yield from (GroupSummary(group, **own) for group, own in zip(groups, found, strict=True))
