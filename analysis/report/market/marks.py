"""The marks that warn of a result that is not ranked, and of an unreliable interval."""

from collections.abc import Sequence

from ...summary import Summary
from ..numbers import interval, number

UNRANKED, UNRELIABLE = "*", "?"
UNRANKED_BECAUSE = "not every bidder is a built-in learner or plays an equilibrium"
UNRANKED_MEANS = (
    f"{UNRANKED} Not ranked: lying pays, and {UNRANKED_BECAUSE}, "
    "so this need not be the surplus that strategic people would keep."
)
_UNRELIABLE_MEANS = f"{UNRELIABLE} An unreliable interval, which may be far too narrow."


def is_unreliable(result: Summary) -> bool:
    """False too for a stored result that was never judged."""
    return result.interval_reliable is False


def has_built_in_learners(result: Summary) -> bool:
    """Only they measure their regret, and can be reviewed. `learners` counts all who adapt."""
    return result.regret is not None


def marked_label(result: Summary) -> str:
    """The mechanism's label, with its mark if it is not ranked."""
    return result.mechanism + f" {UNRANKED}" * (not result.ranked)


def marked(result: Summary, figure: str) -> str:
    """The text of one of a result's figures, with a mark if its interval is unreliable."""
    return f"{figure} {UNRELIABLE}" if _shows_doubt(result) and figure != "-" else figure


def marked_gain(result: Summary, digits: int) -> str:
    """The mean gain from lying, with its interval if it has one."""
    mean = number(result.mean_gain or 0, digits)
    ends = interval(vars(result), "mean_gain", lambda gain: number(gain, digits))
    return mean if result.mean_gain_low is None else f"{mean} ({marked(result, ends)})"


def meanings(results: Sequence[Summary]) -> list[str]:
    """What the marks on these results mean."""
    unranked = any(not result.ranked for result in results)
    return [UNRANKED_MEANS] * unranked + [_UNRELIABLE_MEANS] * any(map(_shows_doubt, results))


def _shows_doubt(result: Summary) -> bool:
    return is_unreliable(result) and result.surplus_low is not None
