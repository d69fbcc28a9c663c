"""Random streams: one for each purpose and round, so that none disturbs another."""

from enum import IntEnum
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence
from numpy.typing import NDArray

MAX_SEED = 2**63 - 1
#: Hashing a seed takes longer than a small round does, so those of so many are hashed at once.
_HASHED = 512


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
    EQUILIBRIUM = 20
    UNCERTAIN = 30


def stream(seed: int, purpose: Purpose, *key: int, replication: int = 0) -> np.random.Generator:
    """Replication 0 has the seed's own streams, and each other one a branch of its own."""
    branch = (int(Purpose.REPLICATION), replication) if replication else ()
    path = (*branch, int(purpose))
    if not key:
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=path))
    batch, place = divmod(key[0], _HASHED)
    words = _seed_words(seed, path, batch, key[1:])[place]
    sequence: Any = _Hashed(words, seed, (*path, *key))
    return np.random.Generator(np.random.PCG64(sequence))


class Streams(NamedTuple):
    """All the streams of one replication. Calling it gives one."""

    seed: int
    replication: int = 0

    def __call__(self, purpose: Purpose, *key: int) -> np.random.Generator:
        return stream(self.seed, purpose, *key, replication=self.replication)


class _Hashed(ISpawnableSeedSequence):
    """`SeedSequence(seed, spawn_key=path)`, of which the `words` that seed PCG64 are known."""

    def __init__(self, words: NDArray[np.uint64], seed: int, path: tuple[int, ...]) -> None:
        self._words, self._seed, self._path = words, seed, path

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        known = n_words == len(self._words) and dtype is np.uint64
        return self._words if known else self._whole.generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self._whole.spawn(n_children)

    @cached_property
    def _whole(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._seed, spawn_key=self._path)


@lru_cache(maxsize=256)
def _seed_words(
    seed: int, before: tuple[int, ...], batch: int, after: tuple[int, ...]
) -> NDArray[np.uint64]:
    """What `SeedSequence` gives PCG64 for each spawn key (*before, k, *after) of a batch of k.

    The constants and the steps are those of NumPy's hash, which NumPy promises to keep.
    """

    def scrambled(words: Any, start: int, factor: int, steps: range) -> Any:
        ladder = np.array([start * pow(factor, k, 2**32) % 2**32 for k in steps], np.uint32)
        words = (words ^ ladder) * (ladder * np.uint32(factor))
        return words ^ words >> 16

    pool = np.random.SeedSequence(seed, spawn_key=before).pool
    numbers = np.arange(batch * _HASHED, (batch + 1) * _HASHED, dtype=np.uint32)[:, None]
    for place, word in enumerate((numbers, *map(np.uint32, after)), start=4 + len(before)):
        entering = scrambled(word, 0x43B0D7E5, 0x931E8875, range(4 * place, 4 * place + 4))
        pool = np.uint32(0xCA01F9DD) * pool - np.uint32(0x4973F715) * entering
        pool ^= pool >> 16
    halves = scrambled(np.tile(pool, 2), 0x8B51F9DD, 0x58F38DED, range(8))
    return np.asarray(halves.astype("<u4").view("<u8"), np.uint64)
