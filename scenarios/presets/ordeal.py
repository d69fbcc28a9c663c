"""A scarce benefit, rationed by chance or by waiting."""

import numpy as np
from pydantic import Field

from ...agents import Group, Population
from ...agents.equilibria.queue import QueueEquilibrium, exceeded_by
from ...analysis.studies import ordeal
from ...analysis.studies.rows import Row
from ...mechanisms import VCG, AllPay, InputError, UnitDemand
from ...mechanisms.arrays import MAX_ITEMS, MAX_VALUE
from ...mechanisms.baselines.identical_units import Rationed, UnitSubsetVCG
from ...sim.accounts import Accounts, Tables
from ...sim.rules import MechanismRule
from ..config.inputs import Inputs
from .preset import Rules
from .waiting import Waiting


class Ordeal(Waiting):
    """A scarce benefit: lottery, queue or the paper's mechanism, for people with costs of time."""

    name = "ordeal"
    figures = staticmethod(ordeal.fields)
    present = staticmethod(ordeal.present)

    people: int = Field(200, ge=1, le=MAX_ITEMS)
    units: int = Field(40, ge=1, le=MAX_ITEMS)
    #: The hours that `fixed-wait` asks; by default, those that clear the market on average.
    wait: float | None = Field(None, ge=0, le=MAX_VALUE)
    rules: Rules = Field(["lottery", "fixed-wait", "queue", "vcg", "copies", "subset-vcg"])

    def build_population(self, inputs: Inputs) -> Population:
        if self.units > self.people:
            raise InputError(
                f"{self.units:,} units are more than {self.people:,} people can take, at one "
                "each. Lower units, or raise people."
            )
        everyone = Group(self.people, self.population.census(inputs))
        return Population(UnitDemand(1, supply=self.units), [everyone])

    def own_rules(self, population: Population) -> list[MechanismRule]:
        market = population.market
        return [
            MechanismRule("lottery", Rationed(market)),
            MechanismRule("fixed-wait", Rationed(market, self._wait(population))),
            MechanismRule("queue", AllPay(market), QueueEquilibrium()),
            MechanismRule("vcg", VCG(market)),
            MechanismRule("copies", self.build_copies(population)),
            MechanismRule("subset-vcg", UnitSubsetVCG(market)),
        ]

    def measure(self, accounts: Accounts) -> Tables:
        return ordeal.measure(accounts, self.seed)

    def setting(self, population: Population) -> Row:
        return super().setting(population) | {"wait": self._wait(population)}

    def _wait(self, population: Population) -> float:
        census = population.census
        assert census is not None
        longest = np.minimum(census.worth, census.limit)
        clearing = exceeded_by(longest, census.share, self.units / self.people)
        return clearing if self.wait is None else float(self.wait)
