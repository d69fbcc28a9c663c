"""A study in one file: drivers who circle for a few parking spaces.

`parking.toml` sets its keys. Run it with `burnlab run examples/parking.toml`.
"""

from pydantic import Field

from burnlab.agents import IID, Cost, Equilibrium, Group, Lognormal, Population
from burnlab.analysis.studies import figures
from burnlab.mechanisms import AllPay, UnitDemand
from burnlab.scenarios import Preset
from burnlab.sim import MechanismRule


class Parking(Preset):
    """Each driver values a space in money, and pays for it in minutes of circling."""

    drivers: int = Field(12, ge=2, le=1000)
    spaces: int = Field(3, ge=1, le=1000)

    def build_population(self, inputs):
        minute = Cost(Lognormal(sigma=0.3, mu=-1.5))
        drivers = Group(
            self.drivers, IID(Lognormal(sigma=0.5, mu=1.5)), name="drivers", cost=minute
        )
        return Population(UnitDemand(1, supply=self.spaces), [drivers])

    def own_rules(self, population):
        """Those who circle longest get the spaces, and the others have circled too."""
        return [MechanismRule("circling", AllPay(population.market), Equilibrium())]

    def figures(self, rule):
        rounds = rule.rounds
        parked = figures.share("parked_share", rounds["received"], rounds["people"])
        return parked | figures.ratio("minutes_per_driver", rounds["burned"], rounds["people"])
