"""Work first, then queue: a controller and the attacker act between stretches of the event loop."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numba
import numpy as np

from . import events
from .backlog import empty_backlog
from .controllers import Controller, Period, Posting
from .events import MAX_EFFORT, Clients, Discipline, Setup
from .settings import Puzzle, Service
from .traffic import Flood, Policy, Requests, Trace

_Kernel = TypeVar("_Kernel", bound=Callable[..., Any])


@dataclass(frozen=True)
class Queue:
    """A defence under which work comes first."""

    #: Makes a fresh controller for each run. It is called every `period` seconds.
    controller: Callable[[], Controller]
    period: float
    discipline: Discipline
    puzzle: Puzzle
    #: What the controller's first `Period` shows as the difficulty.
    difficulty: float = 0.0
    #: Whether difficulty counts SHA-256 hashes.
    in_hashes: bool = False
    #: If a solution buys a cookie, how many requests an honest client makes with one. The attacker
    #: then solves once for each identity.
    requests_per_cookie: float | None = None

    def run(
        self, service: Service, requests: Requests, flood: Flood, policy: Policy, seed: int
    ) -> Trace:
        rules, count = self.discipline, len(requests.arrival)
        setup, clients = self._setup(service, requests, seed), _clients(requests, policy, rules)
        backlog, agenda = empty_backlog(rules.limit), events.empty_agenda(count)
        controller, period = self.controller(), Period(0.0, self.period, self.difficulty)
        stretches = _stretches(flood, self.difficulty if self.requests_per_cookie else 0.0)
        change, identities = next(stretches)
        now, update = 0.0, (1 - flood.phase) * self.period
        advance = _bound(events.advance, setup, clients, backlog, agenda, 0.0, (0.0,) * 3, 0.0, 0.0)
        taken, attack_work, pending = 0, self._cookie_work(flood), True

        while pending or now < flood.end:
            posting = _posting(controller(period))
            effort = self._attack_effort(flood, service.capacity, posting)
            most = flood.power / effort if effort else math.inf
            while now < update:
                while change <= now:
                    change, identities = next(stretches)
                now, rate = min(update, change), float(min(identities, most))
                sent, served, pending = advance(
                    setup, clients, backlog, agenda, now, posting, rate, effort
                )
                attack_work += sent * effort
                taken += served if now <= flood.end else 0
            if rules.keep == rules.limit:
                events.expire(backlog, agenda, rules.lifetime)
            period = Period(now, now - period.time, posting[0], *agenda.tally.item())
            agenda.tally[0], update = events.EMPTY_TALLY, update + self.period
        return Trace(clients.served, clients.work, clients.asked, taken, 0, attack_work)

    def _setup(self, service: Service, requests: Requests, seed: int) -> Setup:
        cookies = self.requests_per_cookie is not None, 1 - 1 / (self.requests_per_cookie or 1)
        times = 1 / service.capacity, self.puzzle.checking, service.timeout, requests.patience
        slot, check, timeout, patience = map(float, times)
        parts = self.puzzle.parts
        return Setup(self.discipline, slot, check, timeout, patience, parts, *cookies, seed)

    def _attack_effort(
        self, flood: Flood, capacity: int, posting: tuple[float, float, float]
    ) -> float:
        """In an auction he outbids newcomers, or spreads his power over all slots if higher."""
        if not self.discipline.max_priority:
            return 0.0 if self.requests_per_cookie else (posting[0] + posting[1]) / 2
        if flood.effort is not None:
            return float(flood.effort)
        effort = max(min(posting[0], MAX_EFFORT) + 1, flood.filling_effort(capacity) // 1)
        return min(effort, self.discipline.max_priority)

    def _cookie_work(self, flood: Flood) -> float:
        wanted = flood.identities * self.difficulty if self.requests_per_cookie else 0.0
        return min(wanted, flood.power * (flood.end - flood.start))


def _stretches(flood: Flood, cookie: float) -> Iterator[tuple[float, int]]:
    """Pairs of a time, and how many identities send until then.

    If each first needs a `cookie` of so much work, he buys them from the start of the flood on.
    """
    for now, stop in flood.pulses():
        yield now, 0
        while cookie and now < stop:
            now = min(now + 1, stop)
            if (bought := int(flood.power * (now - flood.start) / cookie)) >= flood.identities:
                break
            yield now, bought
        yield stop, flood.identities
    yield flood.end, 0
    yield math.inf, 0


def _bound(kernel: _Kernel, *example: object) -> _Kernel:
    """The kernel for arguments like these. Finding their types takes longer than a short call."""
    compile_for = getattr(kernel, "compile", None)  # None if Numba is switched off
    return compile_for(tuple(map(numba.typeof, example))) if compile_for else kernel


def _posting(answer: float | Posting) -> tuple[float, float, float]:
    if isinstance(answer, Posting):
        return float(answer.difficulty), float(answer.alternate), float(answer.threshold)
    return float(answer), float(answer), float(answer)


def _clients(requests: Requests, policy: Policy, rules: Discipline) -> Clients:
    count = len(requests.arrival)
    # Only an auction reads the policy.
    boost, least = (
        np.full(count, each, np.float64) if rules.max_priority else np.empty(0)
        for each in (policy.boost, policy.least)
    )
    trace = np.full(count, np.nan), np.zeros(count), np.full(count, np.nan)
    given = requests.arrival, requests.speed, requests.worth
    return Clients(*given, boost, least, *trace, np.zeros(count, np.int64))
