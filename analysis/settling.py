"""How far learners ended from a best response, and whether that counts as settled."""

import pandas as pd

from .estimates import Fields, fields, mean_estimate

#: Play has settled if best responses gain at most this share of the value that the learners win.
SETTLED = 0.02


def settling_fields(rounds: pd.DataFrame, reviews: pd.DataFrame | None) -> Fields:
    """The summary's fields for a model with learners. Only the last round and review count."""
    last = rounds["round"].max()
    regrets = rounds.loc[rounds["round"] == last, "regret"].dropna()
    found = fields("regret", mean_estimate(regrets) if len(regrets) else None)
    if reviews is None or (reviews := reviews[reviews["round"] == last]).empty:
        return found
    # The question is about these runs' final strategies, so each fresh profile is an observation.
    gain = mean_estimate(reviews["remaining_gain"])
    at_stake = float(reviews[["welfare", "response_welfare"]].mean().max())
    low, high = gain.ends
    unclear = low <= SETTLED * at_stake < high
    return found | {
        **fields("remaining_gain", gain),
        "learners_welfare": at_stake,
        "settled": None if unclear else high <= SETTLED * at_stake,
    }
