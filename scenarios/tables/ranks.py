"""Ranks, and lists of choices, as values."""

import numpy as np

from ...mechanisms.arrays import Floats
from . import clues
from .cells import NOTHING, Coded, is_blank
from .grid import Grid, check_size, quote
from .names import NameColumn


def worth(ranks: Floats, items: int) -> Floats:
    """Rank k is worth items + 1 - k. An item that is not ranked has a 0, and keeps it."""
    return np.where(ranks > 0, items + 1 - ranks, 0.0)


def from_ranks(cells: Grid, ranks: Floats, items: int) -> tuple[Floats, Grid]:
    """The values of the `ranks` in these `cells`, and the grid with a note. Ties are allowed."""
    for i, j in np.argwhere((ranks < 1) | (ranks > items)).tolist():
        cell = cells.rows[i][j]
        if cell is not NOTHING and not (isinstance(cell, Coded) and cell.number == 0):
            problem = f"{quote(cell)} is not a rank from 1 to {items}, the number of items."
            unranked = ranks[i, j] in (0, items + 1) or set(cell) == {"9"}
            advice = cells.layout.advice(missing=cell)
            fix = f"If it marks an item that is not ranked, {advice}." * unranked
            from_zero = "If 0 is the best rank, add 1 to all." * (not ranks[i, j])
            # A column of ages, or of choices, may be the cause.
            doubts = (doubt.removeprefix(f"{cells.source}: ") for doubt in cells.warnings)
            raise cells.error(
                i, j, problem, fix, from_zero, *(f"Also, {doubt}" for doubt in doubts)
            )
    return worth(ranks, items), cells.noting(_note(items))


def from_choices(cells: Grid) -> tuple[Floats, tuple[str, ...], Grid]:
    """The values of rows that name items, best first; the items; and the grid with a note."""
    items, ranks = NameColumn(cells, 0, "item"), dict[tuple[int, int], int]()
    for i, row in enumerate(cells.rows):
        for j, cell in enumerate(row):
            if not is_blank(cell) and ranks.setdefault((i, items.number(cell, i, j)), j) != j:
                raise cells.error(i, j, f"{quote(cell)} is chosen twice in this row. Keep one.")
    if not ranks:
        raise cells.refusal("nobody has made a choice. Name at least one item.")
    count = len(items.names)
    check_size(cells.source, 0, len(cells.rows) * count, count)
    values = np.zeros((len(cells.rows), count))
    # A choice after a gap may have a rank past the number of items, and is still a choice.
    values[tuple(zip(*ranks, strict=True))] = np.minimum([*ranks.values()], count - 1) + 1
    return worth(values, count), tuple(items.names), cells.noting(_note(count))


def choices_layout(grid: Grid, header: bool | None, names: bool | None) -> tuple[bool, bool]:
    """Whether a table of choices has a header and names. Its cells are words, so cannot tell."""
    corner = grid.rows[0][0]
    if header is None:
        if (
            corner
            and not clues.may_head_names(corner)
            and not any(map(clues.heads_choice, grid.rows[0]))
        ):
            fix = grid.layout.either("header", "it holds headings", "it is a bidder")
            raise grid.error(0, 0, "this row may be a header.", fix)
        header = True
    return header, not (header and clues.heads_choice(corner)) if names is None else names


def _note(items: int) -> str:
    return f"rank k taken as worth {items + 1} - k"
