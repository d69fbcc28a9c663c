"""The lies that a person would try first."""

from functools import lru_cache

import numpy as np

from ...mechanisms.arrays import Floats, Ints, kernel
from .game import Game

#: Anchors, by their place among the reports; the report just before; and none.
TRUTH, ZERO, _PREVIOUS, _NONE = 0, 1, -1, -2

#: Her values are scaled by each of these in turn, so that neighbours bracket a change of outcome.
_SHADES, _BOOSTS = (0.99, 0.9, 0.75, 0.5, 0.25, 0.1, 1e-6), (1.01, 1.1, 1.5, 2.0, 4.0, 10.0)
#: The factor of a bid that should win whatever it costs, and the share that just breaks a tie.
_VERY_LARGE, _NUDGE = 1e6, 1e-6
#: So many of the strongest rivals, and of her best items, are mimicked. The rest seldom matter.
_RIVALS = 6
#: Edits at one column. She bids on it alone: her value, a high bid, a huge one or the rivals' best.
#: She bids on it and on what she wins. She drops it, raises it, or swaps it with her best column.
#: Or she makes one flat bid for all that she values as much or more.
_ALONE, _HIGH, _HUGE, _TIED, _WON, _DROPPED, _RAISED, _SWAPPED, _FLAT = range(_EDITS := 9)


def structured(
    game: Game, bids: Floats, bidder: int, won: Floats, high: Floats, count: int
) -> tuple[Floats, Ints]:
    """Up to `count` reports, the likeliest first, and for each the index of its anchor.

    A report and its anchor, which may be itself, are the ends of a segment along which the outcome
    may change. `bids[bidder]` is the truth, `won` is how much each column counts in what it gets
    her, and `high` is above every bid.
    """
    truth, money = bids[bidder], game.money
    columns, hints = np.lexsort((-truth, -won))[: max(count // 4, _RIVALS)], game.hints(truth)
    strength, tops = _rivals(bids, bidder, money)
    strongest = (-strength).argsort(kind="stable")[: min(len(bids) - 1, _RIVALS)]
    edits = _edits(truth, money, won, high, tops, columns)
    rows = np.concatenate([[truth, high, *hints], *edits, bids[strongest]])
    alike = tuple((money[columns] == money[columns[0]]).tolist())
    chosen, factors, anchors = _plan(len(hints), alike, len(strongest), count)
    return rows.take(chosen, axis=0) * np.where(money, factors, 1.0), anchors


@kernel
def column_scales(bids: Floats, bidder: int, money: Floats) -> Floats:
    """For each column, her largest entry in its unit, money or else quantity; then anyone's."""
    scales = np.empty((2, len(money)))
    for unit in range(2):
        own = every = 0.0
        for j in range(len(money)):
            if (money[j] > 0) == unit:
                own = max(own, bids[bidder, j])
                for i in range(len(bids)):
                    every = max(every, bids[i, j])
        for j in range(len(money)):
            if (money[j] > 0) == unit:
                scales[0, j], scales[1, j] = own or every or 1.0, every or 1.0
    return scales


@kernel
def _rivals(bids: Floats, bidder: int, money: Floats) -> tuple[Floats, Floats]:
    """Each one's largest bid, with hers as -1; and the rivals' largest entry in each column."""
    strength, tops = np.zeros(len(bids)), np.zeros(len(money))
    for i in range(len(bids)):
        for j in range(len(money) if i != bidder else 0):
            strength[i], tops[j] = max(strength[i], bids[i, j] * money[j]), max(tops[j], bids[i, j])
    strength[bidder] = -1
    return strength, tops


@kernel
def _edits(
    truth: Floats, money: Floats, won: Floats, high: Floats, tops: Floats, columns: Ints
) -> Floats:
    """Each kind of edit to her report at each of `columns`, as (kinds, columns, width)."""
    edits, first = np.empty((_EDITS, len(columns), len(truth))), columns[0]
    for k, c in enumerate(columns):
        for j, own in enumerate(truth):
            here, zero = j == c, 0.0 if money[j] else own
            edits[_ALONE, k, j] = own if here else zero
            edits[_HIGH, k, j] = high[j] if here else zero
            edits[_HUGE, k, j] = high[j] * _VERY_LARGE if here else zero
            edits[_TIED, k, j] = tops[j] if here else zero
            edits[_WON, k, j] = own if here or won[j] > 0 else zero
            edits[_DROPPED, k, j] = 0.0 if here else own
            edits[_RAISED, k, j] = high[j] if here else own
            edits[_SWAPPED, k, j] = truth[first] if here else truth[c] if j == first else own
            edits[_FLAT, k, j] = zero + truth[c] * money[c] * money[j] * (own >= truth[c])
    return edits


@lru_cache(maxsize=64)
def _plan(
    hints: int, alike: tuple[bool, ...], rivals: int, count: int
) -> tuple[Ints, Floats, Ints]:
    """For each report: which of the rows in `structured` it is, its money's factor, and its anchor.

    `alike` says of each of her columns, from the best down, whether it has the unit of the first.
    """
    truth, high, columns = 0, 1, len(alike)
    edits = (2 + hints + np.arange(_EDITS * columns)).reshape(_EDITS, columns)
    plan = [(truth, 1.0, _NONE), (truth, 0, _NONE), (edits[_WON, 0], 1, ZERO)]
    plan += [(2 + hint, 1, TRUTH) for hint in range(hints)]
    for factors in (_SHADES, _BOOSTS):
        plan += [(truth, factor, _PREVIOUS if k else TRUTH) for k, factor in enumerate(factors)]
    plan += [(truth, _VERY_LARGE, _NONE), (high, 1, TRUTH), (high, _VERY_LARGE, _NONE)]
    for k, edit in enumerate(edits.T):
        plan += [(edit[_ALONE], 1, ZERO), (edit[_HIGH], 1, _PREVIOUS)]
        plan += [(edit[_DROPPED], 1, TRUTH), (edit[_RAISED], 1, TRUTH)]
        if k and alike[k]:
            plan += [(edit[_SWAPPED], 1, TRUTH), (edit[_FLAT], 1, ZERO)]
        if rivals and k + 1 == min(columns, _RIVALS):
            # The strongest rivals' bids, whole and on single items: tied, just above, just below.
            for row in (*(edits.max() + 1 + np.arange(rivals)), *edits[_TIED, :_RIVALS]):
                plan += [(row, 1, TRUTH), (row, 1 + _NUDGE, _NONE), (row, 1 - _NUDGE, _NONE)]
    plan += [(row, 1, _NONE) for row in edits[_HUGE]]
    rows, scaling, anchors = map(np.array, zip(*plan[:count], strict=True))
    places = np.arange(len(rows))
    anchors = np.select([anchors == _NONE, anchors == _PREVIOUS], [places, places - 1], anchors)
    return rows, scaling[:, None], anchors
