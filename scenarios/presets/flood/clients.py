"""The honest side of a proof-of-work scenario: when requests arrive, and who sends them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import Field

from ....agents.round import People
from ....mechanisms.arrays import Floats
from ....mechanisms.errors import InputError, unknown
from ....sim.flood.traffic import Requests
from ....sim.keys import MOST
from ...config.inputs import Inputs
from ...tables.log import Log, TimeColumn, Unit
from ...tables.options import TrafficLayout
from ..users import Kind, PeopleFile, Reading, census_of


class Device(Kind):
    """`value` is a request's, and `cost` that of a second of solving."""

    #: Its part of the honest requests, relative to the other devices'.
    share: float = Field(default=1.0, gt=0, le=MOST)
    #: Solutions a second.
    speed: float = Field(ge=1e-3, le=1e12)
    #: SHA-256 hashes a second, for anubis and mcaptcha. By default its `speed`.
    hash_speed: float | None = Field(default=None, ge=1e-3, le=1e15)


class Traffic(Reading):
    """Honest arrivals from a log, which repeats."""

    file: str
    #: The heading of the times, the unit of numbers, and the `strptime` format of timestamps.
    time: str | None = None
    unit: Unit | None = None
    format: str | None = None
    #: A factor on the log's pace.
    speedup: float = Field(default=1.0, ge=1e-6, le=1e6)
    #: Each request is delayed at random by up to so many of the log's seconds.
    jitter: float = Field(default=0.0, ge=0, le=86_400)

    def log(self, inputs: Inputs) -> Log:
        layout = TrafficLayout(**{key: getattr(self, key) for key in Reading.model_fields})
        return inputs.log(self.file, TimeColumn(self.time, self.unit, self.format), layout)


@dataclass(frozen=True)
class Clients:
    """Draws honest requests. Without `traffic` they arrive at random, `demand` a second."""

    devices: Sequence[Device]
    population: PeopleFile | None
    traffic: Traffic | None
    demand: float
    inputs: Inputs
    #: Whether each replication enters the log at a random point, and not at its first request.
    random_start: bool = False

    @property
    def rate(self) -> float:
        """Requests a second, in the long run."""
        if self.traffic is None:
            return self.demand
        log = self.traffic.log(self.inputs)
        return len(log.times) / log.length * self.traffic.speedup

    def expected(self, start: float, stop: float) -> float:
        """How many requests arrive between these seconds, on average."""
        if self.traffic is None or self.random_start:
            return self.rate * (stop - start)
        log = self.traffic.log(self.inputs)
        laps, rests = np.divmod(np.array([start, stop]) * self.traffic.speedup, log.length)
        return float(np.diff(laps * len(log.times) + log.times.searchsorted(rests))[0])

    @property
    def descriptions(self) -> list[str]:
        """How each file was read."""
        lines = [self.traffic.log(self.inputs).description] if self.traffic else []
        if file := self.population:
            lines.append(file.load(self.inputs, file.file).description)
        return lines

    @cached_property
    def groups(self) -> dict[str, Device]:
        """Each group's device, by the name that results give it."""
        if self.population is None:
            return {device.name: device for device in self.devices}
        census = census_of(self.population, self.inputs)
        if np.isfinite(census.limit).any():
            problem = "this study has no limits on burning. Delete that column."
            raise InputError(f"{self.population.file}: {problem}")
        devices = {device.name.casefold(): device for device in self.devices}
        for group in census.groups:
            if group.casefold() not in devices:
                problem = str(unknown("device", group, devices))
                raise InputError(f"population: each row's group must name a device; {problem}")
        return {group: devices[group.casefold()] for group in census.groups}

    def requests(
        self, seconds: float, patience: float, rng: np.random.Generator
    ) -> tuple[Requests, People]:
        """The requests of so many seconds, and their senders."""
        arrival = self._arrivals(seconds, rng)
        people = self.senders(len(arrival), rng)
        speed, hash_speed = (speeds[people.groups] for speeds in self._speeds)
        return Requests(arrival, speed, hash_speed, people.values[:, 0], patience), people

    def senders(self, count: int, rng: np.random.Generator) -> People:
        """Their values are in solutions, and their costs are those of one solution."""
        if self.population:
            census = census_of(self.population, self.inputs)
            rows = census.draw(count, rng, np.zeros(1))[1]
            value, cost, weight = (x[rows] for x in (census.value, census.cost, census.weight))
            groups = census.group[rows]
        else:
            shares, rows = np.array([each.share for each in self.devices]), np.full(count, -1)
            groups = rng.choice(len(shares), count, p=shares / shares.sum())
            value, cost, weight = np.empty((3, count))
            for number, device in enumerate(self.devices):
                own = np.flatnonzero(groups == number)
                value[own] = device.values.sample(own.shape, rng)
                cost[own], weight[own] = device.costs.sample(own.shape, rng), device.weight
        cost = cost / self._speeds[0][groups]
        return People((value / cost)[:, None], cost, np.full(count, np.inf), weight, groups, rows)

    @property
    def _speeds(self) -> tuple[Floats, Floats]:
        pairs = [(each.speed, each.hash_speed or each.speed) for each in self.groups.values()]
        speeds, hash_speeds = np.array(pairs, np.float64).T
        return speeds, hash_speeds

    def _arrivals(self, seconds: float, rng: np.random.Generator) -> Floats:
        if self.traffic is None:
            return np.sort(rng.random(rng.poisson(self.demand * seconds))) * seconds
        log, span = self.traffic.log(self.inputs), seconds * self.traffic.speedup
        starts = log.length * np.arange(math.ceil(span / log.length))
        lap = log.times
        if self.random_start:
            lap = np.sort((lap - log.length * rng.random()) % log.length)
        times = (starts[:, None] + lap[: lap.searchsorted(span)]).ravel()
        if self.traffic.jitter:
            times = np.sort(times + self.traffic.jitter * rng.random(len(times)))
        arrival: Floats = times / self.traffic.speedup
        return arrival[: arrival.searchsorted(seconds)]
