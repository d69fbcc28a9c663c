"""The simulation's random numbers, each a hash of the seed and of what it is for.

So a request has the same luck with its puzzles under every rule and against every attacker, and
the event loop has no generator to carry from one period to the next.
"""

import math

import numpy as np

from ...mechanisms.arrays import inline_kernel

#: In place of a request's number.
ATTACKER = -1
MAX_PARTS = 256
#: From this mean on, a rounded normal stands for a Poisson count. Its skew is then below 0.15.
_NORMAL_MEAN = 50.0


@inline_kernel
def uniform(seed: int, who: int, number: int) -> float:
    """Draw `number` of request `who`, strictly between 0 and 1."""
    bits = _splitmix(_splitmix(np.uint64(seed), who + 2), number + 1)
    return (np.int64(bits >> np.uint64(12)) + 0.5) / 2.0**52


@inline_kernel
def _splitmix(seed: np.uint64, number: int) -> np.uint64:
    """That output of the generator SplitMix64."""
    bits = seed + np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline_kernel
def solve(effort: float, parts: int, seed: int, who: int, attempt: int) -> float:
    """How many solutions a puzzle takes, `effort` on average. Attempts count from 1.

    Each of its equal `parts` takes a geometric number, or if its mean is below 1, one or none.
    """
    if effort <= 0:
        return 0.0
    mean, needed = effort / parts, 0.0
    miss = math.log1p(-1 / mean) if mean > 1 else 0.0
    for part in range(parts):
        draw = uniform(seed, who, attempt * MAX_PARTS + part)
        needed += np.floor(math.log(draw) / miss) + 1.0 if mean > 1 else 1.0 * (draw < mean)
    return needed


@inline_kernel
def poisson(mean: float, seed: int, number: int) -> int:
    """A Poisson count, from the attacker's draws `number` and `number + 1`."""
    draw = uniform(seed, ATTACKER, number)
    if mean >= _NORMAL_MEAN:
        angle = 2 * math.pi * uniform(seed, ATTACKER, number + 1)
        return max(0, int(mean + math.sqrt(-2 * mean * math.log(draw)) * math.cos(angle) + 0.5))
    count, chance = 0, math.exp(-mean)
    while draw > chance > 0:
        draw -= chance
        count += 1
        chance *= mean / count
    return count
