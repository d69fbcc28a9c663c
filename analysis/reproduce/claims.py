"""Every check, under the part of the paper that makes its claim."""

from collections.abc import Sequence

from ...mechanisms.errors import unknown
from . import bayesian, closure, floors, incentives, lower_bounds, roundings, two_bidders
from .check import Check

PARTS = {
    "Mechanism 1: incentives and rounding": [*incentives.COPIES, *roundings.CHECKS],
    "Mechanism 1: surplus on every profile": [*closure.INDIVISIBLE, *floors.COPIES],
    "Mechanism 1: no-superstar priors": bayesian.CHECKS,
    "Mechanism 2: divisible goods": [
        *incentives.RESTRICTED_CAPACITY,
        *closure.DIVISIBLE,
        *floors.RESTRICTED_CAPACITY,
    ],
    "Mechanisms 3 and 4: two bidders": [
        *incentives.TWO_BIDDER,
        two_bidders.THEOREM_16,
        *incentives.TWO_BIDDER_G,
        two_bidders.THEOREM_18,
    ],
    "Lower bounds": lower_bounds.CHECKS,
}
_CHECKS = [check for checks in PARTS.values() for check in checks]
#: The names of all claims, in the order of the report.
CLAIMS = tuple(check.name for check in _CHECKS)


def chosen_checks(only: Sequence[str]) -> list[Check]:
    """Those of the claims and groups of claims that are named, or all if none is."""
    groups = [[name for name in CLAIMS if f"{name}/".startswith(f"{word}/")] for word in only]
    for word, names in zip(only, groups, strict=True):
        if not names:
            raise unknown("claim", word, dict.fromkeys(name.split("/")[0] for name in CLAIMS))
    return [check for check in _CHECKS if not only or any(check.name in names for names in groups)]
