"""The lies that a person would try first."""

from collections.abc import Iterator

import numpy as np

from ..mechanisms.arrays import Floats, Ints

#: In place of an anchor: the candidate starts no segment.
NO_ANCHOR = -1
TRUTH, ZERO = 0, 1

_SHADES = (0.99, 0.9, 0.75, 0.5, 0.25, 0.1)
_BOOSTS = (1.01, 1.1, 1.5, 2.0, 4.0, 10.0)
_VERY_LARGE = 1e6
_NUDGE = 1e-6
_RIVALS = 6


def structured(bids: Floats, bidder: int, won: Floats, limit: int) -> tuple[Floats, Ints]:
    """Up to `limit` reports, the likeliest first, and for each the index of its anchor.

    A report and its anchor are the ends of a segment along which the outcome may change.
    `bids[bidder]` is the truth, and `won` is how much of each column the truth gets her.
    """
    reports: list[Floats] = []
    anchors: list[int] = []
    for report, anchor in _candidates(bids, bidder, won, reports):
        reports.append(report)
        anchors.append(anchor)
        if len(reports) == limit:
            break
    return np.array(reports), np.array(anchors)


def _candidates(
    bids: Floats, bidder: int, won: Floats, made: list[Floats]
) -> Iterator[tuple[Floats, int]]:
    truth, rivals = bids[bidder], np.delete(bids, bidder, axis=0)
    unbeatable = 2 * bids.max() or 1.0
    items = np.lexsort((-truth, -won))
    zero = np.zeros_like(truth)

    yield truth, NO_ANCHOR
    yield zero, NO_ANCHOR
    yield _with(zero, items[0], truth[items[0]]), ZERO
    for factors in (_SHADES, _BOOSTS):
        for step, factor in enumerate(factors):
            yield factor * truth, len(made) - 1 if step else TRUTH
        if factors is _SHADES:
            yield _NUDGE * truth, len(made) - 1
    yield _VERY_LARGE * truth, NO_ANCHOR
    yield zero + unbeatable, TRUTH
    yield zero + unbeatable * _VERY_LARGE, NO_ANCHOR

    for item in items:
        yield _with(zero, item, truth[item]), ZERO
        yield _with(zero, item, unbeatable), len(made) - 1
        yield _with(truth, item, 0), TRUTH
        yield _with(truth, item, unbeatable), TRUTH
        if item != items[0]:
            yield _with(_with(truth, item, truth[items[0]]), items[0], truth[item]), TRUTH
        if item == items[min(len(items), _RIVALS) - 1]:
            yield from _mimics(truth, rivals, items[:_RIVALS])
    for item in items:
        yield _with(zero, item, unbeatable * _VERY_LARGE), NO_ANCHOR


def _mimics(truth: Floats, rivals: Floats, items: Ints) -> Iterator[tuple[Floats, int]]:
    """The strongest rivals' bids, whole and on single items: tied, just above and just below."""
    if not len(rivals):
        return
    strongest = rivals[np.argsort(-rivals.max(axis=1), kind="stable")[:_RIVALS]]
    singles = [_with(np.zeros_like(truth), item, rivals[:, item].max()) for item in items]
    for bid in (*strongest, *singles):
        yield bid, TRUTH
        yield bid * (1 + _NUDGE), NO_ANCHOR
        yield bid * (1 - _NUDGE), NO_ANCHOR


def _with(row: Floats, item: int, bid: float) -> Floats:
    changed = row.copy()
    changed[item] = bid
    return changed
