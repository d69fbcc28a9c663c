"""Refuses tables that would read without an error, but not as their author meant."""

import re

import numpy as np

from ...mechanisms.arrays import Floats
from . import clues
from .grid import Grid, quote

_ITEM_WORDS = {"item", "good", "object", "product", "project", "course", "bundle", "variable"}
_VALUE_WORDS = {"value", "valuation", "bid", "utility", "score", "price", "weight", "wtp"}
_SPLIT_NUMBER = re.compile(r"(?<![^,])\d{1,3},0\d{1,2}(?![^,])")
_PADDED = re.compile(r",0\d")  # Much faster to rule out, as it starts with a literal.


def refuse_long_format(grid: Grid, *, trust_numbers: bool) -> None:
    """Refuse rows of bidder, item and value. `trust_numbers` lets an all-number table through."""
    if grid.width < 3:
        return
    column = _item_column(grid.rows[0])
    if column is None and grid.width == 3 and _lists_pairs(grid, trust_numbers):
        column = 1
    if column is not None:
        raise grid.error(
            0,
            column,
            "this looks like long format (bidder, item, value), which cannot be read. Pivot it "
            "to a row for each bidder and a column for each item. If it is so already, rename "
            "the columns or, for a table of numbers only, pass --no-names.",
        )


def _item_column(header: list[str]) -> int | None:
    headings = [" ".join(clues.words(cell)) for cell in header]
    stems = [re.sub(r"s?( ?(id|name|no))?$", "", heading) for heading in headings]
    items = [j for j, stem in enumerate(stems) if stem in _ITEM_WORDS]
    has_bidders = len(header) == 3 and any(map(clues.heads_names, header))
    is_long = _VALUE_WORDS.intersection(stems) or (has_bidders and "item" in stems)
    return items[0] if items and is_long else None


def _lists_pairs(grid: Grid, trust_numbers: bool) -> bool:
    """Whether the first two columns run through pairs of a bidder and an item."""
    body = grid.below(1) if clues.are_labels(grid.rows[0]) else grid
    first, second = body.column(0), body.column(1)
    bidders, items = list(dict.fromkeys(first)), list(dict.fromkeys(second))
    if len(bidders) == len(first):
        return False
    if clues.are_labels(items):
        return True
    if trust_numbers or min(len(bidders), len(items)) < 2:
        return False
    if len(bidders) * len(items) != len(first) or not clues.counts_from(items, 0, 1):
        return False
    pairs = list(zip(first, second, strict=True))
    by_bidder = [(bidder, item) for bidder in bidders for item in items]
    return pairs in (by_bidder, [(bidder, item) for item in items for bidder in bidders])


def refuse_totals(grid: Grid) -> None:
    """Refuse a row or a column that is labelled as a total or an average."""
    advice = "Delete it, or rename it if it is"
    for i, row in enumerate(grid.rows[1:], start=1):
        if clues.is_total(row[0]):
            raise grid.error(i, 0, f"{quote(row[0])} looks like a summary row. {advice} a bidder.")
    last = grid.rows[0][-1]
    if grid.width > 2 and clues.is_total(last):
        message = f"{quote(last)} looks like a summary column. {advice} an item."
        raise grid.error(0, grid.width - 1, message)


def refuse_unlabelled_total(cells: Grid, values: Floats) -> None:
    """Refuse a last row that sums the others, in a table too large for that to be chance."""
    above, last = values[:-1], values[-1]
    if len(above) < 3 or not np.allclose(above.sum(axis=0), last, rtol=1e-9, atol=0):
        return
    if np.count_nonzero(last > above.max(axis=0)) > 1:
        raise cells.error(
            -1,
            0,
            "this row is the total of the rows above. Delete it, or pass --no-names if it is "
            "a bidder.",
        )


def refuse_stray_ids(header: Grid) -> None:
    """Refuse ids among the items, where they would pass for values."""
    for j, cell in enumerate(header.rows[0]):
        if clues.heads_names(cell):
            raise header.error(
                0,
                j,
                f"the column {quote(cell)} seems to name the bidders, which only the first "
                "column may do. Move it there or delete it; if it is an item, rename it.",
            )


def refuse_split_numbers(cells: Grid) -> None:
    """Refuse 1,000 cut in two at its comma, which no header is there to expose."""
    for i, row in enumerate(cells.rows):
        line = ",".join(row)
        if _PADDED.search(line) and (found := _SPLIT_NUMBER.search(line)):
            raise cells.error(
                i,
                min(line.count(",", 0, found.start()), cells.width - 1),
                f"{quote(found[0])} may be one number or two. Put quotes around it if it is one, "
                "or pass --no-header if it is two.",
            )
