"""Patterns that values hardly ever fall into by chance: codes, ids, totals and rankings.

A false alarm is as bad as a misread, so benchmarks/table_warnings.py measures how often they do.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...mechanisms.arrays import Bools, Floats
from . import clues
from .layout import with_statistics

#: A pattern that holds for so many rows is not looked for in the rest.
SAMPLE = 1000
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
#: If more columns than this look like ids by their numbers alone, that is the table's way.
_FEW = 3


def missing_codes(values: Floats) -> list[int]:
    """The numbers such as 999 that tower over the other answers in their columns."""
    tops, sure, local = values.max(axis=0), set[float](), Counter[float]()
    if not np.isin(tops, _CODES).any() or (values[:SAMPLE].sum(axis=1) % 100 == 0).all():
        return []  # With 100 points to spend, 99 is an answer.
    suspects = np.isin(tops, _CODES + _LESSER_CODES)
    columns = values[:, suspects]
    coded = columns > tops[suspects] / 2
    coded[coded] = np.isin(columns[coded], _CODES + _LESSER_CODES)
    answers = columns.max(axis=0, initial=0, where=~coded)
    others = max(tops[~suspects].max(initial=0), answers.max())
    towering = columns.min(axis=0, initial=np.inf, where=coded) >= _CODE_RATIO * answers
    for j in np.flatnonzero(towering & (answers > 0)):
        codes = columns[coded[:, j], j].tolist()
        sure.update(code for code in codes if code >= _CODE_RATIO * others)
        # Beside larger items, a code must recur among a fair number of answers.
        local.update(codes if np.count_nonzero(columns[:, j]) - len(codes) >= 4 else [])
    sure.update(code for code, count in local.items() if count > 1)
    return sorted(map(int, sure)) if sure.difference(_LESSER_CODES) else []


def id_kinds(headings: list[str], values: Floats) -> dict[int, str]:
    """The columns that look like ids, by their headings or by their numbers alone."""
    sample = values[:SAMPLE]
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
            kinds[j] = "an id or a date"
    kinds = kinds if len(kinds) <= _FEW else {}
    for j in np.flatnonzero(whole).tolist():
        if clues.heads_ids(headings[j]) and (distinct[j] or clues.words(headings[j])[1:]):
            kinds[j] = "an id"
    return kinds


def summaries(labels: Sequence[str], values: Floats) -> list[int]:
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


def are_choices(headings: list[str], values: Floats) -> bool:
    if not headings or not all(map(clues.heads_choice, headings)):
        return False
    ordered = np.sort(values[:SAMPLE], axis=1)
    repeats = ((np.diff(ordered) == 0) & (ordered[:, 1:] > 0)).any(axis=1)
    return not (ordered % 1).any() and repeats.sum() <= len(ordered) // _SLOPPY


def ranked_rows(values: Floats) -> Bools:
    """Which rows hold 1, 2, ..., k and otherwise zeros. Ties may read 1, 1, 3 or 1.5, 1.5, 3."""
    ordered = np.sort(np.where(values > 0, values, np.inf))
    places, steps = np.arange(1, values.shape[1] + 1), ordered[:, 1:] != ordered[:, :-1]
    starts = np.pad(steps, ((0, 0), (1, 0)), constant_values=True)
    ends = np.pad(steps, ((0, 0), (0, 1)), constant_values=True)
    first = np.maximum.accumulate(np.where(starts, places, 0), axis=1)
    last = np.minimum.accumulate(np.where(ends, places, np.inf)[:, ::-1], axis=1)[:, ::-1]
    fits = [(ordered == ranks) | np.isinf(ordered) for ranks in (first, (first + last) / 2)]
    return np.asarray(np.all(fits, axis=2).any(axis=0))


def are_rankings(values: Floats) -> bool:
    """Whether nearly every row is a ranking, and they are too many or too long for chance."""
    values = values[values.any(axis=1)]
    best = np.min(values, axis=1, initial=np.inf, where=values > 0)
    # Falling rows are the marginal values of units.
    if 2 * np.count_nonzero(best == 1) < len(values) or not (np.diff(values) > 0).any():
        return False
    ranked = values[ranked_rows(values)]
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
