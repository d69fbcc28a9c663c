"""Finds a table's titles, header, names and totals, and stops where it would have to guess."""

import re
from collections.abc import Sequence, Set
from itertools import chain

import numpy as np

from ...mechanisms.arrays import Floats
from . import clues
from .cells import is_blank
from .clues import CellKind, cell_kind
from .grid import Grid, filled, quote
from .numerals import is_numeral
from .options import as_text

_MAX_TITLES = 20


def without_titles(grid: Grid, header: bool | None, headings: Set[str] = frozenset()) -> Grid:
    """The grid without the lines of text above the table.

    If the table must have certain `headings`, a row with all of them starts it, whatever is above.
    """
    if grid.header is not None:
        return grid
    rows = enumerate(grid.rows if headings else ())
    headed = (i for i, row in rows if headings <= set(map(clues.heading, row)))
    comments = next((i for i, row in enumerate(grid.rows) if not _is_comment(filled(row))), 0)
    first_rows = range(1, min(len(grid.rows), _MAX_TITLES + 1))
    starts = (
        [comments] if comments else (i for i in first_rows if _table_starts_at(grid, i, header))
    )
    count = next(chain(headed, starts), 0)
    if not count:
        return grid
    more = f" and {count - 1} more" if count > 1 else ""
    title = quote(next(filter(None, grid.rows[0]), ""))
    return grid.below(count).noting(f"skipped the title line {title}{more}")


def _table_starts_at(grid: Grid, start: int, header: bool | None) -> bool:
    above, row = [filled(row) for row in grid.rows[:start]], grid.rows[start]
    if not all(cells and _is_caption(cells[0]) for cells in above):
        return False
    gap = range(grid.lines[start - 1] + 1, grid.lines[start])
    # Leaving out a row below a header of several cells does not make that header a title.
    set_apart = bool(gap) and (len(above[-1]) == 1 or not grid.ignored.issuperset(gap))
    follows = grid.rows[start + 1] if start + 1 < len(grid.rows) else []
    is_header = header is not False and is_clear_header(row) and any(map(is_numeral, follows))
    if all(len(cells) == 1 for cells in above) and len(follows or row) > 1 and any(row[1:]):
        # Right above numbers, a lone word may be a name whose values are missing, or the
        # heading of one column with decimal commas.
        declared = bool(header) and not is_numeral(",".join(row))
        return is_header or ((set_apart or declared) and any(map(is_numeral, row)))
    if not (is_header and set_apart):
        return False
    # Details such as "Rows,3" pass for a title only if they are too short to be a bidder.
    return not any(len(cells) >= len(filled(row)) and is_numeral(cells[-1]) for cells in above)


def _is_comment(cells: list[str]) -> bool:
    return len(cells) == 1 and bool(re.match(r"#+ +[^\W\d]", cells[0]))


def _is_caption(cell: str) -> bool:
    return cell_kind(cell) is CellKind.TEXT or (cell_kind(cell) is CellKind.CODE and " " in cell)


def is_clear_header(row: list[str]) -> bool:
    cells = filled(row)
    if not cells:
        return False
    numbered = (not row[0] and clues.counts_from(cells, 0)) or clues.heads_names(cells[0])
    return numbered or (clues.are_labels(cells) and CellKind.SPOILED not in map(cell_kind, cells))


def has_header(grid: Grid, names: bool | None) -> bool:
    """Whether the first row names the items. A row with a bad cell in it is still a bidder."""
    corner, *rest = first = grid.rows[0]
    if rest and names is not False and clues.heads_names(corner):
        return True
    if names is None:
        below = grid.below(1).column(0)
        names = bool(rest) and (not corner or clues.are_labels(below[:100] or [corner]))
    headings = rest if names else first
    if not any(map(is_numeral, headings)):
        return _are_headings(headings, corner if names else "")
    if len(grid.rows) == 1 or not all(map(is_numeral, headings)):
        return False
    return _is_numeric_header(grid, headings, names)


def _are_headings(headings: list[str], corner: str) -> bool:
    kinds = set(map(cell_kind, headings))
    if clues.may_head_names(corner):
        return kinds != {CellKind.SPOILED}
    # "Ann,4kg,3kg" is a bidder with units, though "9am,10am" alone is a header.
    return CellKind.TEXT in kinds if corner else clues.are_labels(headings)


def _is_numeric_header(grid: Grid, headings: list[str], names: bool) -> bool:
    corner = grid.rows[0][0]
    fix = grid.layout.either("header", "this row names the items", "it is a bidder")
    if names and (not corner or clues.may_head_names(corner)):
        # A lone 0 is how pandas heads a series; a lone 1 might well be a value.
        counting = clues.counts_from(headings, 0, 1) and headings != ["1"]
        if counting or clues.look_like_ids(headings):
            return True
        if not corner:
            raise grid.error(0, 0, f"the cell is blank, in a row of numbers. {fix}")
        if clues.are_distinct_wholes(headings):
            raise grid.error(0, 0, f"{quote(corner)} may be a heading or a name. {fix}")
    if clues.look_like_ids(headings) or _are_default_headings(headings, grid.rows[1][names:]):
        raise grid.error(0, names, f"these numbers look like a header. {fix}")
    return False


def _are_default_headings(headings: list[str], below: list[str]) -> bool:
    """Whether a row too short to look like ids is still the 0,1,2 that pandas writes."""
    if len(headings) < 2 or not all(map(str.isdigit, headings)):
        return False
    from_zero, is_long = clues.counts_from(headings, 0), len(headings) > 2
    over_fractions = all(re.search(r"[.,]", cell) for cell in below)
    return clues.counts_from(headings, 0, 1) and from_zero + is_long + over_fractions >= 2


def may_have_index(grid: Grid) -> bool:
    """Whether the first column is headed and filled as the index that pandas writes."""
    corner = grid.rows[0][0]
    return corner in ("", "Unnamed: 0", "index") and clues.are_distinct_wholes(grid.column(0)[1:])


def without_index(grid: Grid) -> Grid:
    """The grid without the index column that pandas puts before a column of names."""
    if grid.width < 3 or not may_have_index(grid):
        return grid
    body, heading = grid.below(1), grid.rows[0][1]
    if clues.heads_names(heading) or (len(body.rows) > 1 and clues.are_labels(body.column(1))):
        return grid.columns(1).noting("skipped the index column")
    return grid


def has_names(body: Grid, corner: str | None) -> bool:
    """Whether the first column names the bidders. `corner` is its heading, if there is one."""
    cells = body.column(0)
    if corner and clues.heads_names(corner):
        return True
    if body.width == 1:
        return False
    suggested = corner is not None and (not corner or clues.may_head_names(corner))
    odd = next((i for i, cell in enumerate(cells) if not is_numeral(cell)), None)
    if odd is None:
        return _are_numeric_names(body, corner, suggested)
    if clues.are_labels(cells) or corner == "":
        return True
    # Among numbers, a blank or an NA is a missing value, and the reader of numbers reports it.
    if all(is_blank(cell) or is_numeral(cell) for cell in cells) and not suggested:
        return False
    problem = f"{quote(cells[odd])} is not a finite number" if cells[odd] else "the cell is blank"
    layout, first = body.layout, corner is None and odd == 0
    header = f"If this row names the items, {layout.advice(header=True)}." * first
    names = f"If this column names the bidders, {layout.advice(names=True)}."
    item = f"If it is an item, write a number or {layout.advice(names=False)}."
    raise body.error(odd, 0, f"{problem}.", header, names, item)


def _are_numeric_names(body: Grid, corner: str | None, suggested: bool) -> bool:
    cells = body.column(0)
    if corner == "" and clues.as_wholes(cells):
        return True
    # "photo id" may be an item even if its values happen to be 1 and 2.
    if suggested and len(cells) > 2 and clues.counts_from(cells, 0, 1):
        return True
    if (suggested and clues.are_distinct_wholes(cells)) or clues.look_like_ids(cells, corner):
        fix = body.layout.either("names", "this column names the bidders", "it is an item")
        raise body.error(0, 0, "the numbers in this column may be ids.", fix)
    return False


def refuse_total_rows(body: Grid, column: int = 0) -> None:
    """Refuse a row that `column` labels as a total or an average."""
    cells = body.column(column)
    if totals := [i for i in clues.mentioning_totals(cells) if clues.is_total(cells[i])]:
        labels = dict.fromkeys(cells[i] for i in with_statistics(cells, totals))
        fix = f"To leave it out, {body.layout.advice(ignore_rows=as_text([*labels]))}."
        problem = f"{quote(cells[totals[0]])} looks like a summary row."
        raise body.error(totals[0], column, problem, fix, "If it is a name, change it.")


def with_statistics(labels: Sequence[str], totals: list[int]) -> list[int]:
    """The places of totals, and of labels such as Max that follow one and are then no names."""
    found = set(totals)
    for i in totals:
        while (i := i + 1) < len(labels) and i not in found and clues.is_statistic(labels[i]):
            found.add(i)
    return sorted(found)


def refuse_unlabelled_total(cells: Grid, values: Floats, otherwise: str = "") -> None:
    """Refuse a last row that sums the others, in a table too large for that to be chance."""
    above, last = values[:-1], values[-1]
    if len(above) < 3 or not np.allclose(above.sum(axis=0), last, rtol=1e-9, atol=0):
        return
    if np.count_nonzero(last > above.max(axis=0)) > 1:
        fix = f"To leave it out, {cells.leaving_out([-1])}."
        raise cells.error(-1, 0, "this row is the total of the rows above.", fix, otherwise)
