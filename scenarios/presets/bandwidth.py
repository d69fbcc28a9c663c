"""A shared link on which users pay for their rate by waiting before their transfer starts."""

from collections.abc import Sequence
from typing import Any, Literal, Self, get_args

import numpy as np
from pydantic import Field

from ...agents.streams import Purpose, stream
from ...analysis.report.sections import Presentation
from ...mechanisms import (
    VCG,
    Divisible,
    Lottery,
    Mechanism,
    PostedPrice,
    Power,
    RestrictedCapacity,
    SubsetVCG,
)
from ...mechanisms.arrays import Floats
from ...mechanisms.paper.copies import MAX_R
from ..config.inputs import Inputs
from . import bandwidth_report
from .bandwidth_summary import summary
from .base import Keys, Model, Played, Tables
from .network_users import (
    MOST,
    Group,
    Ledger,
    Roster,
    check_names,
    check_time,
    draw_users,
    headcount,
)

Rule = Literal["restricted-capacity", "vcg", "equal-split", "posted-price", "subset-vcg"]
_SAMPLES = 256
#: The default posted price is worked out from this many draws, apart from those of the repeats.
_EARLIER = 201


class Link(Keys):
    #: Mbit/s.
    capacity: float = Field(default=1000.0, ge=1e-6, le=1e12)
    #: A share x of the link is worth x^exponent of the whole.
    exponent: float = Field(default=0.5, ge=0.01, le=0.99)
    #: Seconds for each Mbit/s. By default, the median of the prices that clear earlier draws.
    price: float | None = Field(default=None, ge=0, le=MOST)
    r: int | None = Field(default=None, ge=0, le=MAX_R)


class Bandwidth(Model):
    """A divisible link where delay is the payment, under restricted-capacity and its rivals."""

    name = "bandwidth"
    block = 50

    rounds: int = Field(default=200, ge=1, le=100_000)
    money: str = "cents"
    rules: list[Rule] = Field(list(get_args(Rule)))
    link: Link = Link()
    #: `value` is that of having the whole link, and `cost` that of a second's delay.
    users: list[Group] = Field([])
    population: Roster | None = None

    def check(self, inputs: Inputs) -> None:
        check_names("rules", self.rules)
        count = headcount("users", self.users, self.population, inputs)
        check_time(self.rounds * (5e-3 + 2e-4 * count), "Lower rounds, or use fewer users.")

    def play(self, repeats: range, inputs: Inputs) -> Tables:
        ledger, market = Ledger(), Divisible(1, curve=Power(self.link.exponent))
        mechanisms = self._mechanisms(market, self._price(inputs))
        for repeat in repeats:
            rng = stream(self.seed, Purpose.VALUES, repeat)
            users = draw_users(self.users, self.population, inputs, rng)
            bids = users.bids[:, None]
            seed = int(stream(self.seed, Purpose.DRAW, repeat).integers(2**63))
            best = float(market.optimal_welfare(bids))
            for rule in self.rules:
                outcome = mechanisms[rule].expect(bids, seed=seed)
                shares = outcome.allocation[:, 0]
                accounts = users.accounts(
                    outcome.values, outcome.payments, throughput=self.link.capacity * shares
                )
                idle = round(max(0.0, 1 - shares.sum()), 12)
                ledger.add(repeat, rule, accounts, optimal_welfare=best, idle=idle)
        return ledger.tables()

    def summarise(self, tables: Tables) -> list[dict[str, Any]]:
        return [summary(tables, rule) for rule in self.rules]

    @classmethod
    def present(cls, points: Sequence[Played[Self]]) -> Presentation:
        return bandwidth_report.present(points)

    def _price(self, inputs: Inputs) -> float:
        """For the whole link. By default the same for every seed: it belongs to the setting."""
        if self.link.price is not None:
            return self.link.price * self.link.capacity
        rng = np.random.default_rng(0)
        draws = (draw_users(self.users, self.population, inputs, rng) for _ in range(_EARLIER))
        return float(np.median([clearing_price(each.bids, self.link.exponent) for each in draws]))

    def _mechanisms(self, market: Divisible, price: float) -> dict[str, Mechanism]:
        return {
            "restricted-capacity": RestrictedCapacity(market, r=self.link.r),
            "vcg": VCG(market),
            "equal-split": Lottery(market),
            "posted-price": PostedPrice(market, price, samples=_SAMPLES),
            "subset-vcg": SubsetVCG(market, samples=_SAMPLES),
        }


def clearing_price(bids: Floats, exponent: float) -> float:
    """The delay for the whole link at which these users together ask for exactly all of it."""
    top = bids.max()
    return float(exponent * top * np.linalg.norm(bids / top, 1 / (1 - exponent))) if top else 0.0
