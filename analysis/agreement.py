"""Tests, over all of a run's rounds, that what was measured bears out what was stated."""

from collections.abc import Callable

import pandas as pd

from ..mechanisms import Custom, InconsistencyError, Mechanism
from ..mechanisms.checks.betting import is_biased
from .report.numbers import number

#: The chance that a right mechanism fails any of these tests.
_FALSE_ALARM = 5e-9
#: A gap of this share of optimal welfare is rounding error.
_NEGLIGIBLE_GAP = 1e-6
#: A measured column, the column that states its mean, and what to call the two.
_PAIRS = (
    ("drawn_welfare", "welfare", "the draws' welfare", "its stated expectation"),
    ("drawn_burned", "burned", "the draws' burn", "its stated expectation"),
    ("sampled_surplus", "surplus", "the sampled surplus", "the theorem's figure"),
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
        shares = gaps.mask(gaps.abs() <= _NEGLIGIBLE_GAP, 0).to_numpy()
        widest = abs(shares).max(initial=0)  # above 1 only if somebody pays more than she bid
        bound = 1 if widest <= 1 else 2 * widest
        if is_biased(shares, -bound, bound, _FALSE_ALARM / len(_PAIRS)):
            raise InconsistencyError(
                f"under {label}, {subject} averages {number(rounds[measured].mean())} over "
                f"{len(rounds):,} rounds, but {claim} averages {number(rounds[stated].mean())}. "
                "One of the two is wrong."
            )
