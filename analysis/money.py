"""Results in money and weighted by need, overall and for each group."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..agents.population import Population
from .coverage import Coverage, fields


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


_MEANS = ("received", "welfare", "burned", "surplus", "money_welfare", "money_burned")


def money_fields(
    people: Population, rounds: pd.DataFrame, groups: pd.DataFrame, covered: Coverage
) -> dict[str, Any]:
    """The summary's fields for a population with costs."""
    totals = ("money_optimal_welfare", "money_welfare", "money_burned")
    return {
        **{name: covered.mean(rounds, name).value for name in totals},
        **fields("money_surplus", covered.mean(rounds, "money_surplus")),
        **fields("money_share", covered.share(rounds, "money_surplus", "money_optimal_welfare")),
        **fields("weighted_surplus", covered.mean(rounds, "weighted_surplus")),
        "groups": tuple(
            _group(name, group.count, groups[groups["group"] == name], covered)
            for name, group in zip(people.names, people.groups, strict=True)
            if group.count
        ),
    }


def _group(name: str, count: int, totals: pd.DataFrame, covered: Coverage) -> GroupSummary:
    means = (*_MEANS, "weighted_surplus")
    each = totals.assign(**{key: totals[key] / count for key in (*means, "money_surplus")})
    return GroupSummary(
        name,
        count,
        **{key: covered.mean(each, key).value for key in means},
        **fields("money_surplus", covered.mean(each, "money_surplus")),
    )
