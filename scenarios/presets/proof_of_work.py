"""A service under a flood: what a puzzle costs honest users, and what the attacker gets."""

from collections.abc import Sequence
from typing import Annotated, get_args

import numpy as np
from pydantic import Field

from ...agents.round import People
from ...agents.streams import Purpose, Streams
from ...analysis.studies import flood_measures, proof_of_work
from ...analysis.studies.rows import Row, gathered
from ...mechanisms.arrays import Floats
from ...mechanisms.errors import InputError, unknown
from ...sim.accounts import Tables
from ...sim.flood.defences import (
    MAX_IDENTITIES,
    QUEUES,
    Attack,
    Attacker,
    Defence,
    Minutes,
    Service,
)
from ...sim.flood.traffic import Requests
from ...sim.keys import MOST
from ..config.inputs import Inputs
from ..storage.format1 import with_both_columns
from .base import Model, rows_of
from .users import Kind, PeopleFile, census_of, check_names, check_time

#: So many clients stand for all, when the intervals are judged.
_TYPICAL = 2**18
_MAX_REQUESTS, _MAX_QUEUE, _MAX_EFFORT = 10_000_000, 10_000_000, 1e18
_Identities = Annotated[int, Field(ge=1, le=MAX_IDENTITIES)]


class Device(Kind):
    """`value` is a request's, and `cost` that of a second of solving."""

    #: Its part of the honest requests, relative to the other devices'.
    share: float = Field(default=1.0, gt=0, le=MOST)
    #: Solutions a second.
    speed: float = Field(ge=1e-3, le=1e12)


class ProofOfWork(Model):
    """Client puzzles under a flood: fixed difficulty, Tor's auction, and bids before work."""

    name = "proof-of-work"
    present = staticmethod(proof_of_work.present)

    rounds: int = Field(default=8, ge=1, le=10_000)
    money: str = "cents"
    rules: list[Defence] = Field(list(get_args(Defence)))
    service: Service = Service()
    minutes: Minutes = Minutes()
    attacker: Attacker = Attacker()
    devices: list[Device]
    #: Replaces the devices' values, costs and shares. Its groups name devices.
    population: PeopleFile | None = None
    #: The numbers of identities with which the attack is repeated on the lottery and on copies.
    floods: list[_Identities] = Field([1, 100, 1000, 10_000], min_length=1, max_length=20)

    def check(self, inputs: Inputs) -> None:
        check_names("rules", self.rules)
        check_names("floods", [str(count) for count in self.floods])
        check_names("devices", [device.name.casefold() for device in self.devices])
        self._clients(0, np.random.default_rng(0), inputs)
        service, attack = self.service, 60 * self.minutes.attack
        requests = 60 * self.minutes.total * service.demand
        if requests > _MAX_REQUESTS:
            raise InputError(
                f"a replication would have {requests:,.0f} honest requests, and the limit is "
                f"{_MAX_REQUESTS:,}. Lower service.demand or the minutes."
            )
        if service.capacity * service.timeout > _MAX_QUEUE:
            raise InputError(f"service: capacity times timeout must be at most {_MAX_QUEUE:,}.")
        if self.attacker.power * attack > _MAX_EFFORT:
            raise InputError(
                f"attacker: over {_MAX_EFFORT:g} solutions in all. Count work in larger units."
            )
        # Seconds for each queued request, bid in a sale, slot, and row of the timeline.
        queued = requests * (1 + service.patience / service.timeout)
        queued += attack * self.attacker.identities
        queues = sum(rule in QUEUES for rule in self.rules)
        repeats = len(flood_measures.FLOODED) * len(self.floods) + len(self.rules) - queues
        sales = (len(self.rules) - queues) * 60 * self.minutes.total + repeats * attack
        seconds = 3e-7 * queues * queued
        seconds += sales * (2e-9 * service.demand * service.patience + 1e-8 * service.capacity)
        seconds += 2e-4 * len(self.rules) * self.minutes.total
        fix = "Lower rounds, the minutes, service.demand, service.patience or attacker.identities."
        check_time(self.rounds * seconds, fix)

    def play(self, repeats: range, inputs: Inputs) -> Tables:
        played = (self._replication(repeat, inputs) for repeat in repeats)
        return with_both_columns(self.name, gathered((None, tables) for tables in played))

    def summarise(self, tables: Tables) -> list[Row]:
        return rows_of(self.name, tables, flood_measures.fields, {})

    def results(self, tables: Tables, inputs: Inputs) -> list[Row]:
        typical = self._clients(_TYPICAL, Streams(0)(Purpose.TYPICAL), inputs)[0]
        requests = self.service.demand * 60 * self.minutes.attack
        trust = flood_measures.trust(typical, requests, self.rounds)
        return [row | trust for row in self.summarise(tables)]

    def _replication(self, repeat: int, inputs: Inputs) -> Tables:
        streams, seconds = Streams(self.seed), 60 * self.minutes.total
        rng = streams(Purpose.VALUES, repeat)
        arrival = np.sort(rng.random(rng.poisson(self.service.demand * seconds))) * seconds
        people, speed, devices = self._clients(len(arrival), rng, inputs)
        requests = Requests(arrival, speed, people.values[:, 0], float(self.service.patience))
        settings = self.service, self.minutes, self.attacker
        attack = Attack(requests, people, *settings, streams, repeat)
        return flood_measures.measure(attack, devices, self.rules, sorted(self.floods))

    def _clients(
        self, count: int, rng: np.random.Generator, inputs: Inputs
    ) -> tuple[People, Floats, Sequence[str]]:
        """The senders of so many requests, their devices' speeds, and the devices' names."""
        if self.population:
            census = census_of(self.population, inputs)
            if np.isfinite(census.limit).any():
                problem = "this study has no limits on burning. Delete that column."
                raise InputError(f"{self.population.file}: {problem}")
            rows, names = census.draw(count, rng, np.zeros(1))[1], census.groups
            value, cost, weight = (x[rows] for x in (census.value, census.cost, census.weight))
            groups = census.group[rows]
        else:
            shares, rows = np.array([each.share for each in self.devices]), np.full(count, -1)
            groups = rng.choice(len(shares), count, p=shares / shares.sum())
            (value, cost, weight), names = np.empty((3, count)), tuple(d.name for d in self.devices)
            for number, device in enumerate(self.devices):
                own = np.flatnonzero(groups == number)
                value[own] = device.values.sample(own.shape, rng)
                cost[own], weight[own] = device.costs.sample(own.shape, rng), device.weight
        speed = np.array(self._speeds(names), np.float64)[groups]
        cost, unlimited = cost / speed, np.full(count, np.inf)  # the cost of one solution
        return People((value / cost)[:, None], cost, unlimited, weight, groups, rows), speed, names

    def _speeds(self, groups: Sequence[str]) -> list[float]:
        speeds = {device.name.casefold(): device.speed for device in self.devices}
        for group in groups:
            if group.casefold() not in speeds:
                problem = unknown("device", group, speeds)
                raise InputError(f"population: each row's group must name a device; {problem}")
        return [speeds[group.casefold()] for group in groups]
