"""A shared link on which users pay for their rate by waiting before their transfer starts."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from ...agents import Population
from ...agents.streams import Streams
from ...analysis.studies import bandwidth, long_waits
from ...analysis.studies.rows import Row, RuleTables
from ...mechanisms import VCG, Divisible, Lottery, PostedPrice, Power, RestrictedCapacity, SubsetVCG
from ...mechanisms.arrays import Floats
from ...mechanisms.paper.copies import MAX_R
from ...sim.accounts import Accounts, Tables
from ...sim.keys import MOST, Keys
from ...sim.model import MAX_ROUNDS
from ...sim.rules import MechanismRule
from ..config.inputs import Inputs
from .preset import Preset, Rules
from .users import Roster, Users, check_time, population_of

_RULES = ("restricted-capacity", "vcg", "equal-split", "posted-price", "subset-vcg")
_SAMPLES = 256
#: An hour before a transfer starts. It is illustrative.
_PLAUSIBLE_SECONDS = 3600.0
#: The default posted price is worked out from the draws of these rounds, which no run reaches.
_OTHER_ROUNDS = range(MAX_ROUNDS, MAX_ROUNDS + 201)


class Link(Keys):
    #: Mbit/s.
    capacity: float = Field(default=1000.0, ge=1e-6, le=1e12)
    #: A share x of the link is worth x^exponent of the whole.
    exponent: float = Field(default=0.5, ge=0.01, le=0.99)
    #: Seconds for each Mbit/s. By default, the median of the prices that clear other draws.
    price: float | None = Field(default=None, ge=0, le=MOST)
    r: int | None = Field(default=None, ge=0, le=MAX_R)


class Bandwidth(Preset):
    """A divisible link where delay is the payment, under restricted-capacity and its rivals."""

    name = "bandwidth"
    policy_keys = ("rules.*", "link.price", "link.r")
    wait_unit: ClassVar[str] = "seconds"
    limit_key: ClassVar[str] = "each group's limit"
    present = staticmethod(bandwidth.present)

    rounds: int = Field(default=200, ge=1, le=100_000)
    money: str = "cents"
    rules: Rules = Field(list(_RULES))
    link: Link = Link()
    #: `value` is that of having the whole link, and `cost` that of a second's delay.
    users: list[Users] = Field([])
    population: Roster | None = None
    #: A group's mean delay of more seconds than this is flagged.
    plausible_wait: float | None = Field(default=None, gt=0, le=MOST)

    @property
    def longest_plausible(self) -> float:
        return self.plausible_wait or _PLAUSIBLE_SECONDS

    def build_population(self, inputs: Inputs) -> Population:
        market = Divisible(1, curve=Power(self.link.exponent))
        users = population_of(market, "users", self.users, self.population, inputs)
        check_time(self.rounds * (5e-3 + 2e-4 * users.size), "Lower rounds, or use fewer users.")
        return users

    def own_rules(self, population: Population) -> list[MechanismRule]:
        market, price = population.market, self._price(population)
        return [
            MechanismRule("restricted-capacity", RestrictedCapacity(market, r=self.link.r)),
            MechanismRule("vcg", VCG(market)),
            MechanismRule("equal-split", Lottery(market)),
            MechanismRule("posted-price", PostedPrice(market, price, samples=_SAMPLES)),
            MechanismRule("subset-vcg", SubsetVCG(market, samples=_SAMPLES)),
        ]

    def measure(self, accounts: Accounts) -> Tables:
        return bandwidth.measure(accounts, self.link.capacity)

    def figures(self, rule: RuleTables) -> Row:
        row = bandwidth.fields(rule)
        longest = max(row[f"{group}.delay"] or 0.0 for group in rule.groups)
        return row | long_waits.fields(longest, self.longest_plausible)

    def _price(self, population: Population) -> float:
        """For the whole link. By default the same for every seed: it belongs to the setting."""
        if self.link.price is not None or "posted-price" not in self.names:
            return (self.link.price or 0) * self.link.capacity
        draws = (population.people(Streams(0), number) for number in _OTHER_ROUNDS)
        bids = (np.minimum(people.values[:, 0], people.limits) for people in draws)
        return float(np.median([clearing_price(each, self.link.exponent) for each in bids]))


def clearing_price(bids: Floats, exponent: float) -> float:
    """The delay for the whole link at which these users together ask for exactly all of it."""
    top = bids.max()
    return float(exponent * top * np.linalg.norm(bids / top, 1 / (1 - exponent))) if top else 0.0
