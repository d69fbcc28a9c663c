"""Strategies: how a bidder turns her values into a report."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..mechanisms import Mechanism
from ..mechanisms.arrays import Floats
from ..mechanisms.errors import check_number, check_whole
from . import deviations
from .deviations.game import Game, Who
from .deviations.respond import best_deviation
from .deviations.search import BUDGET, DRAWS, SEARCH_ALPHA, TOLERANCE, best_response, check_search


class Strategy:
    """Subclass this and override `bid` for a strategy of your own."""

    name: ClassVar[str]
    #: Whether her bids depend on earlier rounds.
    adapts: ClassVar[bool] = False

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


class Move(NamedTuple):
    """A search's result: a report for each mover, then those of any false identities."""

    reports: Floats
    gain: float
    evaluations: int


@dataclass(frozen=True)
class BestResponse(Strategy):
    """Searches for the best report against the others' standing bids, and lies if that pays.

    A searcher's own standing bid is the truth. So all of a round's searchers see the same profile,
    and none sees another's lie.
    """

    name = "best-response"
    #: How many bidders with this strategy search together.
    team: ClassVar[int] = 1
    budget: int = BUDGET
    tolerance: float = TOLERANCE

    def __post_init__(self) -> None:
        check_search(self.budget, self.tolerance)

    def deviate(
        self, mechanism: Mechanism, bids: Floats, who: Who, rng: np.random.Generator
    ) -> Move:
        response = best_response(
            mechanism, bids, who[0], rng, budget=self.budget, tolerance=self.tolerance
        )
        return Move(response.report[None], response.gain, response.evaluations)

    def _play(self, game: Game, bids: Floats, who: Who, rng: np.random.Generator) -> Move:
        budget = self.budget * (1 if game.exact else DRAWS)
        if finding := best_deviation(game, bids, who, budget, SEARCH_ALPHA, rng):
            return Move(game.reports(finding.case.action), finding.gain, game.evaluations)
        return Move(bids[list(who)], 0.0, game.evaluations)


@dataclass(frozen=True)
class Sybil(BestResponse):
    """Searches, and may bid under false identities too. She keeps the best of what they win."""

    name = "sybil"
    identities: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("identities", self.identities, 1, 100)

    def deviate(
        self, mechanism: Mechanism, bids: Floats, who: Who, rng: np.random.Generator
    ) -> Move:
        game = deviations.Sybil(
            mechanism, len(bids), identities=self.identities, tolerance=self.tolerance
        )
        move = self._play(game, bids, who, rng)
        present = (mechanism.market.scale(move.reports) > 0) | (np.arange(len(move.reports)) == 0)
        return move._replace(reports=move.reports[present])


@dataclass(frozen=True)
class Coalition(BestResponse):
    """Searches together with the next such bidder, and halves the gain. One left over is alone."""

    name = "coalition"
    team = 2

    def deviate(
        self, mechanism: Mechanism, bids: Floats, who: Who, rng: np.random.Generator
    ) -> Move:
        if len(who) == 1:
            return super().deviate(mechanism, bids, who, rng)
        game = deviations.Coalition(mechanism, len(bids), tolerance=self.tolerance)
        return self._play(game, bids, who, rng)


@dataclass(frozen=True)
class RiskAverse(BestResponse):
    """Searches for the best mean square root of her payoff, and accepts no loss."""

    name = "risk-averse"
    tolerance: float = 1e-6

    def deviate(
        self, mechanism: Mechanism, bids: Floats, who: Who, rng: np.random.Generator
    ) -> Move:
        game = deviations.RiskAverse(mechanism, len(bids), tolerance=self.tolerance)
        return self._play(game, bids, who, rng)


@dataclass(frozen=True)
class Equilibrium(Strategy):
    """Bids the equilibrium of first-price, all-pay, tullock or a truthful mechanism."""

    name = "equilibrium"
