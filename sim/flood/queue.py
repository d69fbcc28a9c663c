"""Work first, then queue: no puzzle, a fixed difficulty, and Tor's effort auction."""

import heapq

import numpy as np
from numpy.random import Generator

from ...mechanisms.arrays import inline_kernel, kernel
from .traffic import Flood, Requests, Trace, filling_effort, solve

_ATTACKER = -1
#: In place of an effort, marks the event at which a client stops waiting for an answer.
_TIMED_OUT = -1
MIN_RETRY, DOUBLE_UNTIL, MAX_EFFORT = 8, 1000, 10_000
#: A queue counts as having formed once it holds more than this many seconds of work.
QUEUE_SECONDS = 0.25


@kernel
def run_queue(
    requests: Requests,
    flood: Flood,
    capacity: int,
    timeout: float,
    difficulty: int,
    period: float,
    rng: Generator,
) -> Trace:
    """Serve the highest effort first, and the oldest of equals, one every 1/capacity seconds.

    Tor's controller moves `difficulty` every `period` seconds; an infinite period fixes it.
    """
    arrival, speed, worth, patience = requests
    count, adaptive = len(arrival), period < np.inf
    served, asked, work = np.full(count, np.nan), np.full(count, np.nan), np.zeros(count)
    failures = np.zeros(count, np.int64)
    queue = [(0, 0.0, 0) for _ in range(0)]  # minus the effort, when queued, who
    events = [(np.inf, 0, 0)]  # when, who, the effort that she has then proved
    arrived = taken = total = handled = 0
    dropped, had_queue = -1, False
    now, free, update, attack_work = 0.0, 0.0, period, 0.0
    attack_effort, attack = _next_attack(flood, capacity, difficulty, adaptive, now, rng)
    end = max(flood.end, arrival[-1] + patience if count else 0.0) + timeout

    while True:
        newcomer = arrival[arrived] if arrived < count else np.inf
        service = max(now, free) if queue else np.inf
        now = min(service, update, attack, newcomer, events[0][0])
        if now > end:
            return Trace(served, work, asked, taken, 0, attack_work)

        if now == service:
            rank, since, who = heapq.heappop(queue)
            if now >= since + timeout:
                dropped = max(dropped, -rank)
                continue
            free, handled = now + 1 / capacity, handled + 1
            if who == _ATTACKER:
                taken += now < flood.end
            elif now <= arrival[who] + patience:
                served[who] = now
            continue

        if now == update:
            top = -queue[0][0] if queue else -1
            difficulty = next_suggestion(difficulty, total, handled, dropped, had_queue, top)
            total, handled, dropped, had_queue, update = 0, 0, -1, False, update + period
            attack_effort, attack = _next_attack(flood, capacity, difficulty, adaptive, now, rng)
            continue

        if now == attack:
            who, effort = _ATTACKER, attack_effort
            attack_work += effort
            attack_effort, attack = _next_attack(flood, capacity, difficulty, adaptive, now, rng)
        elif now == newcomer:
            who, effort, arrived = arrived, _TIMED_OUT, arrived + 1
        else:
            _, who, effort = heapq.heappop(events)

        if effort == _TIMED_OUT:  # or new: either way, she starts an attempt
            left = arrival[who] + patience - now
            if left <= 0 or not np.isnan(served[who]):
                continue
            effort = client_effort(difficulty, failures[who]) if adaptive else difficulty
            if not failures[who]:
                asked[who] = effort
            failures[who] += 1
            if effort < worth[who]:
                needed = solve(float(effort), rng)
                work[who] += min(needed, left * speed[who])
                if needed <= left * speed[who]:
                    heapq.heappush(events, (now + needed / speed[who], who, effort))
            continue

        heapq.heappush(queue, (-effort, now, who))
        total += effort
        had_queue |= len(queue) > max(1, QUEUE_SECONDS * capacity)
        if who != _ATTACKER:
            heapq.heappush(events, (now + timeout, who, _TIMED_OUT))
        if len(queue) > max(1, capacity * timeout):
            queue.sort()  # a sorted list is a heap
            kept = (len(queue) + 1) // 2
            dropped = max(dropped, -queue[kept][0])
            del queue[kept:]


@kernel
def _next_attack(
    flood: Flood, capacity: int, difficulty: int, adaptive: bool, now: float, rng: Generator
) -> tuple[int, float]:
    """The effort and time of the attacker's next request. In an auction he outbids newcomers."""
    effort = difficulty
    if adaptive:
        effort = max(client_effort(difficulty, 0) + 1, int(filling_effort(flood, capacity)))
    rate = min(flood.identities, flood.power / effort) if effort else flood.identities
    when = max(now, flood.start) + rng.standard_exponential() / rate if rate else np.inf
    return effort, when if when < flood.end else np.inf


@inline_kernel
def client_effort(suggested: int, failures: int) -> int:
    """The effort of a Tor client's next attempt."""
    effort = min(suggested, MAX_EFFORT)
    for _ in range(failures):
        raised = 2 * effort if effort < DOUBLE_UNTIL else 3 * effort // 2
        effort = min(max(raised, MIN_RETRY), MAX_EFFORT)
    return effort


@inline_kernel
def next_suggestion(
    suggested: int, total_effort: int, handled: int, dropped: int, had_queue: bool, top: int
) -> int:
    """The effort that a Tor service suggests after one period.

    `dropped` is the highest effort discarded in the period, and `top` the highest still queued at
    its end. Each is -1 if there is none.
    """
    if dropped > suggested or (had_queue and top >= suggested):
        return max(suggested + 1, total_effort // max(handled, 1))
    return suggested if had_queue else 2 * suggested // 3
