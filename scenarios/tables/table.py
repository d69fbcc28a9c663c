"""What reading a file of values gives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from ...analysis.report.words import counted
from ...mechanisms.arrays import Floats, Ints
from .grid import some

#: More items than this are counted, but not named.
_NAMED = 24


@dataclass(frozen=True, eq=False)
class Table:
    """Values read from a file. Bidders and items without names are "0", "1" and so on.

    Example:
        >>> from burnlab.scenarios import read_table
        >>> table = read_table([["name", "flat", "house"], ["Ann", 4, 9], ["Bo", 1, 7]])
        >>> table.bidders, table.items, table.values.tolist()
        (('Ann', 'Bo'), ('flat', 'house'), [[4.0, 9.0], [1.0, 7.0]])
    """

    #: Bidders by items, each from 0 to MAX_VALUE.
    values: Floats
    #: The bidders' names, in the order of the rows.
    bidders: tuple[str, ...]
    #: The items' names.
    items: tuple[str, ...]
    #: One line on how the file was read, for the user to check.
    description: str
    #: What messages call the table, such as its file's name.
    source: str = ""
    #: The line of each bidder's row, if she has just one in a delimited file.
    lines: tuple[int, ...] = ()
    #: Each bidder's quota, if the file gives it apart from the values or a market has taken it out.
    quotas: Ints | None = None
    #: For XOR bids, each column's bundle, as the indices of its items.
    bundles: tuple[tuple[int, ...], ...] | None = None
    #: Each item's supply, or one number for all, if the file gives it.
    supply: Floats | None = None
    #: For bids in steps, how many pairs of price and quantity a row holds for each item.
    steps: int | None = None
    #: Whatever may have been misread, each with the option that settles it.
    warnings: tuple[str, ...] = ()

    def noting(self, note: str) -> Self:
        return replace(self, description=f"{self.description}; {note}")


def summary(
    bidders: int, items: Sequence[str], values: Floats, what: str = "values"
) -> tuple[str, str]:
    """The start of a description: the size, the items' names and the range of the values."""
    names = "" if tuple(items) == numbered(len(items)) else f": {some(items, most=_NAMED)}"
    size = f"{counted(bidders, 'bidder')}, {counted(len(items), 'item')}"
    return size + names, f"{what} {span(values)}"


def span(numbers: Floats) -> str:
    return f"from {numbers.min():.10g} to {numbers.max():.10g}"


def is_quota(heading: str) -> bool:
    return heading.casefold() in ("quota", "quotas")


def numbered(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(count)))
