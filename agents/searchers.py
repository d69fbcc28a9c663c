"""Strategies that search for a profitable deviation, once they have seen the standing bids."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import mesa
import numpy as np

from ..mechanisms import InputError, Mechanism
from ..mechanisms.arrays import Floats
from ..mechanisms.errors import check_whole
from . import deviations
from .deviations.game import Game, Who
from .deviations.respond import best_deviation
from .deviations.search import BUDGET, DRAWS, SEARCH_ALPHA, TOLERANCE, best_response, check_search
from .round import Deviation
from .strategies import Strategy, built_in


class Move(NamedTuple):
    """A search's result: a report for each mover, then those of any false identities."""

    reports: Floats
    gain: float
    evaluations: int


@built_in
@dataclass(frozen=True)
class BestResponse(Strategy):
    """Searches for the best report against the others' standing bids, and lies if that pays.

    A searcher's own standing bid is the truth. So all of a round's searchers see the same profile,
    and none sees another's lie.
    """

    name, keeps_no_state = "best-response", True
    #: How many bidders with this strategy search together.
    team: ClassVar[int] = 1
    budget: int = BUDGET
    tolerance: float = TOLERANCE

    def __post_init__(self) -> None:
        check_search(self.budget, self.tolerance)

    def respond_for(self, bidder: mesa.Agent) -> None:
        """The first of each team searches for all of it."""
        team, standing = [bidder], bidder.model.round.profile
        if self.team > 1:
            alike = [each for each in bidder.model.bidders if each.strategy == self]
            start = alike.index(bidder)
            team = [] if start % self.team else alike[start : start + self.team]
        if not team:
            return
        who, bids = tuple(int(standing.place[each.index]) for each in team), standing.bids.copy()
        if bidder.limit == math.inf:
            move = self.deviate(standing.mechanism, bids, who, bidder.rng)
        else:
            self.check_limit()
            bids[who] = bidder.values
            move = self.within_limit(standing.mechanism, bids, who[0], bidder.rng, bidder.limit)
        for each, own in zip(team, np.array_split(move.reports, len(team)), strict=True):
            each.adopt(own, move.gain / len(team), move.evaluations // len(team))

    def deviate(
        self, mechanism: Mechanism, bids: Floats, who: Who, rng: np.random.Generator
    ) -> Move:
        """The best that the bidders `who` can find, where their rows of `bids` are the truth."""
        return self.within_limit(mechanism, bids, who[0], rng, math.inf)

    def within_limit(
        self, mechanism: Mechanism, bids: Floats, row: int, rng: np.random.Generator, limit: float
    ) -> Move:
        """The best lie that offers at most `limit`."""
        found = best_response(
            mechanism, bids, row, rng, budget=self.budget, tolerance=self.tolerance, limit=limit
        )
        return Move(found.report[None], found.gain, found.evaluations)

    def check_limit(self) -> None:
        if type(self).deviate is not BestResponse.deviate:
            raise InputError(
                f"the strategy {self.name} cannot keep to a limit. "
                "Remove the limit, or use best-response, fictitious-play or no-regret."
            )

    def _play(self, game: Game, bids: Floats, who: Who, rng: np.random.Generator) -> Move:
        budget = self.budget * (1 if game.exact else DRAWS)
        if finding := best_deviation(game, bids, who, budget, SEARCH_ALPHA, rng):
            return Move(game.reports(finding.case.action), finding.gain, game.evaluations)
        return Move(bids[list(who)], 0.0, game.evaluations)


@built_in
@dataclass(frozen=True)
class Sybil(BestResponse):
    """Searches, and may bid under false identities too. She keeps the best of what they win."""

    name, keeps_no_state = "sybil", True
    deviation = Deviation.SEVERAL_BIDS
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


@built_in
@dataclass(frozen=True)
class Coalition(BestResponse):
    """Searches together with the next such bidder, and halves the gain. One left over is alone."""

    name, keeps_no_state = "coalition", True
    deviation = Deviation.SEVERAL_BIDS
    team = 2

    def deviate(
        self, mechanism: Mechanism, bids: Floats, who: Who, rng: np.random.Generator
    ) -> Move:
        if len(who) == 1:
            return super().deviate(mechanism, bids, who, rng)
        game = deviations.Coalition(mechanism, len(bids), tolerance=self.tolerance)
        return self._play(game, bids, who, rng)


@built_in
@dataclass(frozen=True)
class RiskAverse(BestResponse):
    """Searches for the best mean square root of her payoff, and accepts no loss."""

    name, keeps_no_state = "risk-averse", True
    deviation = Deviation.RISK_AVERSE
    tolerance: float = 1e-6

    def deviate(
        self, mechanism: Mechanism, bids: Floats, who: Who, rng: np.random.Generator
    ) -> Move:
        game = deviations.RiskAverse(mechanism, len(bids), tolerance=self.tolerance)
        return self._play(game, bids, who, rng)
