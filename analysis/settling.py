"""How far learners ended from a best response, and whether that counts as settled."""

import numpy as np

from .coverage import Columns, CoveredRounds
from .estimates import Fields, fields, mean_estimate

#: Play has settled if best responses gain at most this share of the value that the learners win.
SETTLED = 0.02


def settling_fields(rounds: CoveredRounds, read_reviews: Columns) -> Fields:
    """The summary's fields for a model with learners. Only the last round and review count."""
    last = rounds["round"].max()
    regrets = rounds["regret"][rounds["round"] == last]
    if np.isnan(regrets).all():  # only the built-in learners measure regret, and are reviewed
        return fields("regret", None)
    found = fields("regret", mean_estimate(regrets))
    reviews = read_reviews(["round", "remaining_gain", "welfare", "response_welfare"])
    if (reviews := reviews[reviews["round"] == last]).empty:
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
