"""Warns of numbers that may not be values, and says which option settles each doubt.

A doubt needs a heading that says so, or one of the `patterns`.
"""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from ...analysis.report.words import listed
from ...mechanisms.arrays import Floats
from ...mechanisms.errors import InputError, TableWarning
from . import clues, patterns
from .grid import MAX_ROWS, Grid, quote, some
from .options import Layout
from .patterns import SAMPLE
from .selection import choosing_round, reference
from .table import is_quota


def announced(doubts: Sequence[str], layout: Layout) -> tuple[str, ...]:
    """Issue each doubt as a `TableWarning`, unless the layout drops them or makes them errors."""
    if layout.warnings == "error" and doubts:
        raise InputError(" ".join(doubts))
    kept = () if layout.warnings == "off" else tuple(doubts)
    for doubt in kept:
        warnings.warn(doubt, TableWarning, stacklevel=3)
    return kept


def of_wide(grid: Grid, header: bool, names: bool, values: Floats) -> Iterator[str]:
    """The doubts about a wide table, whose `values` are those below any header.

    What one doubt sets aside is left out of the next, so that all their advice can be followed.
    """
    layout, body = grid.layout, grid.below(header)
    headings = grid.rows[0][names:] if header else [""] * values.shape[1]
    bidders = body.column(0) if names else []
    corner = grid.rows[0][0] if names else ""
    if layout.transpose is None and (sign := _sign_of_bidders_on_top(corner, headings, bidders)):
        yield f"{sign}. {layout.either('transpose', 'each row is an item', 'it is a bidder')}"
        return
    unsaid = layout.transpose is None and layout.ranks is None
    full = 3 < len(values) <= SAMPLE and values.all()
    if unsaid and full and patterns.are_rankings(values.T) and not patterns.are_rankings(values):
        fix = layout.advice(transpose=True, ranks=True)
        yield f"each column holds 1, 2 and so on. If it is a bidder's ranking of the rows, {fix}."
        return
    columns = [j for j, heading in enumerate(headings) if not is_quota(heading)]
    kinds = {} if layout.items_from else _other_columns(grid, headings, values, columns)
    columns = [j for j in columns if j not in kinds]
    if doubt := _about_columns(grid, names, headings, kinds, columns):
        # To leave out a column of rounds would count each bidder once for each round.
        rounds = [j for j in kinds if clues.heads_rounds(headings[j]) and np.ptp(values[:, j])]
        yield " ".join([doubt, *(choosing_round(grid, j + names) for j in rounds[:1])])
    if len(columns) < len(headings):
        values = values[:, columns]
    summaries = patterns.summaries(bidders, values) if names else []
    if summaries:
        yield _about_summary_rows(body, summaries, 0)
        values = np.delete(values, summaries, axis=0)
    headings = [headings[j] for j in columns]
    if layout.choices is None and patterns.are_choices(headings, values):
        fix = layout.either("choices", "the cells name items, best first", "they are values")
        yield f"the columns {some(headings)} look like lists of choices. {fix}"
    elif values.size:
        yield from of_values(layout, values, headings)


def of_values(layout: Layout, values: Floats, headings: Sequence[str]) -> Iterator[str]:
    """The doubts about bidders' values, in any layout: codes among them, and ranks."""
    if layout.ranks:
        return
    sample = values[:SAMPLE]
    if codes := patterns.missing_codes(values):
        yield _about_codes(layout, codes, "values", blank="zero")
        sample = np.where(np.isin(sample, codes), 0, sample)
    headed = all(map(clues.heads_rank, headings)) or (
        all(map(clues.may_head_rank, headings)) and patterns.ranked_rows(sample).all()
    )
    if layout.ranks is None and not layout.map and (headed or patterns.are_rankings(sample)):
        sign = "each row holds 1, 2 and so on, so"
        sign = f"the heading {quote(headings[0])} says" if headed else sign
        fix = layout.either("ranks", "1 is the best", "more is better")
        yield f"{sign} these may be ranks. As values, they favour everyone's last choice. {fix}"


def of_codes(layout: Layout, column: Floats, what: str) -> Iterator[str]:
    """The doubt about codes in a column whose rows mean nothing without it."""
    if codes := patterns.missing_codes(column[:, None]):
        yield _about_codes(layout, codes, what, blank="skip")


def of_labels(body: Grid, column: int, most: int = MAX_ROWS) -> Iterator[str]:
    """The doubt about rows that a column calls totals, if there are at `most` so many."""
    labels = body.column(column)
    rows = [i for i in clues.mentioning_totals(labels) if clues.is_summary(labels[i])]
    if 0 < len(rows) <= min(most, len(labels) - 1):
        yield _about_summary_rows(body, rows, column)


def about_role(grid: Grid, j: int, role: str, meaning: str) -> str:
    """A sentence that offers to give a column a role, or to leave it out."""
    layout, column = grid.layout, reference(grid, [j])
    given, ignored = layout.advice(columns=f"{role}={column}"), layout.option("ignore", column)
    return f"If it {meaning}, {given}, and if not, {ignored}."


def _about_codes(layout: Layout, codes: Sequence[int], what: str, *, blank: str) -> str:
    spelled = list(map(str, codes))
    options = {"missing": ",".join(spelled)} | ({} if layout.blank else {"blank": blank})
    problem = f"{listed(spelled)} may be a code for a missing answer, being far from the other"
    return f"{problem} {what}. If so, {layout.advice(**options)}."


def _about_summary_rows(body: Grid, rows: Sequence[int], column: int) -> str:
    labels = list(dict.fromkeys(body.rows[i][column] for i in rows))
    problem = f"{some(labels)} on {body.line(rows[0])} looks like a total or a capacity."
    return f"{problem} To leave it out, {body.leaving_out(rows)}."


def _sign_of_bidders_on_top(corner: str, headings: list[str], bidders: list[str]) -> str:
    across, down = clues.numbered_kind(headings), clues.numbered_kind(bidders[:SAMPLE])
    if across == "item" or down == "bidder":
        return ""
    if clues.heads_items(corner) or down == "item":
        return f"the first column, with {quote(corner or bidders[0])}, seems to name items"
    if across == "bidder" and not clues.names_a_role(corner):
        return f"the headings {some(headings, most=2)} seem to name bidders"
    return ""


def _other_columns(
    grid: Grid, headings: list[str], values: Floats, columns: list[int]
) -> dict[int, str]:
    """What each column that does not look like an item looks like. Some item is always left."""
    vouched = 0 if grid.layout.names is False else None
    numbers = patterns.id_kinds(headings, values)
    kinds = {j: clues.attribute(headings[j]) or numbers.get(j, "") for j in columns}
    kinds = {j: kind for j, kind in kinds.items() if kind and j != vouched}
    rest = [j for j in columns if j not in kinds]
    if not rest:
        return {}
    for k in patterns.summaries([headings[j] for j in rest], values[:SAMPLE, rest].T):
        kinds[rest[k]] = "a total or a capacity"
    return dict(sorted(kinds.items()))


def _about_columns(
    grid: Grid, names: bool, headings: list[str], kinds: dict[int, str], items: list[int]
) -> str:
    layout = grid.layout
    figures = [j for j in items if clues.heads_value(headings[j])]
    steps = figures and "quantity" in map(clues.heading, headings)
    if figures and len(items) > 1 and not (layout.wide or steps):
        # Leaving out the others would still sell a value and a bid as two items.
        value, read = reference(grid, [figures[0] + names]), some(headings)
        problem = f"the columns {read} were each read as an item, but seem to describe one."
        fix = f"{quote(headings[figures[0]])} holds its values, {layout.advice(items_from=value)}"
        for j in [j for j in items if clues.heads_items(headings[j])][:1]:
            roles = f"item={reference(grid, [j + names])},value={value}"
            fix = f"{quote(headings[j])} says which, {layout.advice(columns=roles)}"
        return f"{problem} If {fix}. If each is an item, {layout.advice(long=False)}."
    signs = [f"{grid.label(j + names, bool(headings[j]))} looks like {kinds[j]}" for j in kinds]
    if not signs:
        return ""
    fix = layout.advice(ignore=reference(grid, [j + names for j in kinds]))
    if not signs[1:]:
        return f"{signs[0]}, but it was read as an item. To leave it out, {fix}."
    # A file with several such columns tends to have more, under headings that tell nothing.
    left = some([grid.label(j + names, bool(headings[j])) for j in items], str)
    return (
        f"{some(signs, str, most=20)}, but they were read as items. To leave them out, {fix}. "
        f"That leaves {left}. If not all are items, list those with {layout.option('items_from')}."
    )
