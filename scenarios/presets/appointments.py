"""Appointments at sites of unequal popularity, rationed by chance or by waiting."""

from dataclasses import replace
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from ...agents import Group, NoSuperstar, Population, Prior, Uniform
from ...agents.census import Census
from ...agents.equilibria.sites import ClaimsEquilibrium, usual_waits
from ...analysis.studies import appointments, long_waits
from ...analysis.studies.rows import Row, RuleTables
from ...mechanisms import VCG, Favourites, InputError, Lottery, PostedPrice, SubsetVCG, UnitDemand
from ...mechanisms.arrays import MAX_ITEMS, MAX_VALUE, Ints
from ...sim.accounts import Accounts, Tables
from ...sim.rules import MechanismRule
from ..config.inputs import Inputs
from .preset import Rules
from .waiting import Waiting

MAX_SITES = 30
#: Each day's patients meet each random rule this many times, which also shows who waits where.
_RUNS = 12
_Slots = Annotated[int, Field(ge=1, le=MAX_ITEMS)]
_Hours = Annotated[float, Field(ge=0, le=MAX_VALUE)]


class Appointments(Waiting):
    """Slots at sites of unequal popularity, with waiting as the payment."""

    name = "appointments"
    present = staticmethod(appointments.present)

    patients: int = Field(90, ge=1, le=MAX_ITEMS)
    sites: int = Field(6, ge=2, le=MAX_SITES)
    #: One number for every site, or one for each. The first site is the popular one.
    slots: _Slots | list[_Slots] = 10
    #: The first site is a patient's first choice with probability c / sites.
    c: float = Field(1.0, ge=1)
    #: A site is worth a patient's value times its fit for her, even on `1 - spread` to 1.
    spread: float = Field(0.8, ge=0.05, le=1)
    #: The hours that `fixed-wait` asks; by default, those that clear each site on average.
    wait: _Hours | list[_Hours] | None = None
    rules: Rules = Field(["lottery", "favourites", "fixed-wait", "vcg", "copies", "subset-vcg"])

    @property
    def supply(self) -> Ints:
        return np.zeros(self.sites, np.int64) + self.slots

    def build_population(self, inputs: Inputs) -> Population:
        for key, given in (("slots", self.slots), ("wait", self.wait)):
            if isinstance(given, list) and len(given) != self.sites:
                raise InputError(
                    f"{key} lists {len(given)} numbers for {self.sites} sites. "
                    "Give one for each site, or a single number for all."
                )
        if self.c > self.sites:
            raise InputError(f"c must be from 1 to sites, which is {self.sites}, not {self.c:g}.")
        if self.supply.sum() > MAX_ITEMS:
            raise InputError(f"there are more than {MAX_ITEMS:,} slots in all. Model fewer days.")
        fit, slots = NoSuperstar(Uniform(1 - self.spread, 1), c=self.c), tuple(self.supply.tolist())
        return _patients(self.patients, self.population.census(inputs), fit, slots)

    def own_rules(self, population: Population) -> list[MechanismRule]:
        market, waits = population.market, np.zeros(self.sites) + (self.wait or 0)
        if self.wait is None and "fixed-wait" in self.names:
            waits = usual_waits(population)
        liked = np.full(self.sites, (1 - self.c / self.sites) / (self.sites - 1))
        liked[0] = self.c / self.sites
        # Theorem 9's c is that of the most sought-after slot.
        copies = self.build_copies(population, (liked * self.supply.sum() / self.supply).max())
        posted = PostedPrice(market, list(waits), samples=_RUNS)
        return [
            MechanismRule("lottery", Lottery(market, samples=_RUNS)),
            MechanismRule("favourites", Favourites(market), ClaimsEquilibrium()),
            MechanismRule("fixed-wait", posted, runs=_RUNS),
            MechanismRule("vcg", VCG(market)),
            MechanismRule("copies", copies, runs=_RUNS),
            MechanismRule("subset-vcg", SubsetVCG(market, _RUNS), runs=_RUNS),
        ]

    def measure(self, accounts: Accounts) -> Tables:
        return appointments.measure(accounts, self.seed)

    def figures(self, rule: RuleTables) -> Row:
        row = appointments.fields(rule)
        waits = (row[f"site.{k + 1}.hours_per_recipient"] or 0.0 for k in range(self.sites))
        return row | long_waits.fields(max(waits), self.longest_plausible)


@lru_cache(maxsize=64)  # so that what is solved for a population is solved once
def _patients(count: int, census: Census, fit: Prior, slots: tuple[int, ...]) -> Population:
    market = UnitDemand(len(slots), supply=slots)
    return Population(market, [Group(count, replace(census, tastes=fit))])
