"""Refuses tables that would read without an error, but not as their author meant."""

import re

import numpy as np

from ...mechanisms.arrays import Floats
from . import clues
from .grid import Grid, quote

_SPLIT_NUMBER = re.compile(r"(?<![^,])\d{1,3},0\d{1,2}(?![^,])")
_PADDED = re.compile(r",0\d")  # Much faster to rule out, as it starts with a literal.
_TOTAL_FIX = "Delete it, or rename it if it is not one."


def refuse_total_rows(body: Grid, column: int = 0, fix: str = _TOTAL_FIX) -> None:
    """Refuse a row that `column` labels as a total or an average."""
    cells = body.column(column)
    for cell in filter(clues.is_total, dict.fromkeys(cells)):
        message = f"{quote(cell)} looks like a summary row. {fix}"
        raise body.error(cells.index(cell), column, message)


def refuse_totals(grid: Grid) -> None:
    """Refuse a row or a column that is labelled as a total or an average."""
    refuse_total_rows(grid.below(1))
    last = grid.rows[0][-1]
    if grid.width > 2 and clues.is_total(last):
        message = f"{quote(last)} looks like a summary column. Name it with --ignore, or rename it."
        raise grid.error(0, grid.width - 1, message)


def refuse_unlabelled_total(cells: Grid, values: Floats, fix: str) -> None:
    """Refuse a last row that sums the others, in a table too large for that to be chance."""
    above, last = values[:-1], values[-1]
    if len(above) < 3 or not np.allclose(above.sum(axis=0), last, rtol=1e-9, atol=0):
        return
    if np.count_nonzero(last > above.max(axis=0)) > 1:
        raise cells.error(-1, 0, f"this row is the total of the rows above. {fix}")


def refuse_stray_ids(header: Grid) -> None:
    """Refuse ids among the items, where they would pass for values."""
    for j, cell in enumerate(header.rows[0]):
        if clues.heads_names(cell):
            raise header.error(
                0,
                j,
                f"the column {quote(cell)} seems to name the bidders, which only the first "
                "column may do. Move it there, or name it with --columns bidder=NAME. "
                "If it is an item, pass --no-names.",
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
