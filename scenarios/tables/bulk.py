"""The fast path for large tables: plain numbers that never become text.

A grid read in bulk has its first rows and columns as cells, and the layout depends on no others.
The rest are placeholders for `Grid.bulk`, from which `read_numbers` copies them.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...mechanisms.arrays import MAX_VALUE
from .grid import Grid

#: The rows and columns that stay text. Two columns leave room for an index and for names.
HEAD, LEAD = 250, 2
#: Fewer values than this are read quickly enough as text.
MIN_CELLS = 200_000
# Not a number, so that reading one by mistake is an error.
_PLACEHOLDER = "?"


def with_numbers(head: Grid, lead: list[list[str]], columns: list[Any]) -> Grid | None:
    """`head`, and below it the `lead` columns of cells and the `columns` of numbers.

    None if a number is missing or out of range, which is for the slow path to report.
    """
    numbers = np.empty((len(lead[0]), len(columns)))
    for j, column in enumerate(columns):
        numbers[:, j] = column.to_numpy()
    if not (numbers.min() >= 0 and numbers.max() <= MAX_VALUE):
        return None
    rest = [_PLACEHOLDER] * len(columns)
    rows = head.rows + [[*cells, *rest] for cells in zip(*lead, strict=True)]
    lines = [*head.lines, *range(HEAD + 1, HEAD + 1 + len(numbers))]
    # The head knows the places of its own rows alone.
    return replace(head, rows=rows, lines=lines, locate=None, bulk=numbers)
