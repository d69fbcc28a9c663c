"""What an operator would measure in one attack, and the figures of many replications."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...agents.round import People
from ...mechanisms.arrays import Bools, Floats, kernel
from ...sim.accounts import Tables, amounts, group_sums
from ...sim.flood.attack import Attack
from ...sim.flood.defences import Defence
from ...sim.flood.queue import Queue
from ...sim.flood.responses import Plays
from ...sim.flood.traffic import Requests, Trace
from ..reliability import KnownTails, Law, judge, rounded_up, worst
from . import figures
from .rows import Row, RuleTables, group_totals

#: Service is normal within this much of the worst calm minute.
SUCCESS_SLACK, DELAY_SLACK = 0.05, 1.0
_TIMELINE = ("requests", "served", "delay", "cpu", "difficulty")
_ATTACKER = (
    *("slots", "attacker_held", "attacker_spoiled", "attacker_cpu", "attacker_cost"),
    *("attacker_gain", "identities_used"),
)

#: A table as its columns. One data frame for each rule would take longer than its simulation.
_Columns = dict[str, Any]


def measure(
    attack: Attack,
    devices: Sequence[str],
    defences: Mapping[str, Defence],
    plays: Mapping[str, Plays],
) -> Tables:
    """One replication's rows of the tables rounds, groups and timeline, with each rule's play."""
    each = {label: _under(attack, defences[label], plays[label], devices) for label in defences}

    def table(name: str) -> pd.DataFrame:
        parts = [tables[name] for tables in each.values()]
        columns = {key: np.hstack([part[key] for part in parts]) for key in parts[0]}
        rows = pd.DataFrame(columns)
        return rows.assign(mechanism=np.repeat([*each], len(rows) // len(each)).tolist())

    return {name: table(name) for name in ("rounds", "groups", "timeline")}


def floods(attack: Attack, tried: Iterable[tuple[str, Defence, int]]) -> pd.DataFrame:
    """One replication's rows of the table floods, for some labels, defences and identities."""
    rows = []
    for label, defence, count in tried:
        varied = attack.shortened(history=isinstance(defence, Queue)).varied(identities=count)
        trace = varied.run(defence)
        served = np.isfinite(trace.served[varied.attacked])
        row = {"mechanism": label, "identities": count, "requests": len(served)}
        rows.append(row | {"served": int(served.sum())} | _attacker(varied, trace, count))
    kinds = {"mechanism": "string"} | dict.fromkeys(("identities", "requests", "served"), "int64")
    kinds |= dict.fromkeys(_ATTACKER, "float64")
    return pd.DataFrame(rows, columns=[*kinds]).astype(kinds)


def run_money_surplus(attack: Attack, trace: Trace) -> float:
    """What honest users keep, in money, over the whole run and not only the attack."""
    return float(attack.money_kept(trace).sum())


def _under(
    attack: Attack, defence: Defence, plays: Plays, devices: Sequence[str]
) -> dict[str, _Columns]:
    """Accounts cover the requests that arrive during the attack."""
    play, part, requests = plays.final, attack.attacked, attack.requests
    trace = play.run(attack, defence)
    obedient = plays.obedient.run(attack, defence) if play.policies else trace
    people = People._make(column[None, part] for column in attack.people)
    delay, work = trace.served[part] - requests.arrival[part], trace.work[None, part]
    served = np.isfinite(delay)[None].astype(np.float64)
    each = amounts(people, served, served * requests.worth[part], work)
    sums = group_sums(each | {"cpu": work / requests.speed[part]}, people.groups, len(devices))
    delays = [_quantiles(delay[people.groups[0] == k]) for k in range(len(devices))]
    groups = {"group": devices, **sums} | {key: [x[key] for x in delays] for key in delays[0]}

    totals = _minute_totals(requests, trace, attack.minutes.total)
    timeline = {"minute": np.arange(len(totals))} | dict(zip(_TIMELINE, totals.T, strict=True))
    plain = _minute_totals(requests, obedient, len(totals)) if play.policies else totals
    timeline["obedient_served"] = plain[:, _TIMELINE.index("served")]
    overall = {name: total.sum() for name, total in sums.items()} | _quantiles(delay)
    identities = (play.tactic and play.tactic.identities) or attack.attacker.identities
    overall |= _calm_and_after(attack, timeline) | _attacker(attack, trace, identities)
    overall["optimal_welfare"] = _optimal_welfare(attack, defence)
    overall["run_money_surplus"] = run_money_surplus(attack, trace)
    overall["obedient_served"] = float(np.isfinite(obedient.served[part]).sum())
    overall["eager_served"] = np.nan
    if not isinstance(defence, Queue):  # how many it would serve if losers bid every second
        eager = attack.shortened(history=False).varied(rebid=1)
        times = play.run(eager, defence).served[eager.attacked]
        overall["eager_served"] = float(np.isfinite(times).sum())
    return {"rounds": overall, "groups": groups, "timeline": timeline}


def _optimal_welfare(attack: Attack, defence: Defence) -> float:
    """No rule serves more than fits into the attack, the last request's patience and a burst."""
    service, worth = attack.service, attack.requests.worth[attack.attacked]
    room = int(service.capacity * (60 * attack.minutes.attack + service.patience))
    room += defence.discipline.burst if isinstance(defence, Queue) else 1
    return float((worth if len(worth) <= room else np.sort(worth)[-room:]).sum())


def _calm_and_after(attack: Attack, timeline: _Columns) -> dict[str, float]:
    calm, after = (
        {name: column[part] for name, column in timeline.items()}
        for part in (slice(attack.calm_minutes), slice(attack.minutes.end, None))
    )
    # A minute with nobody in it gives NaN, which fmin and fmax pass over.
    with np.errstate(invalid="ignore"):
        success = np.fmin.reduce(calm["served"] / calm["requests"])
        delay = np.fmax.reduce(calm["delay"] / calm["served"])
    poor = after["served"] < (success - SUCCESS_SLACK) * after["requests"]
    poor |= after["delay"] > (delay + DELAY_SLACK) * after["served"]
    found: dict[str, float] = {}
    for phase, rows in (("calm", calm), ("after", after)):
        found |= {f"{phase}_{name}": rows[name].sum() for name in ("requests", "served", "cpu")}
    raised = after["difficulty"] > np.fmax.reduce(calm["difficulty"]) * (1 + 1e-9)
    return found | {"service_recovery": _recovery(poor), "difficulty_recovery": _recovery(raised)}


def _attacker(attack: Attack, trace: Trace, identities: int) -> dict[str, float]:
    """An identity that wins and does not work is banned, and he replaces it."""
    attacker, held = attack.attacker, trace.taken + trace.spoiled
    seconds = trace.attack_work / attacker.speed
    return {
        "slots": 60.0 * attack.minutes.attack * attack.service.capacity,
        "attacker_held": float(held),
        "attacker_spoiled": float(trace.spoiled),
        "attacker_cpu": seconds,
        "attacker_cost": seconds * attacker.cost,
        "attacker_gain": attack.profit(trace),
        "identities_used": float(identities + trace.spoiled),
    }


@kernel
def _minute_totals(requests: Requests, trace: Trace, minutes: int) -> Floats:
    """The timeline's columns: totals by minute of arrival, and the mean effort first asked."""
    totals, who, count = np.empty((minutes, len(_TIMELINE))), 0, len(requests.arrival)
    for minute in range(minutes):
        first, served, askings, delay, cpu, asked = who, 0, 0, 0.0, 0.0, 0.0
        while who < count and requests.arrival[who] < 60 * (minute + 1):
            cpu += trace.work[who] / requests.speed[who]
            if trace.served[who] >= 0:
                served, delay = served + 1, delay + (trace.served[who] - requests.arrival[who])
            if trace.asked[who] >= 0:
                askings, asked = askings + 1, asked + trace.asked[who]
            who += 1
        row = totals[minute]
        row[0], row[1], row[2], row[3] = who - first, served, delay, cpu
        row[4] = asked / askings if askings else np.nan
    return totals


def _quantiles(delay: Floats) -> dict[str, float]:
    known = delay[np.isfinite(delay)]
    median, tail = np.quantile(known, [0.5, 0.95]) if len(known) else (np.nan, np.nan)
    return {"median_delay": float(median), "p95_delay": float(tail)}


def _recovery(poor: Bools) -> float:
    """Minutes until three in a row are normal, so that later noise is not blamed on the attack."""
    runs = np.flatnonzero(~(poor[:-2] | poor[1:-1] | poor[2:]))
    return float(runs[0]) if len(runs) else np.nan


def fields(rule: RuleTables) -> Row:
    row, rounds = group_totals(rule), rule.rounds
    for prefix, rows in rule.scopes.items():
        row |= figures.share(f"{prefix}success", rows["received"], rows["people"])
        row |= figures.ratio(f"{prefix}cpu_per_served", rows["cpu"], rows["received"])
        for name in ("median_delay", "p95_delay"):
            row |= figures.known_mean(prefix + name, rows[name])
    obedient = rounds.get("obedient_served", rounds["received"])  # format 1 lacked it
    row |= figures.share("obedient_success", obedient, rounds["people"])
    row["sale"] = bool(rounds["eager_served"].notna().all())
    bidders = rounds["people"] * row["sale"]  # a queue has none, and so no figure
    row |= figures.share("eager_success", rounds["eager_served"], bidders)
    for phase in ("calm", "after"):
        served = rounds[f"{phase}_served"]
        row |= figures.share(f"{phase}_success", served, rounds[f"{phase}_requests"])
        row |= figures.ratio(f"{phase}_cpu_per_served", rounds[f"{phase}_cpu"], served)
    for name in ("service_recovery", "difficulty_recovery"):
        # The mean of only those runs that recovered would be too low.
        row |= figures.known_mean(name, rounds[name] if rounds[name].notna().all() else [])
    difficulty = rounds.get("difficulty", pd.Series(np.nan)).iloc[0]
    row["difficulty"] = None if np.isnan(difficulty) else int(difficulty)
    if "run_money_surplus" in rounds:  # format 1 lacked it
        row |= figures.mean("run_money_surplus", rounds["run_money_surplus"])
    return row | _attacker_fields(rounds)


def flood_fields(tables: Mapping[str, pd.DataFrame]) -> list[Row]:
    """A row for each rule and number of identities tried."""
    if "floods" not in tables:
        return []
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
    needed = rounded_up(max(2, (needed or 0) / (requests or 1)))
    note = f"The intervals of surplus rest on too few requests. About {needed:,} rounds would do."
    return {"interval_reliable": False, "rounds_needed": needed, "notes": [note]}
