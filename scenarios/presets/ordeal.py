"""A scarce benefit, rationed by chance, by waiting, or by application."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from ...agents import Group, Population
from ...agents.equilibria.application import ApplicationEquilibrium, take_up
from ...agents.equilibria.queue import QueueEquilibrium, exceeded_by
from ...analysis.studies import best_rule, long_waits, ordeal
from ...analysis.studies.best_rule import Goal
from ...analysis.studies.rows import Row, RuleTables
from ...analysis.studies.take_up import Record
from ...mechanisms import VCG, AllPay, InputError, Menu, UnitDemand
from ...mechanisms.arrays import MAX_ITEMS, MAX_VALUE
from ...mechanisms.baselines.identical_units import Rationed, UnitSubsetVCG
from ...sim.accounts import Accounts, Tables
from ...sim.keys import MOST
from ...sim.rules import MechanismRule
from ..config.inputs import Inputs
from ..tables.people import ApplicationColumns
from .application import ApplicationKeys, Programme, at_price, beliefs_of, record_of
from .preset import Rules
from .waiting import Waiting

_UNITS = 40
_NO_COLUMNS = ApplicationColumns()


def _hours_or_best(wait: Any) -> Any:
    if isinstance(wait, str) and wait != "best":
        raise ValueError(f'should be a number of hours or "best", not {wait!r}.')
    return wait


_Wait = Annotated[
    Annotated[float, Field(ge=0, le=MAX_VALUE)] | Literal["best"], BeforeValidator(_hours_or_best)
]


class _WithProgramme(Population):
    """The people, and the application that they face if that is among the rules."""

    programme: Programme | None = None


class Ordeal(Waiting):
    """A scarce benefit: lottery, queue, application or the best menu, where time has a cost."""

    name = "ordeal"
    policy_keys = (
        *Waiting.policy_keys,
        "price",
        *(f"application.{key}" for key in ("line", "hours_factor", "extra_hours", "fare_factor")),
    )
    present = staticmethod(ordeal.present)

    #: "net" is the surplus in money, less what the provider spends.
    objective: Literal["money", "hours", "need-weighted", "net"] = "money"  # type: ignore[assignment]
    people: int = Field(200, ge=1, le=MAX_ITEMS)
    units: int = Field(_UNITS, ge=1, le=MAX_ITEMS)
    #: The hours that `fixed-wait` and `application` ask; by default, those that clear the market.
    wait: _Wait | None = None
    rules: Rules = Field(["lottery", "fixed-wait", "queue", "vcg", "copies", "subset-vcg"])

    # These default to None, which is not stored, so that stored runs keep their fingerprints.
    #: Money in place of `units`; what a unit costs the provider; and what a recipient pays for it.
    budget: float | None = Field(None, gt=0, le=MOST)
    unit_cost: float | None = Field(None, ge=0, le=MOST)
    price: float | None = Field(None, ge=0, le=MOST)
    #: Whether to fit how people misjudge their chance to the column applied.
    calibrate: bool | None = None
    application: ApplicationKeys | None = None

    @property
    def outlay(self) -> float | None:
        """What the provider spends on each unit that is given out, if that is known."""
        return None if self.unit_cost is None else self.unit_cost - (self.price or 0)

    @property
    def stock(self) -> int:
        """The `units`, or as many as the `budget` pays for."""
        if self.budget is None:
            return self.units
        if self.outlay is None:
            raise InputError("budget needs unit_cost, the money that a unit costs the provider.")
        if self.units != _UNITS:
            raise InputError("budget replaces units. Remove units, also from [sweep].")
        bought = self.budget / self.outlay * (1 + 1e-12) if self.outlay > 0 else math.inf
        if bought < 1:
            raise InputError(f"a budget of {self.budget:g} buys no unit at {self.outlay:g} each.")
        return int(min(bought, self.people))

    @property
    def reads_applications(self) -> bool:
        return "application" in self.names

    def build_population(self, inputs: Inputs) -> Population:
        if self.stock > self.people:
            raise InputError(
                f"{self.units:,} units are more than {self.people:,} people can take, at one "
                "each. Lower units, or raise people."
            )
        if self.objective == "net" and self.unit_cost is None:
            raise InputError('objective = "net" needs unit_cost, what a unit costs the provider.')
        census = self.population.census(inputs, applications=self.reads_applications)
        everyone = Group(self.people, at_price(census, self.price or 0.0))
        population = _WithProgramme(UnitDemand(1, supply=self.stock), [everyone])
        if self.reads_applications:
            keys, goal = self.application or ApplicationKeys(), self._goal(population)
            beliefs = beliefs_of(keys, self._record(inputs), calibrate=bool(self.calibrate))
            population.programme = Programme(goal, self._columns(inputs), keys, self.wait, beliefs)
        return population

    def own_rules(self, population: Population) -> list[MechanismRule]:
        """A rule that is not among the `rules` is not fitted, and only lends its name."""
        market, programme = population.market, _programme(population)
        menu = best_rule.best_menu(self._goal(population)) if "best-menu" in self.names else ()
        application = MechanismRule("application", Rationed(market))
        if programme:
            applying = ApplicationEquilibrium(programme.beliefs)
            rule = replace(programme.rule, market=market)
            application = replace(application, mechanism=rule, strategy=applying)
        return [
            MechanismRule("lottery", Rationed(market)),
            MechanismRule("fixed-wait", Rationed(market, self._wait(population))),
            MechanismRule("queue", AllPay(market), QueueEquilibrium()),
            MechanismRule("vcg", VCG(market)),
            MechanismRule("copies", self.build_copies(population)),
            MechanismRule("subset-vcg", UnitSubsetVCG(market)),
            MechanismRule("best-menu", Menu(market, *menu)),
            application,
        ]

    def measure(self, accounts: Accounts) -> Tables:
        return ordeal.measure(accounts, self.seed, self.outlay or 0.0)

    def figures(self, rule: RuleTables) -> Row:
        menus = (label for label in rule.rivals if self.renamed.get(label, label) == "best-menu")
        row = ordeal.fields(rule) | ordeal.money_fields(rule, self.outlay, self.price)
        return row | ordeal.share_of_menu(rule, next(menus, None), self.objective)

    def setting(self, population: Population) -> Row:
        return super().setting(population) | {"wait": self._wait(population)}

    def results_by_rule(self, tables: Mapping[str, Tables], inputs: Inputs) -> list[Row]:
        population, facts = self.build_population(inputs), {}
        if "best-menu" in self.names:
            facts["best-menu"] = self._menu_facts(population)
        if programme := _programme(population):
            facts["application"] = self._application_facts(programme, self._record(inputs))
        # Every row has the same fields, so that they make a table.
        blank = {field: None for own in facts.values() for field in own}
        rows = zip(tables, super().results_by_rule(tables, inputs), strict=True)
        whole = (blank | row | facts.get(self.renamed.get(label, label), {}) for label, row in rows)
        return [
            row | long_waits.fields(ordeal.longest(row), self.longest_plausible) for row in whole
        ]

    def _menu_facts(self, population: Population) -> Row:
        menu = best_rule.best_menu(goal := self._goal(population))
        return {
            "menu": [tier._asdict() for tier in best_rule.WaitCurve(goal).tiers(menu)],
            "bands": [[low, min(high, MAX_VALUE)] for low, high in menu.bands],
            "reserve": menu.reserve,
            "menu_lead": best_rule.lead_over_lottery(menu, goal),
            "held_out_lead": best_rule.held_out_lead(goal) if self.population.file else None,
        }

    def _application_facts(self, programme: Programme, record: Record | None) -> Row:
        beliefs = programme.beliefs
        in_draw = take_up(programme.goal.census, programme.rule, beliefs, self.people).in_draw
        facts: Row = {"wait": programme.wait, "terms": programme.description}
        facts["extrapolation"] = programme.extrapolation
        facts |= {"chance_in_draw": in_draw, "bias": beliefs.bias, "spread": beliefs.spread}
        if record:
            facts["take_up"] = compared = record.comparison(beliefs)
            facts |= {f"recorded.{each['field']}": each["recorded"] for each in compared}
            facts |= record.held_out_errors() if self.calibrate else {}
        return facts

    def _goal(self, population: Population) -> Goal:
        assert population.census is not None
        return Goal(population.census, self.people, self.stock, self.objective, self.outlay or 0.0)

    def _columns(self, inputs: Inputs) -> ApplicationColumns:
        table = self.population.table(inputs, applications=True)
        return table.application if table else _NO_COLUMNS

    def _record(self, inputs: Inputs) -> Record | None:
        # A limit that a key sets is a change to the world, and no part of the record.
        as_recorded = self.population.model_copy(update={"limit": None})
        return record_of(as_recorded.census(inputs, applications=True), self._columns(inputs))

    def _wait(self, population: Population) -> float:
        goal = self._goal(population)
        if self.wait == "best":
            return best_rule.best_wait(goal)
        longest = np.minimum(goal.census.worth, goal.census.limit)
        clearing = exceeded_by(longest, goal.census.share, goal.units / goal.people)
        return clearing if self.wait is None else float(self.wait)


def _programme(population: Population) -> Programme | None:
    return population.programme if isinstance(population, _WithProgramme) else None
