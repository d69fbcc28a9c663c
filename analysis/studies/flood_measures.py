"""What an operator would measure in one attack, and the figures of many replications."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...agents.round import People
from ...mechanisms.arrays import Floats
from ...sim.accounts import Tables, amounts, group_sums
from ...sim.flood.defences import QUEUES, Attack
from ...sim.flood.traffic import Trace
from ..reliability import KnownTails, Law, judge, rounded_up, worst
from . import figures
from .rows import Row, RuleTables, gathered, group_totals

#: The attack is repeated on these with other numbers of identities.
FLOODED = ("lottery", "copies-free-ridden", "copies-bluffed")
#: Service is normal within this much of the worst minute before the attack.
SUCCESS_SLACK, DELAY_SLACK = 0.05, 1.0


def measure(
    attack: Attack, devices: Sequence[str], defences: Sequence[str], floods: Sequence[int]
) -> Tables:
    """One replication's rows of the tables rounds, groups, timeline and floods."""
    tables = gathered((each, _under(attack, each, devices)) for each in defences)
    rows = [_flooded(attack.varied(identities=n), each) for each in FLOODED for n in floods]
    tables["floods"] = pd.DataFrame(rows)
    return {name: rows.assign(round=attack.repeat) for name, rows in tables.items()}


def _under(attack: Attack, defence: str, devices: Sequence[str]) -> Tables:
    """Accounts cover the requests that arrive during the attack."""
    trace, part, requests = attack.run(defence), attack.attacked, attack.requests
    people = People._make(column[None, part] for column in attack.people)
    delay, work = trace.served[part] - requests.arrival[part], trace.work[None, part]
    served = np.isfinite(delay)[None].astype(np.float64)
    each = amounts(people, served, served * requests.worth[part], work)
    sums = group_sums(each | {"cpu": work / requests.speed[part]}, people.groups, len(devices))
    delays = pd.DataFrame([_quantiles(delay[people.groups[0] == k]) for k in range(len(devices))])
    timeline, eager = _timeline(attack, trace), np.nan
    if defence not in QUEUES:  # how many a sale would serve if its losers bid again every second
        eager = float(_flooded(attack.varied(rebid=1), defence)["served"])
    overall = {name: total.sum() for name, total in sums.items()} | _quantiles(delay)
    overall |= _service(attack, timeline) | _attacker(attack, trace) | {"eager_served": eager}
    groups = pd.DataFrame({"group": devices, **sums}).join(delays)
    return {"rounds": pd.DataFrame([overall]), "groups": groups, "timeline": timeline}


def _flooded(attack: Attack, defence: str) -> Row:
    trace = attack.run(defence)
    served = np.isfinite(trace.served[attack.attacked])
    label = {"mechanism": defence, "identities": attack.attacker.identities}
    return label | {"requests": len(served), "served": int(served.sum())} | _attacker(attack, trace)


def _service(attack: Attack, timeline: pd.DataFrame) -> dict[str, float]:
    service, minutes = attack.service, attack.minutes
    # No rule can serve more than fits into the attack and the last request's patience.
    room = int(service.capacity * (60 * minutes.attack + service.patience)) + 1
    calm, after = timeline[: minutes.before], timeline[minutes.end :]
    success = (calm["served"] / calm["requests"]).min()
    delay = (calm["delay"] / calm["served"]).max()
    poor = after["served"] < (success - SUCCESS_SLACK) * after["requests"]
    poor |= after["delay"] > (delay + DELAY_SLACK) * after["served"]
    found = {"optimal_welfare": np.sort(attack.requests.worth[attack.attacked])[-room:].sum()}
    for phase, rows in (("calm", calm), ("after", after)):
        found |= {f"{phase}_{name}": rows[name].sum() for name in ("requests", "served", "cpu")}
    raised = after["difficulty"] > calm["difficulty"].max()
    return found | {"service_recovery": _recovery(poor), "difficulty_recovery": _recovery(raised)}


def _attacker(attack: Attack, trace: Trace) -> dict[str, float]:
    """An identity that wins and does not work is banned, and he replaces it."""
    attacker, held = attack.attacker, trace.taken + trace.spoiled
    seconds = trace.attack_work / attacker.speed
    return {
        "slots": 60.0 * attack.minutes.attack * attack.service.capacity,
        "attacker_held": float(held),
        "attacker_spoiled": float(trace.spoiled),
        "attacker_cpu": seconds,
        "attacker_cost": seconds * attacker.cost,
        "attacker_gain": held * attacker.value - seconds * attacker.cost,
        "identities_used": float(attacker.identities + trace.spoiled),
    }


def _timeline(attack: Attack, trace: Trace) -> pd.DataFrame:
    """Totals over the requests that arrive in each minute, and the mean effort first asked."""
    arrival, minutes = attack.requests.arrival, np.arange(attack.minutes.total)
    served, asked = np.isfinite(trace.served), np.isfinite(trace.asked)
    each = {
        "requests": np.ones(len(served)),
        "served": served.astype(np.float64),
        "delay": np.where(served, trace.served - arrival, 0),
        "cpu": trace.work / attack.requests.speed,
        "difficulty": np.where(asked, trace.asked, 0),
        "askings": asked.astype(np.float64),
    }
    minute = np.repeat(minutes, np.diff(arrival.searchsorted(60 * minutes), append=len(arrival)))
    timeline = pd.DataFrame({"minute": minutes, **group_sums(each, minute[None], len(minutes))})
    timeline["difficulty"] /= timeline.pop("askings")
    return timeline


def _quantiles(delay: Floats) -> dict[str, float]:
    known = delay[np.isfinite(delay)]
    median, tail = np.quantile(known, [0.5, 0.95]) if len(known) else (np.nan, np.nan)
    return {"median_delay": float(median), "p95_delay": float(tail)}


def _recovery(poor: "pd.Series[bool]") -> float:
    """Minutes until three in a row are normal, so that later noise is not blamed on the attack."""
    runs = np.flatnonzero(poor.astype(float).rolling(3).sum().to_numpy() == 0)
    return float(runs[0] - 2) if len(runs) else np.nan


def fields(rule: RuleTables) -> Row:
    row, rounds = group_totals(rule), rule.rounds
    for prefix, rows in rule.scopes.items():
        row |= figures.share(f"{prefix}success", rows["received"], rows["people"])
        row |= figures.ratio(f"{prefix}cpu_per_served", rows["cpu"], rows["received"])
        for name in ("median_delay", "p95_delay"):
            row |= figures.known_mean(prefix + name, rows[name])
    bidders = rounds["people"] * (rule.label not in QUEUES)  # a queue has none, and so no figure
    row |= figures.share("eager_success", rounds["eager_served"], bidders)
    for phase in ("calm", "after"):
        served = rounds[f"{phase}_served"]
        row |= figures.share(f"{phase}_success", served, rounds[f"{phase}_requests"])
        row |= figures.ratio(f"{phase}_cpu_per_served", rounds[f"{phase}_cpu"], served)
    for name in ("service_recovery", "difficulty_recovery"):
        # The mean of only those runs that recovered would be too low.
        row |= figures.known_mean(name, rounds[name] if rounds[name].notna().all() else [])
    return row | _attacker_fields(rounds)


def flood_fields(tables: Mapping[str, pd.DataFrame]) -> list[Row]:
    """A row for each rule and number of identities tried."""
    return [
        {"mechanism": rows["mechanism"].iloc[0], "identities": int(rows["identities"].iloc[0])}
        | figures.share("success", rows["served"], rows["requests"])
        | _attacker_fields(rows)
        for _, rows in tables["floods"].groupby(["mechanism", "identities"], sort=False)
    ]


def _attacker_fields(rows: pd.DataFrame) -> Row:
    row = figures.share("attacker_share", rows["attacker_held"], rows["slots"])
    row |= figures.share("spoiled_share", rows["attacker_spoiled"], rows["slots"])
    for name in ("attacker_cpu", "attacker_cost", "identities_used"):
        row |= figures.known_mean(name, rows[name])
    return row | figures.ratio("break_even_price", rows["attacker_gain"], rows["identities_used"])


def trust(typical: People, requests: float, rounds: int) -> Row:
    """Whether surplus has reliable intervals, with so many `requests` in each of `rounds` attacks.

    A replication's total is as near to normal as its requests make it.
    """
    worth, count = typical.values[:, 0], max(2, int(requests * rounds))
    stakes = (worth, worth * typical.costs)
    judged = [judge(x[:count], KnownTails([Law.of(x)], constant=True)) for x in stakes]
    doubt, needed = worst(judged)
    if rounds > 1 and not doubt:
        return {"interval_reliable": True, "rounds_needed": None, "notes": []}
    needed = rounded_up(max(2, (needed or 0) / requests))
    note = f"The intervals of surplus rest on too few requests. About {needed:,} rounds would do."
    return {"interval_reliable": False, "rounds_needed": needed, "notes": [note]}
