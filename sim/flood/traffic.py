"""What goes into one run of a service and what comes out, in forms that kernels can take."""

import math
from typing import NamedTuple

import numpy as np

from ...mechanisms.arrays import Floats, kernel


class Requests(NamedTuple):
    """Honest requests by time of arrival. Times are in seconds, and work is in solutions."""

    arrival: Floats
    speed: Floats
    #: The most work that the request is worth to its sender.
    worth: Floats
    patience: float


class Flood(NamedTuple):
    """From `start` to `end`, each identity can send one request a second."""

    start: float
    end: float
    identities: int
    #: Solutions a second, over all of the attacker's machines.
    power: float


class Trace(NamedTuple):
    """For each honest request: when it was served, the work done, and the first effort asked."""

    served: Floats  # NaN if never
    work: Floats
    asked: Floats  # NaN if nothing ever was
    #: Slots that the attacker used, slots that he won and left empty, and his work.
    taken: int
    spoiled: int
    attack_work: float


@kernel
def solve(effort: float, rng: np.random.Generator) -> float:
    """How many solutions a puzzle takes: geometric with mean `effort`, or below 1, one or none."""
    if effort <= 1:
        return 1.0 if effort > 0 and rng.random() < effort else 0.0
    return float(np.floor(rng.standard_exponential() / -math.log1p(-1 / effort)) + 1)


@kernel
def filling_effort(flood: Flood, capacity: int) -> float:
    """The highest effort that the attacker can keep up on as many slots as he can take."""
    return flood.power / max(1, min(capacity, flood.identities))
