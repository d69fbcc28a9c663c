"""What the attacker and the clients may choose under a defence, as points that a search can try.

Every axis runs from 0, the usual choice, to 1. Choices are rounded to a few digits, so that a page
can state exactly what was played.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ...mechanisms.arrays import Bools
from .attack import Attack
from .defences import Defence
from .events import MAX_EFFORT
from .queue import Queue
from .sales import LOTTERY, TOKEN_BID, Sale
from .traffic import Flood, Policy, Trace

#: His effort lies within this factor of what he could keep up on every slot.
_EFFORT_RANGE = 32.0
#: In a sale, so much of that axis's two ends stands for a token bid and for a bluff.
_ENDS = 0.05
#: He keeps at least this share of his identities, and rests for at most this share of the time.
_FEWEST, _LONGEST_REST = 0.01, 0.9
#: A pulse and its rest last so many of the defence's own periods, so that they can keep in step.
_CYCLES = (1.0, 0.5, 0.25, 2.0, 4.0, 8.0)
#: A client multiplies her bid, or the suggested effort, by a factor between these.
_LOWEST, _HIGHEST = 1 / 1024, 8.0

_Choice_co = TypeVar("_Choice_co", covariant=True)
_Point = Mapping[str, float]


class Tactic(NamedTuple):
    """The attacker's choice. The fields are those of `Flood`, except for `lag`."""

    #: None for all that he has.
    identities: int | None = None
    effort: float | None = None
    pulse: float = math.inf
    rest: float = 0.0
    #: He starts so many seconds after an update of the difficulty. None leaves it to the scenario.
    lag: float | None = None

    def flood(self, attack: Attack, defence: Defence) -> Flood:
        usual, phase = attack.flood, attack.flood.phase
        if self.lag is not None and isinstance(defence, Queue):
            phase = (self.lag - usual.start) / defence.period % 1
        sending = usual._replace(identities=self.identities or usual.identities, effort=self.effort)
        return sending._replace(pulse=self.pulse, rest=self.rest, phase=phase)


@dataclass(frozen=True)
class Play:
    """How everyone plays. By default the attacker is as usual, and clients do as they are told."""

    tactic: Tactic | None = None
    #: By the number of a device. A policy holds for the requests that arrive during the attack.
    policies: Mapping[int, Policy] = field(default_factory=dict)

    def run(self, attack: Attack, defence: Defence, only: Bools | None = None) -> Trace:
        """If given, `only` these requests follow their device's policy."""
        flood = self.tactic.flood(attack, defence) if self.tactic else None
        if not self.policies:
            return attack.run(defence, flood)
        columns = [np.full(len(attack.requests.arrival), usual) for usual in Policy()]
        for device, policy in self.policies.items():
            own = attack.attacked_of(device) & (True if only is None else only)
            for column, choice in zip(columns, policy, strict=True):
                column[own] = choice
        return attack.run(defence, flood, Policy(*columns))


class Space(Protocol[_Choice_co]):
    """One player's choices. There may be no `axes`, and so nothing to choose."""

    @property
    def axes(self) -> list[str]: ...

    @property
    def starts(self) -> list[_Point]:
        """Known ways to play, the likeliest first. An axis that is left out is at 0."""

    def choice(self, point: _Point) -> _Choice_co: ...


@dataclass(frozen=True)
class Tactics:
    """The attacker's `Space`. No tactic has more machines or identities than the usual one."""

    attack: Attack
    defence: Defence

    @property
    def axes(self) -> list[str]:
        effort = ["effort"] * (_is_auction(self.defence) or _takes_bids(self.defence))
        start = ["start"] * isinstance(self.defence, Queue)
        return [*effort, "fewer", "rest", "cycle", *start] if self.attack.flood.identities else []

    @property
    def starts(self) -> list[_Point]:
        known: list[_Point] = [
            {"effort": 1.0},
            {"start": 1.0},  # a controller is slowest just after an update
            {"start": 0.3},  # or when the calm part of a period hides the flood
            {"start": 1.0, "rest": 0.3},  # it finds no queue when it next looks
            {"start": 1.0, "rest": 0.75, "cycle": 0.6},  # it is always a period behind
            {"effort": 0.6},
            {"effort": 0.4},
            {"effort": _ENDS},
            {"effort": 0.6, "start": 1.0, "rest": 0.3},
            {"fewer": 0.3},
            {"start": 0.6},
            {"fewer": 0.6},
            {"fewer": 1.0},
            {"rest": 0.5},
        ]
        return [point for point in known if point.keys() <= set(self.axes)]

    def choice(self, point: _Point) -> Tactic:
        most = self.attack.flood.identities
        used = math.ceil(most * _FEWEST ** point.get("fewer", 0))
        tactic = Tactic(used if used < most else None, self._effort(point.get("effort", 0), used))
        cycles = _CYCLES[min(int(point.get("cycle", 0) * len(_CYCLES)), len(_CYCLES) - 1)]
        cycle = cycles * self._period
        if rest := math.floor(cycle * _LONGEST_REST * point.get("rest", 0) ** 2):
            tactic = tactic._replace(pulse=cycle - rest, rest=float(rest))
        if isinstance(self.defence, Queue) and (start := point.get("start", 0)):
            tactic = tactic._replace(lag=float(math.floor((1 - start) * self.defence.period)))
        return tactic

    @property
    def _period(self) -> float:
        """Whole update periods, and at least a client's timeout. A sale has only her patience."""
        service = self.attack.service
        if isinstance(self.defence, Queue):
            return self.defence.period * math.ceil(service.timeout / self.defence.period)
        return service.patience

    def _effort(self, place: float, identities: int) -> float | None:
        if not place:
            return None
        flood = self.attack.flood._replace(identities=identities)
        filling = flood.filling_effort(self.attack.service.capacity)
        effort = _rounded(filling * _EFFORT_RANGE ** (2 * place - 1), 3)
        if isinstance(self.defence, Queue):
            return min(float(round(effort)), self.defence.discipline.max_priority)
        if effort > filling and self.attack.attacker.bluffs is False:
            return None
        return TOKEN_BID if place <= _ENDS else math.inf if place >= 1 - _ENDS else effort


@dataclass(frozen=True)
class Policies:
    """A device's `Space`. A posted difficulty or a lottery leaves it no choice."""

    defence: Defence

    @property
    def axes(self) -> list[str]:
        if _is_auction(self.defence):
            return ["lower", "higher", "least"]
        return ["lower", "higher"] if _takes_bids(self.defence) else []

    @property
    def starts(self) -> list[_Point]:
        if _is_auction(self.defence):
            return [{"higher": 0.2}, {"lower": 1.0}, *({"least": x} for x in (0.5, 0.65, 0.8))]
        return [*({"lower": x} for x in (0.1, 0.2, 0.4, 1.0)), {"higher": 1 / 3}]

    def choice(self, point: _Point) -> Policy:
        factor = _rounded(_LOWEST ** point.get("lower", 0) * _HIGHEST ** point.get("higher", 0), 2)
        if not _is_auction(self.defence):
            return Policy(shade=factor)
        return Policy(factor, _rounded(round(MAX_EFFORT ** point.get("least", 0)) - 1, 2))


def _is_auction(defence: Defence) -> bool:
    return isinstance(defence, Queue) and defence.discipline.max_priority > 0


def _takes_bids(defence: Defence) -> bool:
    lottery = isinstance(defence, Sale) and defence.r == LOTTERY
    return not (lottery or isinstance(defence, Queue))


def _rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")
