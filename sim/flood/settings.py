"""The settings of a service, of an attack's timing, and of the attacker."""

from pydantic import Field

from ..keys import MOST, Keys

MAX_IDENTITIES = 10**9
_WEEK = 7 * 24 * 60


class Service(Keys):
    """Rates are a second, and times are in seconds."""

    capacity: int = Field(default=100, ge=1, le=100_000)
    demand: float = Field(default=40.0, gt=0, le=100_000)
    patience: float = Field(default=120.0, ge=1, le=86_400)
    timeout: float = Field(default=30.0, ge=1, le=3600)
    #: Seconds until the loser of a sale bids again. By default the timeout, as in a queue.
    rebid: int | None = Field(default=None, ge=1, le=3600)
    difficulty: int = Field(default=1000, ge=0, le=10**10)
    update_period: float = Field(default=300.0, ge=1, le=86_400)
    r: int | None = Field(default=None, ge=0, le=40)

    @property
    def pause(self) -> int:
        return self.rebid or round(self.timeout)


class Minutes(Keys):
    before: int = Field(default=10, ge=1, le=_WEEK)
    attack: int = Field(default=20, ge=1, le=_WEEK)
    after: int = Field(default=120, ge=0, le=_WEEK)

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
    #: What a second of one machine costs him, and what he gains from a slot taken or spoiled.
    cost: float = Field(default=0.003, ge=0, le=MOST)
    value: float = Field(default=0.1, ge=0, le=MOST)

    @property
    def power(self) -> float:
        return self.machines * self.speed
