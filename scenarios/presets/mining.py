"""Who wins the blocks, and how much of the reward is burned, when miners' costs differ."""

from pydantic import Field

from ...agents import Population
from ...agents.equilibria.strategy import Equilibrium, Stated
from ...analysis.studies import mining
from ...mechanisms import VCG, Copies, Tullock, UnitDemand
from ...mechanisms.baselines.identical_units import Race, Rationed, UnitSubsetVCG
from ...sim.rules import MechanismRule
from ..config.inputs import Inputs
from .preset import CopiesKeys, Preset, Rules
from .users import Roster, Users, check_time, population_of


class Mining(Preset):
    """Mining as a Tullock contest beside the alternatives, with burn and concentration."""

    name = "mining"
    policy_keys = ("rules.*", "copies.*")
    #: The chances of a few draws would overstate concentration.
    runs = None
    measure = staticmethod(mining.measure)
    figures = staticmethod(mining.fields)
    present = staticmethod(mining.present)

    rounds: int = Field(default=200, ge=1, le=100_000)
    money: str = "rewards"
    rules: Rules = Field(["tullock", "all-pay", "lottery", "vcg", "copies", "subset-vcg"])
    #: `value` is the block's reward, and `cost` that of a unit of effort.
    miners: list[Users] = Field([])
    population: Roster | None = None
    copies: CopiesKeys = CopiesKeys()

    def build_population(self, inputs: Inputs) -> Population:
        miners = population_of(UnitDemand(1), "miners", self.miners, self.population, inputs)
        check_time(self.rounds * (3e-3 + 1e-5 * miners.size), "Lower rounds, or use fewer miners.")
        return miners

    def own_rules(self, population: Population) -> list[MechanismRule]:
        block = population.market
        return [
            MechanismRule("tullock", Tullock(block), Equilibrium()),
            MechanismRule("all-pay", Race(block), Stated()),
            MechanismRule("lottery", Rationed(block)),
            MechanismRule("vcg", VCG(block)),
            MechanismRule("copies", Copies(block, **self.copies.model_dump())),
            MechanismRule("subset-vcg", UnitSubsetVCG(block)),
        ]
