"""The lies that a person would try first."""

from collections.abc import Iterator

import numpy as np

from ...mechanisms.arrays import Floats, Ints
from .game import Game

#: In place of an anchor: the candidate starts no segment.
NO_ANCHOR = -1
#: Anchors, by their place among the candidates; and the one just before.
TRUTH, ZERO, _PREVIOUS = 0, 1, -2

#: Her values are scaled by each of these in turn, so that neighbours bracket a change of outcome.
_SHADES, _BOOSTS = (0.99, 0.9, 0.75, 0.5, 0.25, 0.1, 1e-6), (1.01, 1.1, 1.5, 2.0, 4.0, 10.0)
#: The factor of a bid that should win whatever it costs, and the share that just breaks a tie.
_VERY_LARGE, _NUDGE = 1e6, 1e-6
#: So many of the strongest rivals, and of her best items, are mimicked. The rest seldom matter.
_RIVALS = 6


def structured(
    game: Game, bids: Floats, bidder: int, won: Floats, count: int
) -> tuple[Floats, Ints]:
    """Up to `count` reports, the likeliest first, and for each the index of its anchor.

    A report and its anchor are the ends of a segment along which the outcome may change.
    `bids[bidder]` is the truth, and `won` is how much each column counts in what it gets her.
    """
    made = list(zip(range(count), _candidates(game, bids, bidder, won), strict=False))
    anchors = [place - 1 if anchor == _PREVIOUS else anchor for place, (_, anchor) in made]
    return np.array([report for _, (report, _) in made]), np.array(anchors)


def column_scales(game: Game, rows: Floats) -> Floats:
    """For each column, the largest entry of `rows` in its unit: money, or else quantity."""
    money = game.money > 0
    scales: Floats = np.where(money, rows[:, money].max(), rows[:, ~money].max(initial=0))
    return scales


def with_bid(row: Floats, column: int, bid: float) -> Floats:
    changed = row.copy()
    changed[column] = bid
    return changed


def _candidates(game: Game, bids: Floats, bidder: int, won: Floats) -> Iterator[tuple[Floats, int]]:
    truth, money = bids[bidder], game.money
    zero, worth = truth * (1 - money), truth * money
    high = 2 * column_scales(game, bids)
    high[high == 0] = 1
    columns = np.lexsort((-truth, -won))
    first = columns[0]

    yield truth, NO_ANCHOR
    yield zero, NO_ANCHOR
    yield zero + worth * (won > 0) if won.any() else with_bid(zero, first, truth[first]), ZERO
    yield from ((hint, TRUTH) for hint in game.hints(truth))
    for factors in (_SHADES, _BOOSTS):
        for step, factor in enumerate(factors):
            yield zero + factor * worth, _PREVIOUS if step else TRUTH
    yield zero + _VERY_LARGE * worth, NO_ANCHOR
    yield high, TRUTH
    yield high * _VERY_LARGE**money, NO_ANCHOR

    for column in columns:
        yield with_bid(zero, column, truth[column]), ZERO
        yield with_bid(zero, column, high[column]), _PREVIOUS
        yield with_bid(truth, column, 0), TRUTH
        yield with_bid(truth, column, high[column]), TRUTH
        if column != first and money[column] == money[first]:
            yield with_bid(with_bid(truth, column, truth[first]), first, truth[column]), TRUTH
            # One flat bid for all that she values this much or more.
            yield zero + worth[column] * (worth >= worth[column]) * money, ZERO
        if column == columns[min(len(columns), _RIVALS) - 1]:
            yield from _mimics(np.delete(bids, bidder, axis=0), zero, money, columns[:_RIVALS])
    for column in columns:
        yield with_bid(zero, column, high[column] * _VERY_LARGE), NO_ANCHOR


def _mimics(
    rivals: Floats, zero: Floats, money: Floats, columns: Ints
) -> Iterator[tuple[Floats, int]]:
    """The strongest rivals' bids, whole and on single items: tied, just above and just below."""
    if not len(rivals):
        return
    strongest = rivals[np.argsort(-(rivals * money).max(axis=1), kind="stable")[:_RIVALS]]
    singles = [with_bid(zero, column, rivals[:, column].max()) for column in columns]
    for bid in (*strongest, *singles):
        yield bid, TRUTH
        yield bid * (1 + _NUDGE * money), NO_ANCHOR
        yield bid * (1 - _NUDGE * money), NO_ANCHOR
