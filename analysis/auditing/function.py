"""A user's function as the audit calls it: with the numbers that it wants, and perhaps seeded."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...mechanisms import Custom
from ...mechanisms.arrays import Floats
from ...mechanisms.errors import MechanismError
from .global_generators import first_numbers, seeded_call, watch, were_used

#: The types in which a function may want whole bids. Python's come first, as they cannot overflow.
WHOLE_TYPES = (int, np.int64)


class GlobalDrawError(MechanismError):
    """A function drew from a global generator that had not been seeded for it."""


@dataclass(frozen=True)
class AuditedFunction(Custom):
    """If it is `watched`, a draw from a global generator raises `GlobalDrawError`.

    Once it is `seeded`, those generators are seeded before each call, and an answer is one draw.
    The caller restores them. Bids are passed as `bid_type`. With `shares`, fractions are not
    rounded into draws, since the rounding knows only the market's supply.
    """

    fast_paths = Custom.fast_paths
    watched: bool = True
    seeded: bool = False
    bid_type: type = float
    shares: bool = False
    #: Has an entry once the function is known to seed the generators itself.
    _self_seeding: list[bool] = field(default_factory=list, repr=False, compare=False)

    @property
    def only_draws(self) -> bool:
        return self.seeded or super().only_draws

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

    def _call(self, bids: Floats, rng: np.random.Generator | None) -> tuple[Floats, Floats]:
        if self.seeded and rng:
            return self._seeded_call(bids, rng)
        if not self.watched or self._self_seeding:
            return super()._call(bids, rng)
        watch()
        try:
            return super()._call(bids, rng)
        finally:
            if were_used() and self._draws_globally(bids):
                raise GlobalDrawError(f"{self.name} draws from a global generator.")

    def _seeded_call(self, bids: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """`rng` moves on only if the function draws, so that a certain outcome is known as one."""
        state, answers = rng.bit_generator.state, []
        seed = int(rng.integers(2**32))
        rng.bit_generator.state = state
        after = seeded_call(lambda: answers.append(Custom._call(self, bids, rng)), seed)
        if after != first_numbers(seed):
            rng.random()
        return answers[0]

    def _draws_globally(self, bids: Floats) -> bool:
        """Another thread may have drawn instead, or the function may always set the same seed."""

        def call() -> None:
            with suppress(MechanismError):
                Custom._call(self, bids, np.random.default_rng(0))

        ends = np.array([seeded_call(call, seed) for seed in (0, 1)])
        used = ends[0] != first_numbers(0)
        if (used & (ends[0] != ends[1])).any():
            return True
        if used.any():
            self._self_seeding.append(True)
        return False
