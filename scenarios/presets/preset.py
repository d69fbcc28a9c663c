"""A study as a preset of the engine: its keys say what population, rules and measures to use."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Literal

import pandas as pd
from pydantic import Field

from ...agents import BestResponse, Equilibrium, Population
from ...agents.deviations.search import BUDGET
from ...analysis.coverage import Coverage, CoveredRounds
from ...analysis.report.words import listed
from ...analysis.studies.rows import Row, RuleTables, gathered, split_by_rule, standard_tables
from ...analysis.studies.sections import default_page
from ...analysis.summary import common_fields
from ...analysis.trust import reliable_surpluses
from ...mechanisms import MECHANISMS, InputError
from ...mechanisms.errors import unknown
from ...mechanisms.paper.copies import MAX_R
from ...sim.accounts import Accounts, Tables
from ...sim.blocks import WAYS_PER_RUN
from ...sim.experiment import Experiment, Rule
from ...sim.keys import Keys
from ...sim.model import MAX_REPLICATIONS, MAX_ROUNDS
from ...sim.rules import REPLICATIONS, MechanismRule, Survey, block_size
from ..config.agents import strategy_of
from ..config.code import is_reference
from ..config.inputs import Inputs
from ..config.mechanisms import labels, mechanism_of
from ..config.schema import Spec, as_table, at
from ..storage.format1 import with_both_columns
from ..storage.tuned_file import is_tuned
from .base import Model, OwnLoop, row_maker, rows_of

MAX_RULES = 20
#: A search's budget: a bid of one number is quickly searched, and so is a slow solver's at all.
_BUDGET_A_COLUMN, _SLOW_BUDGET = 120, 100

#: Names of a study's own rules or of mechanisms, or tables with a `name` and further keys.
Rules = list[str | dict[str, Any]]


class CopiesKeys(Keys):
    """The parameters of `copies`. Without `r`, mining leaves the choice to the mechanism.

    The ordeal and appointments then take that of Theorem 9, with each unit or slot as an item.
    """

    r: int | None = Field(default=None, ge=0, le=MAX_R)
    rounding: Literal["paper", "tight"] = "paper"


class Preset(Model):
    """A study in which mechanisms meet one population.

    A subclass adds its keys and `build_population`. It may add `own_rules`, `measure`, `figures`,
    `setting` and `present`. Any other mechanism that fits the market can be among its `rules`.

    Attributes:
        study: The name of the study, or `file.py:Name` for one of your own.
        description: A line about the scenario.
        rounds: How many rounds each rule plays.
        seed: Fixes every random number.
        rules: The rules to compare: the study's own, and any mechanisms that fit its market.
        search_rounds: How many of the last rounds have searchers.
        replications: The number of independent runs, where a strategy adapts.
        format_version: The version of the scenario's format.

    Example:
        >>> from burnlab.agents import Group, Population, Resampled
        >>> from burnlab.mechanisms import UnitDemand
        >>> from burnlab.scenarios import Preset, run_scenario
        >>> class Flats(Preset):
        ...     flats: int = 1
        ...
        ...     def build_population(self, inputs):
        ...         people = Group(3, Resampled([[4], [2], [1]]))
        ...         return Population(UnitDemand(1, supply=self.flats), [people])
        >>> run = run_scenario({"study": Flats, "flats": 2, "rounds": 2, "rules": ["vcg"]})
        >>> run.table()["surplus"].tolist()  # 4 and 2 win, and each pays 1
        [4.0]
    """

    #: A function that only draws is run so often in a round. With None, as often as in a market.
    runs: ClassVar[int | None] = 24

    rules: Rules
    #: How everyone bids under the added mechanisms, or if there are none, under the study's own.
    strategy: str | dict[str, Any] | None = None
    #: So many people search for a lie in each of the last `search_rounds`; by default in all.
    searchers: int | None = Field(None, ge=0, le=10_000)
    search_rounds: int | None = Field(None, ge=1, le=MAX_ROUNDS)
    replications: int | None = Field(None, ge=1, le=MAX_REPLICATIONS)

    @abstractmethod
    def build_population(self, inputs: Inputs) -> Population:
        """Say who takes part, and in which market.

        Args:
            inputs: Read any files through this, so that they are stored with the results.

        Returns:
            The market and its people.
        """

    def own_rules(self, population: Population) -> Sequence[MechanismRule]:
        """The rules that it names itself. Nobody searches under one that is at an equilibrium."""
        return []

    def measure(self, accounts: Accounts) -> Tables:
        """The rows that a block of one rule's rounds adds to the study's tables."""
        return standard_tables(accounts)

    def figures(self, rule: RuleTables) -> Row:
        """One rule's fields beyond the standard ones."""
        return {}

    def setting(self, population: Population) -> Row:
        """Facts that hold for all rounds and rules, as the one row of the table setting."""
        return {}

    present = staticmethod(default_page)

    # The same for every preset

    @property
    def names(self) -> list[Any]:
        """The name of each of the `rules`."""
        return [as_table(entry, "name").get("name") for entry in self.rules]

    @property
    def renamed(self) -> dict[str, str]:
        """The names of the rules that were given a label, by that label."""
        entries = (entry for entry in self.rules if isinstance(entry, dict) and "label" in entry)
        return {entry["label"]: entry["name"] for entry in entries}

    def check(self, inputs: Inputs) -> None:
        self.experiment(inputs)

    def experiment(self, inputs: Inputs) -> Experiment[Any]:
        population = self.build_population(inputs)
        rules = self._rules(population, inputs)
        strategies = [each for rule in rules for each in rule.strategies(population)]
        adapting = any(strategy.adapts for strategy in strategies)
        if self.replications and not adapting:
            raise InputError("replications are for a strategy that adapts. Raise rounds instead.")
        searching = any(isinstance(strategy, BestResponse) for strategy in strategies)
        surveyed = (self.searchers or 0) * min(1, (self.search_rounds or self.rounds) / self.rounds)
        block = block_size(population, self.rounds, population.size if searching else int(surveyed))
        runs = self.replications or (REPLICATIONS if adapting else 1)
        played: list[Rule[Any]] = [*rules, OwnLoop(partial(self._setting, population))]
        measure = partial(self._measured, whole_runs=adapting)
        return Experiment(population, played, [measure], self.rounds, self.seed, runs, block)

    def play(self, repeats: range, inputs: Inputs) -> Tables:
        experiment = self.experiment(inputs)
        starts = ((rule, experiment.start(rule, 0)) for rule in experiment.rules)
        return gathered((r.label, experiment.play(r, start, repeats)) for r, start in starts)

    def summarise(self, tables: Tables) -> list[Row]:
        return rows_of(self.study, tables, self.figures, self.renamed)

    def results(self, tables: Tables, inputs: Inputs) -> list[Row]:
        return self.results_by_rule(split_by_rule(tables), inputs)

    def results_by_rule(self, tables: Mapping[str, Tables], inputs: Inputs) -> list[Row]:
        """`results` from each rule's own tables, which it asks for one rule at a time."""
        experiment, row_of = self.experiment(inputs), row_maker(self.study, tables, self.figures)
        rules = {rule.label: rule for rule in experiment.rules}

        def result(label: str, own: Tables) -> Row:
            row = row_of(label, self.renamed.get(label, label), own)
            model = experiment.start(rules[label], 0, own)
            adapting = bool(own["rounds"]["whole_runs"].any())
            covered = Coverage(self.rounds // 2 if adapting else 0, adapting)
            rounds = CoveredRounds(partial(_whole, own, "rounds"), covered)
            reviews, runs = partial(_whole, own, "reviews"), getattr(rules[label], "runs", None)
            row |= common_fields(model, label, rounds, reviews, runs and WAYS_PER_RUN * runs)
            del row["searchers"]  # the strategies' names, which would hide a swept key
            row |= {"rounds": self.rounds, "notes": list(row["notes"])}
            row["reliable_surpluses"] = reliable_surpluses(model, rounds)
            census = model.population.census
            row["skipped_columns"] = list(census.skipped) if census else []
            row["r"] = model.mechanism.top_level(model.population.size)
            row["bidding"] = listed([*dict.fromkeys(b.strategy.name for b in model.bidders)])
            return row

        return [result(label, tables[label]) for label in tables]

    def _setting(self, population: Population, rounds: range) -> Tables:
        facts = 0 in rounds and self.setting(population)
        return {"setting": pd.DataFrame([{"round": 0} | facts])} if facts else {}

    def _measured(self, played: Accounts | Tables, *, whole_runs: bool) -> Tables:
        if not isinstance(played, Accounts):
            return played
        tables = with_both_columns(self.study, self.measure(played.without_tokens()))
        return tables | {"rounds": tables["rounds"].assign(whole_runs=whole_runs)}

    def _rules(self, population: Population, inputs: Inputs) -> list[MechanismRule]:
        if not 1 <= len(self.rules) <= MAX_RULES:
            raise InputError(f"rules should list one or more rules, and at most {MAX_RULES}.")
        entries = [dict(as_table(entry, "name")) for entry in self.rules]
        own, rules = {rule.label: rule for rule in self.own_rules(population)}, []
        keys, called = {"name", "label", "strategy"}, labels(entries, {}, "rules")
        added = [str(entry.get("name")) not in own or not entry.keys() <= keys for entry in entries]
        for label, entry, is_added in zip(called, entries, added, strict=True):
            name, given = entry.get("name"), entry.pop("strategy", None)
            if label in own and label != name:  # the page would describe it as that rule
                raise InputError(f"rules: {label} is a rule of this study. Label {name} otherwise.")
            if not is_added:
                rule = replace(own[str(name)], label=label)
            elif str(name) in MECHANISMS or is_reference(name) or is_tuned(name):
                with at(f"rules: {label}"):
                    mechanism = mechanism_of(Spec.of(entry, key="name"), population, inputs).value
                runs = self.runs if mechanism.only_draws else None
                rule = MechanismRule(label, mechanism, runs=runs)
            elif str(name) in own:
                raise InputError(f"rules: {name} takes no parameters here. Set the study's keys.")
            else:
                raise unknown("rule", name, dict.fromkeys([*own, *MECHANISMS]))
            if given is None and rule.strategy is None and (is_added or not any(added)):
                given = self.strategy
            with at(f"rules: {label}"):
                rules.append(self._played(rule, given, population, inputs))
        return rules

    def _played(
        self, rule: MechanismRule, strategy: Any, population: Population, inputs: Inputs
    ) -> MechanismRule:
        """The rule with the `strategy` that its keys give, if any, and with the searchers."""
        market = population.market
        if strategy is not None:
            with at("strategy"):
                rule = replace(rule, strategy=strategy_of(Spec.of(strategy), market, inputs).value)
        if rule.strategy and population.has_limits:
            rule.strategy.check_limit()
        if isinstance(rule.strategy, Equilibrium):
            rule.strategy.check(rule.mechanism, population)
        if not self.searchers or isinstance(rule.strategy, Equilibrium | BestResponse):
            return rule
        budget = min(_BUDGET_A_COLUMN * market.width, BUDGET) if market.quick else _SLOW_BUDGET
        first = self.rounds - (self.search_rounds or self.rounds)
        return replace(rule, survey=Survey(self.searchers, first, BestResponse(budget)))


def _whole(tables: Tables, name: str, columns: list[str]) -> pd.DataFrame:
    return tables[name]
