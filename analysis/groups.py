"""A market's results for each group."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import pandas as pd

from ..agents.population import Population
from .coverage import Columns, Coverage, CoveredRounds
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


def group_summaries(people: Population, read: Columns, covered: Coverage) -> Iterator[GroupSummary]:
    """`read` gives columns of the table groups, which has each round's groups in the same order."""
    names = ["received", "welfare", "burned", "surplus"]
    if people.market.has_favourites:
        names.append("first_choice_rate")
    if people.has_costs:
        names += ["money_welfare", "money_burned", "money_surplus", "weighted_surplus"]

    def of_group(place: int, columns: list[str]) -> pd.DataFrame:
        return read(columns)[place :: len(people.attended)]

    for place, group in enumerate(people.attended):
        rounds, own = CoveredRounds(partial(of_group, place), covered), Fields()
        members = rounds.observations("people")
        for name in names:
            mean = ratio_estimate(rounds.observations(name.removesuffix("_rate")), members)
            mean = (mean or Estimate(0.0, None, None)).within(*_RANGES.get(name, (-math.inf,)))
            own |= {name: mean.value} if name.endswith("welfare") else fields(name, mean)
        yield GroupSummary(group, int(rounds["people"].max()), **own)
