"""The q-validity of the paper's three rounding schemes."""

from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np

from ...mechanisms import Rounding, check_rounding
from ...mechanisms.arrays import Holdings
from ..estimates import mean_estimate
from .check import ROW_ERROR, Measurement, Setup
from .instances import EXAMPLES, Q

_BATCHES = 12


@dataclass(frozen=True)
class _HeldTo(Rounding):
    """A scheme's draws, judged by the paper's q and not by what the scheme says of itself."""

    scheme: Rounding
    q: float

    def chance(self, copies: int, bidders: int) -> float:
        return self.q / copies

    def draw(self, holdings: Holdings, copies: int, rng: np.random.Generator) -> Holdings:
        return self.scheme.draw(holdings, copies, rng)


def validity(kind: str, setup: Setup) -> Measurement:
    """Half of the row's error goes to the tests of single holders, and half to the pooled q."""
    batches, draws, q = [], setup.effort.draws, Q[kind]
    error = ROW_ERROR / (2 * _BATCHES)
    for market in islice(cycle(EXAMPLES[kind]), _BATCHES):
        scheme, seed = _HeldTo(setup.subjects.rounding(market), q), int(setup.rng.integers(2**32))
        seen = check_rounding(market, scheme, profiles=2, draws=draws, alpha=error, seed=seed)
        batches.append((seen, market))
    pooled = mean_estimate([seen.q for seen, _ in batches], ROW_ERROR / 2)
    low, high = pooled.ends
    worst, market = max(batches, key=lambda batch: (not batch[0].valid, batch[0].deviation))
    fault = {} if worst.valid else {"fault": worst.fault}
    return Measurement(
        holds=worst.valid and low <= q <= high,
        claimed=q,
        measured=pooled.value,
        interval=(low, high),
        instance={"market": repr(market), "largest_deviation": worst.deviation, **fault},
        evidence=(
            f"{sum(seen.holders for seen, _ in batches):,} holdings of VCG with 1 to 8 copies were "
            f"rounded {draws:,} times each. Every draw must be feasible, and each holder's mean "
            "within Chernoff's bound of q / 2^l. A bias below the sampling error would be missed."
        ),
    )
