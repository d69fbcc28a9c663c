"""The rules beside truthfulness: feasibility, rationality, no negative payments, a true mean."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...agents.deviations.game import SPILL, Game, Seeds, outcomes
from ...mechanisms import Custom, Mechanism
from ...mechanisms.arrays import Floats
from ...mechanisms.checks.draws import DrawTest
from ...mechanisms.custom import differ, impossibility
from ..report.numbers import number

#: The one kind of breach that takes many draws to show.
DISAGREEING = "draws-disagree"

#: The bytes kept of allocations that are known to be feasible.
_REMEMBERED = 10_000_000


@dataclass(frozen=True, eq=False)
class Breach:
    """A broken rule. `seed` makes the draw that shows it, and is None for an exact outcome."""

    kind: str
    bids: Floats
    #: Whose payment or outcome is wrong; 0 if it is nobody's in particular.
    bidder: int
    seed: int | None
    words: str
    #: How many draws `seed` makes, if it is their mean that shows it.
    draws: int = 0


class RuleChecker:
    """Looks over every outcome of a game's search, and keeps the first breach of each kind."""

    def __init__(self, game: Game) -> None:
        self.game, self._batches = game, 0
        self._feasible: set[bytes] = set()
        self.breaches: dict[str, Breach] = {}
        mechanism = game.mechanism
        self.has_draws_and_mean = not (isinstance(mechanism, Custom) or mechanism.only_draws)

    def __call__(
        self, mechanism: Mechanism, bids: Floats, got: Floats, paid: Floats, seeds: Seeds | None
    ) -> None:
        if mechanism is not self.game.mechanism or bids.shape[1] != self.game.bidders:
            return  # another market than the one audited, with false identities or quotas
        for breach in self._inspect(bids, got, paid, seeds):
            self.breaches.setdefault(breach.kind, breach)
        self._batches += 1
        if seeds is None and self._batches % 2:  # a spot check for hidden randomness
            row = self._batches // 2 % len(bids)
            if differ((got[row], paid[row]), self._ask(bids[[row]], None)):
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

        def draw(seeds: Seeds) -> tuple[Floats, Floats]:
            allocation, payments = outcomes(mechanism, bids[None], seeds)
            self(mechanism, bids[None], allocation, payments, seeds)
            return allocation[0], payments[0]

        test, rng = DrawTest(mechanism, bids, draw), np.random.default_rng(seed)
        if gap := test.find(alpha, rng, draws) if screen else test.confirm(draws, seed, alpha):
            words = f"{str(gap)[0].upper()}{str(gap)[1:]}."
            breach = Breach(DISAGREEING, bids, gap.bidder or 0, gap.seed, words, gap.draws)
            self.breaches.setdefault(DISAGREEING, breach)
        self.game.evaluations += test.evaluations

    def _ask(self, bids: Floats, seeds: Seeds | None) -> tuple[Floats, Floats]:
        self.game.evaluations += 1
        return outcomes(self.game.mechanism, bids, seeds)

    def _inspect(
        self, bids: Floats, got: Floats, paid: Floats, seeds: Seeds | None
    ) -> Iterator[Breach]:
        """The first breach of each kind among the outcomes of a stack."""

        def breach(kind: str, row: int, draw: int, bidder: int, words: str) -> Breach:
            return Breach(kind, bids[row].copy(), bidder, seeds[draw] if seeds else None, words)

        game, sizes = self.game, self.game.market.scale(bids)
        usual = np.maximum(game.yardstick, SPILL * sizes.max(axis=1, keepdims=True))
        slack = game.tolerance * np.maximum(sizes, usual)[:, None]
        worth = game.market.worth(bids[:, None], got)
        for row, draw, i in np.argwhere(paid < -slack)[:1].tolist():
            words = f"Bidder {i} is paid {number(-paid[row, draw, i], 9)}."
            yield breach("negative-payment", row, draw, i, words)
        for row, draw, i in np.argwhere(paid > worth + slack)[:1].tolist():
            price, value = number(paid[row, draw, i], 9), number(worth[row, draw, i], 9)
            words = f"Bidder {i} pays {price} for what is worth {value} to her."
            yield breach("irrational", row, draw, i, words)
        for place, amounts in enumerate(got.reshape(-1, *got.shape[2:])):
            if (key := amounts.tobytes()) in self._feasible:
                continue
            if fault := impossibility(game.market, amounts):
                row, draw = divmod(place, got.shape[1])
                yield breach("infeasible", row, draw, 0, f"The allocation is impossible: {fault}.")
                return
            if len(self._feasible) * len(key) < _REMEMBERED:
                self._feasible.add(key)
