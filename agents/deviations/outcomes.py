"""Asks a mechanism for outcomes, and names the bids on which it gives no usable answer."""

from collections.abc import Sequence

import numpy as np

from ...mechanisms import Mechanism
from ...mechanisms.arrays import Floats
from ...mechanisms.custom import CHANGED_INPUT, raised
from ...mechanisms.errors import BurnlabError


def outcomes(
    mechanism: Mechanism, bids: Floats, seeds: Sequence[int] | None
) -> tuple[Floats, Floats]:
    """Allocations (K, S, n, items) and payments (K, S, n). With no seeds, S is 1: the mean."""
    given, cause = bids.copy(), None
    try:
        if seeds is None:
            mean = mechanism.average_stack(given, given, 0)
            allocation, payments = mean.allocation[:, None], mean.payments[:, None]
        else:
            allocation, payments = mechanism.draws(given, seeds)
    except BurnlabError:
        raise
    except Exception as error:
        problem, cause = raised(error), error
    else:
        if not np.array_equal(given, bids):
            problem = CHANGED_INPUT
        elif not (np.isfinite(allocation).all() and np.isfinite(payments).all()):
            problem = "returned NaN or infinity"
        else:
            return allocation, payments
    for profile in bids[:-1]:  # if none of these fails by itself, the last is to blame
        outcomes(mechanism, profile[None], seeds)
    raise mechanism.fault(problem, bids[-1]) from cause
