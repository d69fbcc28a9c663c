"""A service under a flood: what a puzzle costs honest users, and what the attacker gets."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self, get_args

import numpy as np
import pandas as pd
from pydantic import Field

from ...agents.streams import Purpose, stream
from ...analysis.report.sections import Presentation
from ...mechanisms.errors import InputError, unknown
from ...sim.flood.queue import run_queue
from ...sim.flood.sales import LOTTERY, THEOREM_9, TOKEN_BID, run_sales
from ...sim.flood.traffic import Flood, Requests, Trace, filling_effort
from ..config.inputs import Inputs
from . import proof_of_work_report
from .base import Model, Played, Tables
from .network_users import Ledger, Row, Users, check_names, check_time, read_table
from .population_file import PeopleFile
from .proof_of_work_keys import MAX_IDENTITIES, QUEUES, Attacker, Device, Minutes, Rule, Service
from .proof_of_work_measures import Gauge, flood_summary, summary

_FLOODED = ("lottery", "copies-free-ridden", "copies-bluffed")
_MAX_REQUESTS, _MAX_QUEUE, _MAX_EFFORT = 10_000_000, 10_000_000, 1e18


class ProofOfWork(Model):
    """Client puzzles under a flood: fixed difficulty, Tor's auction, and bids before work."""

    name = "proof-of-work"

    rounds: int = Field(default=8, ge=1, le=10_000)
    money: str = "cents"
    rules: list[Rule] = Field(list(get_args(Rule)))
    service: Service = Service()
    minutes: Minutes = Minutes()
    attacker: Attacker = Attacker()
    devices: list[Device]
    #: Replaces the devices' values, costs and shares. Its groups name devices.
    population: PeopleFile | None = None
    #: The numbers of identities with which the attack is repeated on the lottery and on copies.
    floods: list[Annotated[int, Field(ge=1, le=MAX_IDENTITIES)]] = Field(
        [1, 100, 1000, 10_000], min_length=1, max_length=20
    )

    def check(self, inputs: Inputs) -> None:
        check_names("rules", self.rules)
        check_names("floods", [str(count) for count in self.floods])
        check_names("devices", [device.name.casefold() for device in self.devices])
        if self.population:
            self._speeds(read_table(self.population, inputs).groups)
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
        repeats = len(_FLOODED) * len(self.floods) + len(self.rules) - queues
        sales = (len(self.rules) - queues) * 60 * self.minutes.total + repeats * attack
        seconds = 3e-7 * queues * queued
        seconds += sales * (2e-9 * service.demand * service.patience + 1e-8 * service.capacity)
        seconds += 2e-4 * len(self.rules) * self.minutes.total
        fix = "Lower rounds, the minutes, service.demand, service.patience or attacker.identities."
        check_time(self.rounds * seconds, fix)

    def play(self, repeats: range, inputs: Inputs) -> Tables:
        ledger, timelines, floods = Ledger(), [], list[Row]()
        for repeat in repeats:
            gauge = self._traffic(repeat, inputs)
            for rule in self.rules:
                trace = self._run(rule, gauge.requests, self.attacker.identities, repeat)
                timeline = gauge.timeline(trace)
                overall = gauge.overall(trace, timeline)
                overall["eager_served"] = self._eager(rule, gauge, repeat)
                ledger.add(repeat, rule, gauge.devices(trace), **overall)
                timelines.append(timeline.assign(round=repeat, mechanism=rule))
            floods += self._floods(gauge, repeat)
        timeline = pd.concat(timelines, ignore_index=True)
        return ledger.tables() | {"timeline": timeline, "floods": pd.DataFrame(floods)}

    def summarise(self, tables: Tables) -> list[dict[str, Any]]:
        return [summary(tables, rule) for rule in self.rules]

    @classmethod
    def present(cls, points: Sequence[Played[Self]]) -> Presentation:
        return proof_of_work_report.present(points, [flood_summary(p.tables) for p in points])

    def _traffic(self, repeat: int, inputs: Inputs) -> Gauge:
        rng, seconds = stream(self.seed, Purpose.VALUES, repeat), 60 * self.minutes.total
        count = rng.poisson(self.service.demand * seconds)
        arrival = np.sort(rng.random(count)) * seconds
        if self.population:
            people = self.population.read(inputs)
            users = Users.listed(people, people.pick(count, rng))
        else:
            shares = np.array([device.share for device in self.devices])
            kinds = rng.choice(len(shares), count, p=shares / shares.sum())
            users = Users.sampled(self.devices, kinds, rng)
        speed = np.array(self._speeds(users.groups), np.float64)[users.group]
        users = replace(users, cost=users.cost / speed)
        requests = Requests(arrival, speed, users.bids, float(self.service.patience))
        return Gauge(requests, users, self.service, self.minutes, self.attacker)

    def _speeds(self, groups: Sequence[str]) -> list[float]:
        speeds = {device.name.casefold(): device.speed for device in self.devices}
        for group in groups:
            if group.casefold() not in speeds:
                problem = unknown("device", group, speeds)
                raise InputError(f"population: each row's group must name a device; {problem}")
        return [speeds[group.casefold()] for group in groups]

    def _run(
        self, rule: str, requests: Requests, identities: int, repeat: int, pause: int = 0
    ) -> Trace:
        service, rng = self.service, stream(self.seed, Purpose.DRAW, repeat)
        window = 60.0 * self.minutes.before, 60.0 * self.minutes.end
        flood = Flood(*window, identities, float(self.attacker.power))
        if rule in QUEUES:
            difficulty = service.difficulty if rule == "fixed" else 0
            period = float(service.update_period) if rule == "tor" else np.inf
            timeout = float(service.timeout)
            return run_queue(requests, flood, service.capacity, timeout, difficulty, period, rng)
        sale, _, tactic = rule.partition("-")
        r = {"lottery": LOTTERY, "vcg": 0, "copies": THEOREM_9 if service.r is None else service.r}
        bid = {"": filling_effort(flood, service.capacity), "bluffed": np.inf}
        terms = r[sale], bid.get(tactic, TOKEN_BID), pause or service.pause
        return run_sales(requests, flood, service.capacity, *terms, rng)

    def _eager(self, rule: str, gauge: Gauge, repeat: int) -> float:
        """How many a sale would serve in the attack if its losers bid again every second."""
        if rule in QUEUES:
            return np.nan
        requests, counted = gauge.around_attack
        trace = self._run(rule, requests, self.attacker.identities, repeat, pause=1)
        return float(np.isfinite(trace.served[counted]).sum())

    def _floods(self, gauge: Gauge, repeat: int) -> Iterator[Row]:
        """The attack again with each number of identities."""
        requests, counted = gauge.around_attack
        for rule in _FLOODED:
            for identities in sorted(self.floods):
                trace = self._run(rule, requests, identities, repeat)
                served = np.isfinite(trace.served[counted])
                label = {"round": repeat, "mechanism": rule, "identities": identities}
                honest = {"requests": len(served), "served": int(served.sum())}
                yield label | honest | gauge.attack(trace, identities)
