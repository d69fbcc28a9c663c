"""What goes into one run of a service and what comes out, in forms that kernels can take."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...mechanisms.arrays import Floats
from ...mechanisms.errors import InputError


class Requests(NamedTuple):
    """Honest requests by time of arrival. Times are in seconds, and work is in solutions."""

    arrival: Floats
    #: Solutions a second, and hashes a second where the puzzle is SHA-256.
    speed: Floats
    hash_speed: Floats
    #: The most work that the request is worth to its sender.
    worth: Floats
    patience: float

    def part(self, which: slice) -> "Requests":
        columns = self.arrival, self.speed, self.hash_speed, self.worth
        arrival, speed, hash_speed, worth = (column[which] for column in columns)
        return Requests(arrival, speed, hash_speed, worth, self.patience)


class Policy(NamedTuple):
    """How honest clients play. Each field is one number for all, or one for each request."""

    #: Where the highest effort is served first, she starts from `boost` times the suggested effort,
    #: or from `least` if that is more.
    boost: Floats | float = 1.0
    least: Floats | float = 0.0
    #: In a sale, she bids this share of her request's worth.
    shade: Floats | float = 1.0


class Flood(NamedTuple):
    """What the attacker does. From `start` to `end`, each identity sends a request a second."""

    start: float
    end: float
    identities: int
    #: Solutions a second, and SHA-256 hashes a second, over all of his machines.
    power: float
    hash_power: float
    #: His effort where the highest is served first, or his bid in a sale. None leaves it to the
    #: defence's usual attacker. A posted difficulty leaves him no choice.
    effort: float | None = None
    #: He sends for `pulse` seconds, rests for `rest`, and so on. Work cannot be saved up.
    pulse: float = np.inf
    rest: float = 0.0
    #: The share of an update period that the service has behind it at time 0.
    phase: float = 0.0

    def pulses(self) -> Iterator[tuple[float, float]]:
        """When each pulse starts and stops."""
        if not (self.pulse > 0 and self.rest >= 0):
            raise InputError("a flood's pulse must be above 0, and its rest at least 0.")
        start = self.start
        while start < self.end:
            yield start, min(start + self.pulse, self.end)
            start += self.pulse + self.rest

    def filling_effort(self, capacity: int) -> float:
        """The highest effort that he can keep up on as many slots as he can take."""
        return self.power / max(1, min(capacity, self.identities))


class Trace(NamedTuple):
    """For each honest request: when it was served, the work done, and the first effort asked."""

    served: Floats  # NaN if never
    work: Floats
    asked: Floats  # NaN if nothing ever was
    #: Slots that the attacker used, slots that he won and left empty, and his work.
    taken: int
    spoiled: int
    attack_work: float
