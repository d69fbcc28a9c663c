"""The rules beside truthfulness: feasibility, rationality, no negative payments, a true mean."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...agents.deviations.game import Game, fresh_seeds
from ...mechanisms import Mechanism
from ...mechanisms.arrays import Floats
from ...mechanisms.validity import strays
from ..prose import number

INFEASIBLE, IRRATIONAL, NEGATIVE, DISAGREEING = (
    "infeasible",
    "irrational",
    "negative-payment",
    "draws-disagree",
)
_REMEMBERED = 100_000


@dataclass(frozen=True, eq=False)
class Breach:
    """A broken rule. `seed` makes the draw that shows it, and is None for an exact outcome."""

    kind: str
    bids: Floats
    bidder: int | None
    seed: int | None
    words: str


class Inspector:
    """Looks over every outcome of a game's search, and keeps the first breach of each kind."""

    def __init__(self, game: Game) -> None:
        self._game = game
        self._feasible: set[bytes] = set()
        self._batches = 0
        self.breaches: dict[str, Breach] = {}

    def __call__(
        self,
        mechanism: Mechanism,
        bids: Floats,
        allocation: Floats,
        payments: Floats,
        seeds: Sequence[int] | None,
    ) -> None:
        if mechanism is not self._game.mechanism or bids.shape[1] != self._game.bidders:
            return  # another market than the one audited, with false identities or quotas
        for breach in self._inspect(bids, allocation, payments, seeds):
            self.breaches.setdefault(breach.kind, breach)
        self._batches += 1
        if seeds is None and self._batches % 2:
            row = self._batches // 2 % len(bids)
            self.check_repeatable(bids[row], allocation[row, 0], payments[row, 0])

    def check_repeatable(self, bids: Floats, allocation: Floats, payments: Floats) -> None:
        """Refuse a mechanism that claims to be exact, but now answers these bids differently."""
        game = self._game
        again = game.mechanism.average_stack(bids[None], bids[None], 0)
        game.evaluations += 1
        moved = abs(again.allocation[0] - allocation).max() > 1e-9 * game.market.stock.max()
        if moved or abs(again.payments[0] - payments).max() > 1e-9 * abs(payments).max():
            raise game.mechanism.unrepeatable(bids)

    def breaches_at(self, bids: Floats, seed: int | None) -> list[Breach]:
        """The rules that one profile's exact outcome, or one draw of it, breaks."""
        mechanism, stack = self._game.mechanism, bids[None]
        self._game.evaluations += 1
        if seed is not None:
            return list(self._inspect(stack, *mechanism.draws(stack, [seed]), [seed]))
        mean = mechanism.average_stack(stack, stack, 0)
        return list(self._inspect(stack, mean.allocation[:, None], mean.payments[:, None], None))

    def compare_draws(
        self, bids: Floats, draws: int, alpha: float, rng: np.random.Generator
    ) -> None:
        """Test that draws average to the stated expectation, erring with chance at most `alpha`."""
        game, market, seeds = self._game, self._game.market, fresh_seeds(draws, rng)
        mean = game.mechanism.expect(bids)
        allocation, payments = game.mechanism.draws(bids[None], seeds)
        game.evaluations += draws + 1
        self(game.mechanism, bids[None], allocation, payments, seeds)
        worth, size = market.worth(bids[None], allocation[0]), market.scale(bids)
        most = (
            np.broadcast_to(market.shelf(market.stock), market.items)
            if market.supply.dtype.kind == "f"
            else 1.0
        )
        level = alpha / (mean.allocation.size + 2 * len(bids))
        for what, drawn, stated, bound in (
            ("amount of item {1}", allocation[0], mean.allocation, most),
            ("value", worth, mean.values, size),
            ("payment", payments[0], mean.payments, size),
        ):
            # Only a mechanism that breaks another rule draws outside 0 to the bound.
            low = np.minimum(drawn.min(axis=0), 0)
            span = np.maximum(np.maximum(drawn.max(axis=0), bound) - low, 1e-300)
            seen = drawn.mean(axis=0)
            off = abs(seen - stated) > game.tolerance * span
            for place in np.argwhere(
                off & strays((seen - low) / span, (stated - low) / span, draws, level)
            ):
                words = (
                    f"Over {draws:,} draws, bidder {place[0]}'s {what.format(*place)} averages "
                    f"{number(seen[tuple(place)])}, "
                    f"but its stated expectation is {number(stated[tuple(place)])}."
                )
                self.breaches.setdefault(
                    DISAGREEING, Breach(DISAGREEING, bids, int(place[0]), None, words)
                )

    def _inspect(
        self, bids: Floats, allocation: Floats, payments: Floats, seeds: Sequence[int] | None
    ) -> Iterator[Breach]:
        game, market = self._game, self._game.market

        def breach(kind: str, row: int, draw: int, bidder: int | None, words: str) -> Breach:
            return Breach(
                kind, bids[row].copy(), bidder, None if seeds is None else seeds[draw], words
            )

        sizes = market.scale(bids)
        slack = game.tolerance * np.maximum(sizes, game.yardstick) + 1e-11 * sizes.sum(
            axis=1, keepdims=True
        )
        worth = market.worth(bids[:, None], allocation)
        for row, draw, i in np.argwhere(payments < -slack[:, None])[:1].tolist():
            yield breach(
                NEGATIVE, row, draw, i, f"Bidder {i} is paid {number(-payments[row, draw, i], 9)}."
            )
        for row, draw, i in np.argwhere(payments > worth + slack[:, None])[:1].tolist():
            paid, value = number(payments[row, draw, i], 9), number(worth[row, draw, i], 9)
            yield breach(
                IRRATIONAL,
                row,
                draw,
                i,
                f"Bidder {i} pays {paid} for what is worth {value} to her.",
            )
        for place, amounts in enumerate(allocation.reshape(-1, *allocation.shape[2:])):
            if (key := amounts.tobytes()) in self._feasible:
                continue
            if fault := market.infeasibility(amounts):
                row, draw = divmod(place, allocation.shape[1])
                yield breach(INFEASIBLE, row, draw, None, f"The allocation is impossible: {fault}.")
                return
            if len(self._feasible) * len(key) < 100 * _REMEMBERED:
                self._feasible.add(key)
