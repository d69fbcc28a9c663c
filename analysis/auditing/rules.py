"""The rules beside truthfulness: feasibility, rationality, no negative payments, a true mean."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...agents.deviations.game import SPILL, Game
from ...agents.deviations.outcomes import outcomes
from ...mechanisms import Custom, Mechanism
from ...mechanisms.arrays import Floats
from ...mechanisms.checks.draws import DrawTest
from ...mechanisms.custom import differ, impossibility
from ..report.numbers import number

INFEASIBLE = "infeasible"
IRRATIONAL = "irrational"
NEGATIVE = "negative-payment"
DISAGREEING = "draws-disagree"
RULES = (INFEASIBLE, IRRATIONAL, NEGATIVE, DISAGREEING)

#: The bytes kept of allocations that are known to be feasible.
_REMEMBERED = 10_000_000
#: A breach within a batch: its kind, profile, draw, bidder and words.
_Sign = tuple[str, int, int, int | None, str]


@dataclass(frozen=True, eq=False)
class Breach:
    """A broken rule. `seed` makes the draw that shows it, and is None for an exact outcome."""

    kind: str
    bids: Floats
    bidder: int | None
    seed: int | None
    words: str
    #: How many draws `seed` makes, if it is their mean that shows it.
    draws: int = 0


class RuleChecker:
    """Looks over every outcome of a game's search, and keeps the first breach of each kind."""

    def __init__(self, game: Game) -> None:
        self.game = game
        self._feasible: set[bytes] = set()
        self._batches = 0
        self.breaches: dict[str, Breach] = {}
        only_one = isinstance(game.mechanism, Custom) or game.mechanism.only_draws
        self.has_draws_and_mean = not only_one

    def __call__(
        self,
        mechanism: Mechanism,
        bids: Floats,
        allocation: Floats,
        payments: Floats,
        seeds: Sequence[int] | None,
    ) -> None:
        if mechanism is not self.game.mechanism or bids.shape[1] != self.game.bidders:
            return  # another market than the one audited, with false identities or quotas
        for breach in self._inspect(bids, allocation, payments, seeds):
            self.breaches.setdefault(breach.kind, breach)
        self._batches += 1
        if seeds is None and self._batches % 2:  # a spot check for hidden randomness
            row = self._batches // 2 % len(bids)
            if differ((allocation[row], payments[row]), self._ask(bids[[row]], None)):
                raise mechanism.unrepeatable(bids[row])

    def breaches_at(self, bids: Floats, seed: int | None) -> dict[str, Breach]:
        """The rules that one profile's exact outcome, or one draw of it, breaks."""
        seeds = None if seed is None else [seed]
        found = self._inspect(bids[None], *self._ask(bids[None], seeds), seeds)
        return {breach.kind: breach for breach in found}

    def compare_draws(
        self, bids: Floats, draws: int, alpha: float, seed: int, *, screen: bool = True
    ) -> None:
        """Test that draws average to the stated expectation, erring with chance at most `alpha`.

        Without a `screen`, these very draws decide, as in a replay.
        """
        mechanism = self.game.mechanism

        def draw(seeds: Sequence[int]) -> tuple[Floats, Floats]:
            allocation, payments = outcomes(mechanism, bids[None], seeds)
            self(mechanism, bids[None], allocation, payments, seeds)
            return allocation[0], payments[0]

        test, rng = DrawTest(mechanism, bids, draw), np.random.default_rng(seed)
        if gap := test.find(alpha, rng, draws) if screen else test.confirm(draws, seed, alpha):
            words = f"{str(gap)[0].upper()}{str(gap)[1:]}."
            breach = Breach(DISAGREEING, bids, gap.bidder, gap.seed, words, gap.draws)
            self.breaches.setdefault(DISAGREEING, breach)
        self.game.evaluations += test.evaluations

    def _ask(self, bids: Floats, seeds: Sequence[int] | None) -> tuple[Floats, Floats]:
        self.game.evaluations += 1
        return outcomes(self.game.mechanism, bids, seeds)

    def _inspect(
        self, bids: Floats, allocation: Floats, payments: Floats, seeds: Sequence[int] | None
    ) -> Iterator[Breach]:
        for kind, row, draw, bidder, words in (
            *self._wrong_payments(bids, allocation, payments),
            *self._impossible(allocation),
        ):
            seed = None if seeds is None else seeds[draw]
            yield Breach(kind, bids[row].copy(), bidder, seed, words)

    def _wrong_payments(self, bids: Floats, allocation: Floats, paid: Floats) -> Iterator[_Sign]:
        game, sizes = self.game, self.game.market.scale(bids)
        usual = np.maximum(game.yardstick, SPILL * sizes.max(axis=1, keepdims=True))
        slack = game.tolerance * np.maximum(sizes, usual)[:, None]
        worth = game.market.worth(bids[:, None], allocation)
        for row, draw, i in np.argwhere(paid < -slack)[:1].tolist():
            yield NEGATIVE, row, draw, i, f"Bidder {i} is paid {number(-paid[row, draw, i], 9)}."
        for row, draw, i in np.argwhere(paid > worth + slack)[:1].tolist():
            price, value = number(paid[row, draw, i], 9), number(worth[row, draw, i], 9)
            words = f"Bidder {i} pays {price} for what is worth {value} to her."
            yield IRRATIONAL, row, draw, i, words

    def _impossible(self, allocation: Floats) -> Iterator[_Sign]:
        for place, amounts in enumerate(allocation.reshape(-1, *allocation.shape[2:])):
            if (key := amounts.tobytes()) in self._feasible:
                continue
            if fault := impossibility(self.game.market, amounts):
                row, draw = divmod(place, allocation.shape[1])
                yield INFEASIBLE, row, draw, None, f"The allocation is impossible: {fault}."
                return
            if len(self._feasible) * len(key) < _REMEMBERED:
                self._feasible.add(key)
