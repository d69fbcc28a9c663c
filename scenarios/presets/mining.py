"""Who wins the blocks, and how much of the reward is burned, when miners' costs differ."""

from collections.abc import Sequence
from typing import Any, Literal, Self, get_args

from pydantic import Field

from ...agents.streams import Purpose, stream
from ...analysis.report.sections import Presentation
from ...mechanisms import VCG, Copies, Lottery, UnitDemand
from ...mechanisms.paper.copies import MAX_R
from ..config.inputs import Inputs
from . import mining_report, mining_rules
from .base import Keys, Model, Played, Tables
from .mining_rules import Award, concentration, empty_identity, truthful, with_even_ties
from .mining_summary import summary
from .network_users import Group, Ledger, Roster, check_names, check_time, draw_users, headcount

Rule = Literal["tullock", "all-pay", "lottery", "vcg", "copies", "subset-vcg"]


class CopiesKeys(Keys):
    r: int | None = Field(default=None, ge=0, le=MAX_R)
    rounding: Literal["paper", "tight"] = "paper"


class Mining(Model):
    """Mining as a Tullock contest beside the alternatives, with burn and concentration."""

    name = "mining"
    block = 100

    rounds: int = Field(default=200, ge=1, le=100_000)
    money: str = "rewards"
    rules: list[Rule] = Field(list(get_args(Rule)))
    #: `value` is the block's reward, and `cost` that of a unit of effort.
    miners: list[Group] = Field([])
    population: Roster | None = None
    copies: CopiesKeys = CopiesKeys()

    def check(self, inputs: Inputs) -> None:
        check_names("rules", self.rules)
        count = headcount("miners", self.miners, self.population, inputs)
        check_time(self.rounds * (3e-3 + 1e-5 * count), "Lower rounds, or use fewer miners.")

    def play(self, repeats: range, inputs: Inputs) -> Tables:
        ledger, awards = Ledger(), self._awards()
        for repeat in repeats:
            rng = stream(self.seed, Purpose.VALUES, repeat)
            miners = draw_users(self.miners, self.population, inputs, rng)
            bids = miners.bids
            for rule in self.rules:
                chances, efforts = with_even_ties(awards[rule], bids)
                paid = chances * miners.value
                ledger.add(
                    repeat,
                    rule,
                    miners.accounts(chances * bids, efforts, blocks=chances, money_welfare=paid),
                    optimal_welfare=bids.max(),
                    empty_identity=empty_identity(awards[rule], bids),
                    **concentration(chances),
                )
        return ledger.tables()

    def summarise(self, tables: Tables) -> list[dict[str, Any]]:
        return [summary(tables, rule) for rule in self.rules]

    @classmethod
    def present(cls, points: Sequence[Played[Self]]) -> Presentation:
        return mining_report.present(points)

    def _awards(self) -> dict[str, Award]:
        block = UnitDemand(1)
        return {
            "tullock": mining_rules.tullock,
            "all-pay": mining_rules.all_pay,
            "lottery": truthful(Lottery(block)),
            "vcg": truthful(VCG(block)),
            "copies": truthful(Copies(block, r=self.copies.r, rounding=self.copies.rounding)),
            "subset-vcg": mining_rules.subset_vcg,
        }
