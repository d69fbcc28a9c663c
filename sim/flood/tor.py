"""How Tor's onion services and their clients choose an effort."""

from ...mechanisms.arrays import inline_kernel

MIN_RETRY, DOUBLE_UNTIL, MAX_EFFORT = 8, 1000, 10_000
#: A queue counts as having formed once it holds more than this many seconds of work.
QUEUE_SECONDS = 0.25


@inline_kernel
def client_effort(suggested: int, failures: int) -> int:
    """The effort of a client's next attempt."""
    effort = min(suggested, MAX_EFFORT)
    for _ in range(failures):
        raised = 2 * effort if effort < DOUBLE_UNTIL else 3 * effort // 2
        effort = min(max(raised, MIN_RETRY), MAX_EFFORT)
    return effort


@inline_kernel
def next_suggestion(
    suggested: int, total_effort: int, handled: int, dropped: int, had_queue: bool, top: int
) -> int:
    """The suggested effort after one period.

    `dropped` is the highest effort discarded in the period, and `top` the highest still queued at
    its end. Each is -1 if there is none.
    """
    if dropped > suggested or (had_queue and top >= suggested):
        return max(suggested + 1, total_effort // max(handled, 1))
    return suggested if had_queue else 2 * suggested // 3
