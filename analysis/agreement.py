"""Tests, over all of a run's rounds, that what was measured bears out what was stated.

Each round's gap is a fair bet if the mechanism is right, whatever the bidders did before. So by
Markov's inequality, betting on the gaps multiplies one's wealth by 1/alpha with a chance of at most
alpha.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..agents.deviations.evidence import final_log_wealth
from ..mechanisms import Custom, InconsistencyError, Mechanism
from ..mechanisms.arrays import Floats
from .prose import number

#: The chance that a right mechanism fails any of these tests.
ALPHA = 5e-9
#: A measured column, the column that states its mean, and what to call the two.
_PAIRS = (
    ("drawn_welfare", "welfare", "the draws' welfare", "its stated expectation"),
    ("drawn_burned", "burned", "the draws' burn", "its stated expectation"),
)


def check_rounds(
    mechanism: Mechanism, label: str, read: Callable[[list[str]], pd.DataFrame]
) -> None:
    """Raise `InconsistencyError` if the rounds that `read` gives contradict the expectations."""
    if isinstance(mechanism, Custom) or mechanism.only_draws:
        return  # it states only draws or only means, and burnlab makes the one from the other
    for measured, stated, subject, claim in _PAIRS:
        rounds = read(["optimal_welfare", "misreports", measured, stated]).dropna()
        # Optimal welfare bounds a round's burn only if nobody has overbid.
        bounded = (rounds["misreports"] == 0) | (stated == "welfare")
        rounds = rounds[bounded & (rounds["optimal_welfare"] > 0)]
        gaps = (rounds[measured] - rounds[stated]) / rounds["optimal_welfare"]
        if _biased(gaps.to_numpy(), ALPHA / len(_PAIRS)):
            raise InconsistencyError(
                f"under {label}, {subject} averages {number(rounds[measured].mean())} over "
                f"{len(rounds):,} rounds, but {claim} averages {number(rounds[stated].mean())}. "
                "One of the two is wrong."
            )


def _biased(gaps: Floats, alpha: float) -> bool:
    """Whether gaps that should lie within 1 of 0 have a mean other than 0, beyond rounding."""
    widest = abs(gaps).max(initial=0)
    loss = 1.0 if widest <= 1 else 2 * widest
    wealths = [final_log_wealth(sign * gaps - 1e-6, loss + 1e-6) for sign in (1, -1)]
    return bool(max(wealths) > np.log(2 / alpha))
