"""One replication's traffic and attacker, which every defence meets."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Self

import numpy as np

from ...agents.round import People
from ...agents.streams import MAX_SEED, Purpose, Streams
from ...mechanisms.arrays import Bools, Floats
from .defences import Defence, simulate
from .settings import Attacker, Minutes, Service
from .traffic import Flood, Policy, Requests, Trace


class Branch(IntEnum):
    """Independent series of replications, so that no choice is judged on those that led to it."""

    REPORTED = 0
    DIFFICULTY = 1
    CLIENTS_SEARCH = 2
    CLIENTS_CONFIRM = 3
    ATTACKER_SEARCH = 4
    ATTACKER_CONFIRM = 5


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
    #: Replaces the draw of a random start.
    phase: float | None = None

    def run(
        self, defence: Defence, flood: Flood | None = None, policy: Policy | None = None
    ) -> Trace:
        """By default against the usual `flood`, with clients who do as they are told."""
        players = flood or self.flood, policy or Policy()
        return simulate(self.service, defence, self.requests, *players, self._luck[0])

    @cached_property
    def flood(self) -> Flood:
        """The attacker at full strength throughout."""
        attacker, window = self.attacker, (60.0 * self.minutes.before, 60.0 * self.minutes.end)
        hash_power = attacker.machines * (attacker.hash_speed or attacker.speed)
        # Moving the service's clock, and not the flood, keeps the replications' timelines in step.
        phase = self._luck[1] if self.minutes.random_start else 0.0
        return Flood(*window, attacker.identities, attacker.power, hash_power, phase=phase)

    @cached_property
    def attacked(self) -> slice:
        """The requests that arrive during the attack."""
        return self._between(self.minutes.before, self.minutes.end)

    @property
    def calm_minutes(self) -> int:
        """The first minutes, whose requests are over before the attack begins; at least one."""
        return max(1, self.minutes.before - math.ceil(self.requests.patience / 60))

    @property
    def calm(self) -> slice:
        """The requests of those minutes."""
        return self._between(0, self.calm_minutes)

    def attacked_of(self, device: int) -> Bools:
        """Which requests come from this device during the attack."""
        own = np.zeros(len(self.requests.arrival), np.bool_)
        own[self.attacked] = self.people.groups[self.attacked] == device
        return own

    def deviators(self, device: int, share: float) -> Bools:
        """A random `share` of those, and always the same ones."""
        luck = self.streams(Purpose.BIDDER, self.repeat).random(len(self.requests.arrival))
        return self.attacked_of(device) & (luck < share)

    def money_kept(self, trace: Trace) -> Floats:
        """For each request: its value if it was served, less the cost of its work."""
        kept: Floats = np.isfinite(trace.served) * self.requests.worth - trace.work
        return kept * self.people.costs

    def profit(self, trace: Trace) -> float:
        """What the slots that he took or spoiled are worth to the attacker, less his solving."""
        attacker, seconds = self.attacker, trace.attack_work / self.attacker.speed
        return (trace.taken + trace.spoiled) * attacker.value - seconds * attacker.cost

    def attackers_payoff(self, trace: Trace) -> float:
        """By his goal: his profit, or the share of honest requests that fail during the attack."""
        if self.attacker.goal == "profit":
            return self.profit(trace)
        failed = np.isnan(trace.served[self.attacked])
        return float(failed.sum() / max(1, len(failed)))

    def varied(self, *, identities: int | None = None, rebid: int | None = None) -> Self:
        count = self.attacker.identities if identities is None else identities
        return replace(
            self,
            service=self.service.model_copy(update={"rebid": rebid or self.service.rebid}),
            attacker=self.attacker.model_copy(update={"identities": count}),
        )

    def shortened(self, *, history: bool = True) -> Self:
        """Without the requests that come too late to bear on those of the attack.

        A controller needs the `history` of the calm before it, while a sale forgets.
        """
        margin = self.requests.patience / 60
        first = 0 if history else self.minutes.before - margin
        part = self._between(first, self.minutes.end + margin)
        people = People._make(column[part] for column in self.people)
        return replace(self, requests=self.requests.part(part), people=people)

    def opposite(self, other: "Attack") -> Self:
        """With the service's clock half a period from that of `other`, if the start is random."""
        return replace(self, phase=(other.flood.phase + 0.5) % 1)

    @cached_property
    def _luck(self) -> tuple[int, float]:
        """The seed of the simulation's draws, and a share of an update period."""
        rng = self.streams(Purpose.DRAW, self.repeat)
        return int(rng.integers(MAX_SEED)), rng.random() if self.phase is None else self.phase

    def _between(self, start: float, end: float) -> slice:
        return slice(*map(int, self.requests.arrival.searchsorted([60 * start, 60 * end])))
