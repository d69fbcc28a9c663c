"""Strategies: how a bidder turns her values into a report."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..mechanisms import Mechanism
from ..mechanisms.arrays import Floats
from ..mechanisms.errors import check_number, unknown
from .search import BUDGET, TOLERANCE, Response, best_response, check_search


class Strategy:
    """Subclass this and override `bid` for a strategy of your own."""

    name: ClassVar[str]

    def bid(self, values: Floats) -> Floats:
        """Her standing bid, made before she sees anyone else's."""
        return values


@dataclass(frozen=True)
class Truthful(Strategy):
    """Reports her values."""

    name = "truthful"


@dataclass(frozen=True)
class Shade(Strategy):
    """Reports a fixed share of her values."""

    name = "shade"
    factor: float = 0.8

    def __post_init__(self) -> None:
        check_number("factor", self.factor, 0, 1)

    def bid(self, values: Floats) -> Floats:
        return self.factor * values


@dataclass(frozen=True)
class Overbid(Strategy):
    """Reports a fixed multiple of her values."""

    name = "overbid"
    factor: float = 1.25

    def __post_init__(self) -> None:
        check_number("factor", self.factor, 1, 1e12)

    def bid(self, values: Floats) -> Floats:
        return self.factor * values


@dataclass(frozen=True)
class BestResponse(Strategy):
    """Searches for the best report against the others' standing bids, and lies if that pays.

    A searcher's own standing bid is the truth. So all of a round's searchers see the same profile,
    and none sees another's lie.
    """

    name = "best-response"
    budget: int = BUDGET
    tolerance: float = TOLERANCE

    def __post_init__(self) -> None:
        check_search(self.budget, self.tolerance)

    def respond(
        self, mechanism: Mechanism, bids: Floats, bidder: int, rng: np.random.Generator
    ) -> Response:
        return best_response(
            mechanism, bids, bidder, rng, budget=self.budget, tolerance=self.tolerance
        )


STRATEGIES: dict[str, type[Strategy]] = {
    strategy.name: strategy for strategy in (Truthful, Shade, Overbid, BestResponse)
}


def as_strategy(given: Strategy | str) -> Strategy:
    if isinstance(given, Strategy):
        return given
    if given not in STRATEGIES:
        raise unknown("strategy", given, STRATEGIES)
    return STRATEGIES[given]()
