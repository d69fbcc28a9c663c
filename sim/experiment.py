"""An experiment: a population, some rules to compare, and some measures of what they do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from ..agents.population import Population
from ..agents.streams import Streams
from .accounts import Tables

#: What a rule's rounds come to. For a mechanism it is `Accounts`.
_Played = TypeVar("_Played")


class Run(NamedTuple):
    """One replication of an experiment, as a rule is told of it."""

    population: Population | None
    streams: Streams
    rounds: int


class Rule(ABC, Generic[_Played]):
    """One of the things compared."""

    #: None for a rule that plays several, and names them in its tables' column `mechanism`.
    label: str | None

    def in_order(self, population: Population | None) -> bool:
        """Whether a block of rounds needs the state that the block before it left."""
        return False

    def start(self, run: Run) -> Any:
        """The state in which it begins a run, or any block if the order is free."""
        return run

    @abstractmethod
    def play(self, state: Any, rounds: range) -> _Played:
        """Play these rounds. It may change `state`."""

    def constants(self, population: Population | None) -> Sequence[object]:
        """What its state refers to but never changes, and so need not be sent between workers."""
        return ()


@dataclass(frozen=True)
class Experiment(Generic[_Played]):
    """Each rule plays `rounds` rounds in each replication, and all meet the same people."""

    population: Population | None
    rules: Sequence[Rule[_Played]]
    #: Each turns a block of one rule's rounds into rows of some tables.
    measures: Sequence[Callable[[_Played], Tables]]
    rounds: int
    seed: int
    replications: int = 1
    #: The most rounds in one piece of work, which should take a second or two.
    block: int = 1

    def start(self, rule: Rule[_Played], replication: int) -> Any:
        return rule.start(Run(self.population, Streams(self.seed, replication), self.rounds))

    def play(self, rule: Rule[_Played], state: Any, rounds: range) -> Tables:
        """Play a block of rounds from `state`, and measure it."""
        played = rule.play(state, rounds)
        return {name: rows for measure in self.measures for name, rows in measure(played).items()}
