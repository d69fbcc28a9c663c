"""The tables of a proof-of-work scenario that describe the service, its defences and the attack.

A key that format 1 lacked defaults to None, or lies in a table that does. That leaves it out of a
stored scenario, whose hash must not change.
"""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..keys import MOST, Keys
from .draws import MAX_PARTS

MAX_IDENTITIES, MAX_DIFFICULTY = 10**9, 10**10
_WEEK = 7 * 24 * 60
#: The choices that a search tries by default. The attacker has up to five axes, and a client three.
_ATTACKERS_BUDGET, _CLIENTS_BUDGET = 60, 30

_Strategy = Literal["fixed", "best-response"]
_Budget = Annotated[int, Field(ge=10, le=10_000)]


class Service(Keys):
    """Rates are a second, and times are in seconds."""

    capacity: int = Field(default=100, ge=1, le=100_000)
    demand: float = Field(default=40.0, gt=0, le=100_000)
    patience: float = Field(default=120.0, ge=1, le=86_400)
    timeout: float = Field(default=30.0, ge=1, le=3600)
    #: Seconds until the loser of a sale bids again. By default the timeout, as in a queue.
    rebid: int | None = Field(default=None, ge=1, le=3600)
    difficulty: Annotated[int, Field(ge=0, le=MAX_DIFFICULTY)] | Literal["best"] = 1000
    update_period: float = Field(default=300.0, ge=1, le=86_400)
    r: int | None = Field(default=None, ge=0, le=40)

    @property
    def pause(self) -> int:
        return self.rebid or round(self.timeout)


class Minutes(Keys):
    before: int = Field(default=10, ge=1, le=_WEEK)
    attack: int = Field(default=20, ge=1, le=_WEEK)
    after: int = Field(default=120, ge=0, le=_WEEK)
    #: Whether the flood starts at a random point between two updates, and of any log.
    random_start: bool | None = None

    @property
    def end(self) -> int:
        """When the attacker leaves."""
        return self.before + self.attack

    @property
    def total(self) -> int:
        return self.end + self.after


class Attacker(Keys):
    identities: int = Field(default=500, ge=0, le=MAX_IDENTITIES)
    machines: float = Field(default=50.0, gt=0, le=1e7)
    speed: float = Field(default=2000.0, ge=1e-3, le=1e12)
    #: One machine's SHA-256 hashes a second. By default its `speed`.
    hash_speed: float | None = Field(default=None, ge=1e-3, le=1e15)
    #: What a second of one machine costs him, and what he gains from a slot taken or spoiled.
    cost: float = Field(default=0.003, ge=0, le=MOST)
    value: float = Field(default=0.1, ge=0, le=MOST)
    #: By default "fixed": the usual tactic against each rule.
    strategy: _Strategy | None = None
    #: What a best response seeks: by default that honest requests fail, or else his own profit.
    goal: Literal["harm", "profit"] | None = None
    #: Whether it may bid more than he can solve, as it may by default.
    bluffs: bool | None = None
    budget: _Budget | None = None

    @property
    def power(self) -> float:
        return self.machines * self.speed

    @property
    def responds(self) -> bool:
        return self.strategy == "best-response"

    @property
    def tries(self) -> int:
        return self.budget or _ATTACKERS_BUDGET


class ClientKeys(Keys):
    #: With "fixed", they follow a suggested effort and bid what a request is worth.
    strategy: _Strategy = "fixed"
    budget: _Budget = _CLIENTS_BUDGET
    #: The share of a device's requests that try a policy while all others stand.
    deviators: float = Field(default=0.1, gt=0, le=1)

    @property
    def responds(self) -> bool:
        return self.strategy == "best-response"


class Puzzle(Keys):
    #: A puzzle is so many smaller ones, with the same mean work in all.
    parts: int = Field(default=1, ge=1, le=MAX_PARTS)
    #: Seconds of the whole service's time that checking one part takes.
    check_seconds: float = Field(default=0.0, ge=0, le=1)

    @property
    def checking(self) -> float:
        """Seconds for a whole proof."""
        return self.parts * self.check_seconds


class TorKeys(Keys):
    #: The size of the token bucket. By default ten seconds' worth, as in C tor.
    burst: int | None = Field(default=None, ge=1, le=10**7)


class AnubisKeys(Keys):
    #: Leading zeros of the hash in hexadecimal, so a puzzle takes 16 to this power.
    difficulty: int = Field(default=4, ge=0, le=12)
    #: How many requests an honest client makes with one cookie.
    requests_per_cookie: float = Field(default=10.0, ge=1, le=MOST)


class MCaptchaKeys(Keys):
    #: Each level's hashes, and its threshold on the challenges of the last `window` seconds. By
    #: default those are the honest demand, the capacity, and one and a half times the capacity.
    difficulties: list[Annotated[int, Field(ge=1, le=MAX_DIFFICULTY)]] = Field(
        default=[50_000, 3_000_000, 5_000_000], min_length=1, max_length=20
    )
    visitors: list[Annotated[int, Field(ge=0)]] | None = None
    window: int = Field(default=30, ge=1, le=3600)

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if len(self.difficulties) != (3 if self.visitors is None else len(self.visitors)):
            raise ValueError("give one number in visitors for each of the difficulties.")
        if any(low >= high for low, high in pairwise(self.visitors or ())):
            raise ValueError("visitors must rise from each level to the next.")
        if any(low > high for low, high in pairwise(self.difficulties)):
            raise ValueError("difficulties must not fall from one level to the next.")
        return self
