"""An outcome in words, and as a row for each bidder."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from .card import Card
from .text import TextTable, number

#: With more items than this, a holding is told by its total.
_MOST_LISTED = 4


def holding(amounts: Floats, name: Callable[[int], str] = "item {}".format) -> str:
    """A row of an allocation in words, where `name` gives an item's name.

    >>> holding(np.array([0.25, 0, 1]))
    '0.25 of item 0, item 2'
    """
    held = np.flatnonzero(amounts).tolist()
    if len(held) > _MOST_LISTED:
        return f"{number(amounts.sum(), 3)} in all, of {len(held):,} items"
    shares = ("" if amounts[k] == 1 else f"{number(amounts[k], 3)} of " for k in held)
    return ", ".join(share + name(k) for share, k in zip(shares, held, strict=True)) or "-"


def bidders_card(
    finding: str, allocation: Floats, values: Floats, payments: Floats, errors: Floats | None
) -> Card:
    """For one profile a row for each bidder, and for a stack a row for each profile."""
    figures = {"Worth": values, "Burns": payments, "Keeps": values - payments}
    if values.ndim > 1:
        totals = (each.sum(axis=-1).ravel() for each in figures.values())
        rows = [[str(k), *map(number, row)] for k, row in enumerate(zip(*totals, strict=True))]
        return Card(finding, [TextTable(["Profile", "Welfare", "Burned", "Surplus"], rows)])
    figures |= {} if errors is None else {"Standard error": errors}
    rows = [
        [str(k), holding(amounts), *(number(each[k]) for each in figures.values())]
        for k, amounts in enumerate(allocation)
    ]
    return Card(finding, [TextTable(["Bidder", "Gets", *figures], rows, words=2)])
