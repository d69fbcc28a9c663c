"""Common random numbers: several profiles, each run on the same seeds."""

from collections.abc import Iterator, Sequence

import numpy as np


class Probe(list[int]):
    """A single seed that notes whether any run on it drew a random number."""

    def __init__(self) -> None:
        super().__init__([0])
        self.used = False


def fresh_seeds(count: int, rng: np.random.Generator) -> list[int]:
    seeds: list[int] = rng.integers(2**63, size=count).tolist()
    return seeds


def generators(
    profiles: int, seeds: Sequence[int]
) -> Iterator[tuple[tuple[int, int], np.random.Generator]]:
    """For each profile and seed, their indices and a generator as `default_rng(seed)` makes it."""
    for column, seed in enumerate(seeds):
        if profiles == 1 and not isinstance(seeds, Probe):
            yield (0, column), np.random.default_rng(seed)
            continue
        sequence = np.random.SeedSequence(seed)
        rng = np.random.default_rng(sequence)
        start = rng.bit_generator.state  # winding back is far quicker than seeding again
        for row in range(profiles):
            yield (row, column), rng
            if isinstance(seeds, Probe):
                seeds.used |= rng.bit_generator.state != start or sequence.n_children_spawned > 0
            if sequence.n_children_spawned:
                sequence = np.random.SeedSequence(seed)
                rng = np.random.default_rng(sequence)
            rng.bit_generator.state = start
