"""The ordeal's repeats as one row of figures for each rule."""

import pandas as pd

from ...analysis import estimates
from ...analysis.studies import figures
from .base import Tables
from .people_accounts import Row, summaries


def summarise(tables: Tables) -> list[Row]:
    facts = tables["setting"].iloc[0]
    return [
        row | _targeting(rounds) | _hours(rounds) | _of_rule(row["mechanism"], facts)
        for row, rounds in summaries(tables)
    ]


def _targeting(rounds: pd.DataFrame) -> estimates.Fields:
    served, eligible, both = rounds["served"], rounds["eligible"], rounds["served_eligible"]
    row = figures.share("inclusion_error", served - both, served)
    row |= figures.share("exclusion_error", eligible - both, eligible)
    for fifth in ("q1", "q2", "q3", "q4", "q5"):
        members = rounds[f"people_{fifth}"]
        row |= figures.share(f"receipt_{fifth}", rounds[f"served_{fifth}"], members)
    return row


def _hours(rounds: pd.DataFrame) -> estimates.Fields:
    lost = rounds["burned_turned_away"]
    own = rounds["burned"] - lost
    return (
        figures.mean("burned_recipients", own)
        | figures.mean("burned_turned_away", lost)
        | figures.ratio("hours_per_recipient", own, rounds["served"])
    )


def _of_rule(rule: str, facts: "pd.Series[float]") -> Row:
    return {
        "wait": float(facts["wait"]) if rule == "fixed-wait" else None,
        "r": int(facts["r"]) if rule == "copies" else None,
        "equilibrium_gain": float(facts["equilibrium_gain"]) if rule == "queue" else None,
    }
