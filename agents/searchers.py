"""Strategies that search for a profitable deviation, once they have seen the standing bids."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.random import Generator

from ..mechanisms import InputError, Mechanism
from ..mechanisms.arrays import Floats
from ..mechanisms.errors import check_whole
from .deviations import search
from .deviations.game import TOLERANCE, Who
from .deviations.search import Move, best_deviation, best_response
from .deviations.variants import CoalitionGame, RiskAverseGame, SybilGame
from .round import Deviation
from .strategies import Strategy, built_in

if TYPE_CHECKING:
    import mesa


@built_in
@dataclass(frozen=True)
class BestResponse(Strategy):
    """Searches for the best report against the others' standing bids, and lies if that pays.

    A searcher's own standing bid is the truth. So all of a round's searchers see the same profile,
    and none sees another's lie.

    Args:
        budget: How much one search may evaluate the mechanism, as in `best_response`.
        tolerance: A lie counts if it gains more than this share of the most that she could get.

    Example:
        Under first price the truth leaves her nothing, and a bid just over 1 leaves her 3:

        >>> from burnlab.agents import BestResponse, Group, Resampled
        >>> from burnlab.sim import BurnModel
        >>> groups = [Group(1, Resampled([[4]]), BestResponse()), Group(1, Resampled([[1]]))]
        >>> round(BurnModel("first-price", groups, items=1).play(1).bidders[0].gain, 2)
        3.0
    """

    name, keeps_no_state = "best-response", True
    #: How many bidders with this strategy search together.
    team: ClassVar[int] = 1
    budget: int = search.BUDGET
    tolerance: float = search.SEARCH_TOLERANCE

    def __post_init__(self) -> None:
        search.check_search(self.budget, self.tolerance)

    def respond_for(self, bidder: "mesa.Agent") -> None:
        """The first of each team searches for all of it."""
        team, standing = [bidder], bidder.model.round.profile
        if self.team > 1:
            alike = [each for each in bidder.model.bidders if each.strategy == self]
            start = alike.index(bidder)
            team = [] if start % self.team else alike[start : start + self.team]
        if not team:
            return
        who, bids = tuple(int(standing.place[each.index]) for each in team), standing.bids.copy()
        if bidder.limit == np.inf:
            move = self.deviate(standing.mechanism, bids, who, bidder.rng)
        else:
            self.check_limit()
            bids[who] = bidder.values
            move = self.within_limit(standing.mechanism, bids, who[0], bidder.rng, bidder.limit)
        for each, own in zip(team, np.array_split(move.reports, len(team)), strict=True):
            each.adopt(own, move.gain / len(team), move.evaluations // len(team))

    def deviate(self, mechanism: Mechanism, bids: Floats, who: Who, rng: Generator) -> Move:
        """The best that the bidders `who` can find, where their rows of `bids` are the truth."""
        return self.within_limit(mechanism, bids, who[0], rng, np.inf)

    def within_limit(
        self, mechanism: Mechanism, bids: Floats, row: int, rng: Generator, limit: float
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


@built_in
@dataclass(frozen=True)
class Sybil(BestResponse):
    """Searches, and may bid under false identities too. She keeps the best of what they win.

    Args:
        budget: How much one search may evaluate the mechanism, as in `best_response`.
        tolerance: A deviation counts if it gains more than this share of the most that she could
            get.
        identities: The most false identities that she adds.

    Example:
        A second ticket raises her chance in a lottery from 1/2 to 2/3:

        >>> from burnlab.agents import Group, Resampled, Sybil
        >>> from burnlab.sim import BurnModel
        >>> groups = [Group(1, Resampled([[6]]), Sybil(budget=100)), Group(1, Resampled([[1]]))]
        >>> round(BurnModel("lottery", groups, items=1).play(1).bidders[0].gain, 2)
        1.0
    """

    name, keeps_no_state = "sybil", True
    deviation = Deviation.SEVERAL_BIDS
    identities: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("identities", self.identities, 1, 100)

    def deviate(self, mechanism: Mechanism, bids: Floats, who: Who, rng: Generator) -> Move:
        game = SybilGame(mechanism, len(bids), self.identities, tolerance=self.tolerance)
        return best_deviation(game, bids, who, self.budget, rng)


@built_in
@dataclass(frozen=True)
class Coalition(BestResponse):
    """Searches together with the next such bidder, and halves the gain. One left over is alone.

    Args:
        budget: How much one search may evaluate the mechanism, as in `best_response`.
        tolerance: A deviation counts if it gains more than this share of the most that they could
            get.

    Example:
        Under VCG, the loser bids 0 in place of 3, and the two share what the winner saves:

        >>> from burnlab.agents import Coalition, Group, Resampled
        >>> from burnlab.sim import BurnModel
        >>> pair = Group(2, Resampled([[4], [3]]), Coalition(budget=200))
        >>> [round(each.gain, 2) for each in BurnModel("vcg", [pair], items=1).play(1).bidders]
        [1.5, 1.5]
    """

    name, keeps_no_state = "coalition", True
    deviation = Deviation.SEVERAL_BIDS
    team = 2

    def deviate(self, mechanism: Mechanism, bids: Floats, who: Who, rng: Generator) -> Move:
        if len(who) == 1:
            return super().deviate(mechanism, bids, who, rng)
        game = CoalitionGame(mechanism, len(bids), tolerance=self.tolerance)
        return best_deviation(game, bids, who, self.budget, rng)


@built_in
@dataclass(frozen=True)
class RiskAverse(BestResponse):
    """Searches for the best mean square root of her payoff, and accepts no loss.

    Under a random mechanism, her gain is estimated from draws.

    Args:
        budget: How much one search may evaluate the mechanism, as in `best_response`.
        tolerance: The least gain that counts, as a share of what is at stake for her.

    Example:
        Her value is 2.9. A bid of over thrice her rival's costs more, but makes her win surer:

        >>> from burnlab.agents import Group, Resampled, RiskAverse
        >>> from burnlab.sim import BurnModel
        >>> groups = [Group(1, Resampled([[2.9]]), RiskAverse(400)), Group(1, Resampled([[1]]))]
        >>> print(BurnModel("two-bidder-g", groups, items=1).play(1).bidders[0].report > 3)
        [ True]
    """

    name, keeps_no_state = "risk-averse", True
    deviation = Deviation.RISK_AVERSE
    tolerance: float = TOLERANCE

    def deviate(self, mechanism: Mechanism, bids: Floats, who: Who, rng: Generator) -> Move:
        game = RiskAverseGame(mechanism, len(bids), tolerance=self.tolerance)
        return best_deviation(game, bids, who, self.budget, rng)
