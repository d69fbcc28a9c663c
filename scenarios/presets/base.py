"""What a study in its own units provides, so that it runs, sweeps and resumes like a market."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, ClassVar, Self

from pydantic import Field

from ...agents.streams import MAX_SEED
from ...analysis.report.sections import Presentation
from ...analysis.studies.points import Criterion, Played
from ...analysis.studies.rows import (
    OnDemand,
    Row,
    RuleTables,
    observations,
    split_by_rule,
    standard_fields,
)
from ...analysis.uncertainty import Contest
from ...sim.accounts import Tables
from ...sim.experiment import Experiment, Rule
from ...sim.keys import Keys
from ...sim.model import MAX_ROUNDS
from ..config.inputs import Inputs
from ..config.schema import FORMAT_VERSION
from ..storage.format1 import with_both_columns, with_both_fields


class Model(Keys, ABC):
    """One sweep point of a study. A scenario picks its model with the key `study`.

    `rounds` counts independent repeats: paired draws of a population, or whole replications where
    time matters. A key that names a file is called `file`.
    """

    name: ClassVar[str]
    #: How many repeats make one piece of work, of about a second.
    block: ClassVar[int] = 1
    #: Patterns of the dotted keys that the provider chooses. A sweep of one names its best value.
    policy_keys: ClassVar[tuple[str, ...]] = ("rules.*",)
    #: The keys in [population] that have no meaning beside `population.file`.
    replaced_by_table: ClassVar[tuple[str, ...]] = ()

    format_version: int = FORMAT_VERSION
    study: str
    description: str = ""
    rounds: int = Field(ge=1, le=MAX_ROUNDS)
    seed: int = Field(0, ge=0, le=MAX_SEED)
    #: Where the numbers come from, if they are not illustrative. The page's top quotes it.
    data_source: str | None = None

    @property
    def criteria(self) -> Sequence[Criterion]:
        """Settings and draws are ranked by the first of these that the results have."""
        return Criterion("money_surplus", "in money"), Criterion("surplus", "in the burned unit")

    @property
    def draws_caution(self) -> str:
        """What a reader must know to compare the rules over draws of the uncertain inputs."""
        return ""

    def contest(self, point: Played[Self]) -> Contest:
        """Which rule leads at a draw of the uncertain inputs."""
        return point.contest()

    def check(self, inputs: Inputs) -> None:
        """Read any files through `inputs`, and refuse what the keys' types alone do not."""

    def experiment(self, inputs: Inputs) -> Experiment[Any]:
        """What there is to play. By default one rule, which is `play`."""
        rule = OwnLoop(partial(self.play, inputs=inputs))
        return Experiment(None, [rule], [dict], self.rounds, self.seed, block=self.block)

    @abstractmethod
    def play(self, repeats: range, inputs: Inputs) -> Tables:
        """These repeats, under every rule. Each depends on only the seed and its own number.

        The table "rounds" has a row for each `round` and `mechanism`. Any others are kept as well,
        and all have the same columns and types at every sweep point.
        """

    @abstractmethod
    def summarise(self, tables: Tables) -> list[dict[str, Any]]:
        """From all repeats' tables, a flat row for each `mechanism`, ready for JSON."""

    def results(self, tables: Tables, inputs: Inputs) -> list[dict[str, Any]]:
        """`summarise`, with any fields that need more than the tables."""
        return self.summarise(tables)

    @classmethod
    @abstractmethod
    def present(cls, points: Sequence[Played[Self]]) -> Presentation:
        """What the whole sweep shows. It plays nothing, and reads no file."""


def row_maker(
    study: str, rules: Mapping[str, Tables], figures: Callable[[RuleTables], Row]
) -> Callable[[str, str, Tables], Row]:
    """From a rule's label, name and tables, its standard fields and the study's own `figures`.

    Of the other `rules` it holds only the rounds of the latest two that were asked for.
    """

    def observed(tables: Tables) -> Tables:
        return observations(with_both_columns(study, tables))

    def row(label: str, name: str, tables: Tables) -> Row:
        rule = RuleTables(label, name, observed(tables), rivals)
        return with_both_fields(study, standard_fields(rule) | figures(rule))

    rivals = OnDemand([*rules], lru_cache(2)(lambda label: observed(rules[label])["rounds"]))
    return row


def rows_of(
    study: str, tables: Tables, figures: Callable[[RuleTables], Row], names: dict[str, str]
) -> list[Row]:
    """Each rule's row, from all rules' tables. `names` has those of relabelled rules."""
    row = row_maker(study, rules := split_by_rule(tables), figures)
    return [row(label, names.get(label, label), own) for label, own in rules.items()]


@dataclass(frozen=True)
class OwnLoop(Rule[Tables]):
    """Plays and measures by itself, and names any rules in its tables."""

    loop: Callable[[range], Tables]
    label: None = None

    def play(self, state: Any, rounds: range) -> Tables:
        return self.loop(rounds)
