"""An experiment: a population, some rules to compare, and some measures of what they do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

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
    #: The tables of the rule's preparations, if those have been made.
    prepared: Tables | None = None


class Preparation(Protocol):
    """Work that a rule needs once, before any of its rounds. It is done a step at a time."""

    @property
    def steps(self) -> int:
        """The most that it takes."""

    @property
    def purpose(self) -> str:
        """What a progress bar says of it."""

    def advance(self) -> Tables | None:
        """Take the next step. The last one returns the result."""


class Rule(ABC, Generic[_Played]):
    """One of the things compared."""

    #: None for a rule that plays several, and names them in its tables' column `mechanism`.
    label: str | None

    def in_order(self, population: Population | None) -> bool:
        """Whether a block of rounds needs the state that the block before it left."""
        return False

    def preparations(self, run: Run) -> Sequence[Preparation]:
        """What can be done ahead, and side by side. If it is not, `start` or `play` does it."""
        return ()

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

    def preparations(self, rule: Rule[_Played]) -> Sequence[Preparation]:
        return rule.preparations(Run(self.population, Streams(self.seed), self.rounds))

    def start(self, rule: Rule[_Played], replication: int, prepared: Tables | None = None) -> Any:
        streams = Streams(self.seed, replication)
        return rule.start(Run(self.population, streams, self.rounds, prepared))

    def play(self, rule: Rule[_Played], state: Any, rounds: range) -> Tables:
        """Play a block of rounds from `state`, and measure it."""
        played = rule.play(state, rounds)
        return {name: rows for measure in self.measures for name, rows in measure(played).items()}
