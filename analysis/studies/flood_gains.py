"""What the confirmed responses gain, on the reported replications. No search saw those."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...mechanisms.arrays import Bools
from ...sim.flood.attack import Attack
from ...sim.flood.choices import Play
from ...sim.flood.defences import Defence
from ...sim.flood.responses import ATTACKER, CLIENTS, CONFIRMED, RESPONSES, Plays
from ...sim.flood.sales import TOKEN_BID
from ...sim.flood.traffic import Trace
from ..estimates import fields as estimate_fields
from ..estimates import mean_estimate
from ..report.numbers import number
from ..report.words import listed
from . import figures
from .rows import Row, RuleTables

#: A row has a figure `before` and `after` someone changes her play, over so many `requests`.
GAINS = "gains"
#: The figures. Money kept: by a device's few deviators, and by all of its requests when every
#: device adopts its policy. The requests served if they do.
_DEVIATORS, _ADOPTERS, _SERVED = "deviators", "adopters", "served"
#: And the attacker's payoff, against clients as they finally play and against obedient ones.
_FINAL, _OBEDIENT = "attacker", "obedient_attacker"
_KINDS = dict.fromkeys(("mechanism", "figure", "group"), "string")
_KINDS |= dict.fromkeys(("requests", "before", "after"), "float64")


def measure(
    attack: Attack,
    devices: Sequence[str],
    defences: Mapping[str, Defence],
    plays: Mapping[str, Plays],
    deviators: float,
) -> pd.DataFrame:
    """One replication's rows of the table gains. A rule that nobody responds to has none."""
    short = attack.shortened()
    rows = [
        (label, *row)
        for label, own in plays.items()
        if own != Plays()
        for row in _rows(short, devices, defences[label], own, deviators)
    ]
    return pd.DataFrame(rows, columns=[*_KINDS]).astype(_KINDS)


def _rows(
    attack: Attack, devices: Sequence[str], defence: Defence, plays: Plays, deviators: float
) -> Iterator[tuple[Any, ...]]:
    def money(after: Trace, whose: Bools) -> list[float]:
        return [whose.sum(), *(attack.money_kept(each)[whose].sum() for each in (usual, after))]

    usual, play = attack.run(defence), plays.final
    adopted = Play(None, play.policies).run(attack, defence) if play.policies else usual
    for device, policy in play.policies.items():
        few = attack.deviators(device, deviators)
        alone = Play(None, {device: policy}).run(attack, defence, few)
        yield _DEVIATORS, devices[device], *money(alone, few)
    for device, name in enumerate(devices if play.policies else ()):
        yield _ADOPTERS, name, *money(adopted, attack.attacked_of(device))
    served = [np.isfinite(each.served[attack.attacked]) for each in (usual, adopted)]
    yield _SERVED, None, len(served[0]), *(each.sum() for each in served)
    for figure, each, before in ((_FINAL, play, adopted), (_OBEDIENT, plays.obedient, usual)):
        if each.tactic:
            payoffs = map(attack.attackers_payoff, (before, each.run(attack, defence)))
            yield figure, None, len(served[0]), *payoffs


def fields(rule: RuleTables) -> Row:
    """Each player's response and its gain. There is neither, unless it was confirmed."""
    gains = rule.tables.get(GAINS, pd.DataFrame(columns=[*_KINDS]))
    found = rule.tables[RESPONSES].to_dict("records") if RESPONSES in rule.tables else []

    def rows_of(figure: str, group: str | None = None) -> pd.DataFrame:
        rows = gains[gains["figure"] == figure]
        return rows if group is None else rows[rows["group"] == group]

    rounds, served, row = rule.rounds, rows_of(_SERVED), Row()
    for name, column in (("usual_success", "before"), ("adopted_success", "after")):
        counts = served[column] if len(served) else rounds["received"]
        row |= figures.share(name, counts, served["requests"] if len(served) else rounds["people"])
    searches = [each for each in found if each["side"] == ATTACKER]
    for figure, search in ((_FINAL, searches[-1:]), (_OBEDIENT, searches[:1])):
        his = rows_of(figure)
        gain = mean_estimate(his["after"] - his["before"]) if len(his) else None
        row |= _response(f"{figure}_", search) | estimate_fields(f"{figure}_response_gain", gain)
    for group in rule.groups:
        own = [each for each in found if each["side"] == CLIENTS and each["group"] == group]
        row |= _response(f"{group}.", own)
        row |= _money_gain(f"{group}.response_gain", rows_of(_DEVIATORS, group))
        row |= _money_gain(f"{group}.adopted_gain", rows_of(_ADOPTERS, group))
    return row


def _money_gain(name: str, rows: pd.DataFrame) -> Row:
    """For one request, and as a share of what it kept before, if that is clearly above 0."""
    gain = rows["after"] - rows["before"]
    positive = len(rows) > 0 and mean_estimate(rows["before"]).ends[0] > 0
    share = figures.ratio(f"{name}_share", gain, rows["before"] * positive)
    return figures.ratio(name, gain, rows["requests"]) | share


def _response(prefix: str, searches: Sequence[Mapping[Any, Any]]) -> Row:
    """From one search, or from none if the player did not respond or had no choice."""
    status, choice = searches[0]["status"] if searches else None, None
    if status == CONFIRMED:
        describe = _tactic if searches[0]["side"] == ATTACKER else _policy
        choice = listed([*describe(searches[0])])
    return {f"{prefix}response": choice, f"{prefix}response_status": status}


def _tactic(row: Mapping[str, Any]) -> Iterator[str]:
    if not np.isnan(count := row["identities"]):
        yield f"uses {count:,.0f} identit{'y' if count == 1 else 'ies'}"
    if not np.isnan(effort := row["effort"]):
        ends = {np.inf: "bluffs", TOKEN_BID: "bids next to nothing"}
        yield ends.get(effort, f"offers {number(effort)}")
    if not np.isnan(lag := row["lag"]):
        yield f"starts {number(lag)} s after an update" if lag else "starts at an update"
    if row["rest"]:
        yield f"rests for {number(row['rest'])} s after every {number(row['pulse'])} s"


def _policy(row: Mapping[str, Any]) -> Iterator[str]:
    if row["shade"] != 1:
        yield f"bids {number(row['shade'])} times her value"
    if row["boost"] != 1:
        yield f"offers {number(row['boost'])} times the suggestion"
    if row["least"]:
        yield f"offers at least {number(row['least'])}"
