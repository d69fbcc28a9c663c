"""Warns of numbers that may not be values, and says which option settles each doubt.

A false alarm is as bad as a misread. So a doubt needs a heading that says so, or a pattern that
values hardly ever fall into by chance. benchmarks/table_warnings.py measures how often they do.
"""

import warnings
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...analysis.report.words import listed
from ...mechanisms.arrays import Bools, Floats
from ...mechanisms.errors import InputError, TableWarning
from . import clues
from .grid import MAX_ROWS, Grid, quote, some
from .layout import with_statistics
from .options import Layout
from .selection import reference
from .table import is_quota

#: A pattern that holds for so many rows is not looked for in the rest.
_SAMPLE = 1000
#: A sum of fewer numbers than this, over all its rows or columns, may come out right by chance.
_SUMMED = 8
#: Surveys write 9s for a missing answer, and 8 or 7 at the end for its reasons.
_CODES = [10**digits - less for digits in range(2, 10) for less in (1, 2, 3)] + [777, 888, 8888]
#: These are common values, and pass for codes only beside another code.
_LESSER_CODES = [77, 88]
#: A code has a digit more than the answers: 99 on a scale up to 10, or 999 on one up to 100.
_CODE_RATIO = 9
#: One row in so many may be filled in wrongly, and the others still be rankings.
_SLOPPY = 8
#: What a column looks like by its numbers alone. If more than a few do, that is the table's way.
_SERIAL, _FEW = "an id or a date", 3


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
    full = 3 < len(values) <= _SAMPLE and values.all()
    if unsaid and full and _are_rankings(values.T) and not _are_rankings(values):
        fix = layout.advice(transpose=True, ranks=True)
        yield f"each column holds 1, 2 and so on. If it is a bidder's ranking of the rows, {fix}."
        return
    columns = [j for j, heading in enumerate(headings) if not is_quota(heading)]
    kinds = {} if layout.items_from else _other_columns(grid, headings, values, columns)
    columns = [j for j in columns if j not in kinds]
    if doubt := _about_columns(grid, names, headings, kinds, columns):
        yield doubt
    if len(columns) < len(headings):
        values = values[:, columns]
    summaries = _summaries(bidders, values) if names else []
    if summaries:
        yield _about_summary_rows(body, summaries, 0)
        values = np.delete(values, summaries, axis=0)
    headings = [headings[j] for j in columns]
    if layout.choices is None and _are_choices(headings, values):
        fix = layout.either("choices", "the cells name items, best first", "they are values")
        yield f"the columns {some(headings)} look like lists of choices. {fix}"
    elif values.size:
        yield from of_values(layout, values, headings)


def of_values(layout: Layout, values: Floats, headings: Sequence[str]) -> Iterator[str]:
    """The doubts about bidders' values, in any layout: codes among them, and ranks."""
    if layout.ranks:
        return
    if codes := _missing_codes(values):
        yield _about_codes(layout, codes, "values", blank="zero")
        values = np.where(np.isin(values[:_SAMPLE], codes), 0, values[:_SAMPLE])
    headed = all(map(clues.heads_rank, headings)) or (
        all(map(clues.may_head_rank, headings)) and _ranked_rows(values[:_SAMPLE]).all()
    )
    if layout.ranks is None and not layout.map and (headed or _are_rankings(values[:_SAMPLE])):
        sign = (
            f"the heading {quote(headings[0])} says"
            if headed
            else "each row holds 1, 2 and so on, so"
        )
        fix = layout.either("ranks", "1 is the best", "more is better")
        yield f"{sign} these may be ranks. As values, they favour everyone's last choice. {fix}"


def of_codes(layout: Layout, column: Floats, what: str) -> Iterator[str]:
    """The doubt about codes in a column whose rows mean nothing without it."""
    if codes := _missing_codes(column[:, None]):
        yield _about_codes(layout, codes, what, blank="skip")


def of_labels(body: Grid, column: int, most: int = MAX_ROWS) -> Iterator[str]:
    """The doubt about rows that a column calls totals, if there are at `most` so many."""
    labels = body.column(column)
    rows = [i for i in clues.mentioning_totals(labels) if clues.is_summary(labels[i])]
    if 0 < len(rows) <= min(most, len(labels) - 1):
        yield _about_summary_rows(body, rows, column)


def of_pooling(grid: Grid, columns: Iterable[int]) -> Iterator[str]:
    """The doubts about skipped columns that tell auctions apart. The grid has a header."""
    for j in (j for j in columns if clues.attribute(grid.rows[0][j]) == clues.PERIOD):
        if len({*grid.column(j)[1:]}) > 1:
            yield about_pooling(grid, j)


def about_pooling(grid: Grid, j: int) -> str:
    layout, column, cells = grid.layout, reference(grid, [j]), grid.column(j)[1:]
    return (
        f"the column {grid.label(j)} has {len({*cells}):,} different values. "
        f"To choose one, {layout.advice(where=f'{column}={cells[0]}')}. "
        f"If all the rows belong together, {layout.advice(ignore=column)}."
    )


def about_role(grid: Grid, j: int, role: str, meaning: str) -> str:
    """A sentence that offers to give a column a role, or to leave it out."""
    layout, column = grid.layout, reference(grid, [j])
    given, ignored = layout.advice(columns=f"{role}={column}"), layout.option("ignore", column)
    return f"If it {meaning}, {given}, and if not, {ignored}."


def _missing_codes(values: Floats) -> list[int]:
    """The numbers such as 999 that tower over the other answers in their columns."""
    tops, found = values.max(axis=0), set[int]()
    if not np.isin(tops, _CODES).any() or (values[:_SAMPLE].sum(axis=1) % 100 == 0).all():
        return []  # With 100 points to spend, 99 is an answer.
    suspects = np.isin(tops, _CODES + _LESSER_CODES)
    others, local = tops[~suspects].max(initial=0), list[float]()
    for column in (values[:, j] for j in np.flatnonzero(suspects)):
        coded = np.isin(column, _CODES + _LESSER_CODES) & (column > column.max() / 2)
        answers = column[~coded]
        others = max(others, answers.max(initial=0))
        if answers.any() and column[coded].min() >= _CODE_RATIO * answers.max():
            found.update(column[coded].astype(int).tolist())
            local += column[coded].tolist() if np.count_nonzero(answers) >= 4 else []
    # Beside larger items, a code must recur among a fair number of answers.
    found = {code for code in found if code >= _CODE_RATIO * others or local.count(code) > 1}
    return sorted(found) if found.difference(_LESSER_CODES) else []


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
    across, down = clues.numbered_kind(headings), clues.numbered_kind(bidders[:_SAMPLE])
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
    numbers = _id_kinds(headings, values)
    kinds = {j: clues.attribute(headings[j]) or numbers.get(j, "") for j in columns}
    kinds = {j: kind for j, kind in kinds.items() if kind and j != vouched}
    if list(kinds.values()).count(_SERIAL) > _FEW:
        kinds = {j: kind for j, kind in kinds.items() if kind != _SERIAL}
    rest = [j for j in columns if j not in kinds]
    if not rest:
        return {}
    for k in _summaries([headings[j] for j in rest], values[:_SAMPLE, rest].T):
        kinds[rest[k]] = "a total or a capacity"
    return dict(sorted(kinds.items()))


def _id_kinds(headings: list[str], values: Floats) -> dict[int, str]:
    """The columns that look like ids, by their headings or by their numbers alone."""
    sample = values[:_SAMPLE]
    count, low, span = len(sample), sample.min(axis=0), np.ptp(sample, axis=0)
    whole = (sample == np.rint(sample)).all(axis=0)
    distinct = whole & (span >= count - 1)
    distinct[distinct] = np.diff(np.sort(sample[:, distinct], axis=0), axis=0).all(axis=0)
    kinds = {}
    for j in np.flatnonzero(distinct).tolist():
        column, rising = values[:, j], (np.diff(sample[:, j]) == 1).all()
        # In any order, a dozen is more than a scale from 0 to 10 can fill.
        counting = np.ptp(column) == len(column) - 1 and count >= (6 if rising else 12)
        # Long numbers that share their first digits: serial numbers, 20240301, Unix times.
        serial = count >= 3 and 1e7 <= low[j] < 1e15 and span[j] < low[j] / 100
        if counting or (serial and (sample[:, j] % 10).any()):
            kinds[j] = _SERIAL
    for j in np.flatnonzero(whole).tolist():
        if clues.heads_ids(headings[j]) and (distinct[j] or clues.words(headings[j])[1:]):
            kinds[j] = "an id"
    return kinds


def _about_columns(
    grid: Grid, names: bool, headings: list[str], kinds: dict[int, str], items: list[int]
) -> str:
    layout = grid.layout
    figures = [j for j in items if clues.heads_value(headings[j])]
    if figures and len(items) > 1 and not layout.wide:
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


def _summaries(labels: Sequence[str], values: Floats) -> list[int]:
    """The rows that are called totals or capacities, or that add up the others."""
    worded = clues.mentioning_totals(labels)
    found = with_statistics(labels, [i for i in worded if clues.is_summary(labels[i])])
    rest = np.delete(np.arange(len(labels)), found)
    if len(rest) < 3:
        return found if len(rest) else []
    sums = values.sum(axis=0) - values[found].sum(axis=0)
    for i in {*worded, int(rest[-1])}.difference(found):
        if values[i].any() and np.allclose(2 * values[i], sums, rtol=1e-9, atol=0):
            parts = np.count_nonzero(values[rest], axis=0) - 1
            if i in worded or parts[parts > 1].sum() >= _SUMMED:
                return sorted([*found, i])
    return found


def _are_choices(headings: list[str], values: Floats) -> bool:
    if not headings or not all(map(clues.heads_choice, headings)):
        return False
    ordered = np.sort(values[:_SAMPLE], axis=1)
    repeats = ((np.diff(ordered) == 0) & (ordered[:, 1:] > 0)).any(axis=1)
    return not (ordered % 1).any() and repeats.sum() <= len(ordered) // _SLOPPY


def _ranked_rows(values: Floats) -> Bools:
    """Which rows hold 1, 2, ..., k and otherwise zeros. Ties may read 1, 1, 3 or 1.5, 1.5, 3."""
    ordered = np.sort(np.where(values > 0, values, np.inf))
    places, steps = np.arange(1, values.shape[1] + 1), ordered[:, 1:] != ordered[:, :-1]
    starts = np.pad(steps, ((0, 0), (1, 0)), constant_values=True)
    ends = np.pad(steps, ((0, 0), (0, 1)), constant_values=True)
    first = np.maximum.accumulate(np.where(starts, places, 0), axis=1)
    last = np.minimum.accumulate(np.where(ends, places, np.inf)[:, ::-1], axis=1)[:, ::-1]
    fits = [(ordered == ranks) | np.isinf(ordered) for ranks in (first, (first + last) / 2)]
    return np.asarray(np.all(fits, axis=2).any(axis=0))


def _are_rankings(values: Floats) -> bool:
    """Whether nearly every row is a ranking, and they are too many or too long for chance."""
    values = values[values.any(axis=1)]
    best = np.min(values, axis=1, initial=np.inf, where=values > 0)
    # Falling rows are the marginal values of units.
    if 2 * np.count_nonzero(best == 1) < len(values) or not (np.diff(values) > 0).any():
        return False
    ranked = values[_ranked_rows(values)]
    levels = np.count_nonzero(np.diff(np.sort(ranked), prepend=0), axis=1)
    tied = levels < np.count_nonzero(ranked, axis=1)
    telling = levels[levels > 1 + tied]  # Ratings and approvals often look like ties.
    if np.count_nonzero(telling > 3) >= max(10, len(values) / 2):  # Long ones are seldom chance.
        return True
    if len(values) - len(ranked) > len(values) // _SLOPPY or 4 * len(telling) < 3 * len(values):
        return False
    complete = len(telling) > 1 and telling.min() == values.shape[1] > 2
    enough = 12 if tied.any() else 8 if values.all() else 9
    return bool(complete or (len(telling) > 1 and telling.sum() >= enough))
