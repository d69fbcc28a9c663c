"""The markets and profiles that claims are tried on, and the search for the worst profile."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...mechanisms import Divisible, Market, MultiUnit, UnitDemand, WeightedMatroid, markets
from ...mechanisms.arrays import Floats
from .check import TOLERANCE, Measurement, Setup, tidy_number

#: The paper's q for each class that has a rounding scheme.
Q = {"unit-demand": 1.0, "multi-unit": 0.5, "matroid": 1.0}

_MATROIDS = (
    markets.PartitionMatroid([[0, 1], [2, 3]], [1, 1]),
    markets.LaminarMatroid([[0, 1], [0, 1, 2]], [1, 2]),
    markets.GraphicMatroid([(0, 1), (1, 2), (0, 2), (2, 3)]),
)
_CURVES = markets.Sqrt(), markets.Log(4), markets.Steps(2), markets.MinLinear(2)
#: The markets in which a claim about each kind is tried.
EXAMPLES: dict[str, list[Market]] = {
    "unit-demand": [UnitDemand(1), UnitDemand(2), UnitDemand(4)],
    "multi-unit": [MultiUnit(1), MultiUnit(3), MultiUnit(5)],
    "matroid": [WeightedMatroid(3, quota=2), *(WeightedMatroid(4, matroids=m) for m in _MATROIDS)],
    "divisible": [Divisible(1), *(Divisible(2, curve=curve) for curve in _CURVES)],
    "any": [markets.Bundles(3), UnitDemand(2), MultiUnit(3), Divisible(2, curve="sqrt")],
    "one item": [UnitDemand(1)],
}
#: So many of a generation's worst profiles breed the next.
_ELITE = 6

#: A claim's figure on each profile, and its bound.
Sides = tuple[Floats, Floats | float]


def sized_markets(kind: str, sizes: tuple[int, ...]) -> list[tuple[Market, int]]:
    """Markets with numbers of bidders. A slow solver gets only the middle number."""
    middle = (sizes[(len(sizes) - 1) // 2],)
    return [(market, n) for market in EXAMPLES[kind] for n in (sizes if market.quick else middle)]


def random_draws(count: int, bidders: int, width: int, rng: np.random.Generator) -> Floats:
    """A stack that mixes even, heavy-tailed, tied, sparse, nearly equal and geometric values."""
    shape = (count, bidders, width)
    ladder = rng.uniform(0.3, 1, (count, 1, 1)) ** np.arange(bidders)[:, None]
    kinds = [
        rng.random(shape),
        rng.lognormal(0, 1.5, shape),
        rng.integers(0, 4, shape),
        rng.exponential(size=shape) * (rng.random(shape) < 0.5),
        rng.random((count, 1, width)) + 0.02 * rng.random(shape),
        rng.random((count, 1, width)) * ladder,
    ]
    rows = np.arange(count)
    return _three_decimals(np.stack(kinds)[(rows + rng.integers(len(kinds))) % len(kinds), rows])


def random_profiles(market: Market, count: int, bidders: int, rng: np.random.Generator) -> Floats:
    return market.from_draws(random_draws(count, bidders, market.width, rng))


def _three_decimals(draws: Floats) -> Floats:
    """Three decimals of the largest value, so that an instance can be typed in again."""
    top = draws.max(axis=(1, 2), keepdims=True)
    shares: Floats = np.divide(draws, top, out=np.ones(draws.shape), where=top > 0)
    return shares.round(3)


def _mutate(parents: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Nudge some values. Then make ties and zeros, which is where bounds tend to be tight."""
    draws = parents[rng.integers(len(parents), size=count)]
    step = 10 ** rng.uniform(-2.5, -0.3, (count, 1, 1))
    moved = rng.random(draws.shape) < rng.random((count, 1, 1))
    draws = np.maximum(draws + moved * step * rng.normal(size=draws.shape), 0)
    move = rng.integers(6, size=count)
    bidder, model = rng.integers(draws.shape[1], size=(2, count))
    column = rng.integers(draws.shape[2], size=count)
    copied, removed, closed = (np.flatnonzero(move == kind) for kind in range(3))
    draws[copied, bidder[copied]] = draws[copied, model[copied]]
    draws[removed, bidder[removed]] = 0
    draws[closed, :, column[closed]] = 0
    return _three_decimals(draws)


def instance_of(market: Market, values: Floats, **details: Any) -> dict[str, Any]:
    return {"market": repr(market), **details, "values": values.tolist()}


@dataclass(frozen=True)
class Comparison:
    """One setting of a claim. `sides` is given the market, a stack of profiles and their W."""

    market: Market
    bidders: int
    sides: Callable[[Market, Floats, Floats], Sides]
    details: Mapping[str, Any] = field(default_factory=dict)
    equality: bool = False

    def judge(self, profiles: Floats) -> tuple[Floats, Floats, Floats]:
        """Each profile's room, which is negative just if the claim fails; its figure; its bound.

        Room is relative to the bound, or else 0 >= 0 would pass for the tightest case.
        A figure that is no number fails.
        """
        welfare = self.market.optimal_welfare(profiles)
        measured, bound = self.sides(self.market, profiles, np.where(welfare > 0, welfare, 1))
        claimed = np.broadcast_to(bound, measured.shape)
        slack = -abs(measured - claimed) if self.equality else measured - claimed
        room = np.nan_to_num((slack + TOLERANCE) / (abs(claimed) + TOLERANCE), nan=-np.inf)
        return np.where(welfare > 0, room, np.inf), measured, claimed

    def worst(self, profiles: Floats) -> "Worst":
        room, measured, claimed = self.judge(profiles)
        at = room.argmin()
        instance = instance_of(self.market, profiles[at], **self.details)
        return Worst(float(room[at]), float(measured[at]), float(claimed[at]), instance)


class Worst(NamedTuple):
    room: float
    measured: float
    claimed: float
    instance: dict[str, Any]


def worst_case(setup: Setup, comparisons: Iterable[Comparison], *known: Worst) -> Measurement:
    """Try random profiles in each setting, then breed the worst. `known` cases compete too."""
    firsts, lasts, tried = zip(*(_evolve(setup, each) for each in comparisons), strict=True)
    start = min(firsts, key=lambda case: case.room)
    worst = min([*firsts, *known, *lasts], key=lambda case: case.room)
    return Measurement(
        holds=worst.room >= 0,
        claimed=worst.claimed,
        measured=worst.measured,
        instance=worst.instance,
        evidence=(
            f"Exact expectations on {sum(tried):,} profiles, random and then bred to be worst. The "
            f"worst random one gave {tidy_number(start.measured)} against "
            f"{tidy_number(start.claimed)}. A worse profile may exist."
        ),
    )


def _evolve(setup: Setup, comparison: Comparison) -> tuple[Worst, Worst, int]:
    """The worst of the first generation, the worst of all, and how many profiles were tried."""
    market, size, generations = comparison.market, setup.effort.population, setup.effort.generations
    if not market.quick:
        size, generations = max(_ELITE, size // 16), generations // 5
    draws = random_draws(size, comparison.bidders, market.width, setup.rng)
    room = comparison.judge(market.from_draws(draws))[0]
    first = comparison.worst(market.from_draws(draws[[room.argmin()]]))
    for _ in range(generations):
        elite = room.argsort(kind="stable")[:_ELITE]
        children = _mutate(draws[elite], size, setup.rng)
        draws = np.concatenate([draws[elite], children])
        room = np.concatenate([room[elite], comparison.judge(market.from_draws(children))[0]])
    last = comparison.worst(market.from_draws(draws[[room.argmin()]]))
    return first, last, size * (generations + 1)
