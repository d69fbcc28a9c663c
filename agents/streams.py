"""Random streams: one for each purpose and round, so that none disturbs another."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

MAX_SEED = 2**63 - 1


class Purpose(IntEnum):
    """These numbers fix every stored result. Add to them; never change one."""

    VALUES = 0
    DRAW = 1
    BIDDER = 2
    MESA = 3
    AUDIT = 4
    REPLICATION = 5
    COSTS = 6
    MIXING = 7
    REVIEW = 8
    TYPICAL = 9
    GRID = 10
    DRAW_CHECK = 11
    SURVEY = 12
    JOINT = 13


def stream(seed: int, purpose: Purpose, *key: int, replication: int = 0) -> np.random.Generator:
    """Replication 0 has the seed's own streams, and each other one a branch of its own."""
    branch = (int(Purpose.REPLICATION), replication) if replication else ()
    path = (*branch, int(purpose), *key)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=path))


class Streams(NamedTuple):
    """All the streams of one replication. Calling it gives one."""

    seed: int
    replication: int = 0

    def __call__(self, purpose: Purpose, *key: int) -> np.random.Generator:
        return stream(self.seed, purpose, *key, replication=self.replication)
