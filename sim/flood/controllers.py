"""Controllers: what a service saw in one period goes in, and the next difficulty comes out.

The built-in ones follow their sources, which docs/reference/proof-of-work-defences.md lists. A
user's controller gets the same `Period`.
"""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

#: Tor and Arti publish a new suggestion only if it differs by this share from the published one.
DEAD_ZONE = 0.15


class Period(NamedTuple):
    """What a service saw since the last update. It cannot tell honest requests from others.

    The first call, at `time` 0, gets an empty period of the usual length.
    """

    #: When it ended, how long it was, and the difficulty that was posted during it.
    time: float
    seconds: float
    difficulty: float
    #: Requests that joined the queue, that were served, and that expired or found no room.
    arrivals: int = 0
    served: int = 0
    dropped: int = 0
    #: Requests that are still waiting.
    queue: int = 0
    #: The sum of the arrivals' efforts.
    effort: float = 0.0
    #: Puzzles handed out, whether or not they were solved.
    challenges: int = 0
    #: The most requests that were left waiting when one was served.
    longest_queue: int = 0
    #: Seconds in which nobody waited.
    idle: float = 0.0
    #: The highest priority still waiting, and the highest dropped from a full queue; -1 if none.
    top: float = -1.0
    trimmed: float = -1.0
    #: Arrivals with a proof of at least the posting's `threshold`, and the sum of their efforts.
    qualified: int = 0
    qualified_effort: float = 0.0


class Posting(NamedTuple):
    """A controller's answer, where one number is not enough."""

    difficulty: float
    #: Every second challenge has this difficulty instead.
    alternate: float
    #: Which arrivals the next `Period` counts as qualified.
    threshold: float


Controller = Callable[[Period], float | Posting]


@dataclass
class Constant:
    difficulty: float

    def __call__(self, period: Period) -> float:
        return self.difficulty


@dataclass
class Tor:
    """C tor: raise the suggested effort while good requests wait, and cut it when none do."""

    #: Requests a second.
    rate: int
    suggested: int = 0
    published: int = 0

    def __call__(self, period: Period) -> float:
        low_level = max(8, self.rate // 4)
        had_queue = period.longest_queue >= low_level
        if period.trimmed > self.suggested or (had_queue and period.top >= self.suggested):
            self.suggested = max(self.suggested + 1, int(period.effort // max(period.served, 1)))
        elif not had_queue and period.queue < low_level:
            self.suggested = 2 * self.suggested // 3
        if abs(self.suggested - self.published) > DEAD_ZONE * self.published:
            self.published = self.suggested
        return self.published


@dataclass
class Arti:
    """Arti: compare the arrivals that met the suggestion with what could have been served."""

    suggested: int = 0
    published: int = 0

    def __call__(self, period: Period) -> Posting:
        if period.served:
            self.suggested = self._next(period)
        if abs(self.suggested - self.published) >= DEAD_ZONE * self.published:
            self.published = self.suggested
        return Posting(self.published, self.published, threshold=self.suggested)

    def _next(self, period: Period) -> int:
        # The time that those still waiting will take does not count as idle.
        idle = max(0.0, period.idle - period.queue * period.seconds / period.served)
        busy = 1 - idle / period.seconds
        if busy <= 0:
            return 0
        capacity = period.served / busy
        if period.qualified >= capacity:
            return max(self.suggested + 1, int(period.qualified_effort / period.served))
        return int(self.suggested * period.qualified / capacity)


class MCaptcha:
    """mCaptcha: levels of difficulty, each with a threshold on the challenges of the last `window`.

    Each challenge moves one level up if their count is above the level's threshold, and otherwise
    one down. So between two thresholds, challenges alternate between two levels. This is called
    every second, and posts the pair in which those steps end.
    """

    def __init__(self, visitors: Sequence[int], difficulties: Sequence[int], window: int) -> None:
        self.visitors, steps = visitors, [difficulties[0], *difficulties, difficulties[-1]]
        #: By how many thresholds the count is above.
        self.pairs = [Posting(lower, upper, threshold=0) for lower, upper in pairwise(steps)]
        self.recent: deque[int] = deque(maxlen=window)

    def __call__(self, period: Period) -> Posting:
        self.recent.append(period.challenges)
        return self.pairs[bisect_left(self.visitors, sum(self.recent))]
