"""Random streams: one for each purpose and round, so that none disturbs another."""

from enum import IntEnum

import numpy as np

MAX_SEED = 2**63 - 1


class Purpose(IntEnum):
    """These numbers fix every stored result. Add to them; never change one."""

    VALUES = 0
    DRAW = 1
    SEARCH = 2
    MESA = 3
    AUDIT = 4


def stream(seed: int, purpose: Purpose, *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(purpose), *key)))
