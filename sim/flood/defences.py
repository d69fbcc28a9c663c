"""An attack on a service: its settings, and one replication under each defence."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field

from ...agents.round import People
from ...agents.streams import Purpose, Streams
from ..keys import MOST, Keys
from .queue import run_queue
from .sales import LOTTERY, THEOREM_9, TOKEN_BID, run_sales
from .traffic import Flood, Requests, Trace, filling_effort

MAX_IDENTITIES = 10**9
_WEEK = 7 * 24 * 60
Defence = Literal[
    "no-puzzle", "fixed", "tor", "lottery", "vcg", "copies", "vcg-bluffed", "copies-bluffed"
]
#: Under these, work comes first. The others are sales, in which bids come first.
QUEUES = ("no-puzzle", "fixed", "tor")


class Service(Keys):
    """Rates are a second, and times are in seconds."""

    capacity: int = Field(default=100, ge=1, le=100_000)
    demand: float = Field(default=40.0, gt=0, le=100_000)
    patience: float = Field(default=120.0, ge=1, le=86_400)
    timeout: float = Field(default=30.0, ge=1, le=3600)
    #: Seconds until the loser of a sale bids again. By default the timeout, as in a queue.
    rebid: int | None = Field(default=None, ge=1, le=3600)
    difficulty: int = Field(default=1000, ge=0, le=10**10)
    update_period: float = Field(default=300.0, ge=1, le=86_400)
    r: int | None = Field(default=None, ge=0, le=40)

    @property
    def pause(self) -> int:
        return self.rebid or round(self.timeout)


class Minutes(Keys):
    before: int = Field(default=10, ge=1, le=_WEEK)
    attack: int = Field(default=20, ge=1, le=_WEEK)
    after: int = Field(default=120, ge=0, le=_WEEK)

    @property
    def end(self) -> int:
        """When the attacker leaves."""
        return self.before + self.attack

    @property
    def total(self) -> int:
        return self.end + self.after


class Attacker(Keys):
    identities: int = Field(default=500, ge=0, le=MAX_IDENTITIES)
    machines: float = Field(default=50.0, gt=0, le=1e7)
    speed: float = Field(default=2000.0, ge=1e-3, le=1e12)
    #: What a second of one machine costs him, and what he gains from a slot taken or spoiled.
    cost: float = Field(default=0.003, ge=0, le=MOST)
    value: float = Field(default=0.1, ge=0, le=MOST)

    @property
    def power(self) -> float:
        return self.machines * self.speed


@dataclass(frozen=True, eq=False)
class Attack:
    """`people` has the sender of each of the `requests`. They pay by the solution."""

    requests: Requests
    people: People
    service: Service
    minutes: Minutes
    attacker: Attacker
    streams: Streams
    repeat: int

    def run(self, defence: str) -> Trace:
        """A sale's name may end in the attacker's tactic: -bluffed or -free-ridden."""
        service, rng = self.service, self.streams(Purpose.DRAW, self.repeat)
        window = 60.0 * self.minutes.before, 60.0 * self.minutes.end
        flood = Flood(*window, self.attacker.identities, float(self.attacker.power))
        setting = self.requests, flood, service.capacity
        if defence in QUEUES:
            difficulty = service.difficulty if defence == "fixed" else 0
            period = float(service.update_period) if defence == "tor" else np.inf
            return run_queue(*setting, float(service.timeout), difficulty, period, rng)
        sale, _, tactic = defence.partition("-")
        r = {"lottery": LOTTERY, "vcg": 0, "copies": THEOREM_9 if service.r is None else service.r}
        bids = {"": filling_effort(flood, service.capacity), "bluffed": np.inf}
        return run_sales(*setting, r[sale], bids.get(tactic, TOKEN_BID), service.pause, rng)

    @cached_property
    def attacked(self) -> slice:
        """The requests that arrive during the attack."""
        return self._between(self.minutes.before, self.minutes.end)

    def varied(self, *, identities: int | None = None, rebid: int | None = None) -> Self:
        """The attack with other settings, and only the requests that bear on it."""
        arrival, speed, worth, patience = self.requests
        part = self._between(self.minutes.before - patience / 60, self.minutes.end + patience / 60)
        count = self.attacker.identities if identities is None else identities
        return replace(
            self,
            requests=Requests(arrival[part], speed[part], worth[part], patience),
            people=People._make(column[part] for column in self.people),
            service=self.service.model_copy(update={"rebid": rebid or self.service.rebid}),
            attacker=self.attacker.model_copy(update={"identities": count}),
        )

    def _between(self, start: float, end: float) -> slice:
        return slice(*map(int, self.requests.arrival.searchsorted([60 * start, 60 * end])))
