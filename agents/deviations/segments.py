"""The segments that a search bisects: pairs of tried reports that get her different things.

A pool has a row for each segment, and its first `count` rows are in use. The pieces of a segment
stay on its line, which is named by the report that began it.
"""

import numpy as np

from ...mechanisms.arrays import Floats, Ints, inline_kernel, kernel

#: A pool's columns: the numbers of the two reports; minus the line, so that the oldest ranks first;
#: the most utility that may lie between the two; and their largest difference.
START, END, AGE, BOUND, LENGTH = COLUMNS = range(5)


@kernel
def note(
    pool: Floats,
    count: int,
    pieces: Ints,
    reports: Floats,
    allocations: Floats,
    exposures: Floats,
    utilities: Floats,
    resolution: float,
) -> int:
    """Add those `pieces` (start, end, line) that are worth a cut, and return the new count."""
    for piece in range(len(pieces)):
        start, end, changed = pieces[piece, 0], pieces[piece, 1], False
        for j in range(allocations.shape[1]):
            changed |= abs(allocations[start, j] - allocations[end, j]) > 1e-12
        if not changed:
            continue
        # The most that she could make on the way from either end, if she paid her bid.
        forth, back, length, largest = utilities[start], utilities[end], 0.0, 0.0
        for j in range(reports.shape[1]):
            fall = reports[start, j] - reports[end, j]
            forth += exposures[start, j] * max(fall, 0.0)
            back += exposures[end, j] * max(-fall, 0.0)
            length = max(length, abs(fall))
            largest = max(largest, max(reports[start, j], reports[end, j]))
        if length > resolution + 1e-14 * largest:
            pool[count, START], pool[count, END], pool[count, AGE] = start, end, -pieces[piece, 2]
            pool[count, BOUND], pool[count, LENGTH] = max(forth, back), length
            count += 1
    return count


@kernel
def cut(
    pool: Floats, count: int, picks: Ints, since: int, reports: Floats, spent: int, until: int
) -> tuple[int, int, Ints]:
    """For each of `picks` (column, cuts), take the segment that leads in that column, and cut it.

    The first pick has the most cuts, and only lines from `since` on take part. The cuts become
    `reports[spent:]`, and stop at `until`. Returns the new count, the end of the new reports, and
    the pieces for `note`.
    """
    pieces, made = np.empty((len(picks) * (picks[0, 1] + 1), 3), np.int64), 0
    for pick in range(len(picks)):
        row, cuts = _leader(pool, count, picks[pick, 0], since), min(picks[pick, 1], until - spent)
        if row < 0 or cuts < 1:
            break
        start, end, line = int(pool[row, START]), int(pool[row, END]), int(-pool[row, AGE])
        for k in range(cuts + 1):
            pieces[made + k, 0] = spent + k - 1 if k else start
            pieces[made + k, 1], pieces[made + k, 2] = spent + k if k < cuts else end, line
        for k in range(cuts):
            share = (k + 1) / (cuts + 1)
            for j in range(reports.shape[1]):
                step = reports[end, j] - reports[start, j]
                reports[spent + k, j] = reports[start, j] + share * step
        count, spent, made = count - 1, spent + cuts, made + cuts + 1
        for column in range(pool.shape[1]):
            pool[row, column] = pool[count, column]
    return count, spent, pieces[:made]


@inline_kernel
def _leader(pool: Floats, count: int, column: int, since: int) -> int:
    """The row that is largest in `column`, and then in its bound; or -1 if none takes part."""
    best, most, bound = -1, -np.inf, -np.inf
    for row in range(count):
        key = pool[row, column]
        if key >= most and (key > most or pool[row, BOUND] > bound) and -pool[row, AGE] >= since:
            best, most, bound = row, key, pool[row, BOUND]
    return best
