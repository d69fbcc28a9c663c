"""A user's function as the audit calls it: with the numbers that it wants, and perhaps sampled."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...mechanisms import Custom
from ...mechanisms.arrays import Floats
from ...mechanisms.errors import MechanismError

#: The types in which a function may want whole bids. Python's come first, as they cannot overflow.
WHOLE_TYPES = (int, np.int64)


class GlobalDrawError(MechanismError):
    """A function that was taken as exact drew from a global generator."""


@dataclass(frozen=True)
class AuditedFunction(Custom):
    """If it is `sampled`, an answer is one draw, though the function takes no `rng`.

    Until then a draw from a global generator raises `GlobalDrawError`, if it `may_be_sampled`.
    Bids are passed as `bid_type`. With `shares`, fractions are not rounded into draws, since the
    rounding knows only the market's supply.
    """

    fast_paths = Custom.fast_paths
    may_be_sampled: bool = True
    sampled: bool = False
    bid_type: type = float
    shares: bool = False

    @property
    def only_draws(self) -> bool:
        return self.sampled or super().only_draws

    @property
    def takes_rng(self) -> bool:
        return self._rng_name is not None

    def answer(self, given: Any, rng: np.random.Generator | None) -> Any:
        """What the function returns, for bids of any type. Nothing is checked."""
        generator = {self._rng_name: rng} if self._rng_name else {}
        return self.function(given, **self._arguments(len(given)), **generator)

    def read(self, answer: Any, bids: Floats) -> tuple[Floats, Floats]:
        """An answer to `bids` as an allocation and payments."""
        return self._checked(answer, bids)

    def _given(self, bids: Floats) -> NDArray[Any]:
        if self.bid_type is float:
            return bids.copy()
        if self.bid_type is int:
            return np.array([list(map(int, row)) for row in bids], object)
        return bids.astype(self.bid_type)

    def _round_fractions(
        self, bids: Floats, allocation: Floats, payments: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        if self.shares:
            return allocation, payments
        return super()._round_fractions(bids, allocation, payments, rng)

    def _rule_out_chance(self, bids: Floats, answer: tuple[Floats, Floats]) -> None:
        if self.may_be_sampled:
            raise GlobalDrawError(f"{self.name} draws from a global generator.")
        super()._rule_out_chance(bids, answer)
