"""What an operator would measure in one run, and the summary of many runs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...analysis import estimates
from ...analysis.studies import figures
from ...mechanisms.arrays import Floats, Ints
from ...sim.flood.traffic import Requests, Trace
from .base import Tables
from .network_users import Row, Users, known_mean, scopes, totals
from .proof_of_work_keys import QUEUES, Attacker, Minutes, Service

#: Service is normal within this much of the worst minute before the attack.
SUCCESS_SLACK, DELAY_SLACK = 0.05, 1.0


@dataclass(frozen=True, eq=False)
class Gauge:
    """Measures any rule's run on one replication's requests. `users` pay by the solution."""

    requests: Requests
    users: Users
    service: Service
    minutes: Minutes
    attacker: Attacker

    def between(self, start: float, end: float) -> slice:
        """The requests that arrive in these minutes."""
        return slice(*map(int, self.requests.arrival.searchsorted([60 * start, 60 * end])))

    @cached_property
    def attacked(self) -> slice:
        return self.between(self.minutes.before, self.minutes.end)

    @cached_property
    def around_attack(self) -> tuple[Requests, slice]:
        """Just the requests that bear on the attack, and those of them that arrive during it."""
        arrival, speed, worth, patience = self.requests
        part = self.between(self.minutes.before - patience / 60, self.minutes.end + patience / 60)
        counted = slice(self.attacked.start - part.start, self.attacked.stop - part.start)
        return Requests(arrival[part], speed[part], worth[part], patience), counted

    def devices(self, trace: Trace) -> list[Row]:
        """Each device's accounts, for the requests that arrive during the attack."""
        part, users = self.attacked, self._attacked_users
        delay, work = self._delay(trace), trace.work[part]
        served = np.isfinite(delay).astype(np.float64)
        cpu = work / self.requests.speed[part]
        rows = users.accounts(served * self.requests.worth[part], work, served=served, cpu=cpu)
        return [row | _quantiles(delay[users.group == index]) for index, row in enumerate(rows)]

    def overall(self, trace: Trace, timeline: pd.DataFrame) -> dict[str, float]:
        # No rule can serve more than fits into the attack and the last request's patience.
        room = int(self.service.capacity * (60 * self.minutes.attack + self.service.patience)) + 1
        calm, after = timeline[: self.minutes.before], timeline[self.minutes.end :]
        success = (calm["served"] / calm["requests"]).min()
        delay = (calm["delay"] / calm["served"]).max()
        poor = (after["served"] < (success - SUCCESS_SLACK) * after["requests"]) | (
            after["delay"] > (delay + DELAY_SLACK) * after["served"]
        )
        return {
            "optimal_welfare": np.sort(self.requests.worth[self.attacked])[-room:].sum(),
            **_quantiles(self._delay(trace)),
            **self.attack(trace, self.attacker.identities),
            **{
                f"{phase}_{name}": rows[name].sum()
                for phase, rows in (("calm", calm), ("after", after))
                for name in ("requests", "served", "cpu")
            },
            "service_recovery": _recovery(poor),
            "difficulty_recovery": _recovery(after["difficulty"] > calm["difficulty"].max()),
        }

    def attack(self, trace: Trace, identities: int) -> dict[str, float]:
        """An identity that wins and does not work is banned, and he replaces it."""
        seconds = trace.attack_work / self.attacker.speed
        held = trace.taken + trace.spoiled
        return {
            "slots": 60.0 * self.minutes.attack * self.service.capacity,
            "attacker_held": float(held),
            "attacker_spoiled": float(trace.spoiled),
            "attacker_cpu": seconds,
            "attacker_cost": seconds * self.attacker.cost,
            "attacker_gain": held * self.attacker.value - seconds * self.attacker.cost,
            "identities_used": float(identities + trace.spoiled),
        }

    def timeline(self, trace: Trace) -> pd.DataFrame:
        """Totals over the requests that arrive in each minute, and the mean effort first asked."""
        served, asked = np.isfinite(trace.served), np.isfinite(trace.asked)

        def total(amounts: Floats) -> Floats:
            return np.bincount(self._minute, amounts, self.minutes.total).astype(np.float64)

        askings = total(asked.astype(np.float64))
        return pd.DataFrame(
            {
                "minute": np.arange(self.minutes.total),
                "requests": total(np.ones(len(served))),
                "served": total(served.astype(np.float64)),
                "delay": total(np.where(served, trace.served - self.requests.arrival, 0)),
                "cpu": total(trace.work / self.requests.speed),
                "difficulty": total(np.where(asked, trace.asked, 0))
                / np.where(askings > 0, askings, np.nan),
            }
        )

    @cached_property
    def _minute(self) -> Ints:
        return (self.requests.arrival // 60).astype(np.int64)

    @cached_property
    def _attacked_users(self) -> Users:
        names = ("value", "cost", "weight", "group")
        return replace(self.users, **{k: getattr(self.users, k)[self.attacked] for k in names})

    def _delay(self, trace: Trace) -> Floats:
        return trace.served[self.attacked] - self.requests.arrival[self.attacked]


def _quantiles(delay: Floats) -> dict[str, float]:
    known = delay[np.isfinite(delay)]
    median, tail = np.quantile(known, [0.5, 0.95]) if len(known) else (np.nan, np.nan)
    return {"median_delay": float(median), "p95_delay": float(tail)}


def _recovery(poor: "pd.Series[bool]") -> float:
    """Minutes until three in a row are normal, so that later noise is not blamed on the attack."""
    runs = np.flatnonzero(poor.astype(float).rolling(3).sum().to_numpy() == 0)
    return float(runs[0] - 2) if len(runs) else np.nan


def summary(tables: Tables, rule: str) -> Row:
    found, parts = totals(tables, rule), scopes(tables, rule)
    for prefix, rows in parts.items():
        found |= figures.share(f"{prefix}success", rows["served"], rows["users"])
        found |= figures.ratio(f"{prefix}cpu_per_served", rows["cpu"], rows["served"])
        for name in ("median_delay", "p95_delay"):
            found |= known_mean(prefix + name, rows[name])
    rows = parts[""]
    if rule in QUEUES:
        found |= estimates.fields("eager_success", None)
    else:
        found |= figures.share("eager_success", rows["eager_served"], rows["users"])
    for phase in ("calm", "after"):
        served = rows[f"{phase}_served"]
        found |= figures.share(f"{phase}_success", served, rows[f"{phase}_requests"])
        found |= figures.ratio(f"{phase}_cpu_per_served", rows[f"{phase}_cpu"], served)
    for name in ("service_recovery", "difficulty_recovery"):
        # The mean of only those runs that recovered would be too low.
        found |= known_mean(name, rows[name] if rows[name].notna().all() else rows[name][:0])
    return found | attack_summary(rows)


def attack_summary(rows: pd.DataFrame) -> Row:
    found = figures.share("attacker_share", rows["attacker_held"], rows["slots"])
    found |= figures.share("spoiled_share", rows["attacker_spoiled"], rows["slots"])
    for name in ("attacker_cpu", "attacker_cost", "identities_used"):
        found |= known_mean(name, rows[name])
    return found | figures.ratio("break_even_price", rows["attacker_gain"], rows["identities_used"])


def flood_summary(tables: Tables) -> list[Row]:
    """A row for each rule and number of identities tried."""
    return [
        {"mechanism": rows["mechanism"].iloc[0], "identities": int(rows["identities"].iloc[0])}
        | figures.share("success", rows["served"], rows["requests"])
        | attack_summary(rows)
        for _, rows in tables["floods"].groupby(["mechanism", "identities"], sort=False)
    ]
