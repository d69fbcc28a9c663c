"""A study as a preset of the engine: its keys say what population, rules and measures to use."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field

from ...agents import BestResponse, Equilibrium, Strategy
from ...agents.population import Population
from ...analysis.coverage import Coverage
from ...analysis.report.sections import Presentation
from ...analysis.studies.rows import Row, RuleTables, of_rule, standard_tables
from ...analysis.summary import common_fields
from ...mechanisms import MECHANISMS, InputError, Mechanism
from ...mechanisms.errors import unknown
from ...sim.accounts import Accounts, Tables
from ...sim.experiment import Experiment
from ...sim.model import MAX_REPLICATIONS, MAX_ROUNDS
from ...sim.rules import REPLICATIONS, MechanismRule, Survey, block_size
from ..config.agents import build_strategy
from ..config.code import is_reference
from ..config.inputs import Inputs
from ..config.mechanisms import build_entry, labels
from ..config.schema import as_table, at
from ..storage.tuned_file import is_tuned
from .base import Model, Played

MAX_RULES = 20
#: A survey's budget: a bid of one number is quickly searched, and so is a slow solver's at all.
_BUDGET_A_COLUMN, _SLOW_BUDGET = 120, 100


class Preset(Model):
    """A study in which mechanisms meet one population.

    A subclass adds its keys and `build_population`. It may add `own_rules`, `measure`, `figures`
    and `present`. Any other mechanism that fits the market can then be listed among its `rules`.
    """

    #: Names of its own rules or of mechanisms, or tables with a `name`, a `label` and parameters.
    rules: list[str | dict[str, Any]]
    #: How everyone bids under the rules that are not the study's own.
    strategy: str | dict[str, Any] | None = None
    #: So many people search for a lie in each of the last `search_rounds`; by default in all.
    searchers: int | None = Field(None, ge=0, le=10_000)
    search_rounds: int | None = Field(None, ge=1, le=MAX_ROUNDS)
    replications: int | None = Field(None, ge=1, le=MAX_REPLICATIONS)

    @abstractmethod
    def build_population(self, inputs: Inputs) -> Population:
        """The market and its people. Files are read through `inputs`."""

    def own_rules(self, population: Population) -> Mapping[str, Mechanism | MechanismRule]:
        """The rules that it names itself. Nobody searches under one that sets its own strategy."""
        return {}

    def measure(self, accounts: Accounts) -> Tables:
        """The rows that a block of one rule's rounds adds to the study's tables."""
        return standard_tables(accounts)

    def figures(self, rule: RuleTables) -> Row:
        """One rule's fields beyond the standard ones."""
        return {}

    @classmethod
    def present(cls, points: Sequence[Played[Self]]) -> Presentation:
        from ...analysis.studies import generic

        return generic.present(points)

    # The same for every preset

    def check(self, inputs: Inputs) -> None:
        experiment = self.experiment(inputs)
        for rule in experiment.rules:
            assert isinstance(rule, MechanismRule)
            if isinstance(rule.strategy, Equilibrium) and experiment.population:
                with at(f"rules: {rule.label}"):
                    rule.strategy.check(rule.mechanism, experiment.population)

    def experiment(self, inputs: Inputs) -> Experiment[Accounts]:
        population = self.build_population(inputs)
        rules = self._rules(population, inputs)
        adapting = any(rule.strategy and rule.strategy.adapts for rule in rules)
        if self.replications and not adapting:
            raise InputError("replications are for a strategy that adapts. Raise rounds instead.")
        searching = any(isinstance(rule.strategy, BestResponse) for rule in rules)
        surveyed = (self.searchers or 0) * min(1, (self.search_rounds or self.rounds) / self.rounds)
        block = block_size(population, self.rounds, population.size if searching else int(surveyed))
        runs = self.replications or (REPLICATIONS if adapting else 1)
        measure = partial(self._measured, whole_runs=adapting)
        return Experiment(population, rules, [measure], self.rounds, self.seed, runs, block)

    def summarise(self, tables: Tables) -> list[Row]:
        return [{"mechanism": rule.label} | self.figures(rule) for rule in of_rule(tables)]

    def results(self, tables: Tables, inputs: Inputs) -> list[Row]:
        experiment, rounds = self.experiment(inputs), tables["rounds"]
        adapting = bool(rounds["whole_runs"].any())
        covered = Coverage(self.rounds // 2 if adapting else 0, adapting)
        rules, found = {rule.label: rule for rule in experiment.rules}, []
        for row in self.summarise(tables):
            label = row["mechanism"]
            own = {name: rows[rows["mechanism"] == label] for name, rows in tables.items()}
            model, read = experiment.start(rules[label], 0), own["rounds"].__getitem__
            common = common_fields(model, label, read, covered, own.get("reviews"))
            common |= {"rounds": self.rounds, "notes": list(common["notes"]), "measured_c": None}
            del common["searchers"]  # the strategies' names, which would hide a swept key
            found.append({"mechanism": label} | common | row)
        return found

    def play(self, repeats: range, inputs: Inputs) -> Tables:
        experiment, pieces = self.experiment(inputs), dict[str, list[pd.DataFrame]]()
        for rule in experiment.rules:
            for name, rows in experiment.play(rule, experiment.start(rule, 0), repeats).items():
                pieces.setdefault(name, []).append(rows.assign(mechanism=rule.label))
        return {name: pd.concat(each, ignore_index=True) for name, each in pieces.items()}

    def _measured(self, accounts: Accounts, *, whole_runs: bool) -> Tables:
        tables = self.measure(accounts)
        return tables | {"rounds": tables["rounds"].assign(whole_runs=whole_runs)}

    def _rules(self, population: Population, inputs: Inputs) -> list[MechanismRule]:
        if not 1 <= len(self.rules) <= MAX_RULES:
            raise InputError(f"rules needs from 1 to {MAX_RULES} entries, not {len(self.rules)}.")
        entries = [as_table(entry, "name") for entry in deepcopy(self.rules)]
        own, strategy = self.own_rules(population), self._strategy(population, inputs)
        rules = []
        for label, entry in zip(labels(entries, {}, "rules"), entries, strict=True):
            name = entry.get("name")
            if name in own and entry.keys() <= {"name", "label"}:
                found = own[name]
                rule = found if isinstance(found, MechanismRule) else MechanismRule(label, found)
                searched = rule.strategy is None
            elif name in MECHANISMS or is_reference(name) or is_tuned(name):
                with at(f"rules: {label}"):
                    rule = MechanismRule(label, build_entry(entry, population, inputs), strategy)
                searched = not isinstance(strategy, Equilibrium | BestResponse)
            elif name in own:
                raise InputError(f"rules: {name} takes no parameters here. Set the study's keys.")
            else:
                raise unknown("rule", name, dict.fromkeys([*own, *MECHANISMS]))
            rules.append(
                replace(rule, label=label, survey=self._survey(population) if searched else None)
            )
        return rules

    def _strategy(self, population: Population, inputs: Inputs) -> Strategy | None:
        if self.strategy is None:
            return None
        with at("strategy"):
            strategy = build_strategy(as_table(deepcopy(self.strategy)), population.market, inputs)
            if np.isfinite(population.limits).any():
                strategy.check_limit()
        return strategy

    def _survey(self, population: Population) -> Survey | None:
        market = population.market
        budget = min(_BUDGET_A_COLUMN * market.width, 1000) if market.quick else _SLOW_BUDGET
        first = self.rounds - (self.search_rounds or self.rounds)
        return Survey(self.searchers, first, BestResponse(budget)) if self.searchers else None
