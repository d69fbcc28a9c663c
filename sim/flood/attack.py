"""One replication's traffic and attacker, which every defence meets."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from ...agents.round import People
from ...agents.streams import MAX_SEED, Purpose, Streams
from .defences import Defence, simulate
from .settings import Attacker, Minutes, Service
from .traffic import Flood, Policy, Requests, Trace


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

    def varied(self, *, identities: int | None = None, rebid: int | None = None) -> Self:
        """The attack with other settings, and only the requests that bear on it."""
        margin = self.requests.patience / 60
        part = self._between(self.minutes.before - margin, self.minutes.end + margin)
        count = self.attacker.identities if identities is None else identities
        return replace(
            self,
            requests=self.requests.part(part),
            people=People._make(column[part] for column in self.people),
            service=self.service.model_copy(update={"rebid": rebid or self.service.rebid}),
            attacker=self.attacker.model_copy(update={"identities": count}),
        )

    @cached_property
    def _luck(self) -> tuple[int, float]:
        """The seed of the simulation's draws, and a share of an update period."""
        rng = self.streams(Purpose.DRAW, self.repeat)
        return int(rng.integers(MAX_SEED)), rng.random()

    def _between(self, start: float, end: float) -> slice:
        return slice(*map(int, self.requests.arrival.searchsorted([60 * start, 60 * end])))
