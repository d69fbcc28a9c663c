"""The event loop of a service whose clients work first and then queue.

`advance` plays a stretch of time in which the difficulty and the attacker's pace stay the same.
All that it must remember is in arrays, so that Python can act between two calls.
tests/flood_reference.py has the same loop in plain Python.
"""

import math
from typing import NamedTuple

import numpy as np

from ...mechanisms.arrays import Floats, Ints, inline_kernel
from .backlog import Backlog, Records, drop_expired, drop_lowest, push, record, remove
from .controllers import Period
from .draws import ATTACKER, poisson, solve, uniform

#: A Tor client's retries: the least effort, up to where it doubles, and the most.
MIN_RETRY, DOUBLE_UNTIL, MAX_EFFORT = 8.0, 1000.0, 10_000.0


class Discipline(NamedTuple):
    """How a queue orders, serves and drops its requests."""

    #: A request's priority is its effort, up to this. With 0, the first come is the first served.
    max_priority: float
    #: Seconds until a waiting request expires.
    lifetime: float
    #: A queue that reaches `limit` is cut to `keep`. If the two are equal, each arrival at a full
    #: queue pushes out the single lowest instead, and what has expired goes at each update.
    limit: int
    keep: int
    #: So many can be served at once after a quiet spell.
    burst: int = 1


class Setup(NamedTuple):
    """The numbers that hold for a whole run."""

    discipline: Discipline
    #: Seconds for serving a request, and for checking a proof.
    slot: float
    check: float
    #: Seconds until a client tries again, and until she gives up.
    timeout: float
    patience: float
    parts: int
    #: Whether a solution buys a cookie, and the share of honest requests that come with one.
    cookies: bool
    returning: float
    seed: int


class Clients(NamedTuple):
    """An entry for each honest request: its `Requests`, its `Policy`, and its `Trace` so far."""

    arrival: Floats
    speed: Floats
    worth: Floats
    boost: Floats
    least: Floats
    served: Floats
    work: Floats
    asked: Floats
    attempts: Ints


_EVENT = record(when=float, who=np.int64, effort=float)
_STATE = record(
    now=float,
    free=float,  # when the service will have done all that it has begun
    arrived=np.int64,
    solving=np.int64,  # the size of that heap
    first=np.int64,  # the ends of the ring `waiting`
    last=np.int64,
    challenges=np.int64,
    draws=np.int64,  # of the attacker's
)
#: A `Period` from its fourth field on.
_TALLY = record(**{name: type(x) for name, x in Period._field_defaults.items()})
EMPTY_TALLY = tuple(Period._field_defaults.values())


class Agenda(NamedTuple):
    """What is going to happen, and what has happened in this period."""

    #: A heap of the puzzles that will be solved in time.
    solving: Records
    #: A ring of the moments at which clients stop waiting. They come in the order of sending.
    waiting: Records
    state: Records
    tally: Records


def empty_agenda(requests: int) -> Agenda:
    # A ring whose length is a power of two wraps without a division.
    ring, tally = np.empty(1 << requests.bit_length(), _EVENT), np.array([EMPTY_TALLY], _TALLY)
    return Agenda(np.empty(requests + 1, _EVENT), ring, np.zeros(1, _STATE), tally)


@inline_kernel
def advance(
    setup: Setup,
    clients: Clients,
    backlog: Backlog,
    agenda: Agenda,
    until: float,
    posting: tuple[float, float, float],
    attack_rate: float,
    attack_effort: float,
) -> tuple[int, int, bool]:
    """Play up to `until`, under a `Posting`, while the attacker sends so many a second.

    Returns how many he sent, how many of his were served, and whether any client is still to
    come, solving or waiting.
    """
    state, tally, sizes = agenda.state[0], agenda.tally[0], backlog.sizes[0]
    ring, count = len(agenda.waiting) - 1, len(clients.arrival)
    credit = (setup.discipline.burst - 1) * setup.slot
    sent = taken = 0
    attack = _next_attack(agenda, setup.seed, state.now, attack_rate)

    while True:
        while state.first < state.last and (
            clients.served[agenda.waiting[state.first & ring].who] >= 0
        ):
            state.first += 1
        service = max(state.now, state.free - credit) if sizes.requests else np.inf
        newcomer = clients.arrival[state.arrived] if state.arrived < count else np.inf
        solved = agenda.solving[0].when if state.solving else np.inf
        retry = agenda.waiting[state.first & ring].when if state.first < state.last else np.inf
        other = min(min(service, until), min(newcomer, min(solved, retry)))
        now = min(attack, other)
        if not sizes.requests:
            tally.idle += now - state.now
        state.now = now

        if attack < other:
            who, effort, batch, last = ATTACKER, attack_effort, 1, now
            if sizes.requests:
                # Until the next other event, his requests only line up behind each other.
                last = min(other, now + setup.slot)
                batch += poisson(attack_rate * (last - now), setup.seed, state.draws)
                state.draws += 2
            attack = _next_attack(agenda, setup.seed, last, attack_rate)
            sent += batch
            state.challenges += batch
            tally.challenges += batch
        elif now == until:
            break
        elif now == service:
            taken += _serve_first(setup, clients, backlog, agenda)
            continue
        elif now == solved:
            who, effort, batch = agenda.solving[0].who, agenda.solving[0].effort, 1
            _pop_solved(agenda)
        else:
            if now == newcomer:
                who = state.arrived
                state.arrived += 1
            else:
                who = agenda.waiting[state.first & ring].who
                state.first += 1
            if not _attempt(setup, clients, agenda, who, posting):
                continue
            effort, batch = 0.0, 1

        at_once = not sizes.requests and state.free - credit <= now
        _check(setup, agenda, effort, batch, posting[2])
        if at_once:
            taken += _serve(setup, clients, agenda, who, now)
        else:
            _admit(setup, backlog, agenda, who, effort, batch)

    tally.queue = sizes.requests
    tally.top = backlog.levels[sizes.levels - 1].priority if sizes.levels else -1.0
    return sent, taken, state.arrived < count or state.solving > 0 or state.first < state.last


@inline_kernel
def expire(backlog: Backlog, agenda: Agenda, lifetime: float) -> None:
    """Drop every request that has waited too long, and not only those that reach the front."""
    tally, sizes = agenda.tally[0], backlog.sizes[0]
    drop_expired(backlog, agenda.state[0].now, lifetime)
    tally.dropped += tally.queue - sizes.requests
    tally.queue = sizes.requests
    tally.top = backlog.levels[sizes.levels - 1].priority if sizes.levels else -1.0


@inline_kernel
def client_effort(suggested: float, failures: int) -> float:
    """The effort of a Tor client's next attempt."""
    effort = min(suggested, MAX_EFFORT)
    for _ in range(failures):
        raised = 2 * effort if effort < DOUBLE_UNTIL else np.floor(1.5 * effort)
        effort = min(max(raised, MIN_RETRY), MAX_EFFORT)
    return effort


@inline_kernel
def _attempt(
    setup: Setup, clients: Clients, agenda: Agenda, who: int, posting: tuple[float, float, float]
) -> bool:
    """A client meets her puzzle, and starts on it if it is worth it. True if there is none."""
    state, failures = agenda.state[0], clients.attempts[who]
    left = clients.arrival[who] + setup.patience - state.now
    if left <= 0:
        return False
    effort = 0.0
    if not (setup.cookies and (failures > 0 or uniform(setup.seed, who, 0) < setup.returning)):
        effort = posting[1] if state.challenges & 1 else posting[0]
        state.challenges += 1
        agenda.tally[0].challenges += 1
    if setup.discipline.max_priority:
        start = max(np.floor(effort * clients.boost[who]), clients.least[who])
        effort = client_effort(start, failures)
    if not failures:
        clients.asked[who] = effort
    clients.attempts[who] += 1
    if effort >= clients.worth[who]:
        return False
    if not effort:
        return True
    needed, speed = solve(effort, setup.parts, setup.seed, who, failures + 1), clients.speed[who]
    clients.work[who] += min(needed, left * speed)
    if needed <= left * speed:
        _push_solved(agenda, state.now + needed / speed, who, effort)
    return False


@inline_kernel
def _check(setup: Setup, agenda: Agenda, effort: float, batch: int, threshold: float) -> None:
    """Count a `batch` of equal requests, and spend the time that their proofs take to check."""
    state, tally = agenda.state[0], agenda.tally[0]
    tally.arrivals += batch
    if effort:
        tally.effort += batch * effort
        if effort >= threshold:
            tally.qualified += batch
            tally.qualified_effort += batch * effort
        if setup.check:  # a service that is swamped by checks forgets those past the timeout
            behind = state.now + setup.timeout + setup.discipline.burst * setup.slot
            state.free = min(max(state.free, state.now) + batch * setup.check, behind)


@inline_kernel
def _admit(
    setup: Setup, backlog: Backlog, agenda: Agenda, who: int, effort: float, batch: int
) -> None:
    """Queue a `batch` of equal requests, and drop what finds no room."""
    state, tally, sizes = agenda.state[0], agenda.tally[0], backlog.sizes[0]
    rules, now, total = setup.discipline, state.now, sizes.requests + batch
    if who != ATTACKER:
        event = agenda.waiting[state.last & (len(agenda.waiting) - 1)]
        event.when, event.who = now + setup.timeout, who
        state.last += 1

    priority, halves = min(effort, rules.max_priority), rules.keep < rules.limit
    while batch:
        if halves:
            fits = min(batch, rules.limit - sizes.requests)
        elif batch > 1:
            fits = batch - 1
        else:  # the last to come always gets in
            fits = 1
            tally.trimmed = max(tally.trimmed, drop_lowest(backlog, rules.limit - 1))
        push(backlog, priority, now, who, fits)
        batch -= fits
        if halves and sizes.requests == rules.limit:
            expired = drop_expired(backlog, now, rules.lifetime)
            tally.trimmed = max(tally.trimmed, max(expired, drop_lowest(backlog, rules.keep)))
    tally.dropped += total - sizes.requests


@inline_kernel
def _serve_first(setup: Setup, clients: Clients, backlog: Backlog, agenda: Agenda) -> bool:
    """Serve the first request, or drop it if it has expired. True if the attacker was served."""
    state, tally, sizes = agenda.state[0], agenda.tally[0], backlog.sizes[0]
    place, now = sizes.levels - 1, state.now
    first = backlog.levels[place].first
    entry = backlog.entries[first]
    who, since, expired = entry.who, entry.since, now >= entry.since + setup.discipline.lifetime
    gone = entry.count if expired else 1
    remove(backlog, place, first, gone)
    if expired:
        tally.dropped += gone
        return False
    tally.longest_queue = max(tally.longest_queue, sizes.requests)
    return _serve(setup, clients, agenda, who, since)


@inline_kernel
def _serve(setup: Setup, clients: Clients, agenda: Agenda, who: int, since: float) -> bool:
    state, now = agenda.state[0], agenda.state[0].now
    state.free = max(state.free, now) + setup.slot
    agenda.tally[0].served += 1
    if who == ATTACKER:
        return True
    # If she has stopped waiting for this attempt, the slot is wasted.
    if now < since + setup.timeout and now <= clients.arrival[who] + setup.patience:
        clients.served[who] = now
    return False


@inline_kernel
def _next_attack(agenda: Agenda, seed: int, after: float, rate: float) -> float:
    if not rate:
        return np.inf
    state = agenda.state[0]
    state.draws += 1
    return after - math.log(uniform(seed, ATTACKER, state.draws - 1)) / rate


@inline_kernel
def _push_solved(agenda: Agenda, when: float, who: int, effort: float) -> None:
    heap, state = agenda.solving, agenda.state[0]
    place = state.solving
    state.solving += 1
    while place and heap[(place - 1) >> 1].when > when:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    event = heap[place]
    event.when, event.who, event.effort = when, who, effort


@inline_kernel
def _pop_solved(agenda: Agenda) -> None:
    heap, state = agenda.solving, agenda.state[0]
    state.solving -= 1
    size, place, child = state.solving, 0, 1
    while child < size:
        # The last event still lies at `size`, so the second child can be read without a test.
        child += heap[child + 1].when < heap[child].when
        if heap[child].when >= heap[size].when:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = heap[size]
