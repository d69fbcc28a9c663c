"""Splits a table's rows in two, so that a fit can be judged on rows that it never saw."""

from collections.abc import Iterator

import numpy as np

from ...mechanisms.arrays import Bools, Floats

#: A shorter table lists kinds of people, and is no sample of them.
FEWEST_ROWS = 50
#: One split's error is itself uncertain by about a fifth, so several are averaged.
SPLITS = 5


def halves(share: Floats) -> Iterator[Bools]:
    """Both halves of some random splits of the rows that have a `share`, if there are enough.

    The splits are always the same, so that a fit's error is a fact about the table.
    """
    rows, rng = np.flatnonzero(share), np.random.default_rng(0)
    for _ in range(SPLITS if len(rows) >= FEWEST_ROWS else 0):
        half = np.zeros(len(share), np.bool_)
        half[rng.permutation(rows)[: len(rows) // 2]] = True
        yield from (half, ~half)
