"""The keys that the studies about waiting share."""

from typing import Literal

from ...agents.population import Population
from ...analysis.studies.rows import Row
from ...mechanisms import Copies, UnitDemand
from .households import Households
from .preset import CopiesKeys, Preset


class Waiting(Preset):
    """A study in which people with different costs of time pay by waiting."""

    objective: Literal["money", "hours", "need-weighted"] = "money"
    population: Households = Households()
    copies: CopiesKeys = CopiesKeys()

    def build_copies(self, population: Population, c: float = 1.0) -> Copies:
        """Theorem 9 counts items, and here each seat is one."""
        seats = UnitDemand(int(population.market.supply.sum()))
        r = Copies(seats, c=min(max(c, 1), seats.items)).top_level(population.size)
        r = r if self.copies.r is None else self.copies.r
        return Copies(population.market, r=r, rounding=self.copies.rounding)

    def setting(self, population: Population) -> Row:
        census, own = population.census, {rule.label: rule for rule in self.own_rules(population)}
        assert census is not None
        played = (rule for name, rule in own.items() if name in self.names)
        return {
            "population": census.description,
            "r": own["copies"].mechanism.top_level(population.size) or 0,
            "limited": float(census.share[census.limit < census.worth].sum()),
            "equilibrium_gain": float(sum(rule.equilibrium_gain(population) for rule in played)),
        }
