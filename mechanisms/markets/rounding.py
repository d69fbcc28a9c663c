"""Rounding schemes: from holdings of a market with copies to holdings of the real one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Holdings, Ints, kernel


class Rounding(ABC):
    """A scheme is q-valid if every holder keeps, on average, q / copies of her value."""

    @abstractmethod
    def chance(self, copies: int, bidders: int) -> float:
        """The share of her value that a holder keeps on average: the paper's q / 2^l.

        It must ignore the reports, or the mechanism is not truthful.
        """

    @abstractmethod
    def draw(self, holdings: Holdings, copies: int, rng: np.random.Generator) -> Holdings:
        """One feasible rounding of one profile's `holdings`."""


@dataclass(frozen=True)
class SeatRounding(Rounding):
    """Each real seat goes to one of its own copies, drawn evenly (q = 1).

    If that copy has no holder the seat stays empty: a second draw would not be truthful.
    `tight` leaves out the copies beyond the number of bidders, which nobody can ever hold.
    """

    tight: bool

    def chance(self, copies: int, bidders: int) -> float:
        return 1 / self._tickets(copies, bidders)

    def winners(self, items: Ints, copies: int, bidders: int, rng: np.random.Generator) -> Bools:
        """Which of the held copies, each named by its item, are drawn."""
        tickets = self._tickets(copies, bidders)
        return _winners(items, tickets, rng.integers(tickets, size=len(items)))

    def _tickets(self, copies: int, bidders: int) -> int:
        return min(copies, bidders) if self.tight else copies


@kernel
def _winners(items: Ints, tickets: int, draws: Ints) -> Bools:
    """An item's holders fill its seats' tickets in turn; a seat's first holder brings its draw."""
    issued = np.zeros(items.max() + 1 if len(items) else 0, np.int64)
    drawn, won = np.zeros_like(issued), np.empty(len(items), np.bool_)
    for holder, item in enumerate(items):
        ticket = issued[item] % tickets
        if ticket == 0:
            drawn[item] = draws[holder]
        won[holder] = ticket == drawn[item]
        issued[item] += 1
    return won
