"""Which rules an audit holds a mechanism to, and which allocations are possible."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...mechanisms import Divisible, InputError, Market
from ...mechanisms.arrays import Floats
from ...mechanisms.custom import impossibility, raised

INFEASIBLE, IRRATIONAL, NEGATIVE = "infeasible", "irrational", "negative-payment"
#: The one kind of breach that takes many draws to show.
DISAGREEING = "draws-disagree"
RULES = (INFEASIBLE, IRRATIONAL, NEGATIVE, DISAGREEING)

#: Says whether an allocation (bidders, items) is possible.
Feasible = Callable[[Floats], Any]

#: What a solver may leave in a sum of amounts that are at most 1 each.
DUST = 1e-6


@dataclass(frozen=True)
class Rulebook:
    """The last `sellers` rows sell, the rules in `allow` are waived, and `feasible` is the supply.

    Each seller has one unit. Buyers get no more of an item than sellers supply; and if there are
    no buyers, sellers supply no more than the market's supply. They may supply less.
    """

    sellers: int = 0
    allow: tuple[str, ...] = ()
    feasible: Feasible | None = None

    @property
    def replaces_supply(self) -> bool:
        return bool(self.sellers or self.feasible)

    @property
    def may_run_a_deficit(self) -> bool:
        return bool(self.sellers) or NEGATIVE in self.allow

    @property
    def feasible_name(self) -> str | None:
        return self.feasible and getattr(self.feasible, "__name__", type(self.feasible).__name__)

    def impossibility(self, market: Market, allocation: Floats) -> str | None:
        """In words, what is impossible about an allocation (bidders, items)."""
        if not self.replaces_supply:
            return impossibility(market, allocation)
        if fault := beyond_holding(market, allocation):
            return fault
        if self.feasible:
            return self._rejection(self.feasible, allocation)
        buyers = len(allocation) - self.sellers
        bought, supplied = allocation[:buyers].sum(axis=0), allocation[buyers:].sum(axis=0)
        for item in np.flatnonzero(bought > supplied + DUST):
            gets = f"buyers get {bought[item]:.6g} of item {item}"
            return f"{gets}, but sellers supply {supplied[item]:.6g}"
        for item in () if buyers else np.flatnonzero(supplied > market.supply + DUST):
            wanted = f"{market.supply[item]:g} is to be bought"
            return f"sellers supply {supplied[item]:.6g} of item {item}, but {wanted}"
        return None

    def _rejection(self, feasible: Feasible, allocation: Floats) -> str | None:
        try:
            answer = feasible(allocation.copy())
        except (Exception, SystemExit) as error:
            problem = raised(error)
        else:
            if np.size(answer) == 1 and np.asarray(answer).item() in (False, True):
                return None if np.all(answer) else f"{self.feasible_name} rejects it"
            problem = f"must return True or False, not {answer!r:.100}"
        raise InputError(
            f"feasible: {self.feasible_name} {problem}. The allocation was {allocation.tolist()}."
        )


def beyond_holding(market: Market, allocation: Floats) -> str | None:
    """What some bidder could not hold even if she were alone, so that her bid cannot value it."""
    if not impossibility(market, allocation):
        return None
    if isinstance(market, Divisible):  # a curve values any amount
        return impossibility(market, np.minimum(allocation, 0))
    rows = np.arange(len(allocation))[:, None]
    alone = (allocation * (rows == bidder) for bidder in np.flatnonzero(allocation.any(axis=1)))
    return next(filter(None, (impossibility(market, each) for each in alone)), None)
