"""The lies that a person would try first."""

from functools import lru_cache

import numpy as np

from ...mechanisms.arrays import Floats, Ints
from .game import Game

#: Anchors, by their place among the reports; the report just before; and none.
TRUTH, ZERO, _PREVIOUS, _NONE = 0, 1, -1, -2

#: Her values are scaled by each of these in turn, so that neighbours bracket a change of outcome.
_SHADES, _BOOSTS = (0.99, 0.9, 0.75, 0.5, 0.25, 0.1, 1e-6), (1.01, 1.1, 1.5, 2.0, 4.0, 10.0)
#: The factor of a bid that should win whatever it costs, and the share that just breaks a tie.
_VERY_LARGE, _NUDGE = 1e6, 1e-6
#: So many of the strongest rivals, and of her best items, are mimicked. The rest seldom matter.
_RIVALS = 6


def structured(
    game: Game, bids: Floats, bidder: int, won: Floats, high: Floats, count: int
) -> tuple[Floats, Ints]:
    """Up to `count` reports, the likeliest first, and for each the index of its anchor.

    A report and its anchor, which may be itself, are the ends of a segment along which the outcome
    may change. `bids[bidder]` is the truth, `won` is how much each column counts in what it gets
    her, and `high` is above every bid.
    """
    truth, money = bids[bidder], game.money
    worth, hints = truth * money, game.hints(truth)
    zero, columns = truth - worth, np.lexsort((-truth, -won))[: max(count // 4, _RIVALS)]
    first, own, alone = columns[0], truth[columns, None], columns[:, None] == np.arange(len(truth))
    swapped = np.where(alone, truth[first], truth)
    swapped[:, first] = own[:, 0]
    rivals = np.concatenate([bids[:bidder], bids[bidder + 1 :]])
    strongest = (-(rivals * money).max(axis=1)).argsort(kind="stable")[:_RIVALS]
    only_won = zero + worth * (won > 0) if won[first] else np.where(alone[0], truth, zero)
    rows = np.concatenate(
        [
            [truth, high, only_won, *hints],
            np.where(alone, truth, zero),
            np.where(alone, high, zero),
            np.where(alone, 0, truth),
            np.where(alone, high, truth),
            swapped,
            zero + own * money * (worth >= own) * money[first],  # flat, for all worth this or more
            np.where(alone, high * _VERY_LARGE, zero),
            rivals[strongest],
            np.where(alone[:_RIVALS], rivals.max(axis=0, initial=0), zero),
        ]
    )
    alike = tuple((money[columns] == money[first]).tolist())
    chosen, factors, anchors = _plan(len(hints), alike, len(strongest), count)
    return rows.take(chosen, axis=0) * np.where(money, factors, 1), anchors


def column_scales(game: Game, bids: Floats, bidder: int) -> Floats:
    """For each column, her largest entry in its unit, money or else quantity; then anyone's."""
    both, scales = np.array([bids[bidder], bids.max(axis=0)]), np.empty((2, game.width))
    money = game.money > 0
    for unit in (money, ~money):
        own, every = (max(row, default=0) for row in both.compress(unit, axis=1).tolist())
        np.copyto(scales, [[own or every or 1], [every or 1]], where=unit)
    return scales


@lru_cache(maxsize=64)
def _plan(
    hints: int, alike: tuple[bool, ...], rivals: int, count: int
) -> tuple[Ints, Floats, Ints]:
    """For each report: which of the rows in `structured` it is, its money's factor, and its anchor.

    `alike` says of each of her columns, from the best down, whether it has the unit of the first.
    """
    truth, high, only_won, columns = 0, 1, 2, len(alike)
    blocks = (3 + hints + columns * block for block in range(8))  # where each begins
    alone, alone_high, dropped, raised, swapped, flat, huge, mimic = blocks
    plan = [(truth, 1.0, _NONE), (truth, 0, _NONE), (only_won, 1, ZERO)]
    plan += [(3 + hint, 1, TRUTH) for hint in range(hints)]
    for factors in (_SHADES, _BOOSTS):
        plan += [(truth, factor, _PREVIOUS if k else TRUTH) for k, factor in enumerate(factors)]
    plan += [(truth, _VERY_LARGE, _NONE), (high, 1, TRUTH), (high, _VERY_LARGE, _NONE)]
    for k in range(columns):
        plan += [(alone + k, 1, ZERO), (alone_high + k, 1, _PREVIOUS)]
        plan += [(dropped + k, 1, TRUTH), (raised + k, 1, TRUTH)]
        if k and alike[k]:
            plan += [(swapped + k, 1, TRUTH), (flat + k, 1, ZERO)]
        if rivals and k + 1 == min(columns, _RIVALS):
            # The strongest rivals' bids, whole and on single items: tied, just above, just below.
            for row in range(mimic, mimic + rivals + k + 1):
                plan += [(row, 1, TRUTH), (row, 1 + _NUDGE, _NONE), (row, 1 - _NUDGE, _NONE)]
    plan += [(huge + k, 1, _NONE) for k in range(columns)]
    rows, scaling, anchors = map(np.array, zip(*plan[:count], strict=True))
    places = np.arange(len(rows))
    anchors = np.select([anchors == _NONE, anchors == _PREVIOUS], [places, places - 1], anchors)
    return rows, scaling[:, None], anchors
