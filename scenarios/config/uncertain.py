"""The table [uncertain]: keys that are given as distributions, and a stratified sample of them."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ...agents.distributions import DISTRIBUTIONS
from ...agents.streams import MAX_SEED, Purpose, stream
from ...analysis.uncertainty import DRAW
from ...mechanisms.arrays import Floats
from ...mechanisms.errors import InputError, check_whole
from .agents import distribution_of, scipy_distribution
from .schema import Settings, Spec, at

DRAWS = "draws"
#: With so many, a share of the draws is known to about 16 points either way.
_USUAL_DRAWS = 40
_MAX_DRAWS = 10_000
#: A drawn number keeps so many significant digits, so that it can be typed in again.
_DIGITS = 6
#: These say how a scenario is run, and nothing about the world.
_NOT_INPUTS = ("study", "seed", "rounds", "replications", "format_version", "sweep", "uncertain")
_EXAMPLE = '{ kind = "uniform", low = 1, high = 2 }'


def flattened(table: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each dotted key with its distribution. TOML nests a dotted key that is not in quotes."""
    if not isinstance(table, dict):
        raise InputError(f'uncertain should be a table, as in "KEY" = {_EXAMPLE}, not {table!r}.')
    for key, value in table.items():
        nested = isinstance(value, dict) and value and not _is_distribution(value)
        yield from flattened(value, f"{prefix}{key}.") if nested else [(prefix + key, value)]


def _is_distribution(table: Settings) -> bool:
    numbers = (isinstance(value, int | float) for value in table.values())
    return isinstance(table.get("kind"), str) or all(numbers)


def draw_count(table: Settings) -> int:
    """How many draws a flattened table asks for. With no uncertain key there is just the one."""
    with at("uncertain"):
        check_whole(DRAWS, count := table.get(DRAWS, _USUAL_DRAWS), 2, _MAX_DRAWS)
    return int(count) if table.keys() - {DRAWS} else 1


def drawn(table: Settings, seed: int) -> Iterator[tuple[Settings, int]]:
    """Each draw's number and values, and the seed of its rounds.

    It is a Latin hypercube: each key has one value in each of `draws` equally likely ranges. Its
    values depend on only the seed, its name and `draws`, so pinning one key moves no other.
    """
    check_whole("seed", seed, 0, MAX_SEED)
    count, columns = draw_count(table), {}
    for key in (key for key in table if key != DRAWS):
        if key.partition(".")[0] in _NOT_INPUTS:
            raise InputError(f"uncertain: {key} is no input of the model, and cannot be drawn.")
        rng = stream(seed, Purpose.UNCERTAIN, 0, zlib.crc32(key.encode()))
        with at(f"uncertain: {key}"):
            columns[key] = _values(table[key], (rng.permutation(count) + rng.random(count)) / count)
    # Each draw meets people of its own, so that their luck averages out over the draws.
    seeds = [seed, *stream(seed, Purpose.UNCERTAIN).integers(MAX_SEED, size=count - 1).tolist()]
    for number, own in enumerate(seeds):
        yield {DRAW: number} | {key: column[number] for key, column in columns.items()}, own


def _values(given: Any, levels: Floats) -> Sequence[Any]:
    """The quantiles of a distribution, or of a list of equally likely values."""
    if isinstance(given, list) and given:
        return [given[int(level * len(given))] for level in levels]
    if not (given and isinstance(given, str | dict)):
        raise InputError(f"expected a distribution such as {_EXAMPLE}, or a list, not {given!r}.")
    numbers = _quantile(Spec.of(given, "uniform"))(levels)
    if not np.isfinite(numbers).all():
        raise InputError("these parameters are not valid for this distribution.")
    if (numbers == numbers.round()).all() and abs(numbers).max() < 2**53:
        return [int(number) for number in numbers]  # some keys take only whole numbers
    return [float(f"{number:.{_DIGITS}g}") for number in numbers]


def _quantile(spec: Spec) -> Callable[[Floats], Floats]:
    """A bidder's value is never negative, but a key may be. So those are built shifted."""
    if str(spec.kind) not in DISTRIBUTIONS:
        frozen = scipy_distribution(spec)
        return lambda levels: np.asarray(frozen.ppf(levels), np.float64)
    given, lowest = spec.parameters, 0.0
    if spec.kind == "uniform" and _are_numbers(ends := [given.get("low", 0), given.get("high", 1)]):
        if ends[0] >= ends[1]:
            raise InputError(f"high must be above low, which is {ends[0]:g}, not {ends[1]:g}.")
        lowest = ends[0]
        spec = spec.having(low=0.0, high=ends[1] - lowest)
    elif spec.kind == "discrete" and _are_numbers(points := given.get("points", [])):
        lowest = min([0, *points])
        spec = spec.having(points=[point - lowest for point in points])
    shifted = distribution_of(spec.table()).value
    return lambda levels: shifted.quantile(levels) + lowest


def _are_numbers(given: Any) -> bool:
    return isinstance(given, list) and all(type(each) in (int, float) for each in given)
